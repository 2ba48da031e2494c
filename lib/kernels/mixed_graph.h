// The mixed code's profiles, its graph of checks and its encoder.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace twofaced {

// One mixing matrix for every frame length. docs/mixed-code.md specifies the addresses.
struct MixedProfile {
    std::string name;
    double p;
    double max_p; // The default for sources up to this p.
    std::vector<std::vector<int>> addresses;
};

const std::vector<MixedProfile>& mixed_profiles();

// The checks v[i] + v[i-1] + (M x)[i] = 0, as 64 layers of lanes() checks that share no bit.
// The bits stand in planes of lanes() each: 64 planes of x, then 64 of v.
class MixedGraph
{
public:
    static constexpr size_t kBase = 64;
    static constexpr int kShortest = 1024;

    // Check k of a layer reads item (k + shift) % lanes() of `plane`.
    struct Edge {
        size_t plane;
        size_t shift;
    };
    using Layer = std::vector<Edge>;

    // Takes the profile `name`, or the default for p if that is empty.
    MixedGraph(double p, int frame_len, const std::string& name = "");
    MixedGraph(const MixedProfile& profile, int frame_len);

    size_t frame_len() const { return kBase * lanes_; }
    size_t lanes() const { return lanes_; }
    const std::vector<Layer>& layers() const { return layers_; }

    // The plane of x[64 * lane + i]. It turns with the lane, so that a bit position of
    // fixed-size records meets columns of every weight.
    static size_t x_plane(size_t lane, size_t i) { return (lane + i) % kBase; }

    // Encodes `frames` frames of unpacked bits, of which only the lowest bit counts.
    void encode(const uint8_t* x, uint8_t* v, size_t frames) const;

private:
    size_t lanes_;
    std::vector<Layer> layers_;
};

} // namespace twofaced
