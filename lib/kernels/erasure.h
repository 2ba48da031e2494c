// The paper's decoder for the erasure channel.
#pragma once

#include "kernels/transform.h"

namespace twofaced {

// Fills a lone erasure by a vote of its inverse bits, and any other by a coin that depends on the
// seed and the position in the stream. Any byte above 1 is an erasure.
class ErasureDecoder
{
public:
    using Input = uint8_t;
    using Output = uint8_t;

    ErasureDecoder(const Bits& word, uint64_t seed);

    size_t lookahead() const { return transform_.order(); }
    void push(const uint8_t* symbols, size_t n, Sink<uint8_t>& sink);
    void finish(Sink<uint8_t>& sink);

private:
    void note_erasures(const uint8_t* symbols, size_t n);
    void release(size_t n, bool vote, Sink<uint8_t>& sink);

    Transform transform_;
    uint64_t key_;
    std::vector<uint64_t> scratch_;
    // Positions run on across words, or each frame would get the same coins.
    int64_t slice_start_ = 0;
    int64_t released_ = 0;
    // The last erasure released, or a place too far back to matter, and then those still held.
    std::vector<int64_t> erasures_;
};

} // namespace twofaced
