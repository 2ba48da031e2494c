// The graph of checks of a mixed or elastic code, its encoder, and the mixed code's profiles.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace twofaced {

// For each class of column, the checks of its bit in lane 0.
using Addresses = std::vector<std::vector<int>>;

// One mixing matrix for every frame length. docs/formats.md specifies the addresses.
struct MixedProfile {
    std::string name;
    double p;
    double max_p; // The default for sources up to this p.
    Addresses addresses;
};

const std::vector<MixedProfile>& mixed_profiles();

// A quasi-cyclic M, as codes/mixed/graph.py explains it.
struct MixingMatrix {
    size_t lanes; // A power of 2.
    size_t rows;
    Addresses addresses;
    std::vector<uint32_t> places; // For each bit of x: lanes * its class + its lane.
    size_t symbols;
};

// The checks v[i] + v[i-1] + (M x)[i] = 0, as layers of checks that share no bit.
//
// The bits stand in planes of bytes: one for each class of column, then one of v for each layer.
// Frames with fewer lanes than a block share the planes: each lane then has a slot for each frame.
// A plane is followed by a copy of its first block, so that a rotated block is contiguous.
class MixedGraph
{
public:
    static constexpr size_t kBlock = 64;
    static constexpr int kShortest = 1024;

    // Item i of a layer's checks reads byte plane + (i + shift) % width().
    struct Edge {
        uint32_t plane;
        uint32_t shift;
    };
    using Layer = std::vector<Edge>;

    // Takes the profile `name`, or the default for p if that is empty.
    MixedGraph(double p, int frame_len, const std::string& name = "");
    explicit MixedGraph(const MixingMatrix& matrix);

    // The same checks with one more bit of x for each sent bit: whether the sign slipped before it.
    MixedGraph with_slips() const;

    // The source bits of a frame, and the bits that are sent for it.
    size_t frame_len() const { return x_places_.size(); }
    size_t symbols() const { return v_places_.size(); }

    size_t slots() const { return slots_; }
    size_t width() const { return width_; }
    size_t stride() const { return width_ + kBlock; }
    // Where the planes of v start, and where they end.
    size_t v_start() const { return v_start_; }
    size_t v_end() const { return v_start_ + layers_.size() * stride(); }
    const std::vector<Layer>& layers() const { return layers_; }
    // The byte of each source bit and of each sent bit, in slot 0.
    const std::vector<uint32_t>& x_places() const { return x_places_; }
    const std::vector<uint32_t>& v_places() const { return v_places_; }

    // Encodes `frames` frames of unpacked bits, of which only the lowest bit counts.
    void encode(const uint8_t* x, uint8_t* v, size_t frames) const;

private:
    void mix(uint8_t* planes) const;

    size_t slots_;
    size_t width_;
    size_t v_start_;
    std::vector<Layer> layers_;
    std::vector<uint32_t> x_places_;
    std::vector<uint32_t> v_places_;
};

} // namespace twofaced
