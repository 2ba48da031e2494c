// The pasts of a search's paths. Where two paths merge, both pasts stay, each with its share.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

namespace twofaced::ax25 {

class Lattice
{
public:
    // A node, or 0 for the start of the frame, and the bits since then below a leading 1.
    struct Past {
        uint64_t node = 0;
        uint32_t bits = 1;
    };
    using Visitor = std::function<void(const std::vector<uint8_t>& bytes, float share)>;

    // Beyond `capacity` nodes the oldest are overwritten, and the pasts through them are lost.
    explicit Lattice(size_t capacity) : capacity_(capacity) {}

    Past append(Past past, bool bit);
    Past join(Past one, Past other, float share_of_one);

    // Visits each sequence of whole bytes that has at least the share `least` of this past.
    void list(Past past, float least, const Visitor& visit) const;

private:
    struct Node {
        Past one, other;
        float share_of_one;
    };

    size_t capacity_;
    uint64_t made_ = 0;
    std::vector<Node> nodes_;
};

} // namespace twofaced::ax25
