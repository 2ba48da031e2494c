#include "kernels/packed.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/packed.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twofaced::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Bytes = hn::CappedTag<uint8_t, 64>;

void pack_bytes(const uint8_t* bytes, size_t n, uint8_t mask, uint64_t* words)
{
    const Bytes d;
    const size_t lanes = hn::Lanes(d);
    size_t i = 0;
    for (; i + 64 <= n; i += 64) {
        uint64_t word = 0;
        for (size_t k = 0; k < 64; k += lanes) {
            uint64_t part = 0;
            const auto set = hn::And(hn::LoadU(d, bytes + i + k), hn::Set(d, mask));
            hn::StoreMaskBits(d, hn::Ne(set, hn::Zero(d)), reinterpret_cast<uint8_t*>(&part));
            word |= part << k;
        }
        words[i / 64] = word;
    }
    if (i < n)
        words[i / 64] = 0;
    for (; i < n; ++i)
        words[i / 64] |= uint64_t((bytes[i] & mask) != 0) << (i % 64);
}

void unpack_words(const uint64_t* words, size_t n, uint8_t* bytes)
{
    const Bytes d;
    const size_t lanes = hn::Lanes(d);
    size_t i = 0;
    for (; i + lanes <= n; i += lanes) {
        const uint64_t part = words[i / 64] >> (i % 64);
        const auto set = hn::LoadMaskBits(d, reinterpret_cast<const uint8_t*>(&part));
        hn::StoreU(hn::IfThenElseZero(set, hn::Set(d, 1)), d, bytes + i);
    }
    for (; i < n; ++i)
        bytes[i] = (words[i / 64] >> (i % 64)) & 1;
}

size_t count_bytes_above(const uint8_t* bytes, size_t n, uint8_t largest)
{
    const Bytes d;
    size_t i = 0, count = 0;
    for (; i + hn::Lanes(d) <= n; i += hn::Lanes(d))
        count += hn::CountTrue(d, hn::Gt(hn::LoadU(d, bytes + i), hn::Set(d, largest)));
    for (; i < n; ++i)
        count += bytes[i] > largest;
    return count;
}

// Dispatched for the sake of the popcount instruction.
size_t count_set_bits(const uint64_t* words, ptrdiff_t position, size_t n)
{
    size_t count = 0;
    for (; n >= 64; n -= 64, position += 64)
        count += hwy::PopCount(bits_at(words, position));
    return n ? count + hwy::PopCount(bits_at(words, position) << (64 - n)) : count;
}

} // namespace twofaced::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twofaced {

HWY_EXPORT(pack_bytes);
HWY_EXPORT(unpack_words);
HWY_EXPORT(count_bytes_above);
HWY_EXPORT(count_set_bits);

void pack(const uint8_t* bytes, size_t n, uint8_t mask, uint64_t* words)
{
    HWY_DYNAMIC_DISPATCH(pack_bytes)(bytes, n, mask, words);
}

void unpack(const uint64_t* words, size_t n, uint8_t* bytes)
{
    HWY_DYNAMIC_DISPATCH(unpack_words)(words, n, bytes);
}

size_t count_above(const uint8_t* bytes, size_t n, uint8_t largest)
{
    return HWY_DYNAMIC_DISPATCH(count_bytes_above)(bytes, n, largest);
}

size_t count_ones(const uint64_t* words, ptrdiff_t position, size_t n)
{
    return HWY_DYNAMIC_DISPATCH(count_set_bits)(words, position, n);
}

} // namespace twofaced
#endif
