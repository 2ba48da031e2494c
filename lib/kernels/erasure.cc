#include "kernels/erasure.h"

namespace twofaced {
namespace {

// The output function of SplitMix64.
uint64_t mix(uint64_t z)
{
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
    return z ^ (z >> 31);
}

uint8_t toss(uint64_t key, uint64_t position)
{
    return mix(key + (position + 1) * 0x9E3779B97F4A7C15) >> 63;
}

} // namespace

ErasureDecoder::ErasureDecoder(const Bits& word, uint64_t seed)
    : transform_(word), key_(mix(seed)), scratch_(words_for(std::max(kSliceBits, word.size())) + 1),
      erasures_{-int64_t(word.size()) - 1}
{
}

void ErasureDecoder::push(const uint8_t* symbols, size_t n, Sink<uint8_t>& sink)
{
    for (size_t done = 0; done < n; done += kSliceBits) {
        const size_t count = std::min(kSliceBits, n - done);
        note_erasures(symbols + done, count);
        // The rule counts zeros with the erased bit taken as 1.
        pack(symbols + done, count, 0xFF, transform_.v());
        transform_.invert(count);
        const size_t held = slice_start_ + count - released_;
        if (held > lookahead())
            release(held - lookahead(), true, sink);
        transform_.advance(count);
        slice_start_ += count;
    }
}

void ErasureDecoder::finish(Sink<uint8_t>& sink)
{
    release(slice_start_ - released_, false, sink);
    erasures_[0] = released_ - int64_t(lookahead()) - 1;
    transform_.reset();
}

void ErasureDecoder::note_erasures(const uint8_t* symbols, size_t n)
{
    pack(symbols, n, 0xFE, scratch_.data());
    size_t next = erasures_.size();
    constexpr size_t kAlways = 2;
    erasures_.resize(next + count_ones(scratch_.data(), 0, 64 * words_for(n)) + kAlways);
    int64_t* const found = erasures_.data();
    for (size_t i = 0; i < words_for(n); ++i) {
        uint64_t word = scratch_[i];
        const int64_t base = slice_start_ + 64 * i;
        // The first few of a word are written whether they exist or not: a loop that ran once for
        // each erasure would be mispredicted for most words.
        for (size_t k = 0; k < kAlways || word; ++k) {
            found[next] = base + __builtin_ctzll(word | uint64_t(1) << 63);
            next += word != 0;
            word &= word - 1;
        }
    }
    erasures_.resize(next);
}

void ErasureDecoder::release(size_t n, bool vote, Sink<uint8_t>& sink)
{
    const int64_t order = lookahead(), first = released_, slice_start = slice_start_;
    for (size_t i = 0; i < words_for(n); ++i)
        scratch_[i] = bits_at(transform_.v(), first - slice_start + 64 * i);
    uint8_t* const bits = sink.append(n);
    unpack(scratch_.data(), n, bits);
    released_ += n;

    erasures_.push_back(INT64_MAX);
    const int64_t* at = erasures_.data() + 1;
    for (const int64_t end = released_; *at < end; ++at) {
        if (vote && at[0] - at[-1] > order && at[1] - at[0] > order) {
            const int64_t ones = count_ones(transform_.x(), *at - slice_start, order + 1);
            bits[*at - first] = 2 * ones <= order + 1;
        } else {
            bits[*at - first] = toss(key_, *at);
        }
    }
    erasures_.pop_back();
    erasures_.erase(erasures_.begin(), erasures_.begin() + (at - 1 - erasures_.data()));
}

} // namespace twofaced
