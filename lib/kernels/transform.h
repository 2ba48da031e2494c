// The two-faced transform v[i] = x[i] + v[i-1] + ... + v[i-l] over GF(2), and its inverse.
//
// Both use x[i] + x[i-1] = v[i] + v[i-l-1] on packed words, so their cost is the same at any order.
#pragma once

#include "kernels/coder.h"
#include "kernels/packed.h"

namespace twofaced {

// The last l + 1 bits of v and of x, and a slice of each.
class Transform
{
public:
    // `word` is the start word, oldest bit first. Its length is the order l.
    explicit Transform(const Bits& word);

    size_t order() const { return span_ - 1; }
    uint64_t* v() { return v_.slice(); }
    uint64_t* x() { return x_.slice(); }

    // Each fills one slice from n bits of the other. Precondition: n <= kSliceBits.
    void encode(size_t n);
    void invert(size_t n);

    void advance(size_t n);
    void reset();

private:
    ptrdiff_t span_;
    BitHistory v_, x_;
    std::vector<uint64_t> start_v_;
    uint64_t start_x_;
};

// The paper's phi (Forward) or psi, as a coder. It reads the low bit of each byte.
template <bool Forward>
class TransformCoder
{
public:
    using Input = uint8_t;
    using Output = uint8_t;

    explicit TransformCoder(const Bits& word) : transform_(word) {}

    size_t lookahead() const { return 0; }

    void push(const uint8_t* bits, size_t n, Sink<uint8_t>& sink)
    {
        for (size_t done = 0; done < n; done += kSliceBits) {
            const size_t count = std::min(kSliceBits, n - done);
            pack(bits + done, count, 1, Forward ? transform_.x() : transform_.v());
            Forward ? transform_.encode(count) : transform_.invert(count);
            unpack(Forward ? transform_.v() : transform_.x(), count, sink.append(count));
            transform_.advance(count);
        }
    }

    void finish(Sink<uint8_t>&) { transform_.reset(); }

private:
    Transform transform_;
};

using Encoder = TransformCoder<true>;
using Inverse = TransformCoder<false>;

} // namespace twofaced
