#include "kernels/transform.h"

#include "kernels/checks.h"

namespace twofaced {

Transform::Transform(const Bits& word)
    : span_(start_word(int(word.size()), word).size() + 1), v_(span_), x_(span_)
{
    // Any bit may precede the word, as long as x[-1] agrees with it. Here it is 0.
    start_x_ = uint64_t(std::count(word.begin(), word.end(), 1) & 1) << 63;
    for (size_t done = 0; done < word.size(); done += kSliceBits) {
        const size_t count = std::min(kSliceBits, word.size() - done);
        pack(word.data() + done, count, 1, v());
        v_.advance(count);
    }
    start_v_ = v_.save();
    reset();
}

void Transform::encode(size_t n)
{
    uint64_t* const v = v_.slice();
    const uint64_t* const x = x_.slice();
    const ptrdiff_t words = words_for(n), span = span_;
    if (span >= 64) {
        for (ptrdiff_t i = 0; i < words; ++i)
            v[i] = x[i] ^ bits_at(x, 64 * i - 1) ^ bits_at(v, 64 * i - span);
        return;
    }
    // The last `span` bits repeat through the next word, which a multiplication does in one step.
    uint64_t repeat = 0;
    for (ptrdiff_t shift = 0; shift < 64; shift += span)
        repeat |= uint64_t(1) << shift;
    for (ptrdiff_t i = 0; i < words; ++i)
        v[i] = x[i] ^ bits_at(x, 64 * i - 1);
    for (ptrdiff_t stride = span; stride < 64; stride *= 2)
        for (ptrdiff_t i = 0; i < words; ++i)
            v[i] ^= v[i] << stride;
    uint64_t last = v[-1];
    for (ptrdiff_t i = 0; i < words; ++i)
        v[i] = last = v[i] ^ ((last >> (64 - span)) * repeat);
}

void Transform::invert(size_t n)
{
    const uint64_t* const v = v_.slice();
    uint64_t* const x = x_.slice();
    const ptrdiff_t words = words_for(n), span = span_;
    uint64_t last = x[-1];
    for (ptrdiff_t i = 0; i < words; ++i) {
        uint64_t sum = v[i] ^ bits_at(v, 64 * i - span);
        for (int stride = 1; stride < 64; stride *= 2)
            sum ^= sum << stride;
        x[i] = last = sum ^ (0 - (last >> 63));
    }
}

void Transform::advance(size_t n)
{
    v_.advance(n);
    x_.advance(n);
}

void Transform::reset()
{
    v_.restore(start_v_);
    x()[-1] = start_x_;
}

} // namespace twofaced
