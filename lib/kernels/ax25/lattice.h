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

    Past append(Past past, bool bit)
    {
        if (past.bits >> 31)
            past = join(past, past, 1);
        return {past.node, past.bits << 1 | bit};
    }

    Past join(Past one, Past other, float share_of_one)
    {
        if (nodes_.size() < capacity_)
            nodes_.emplace_back();
        nodes_[made_++ % capacity_] = {one, other, share_of_one};
        return {made_, 1};
    }

    // Visits each sequence of whole bytes that has at least the share `least` of this past. Depth
    // first, from the last bit back. The shares add up to 1, so at most 1 / least are visited.
    void list(Past past, float least, const Visitor& visit) const
    {
        struct Fork {
            Past past;
            float share;
            size_t bits_behind;
        };
        std::vector<Fork> forks{{past, 1, 0}};
        std::vector<uint8_t> bits, bytes;
        while (!forks.empty()) {
            const Fork fork = forks.back();
            forks.pop_back();
            bits.resize(fork.bits_behind);
            for (uint32_t rest = fork.past.bits; rest > 1; rest >>= 1)
                bits.push_back(rest & 1);
            if (!fork.past.node) {
                bytes.assign(bits.size() / 8, 0);
                for (size_t i = 0; i < 8 * bytes.size(); ++i)
                    bytes[i / 8] |= bits[bits.size() - 1 - i] << i % 8;
                visit(bytes, fork.share);
            } else if (fork.past.node + capacity_ > made_) {
                const Node& node = nodes_[(fork.past.node - 1) % capacity_];
                const float share = fork.share * node.share_of_one;
                if (share >= least)
                    forks.push_back({node.one, share, bits.size()});
                if (fork.share - share >= least)
                    forks.push_back({node.other, fork.share - share, bits.size()});
            }
        }
    }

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
