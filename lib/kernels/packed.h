// Bits packed 64 to a word, the earliest in the lowest place.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "The packing assumes little-endian words");

namespace twofaced {

// Coders cut longer chunks to this many bits, so that their work stays in the first-level cache.
constexpr size_t kSliceBits = 1 << 15;

constexpr size_t words_for(size_t bits)
{
    return (bits + 63) / 64;
}

// Sets bit i where bytes[i] & mask is not 0, and clears the rest of the last word.
void pack(const uint8_t* bytes, size_t n, uint8_t mask, uint64_t* words);

void unpack(const uint64_t* words, size_t n, uint8_t* bytes);

// Returns the number of bytes above `largest`.
size_t count_above(const uint8_t* bytes, size_t n, uint8_t largest);

// Returns the 64 bits from `position` on. It may be negative, and one word past them is read.
inline uint64_t bits_at(const uint64_t* words, ptrdiff_t position)
{
    const uint64_t* word = words + (position >> 6);
    const unsigned shift = position & 63;
    return (word[0] >> shift) | (word[1] << 1 << (63 - shift));
}

// Returns the number of ones among n bits from `position` on.
size_t count_ones(const uint64_t* words, ptrdiff_t position, size_t n);

// Room for one slice of a stream, with the bits before it at negative positions.
class BitHistory
{
public:
    explicit BitHistory(size_t history)
        : past_(words_for(history)), words_(past_ + words_for(kSliceBits) + 2)
    {
    }

    uint64_t* slice() { return words_.data() + past_; }
    const uint64_t* slice() const { return words_.data() + past_; }

    // Makes the first n bits of the slice the newest history.
    void advance(size_t n)
    {
        for (size_t i = 0; i < past_; ++i)
            words_[i] = bits_at(words_.data() + i, n);
    }

    std::vector<uint64_t> save() const { return {words_.begin(), words_.begin() + past_}; }
    void restore(const std::vector<uint64_t>& saved)
    {
        std::copy(saved.begin(), saved.end(), words_.begin());
    }

private:
    size_t past_;
    std::vector<uint64_t> words_;
};

} // namespace twofaced
