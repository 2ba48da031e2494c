#include "kernels/mixed_layer.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/mixed_layer.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twofaced {
namespace HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kBlock = MixedGraph::kBlock;
using Signed = hn::CappedTag<int8_t, kBlock>;
using Unsigned = hn::RebindToUnsigned<Signed>;
using Beliefs = hn::Vec<Signed>;
using Strengths = hn::Vec<Unsigned>;

// codes/mixed/arithmetic.py explains and derives these numbers.
constexpr uint8_t kEntries = 16;
alignas(16) constexpr uint8_t kRaised[kEntries] = {0,  5,  7,  9,  10, 10, 11, 11,
                                                   11, 11, 12, 12, 12, 12, 12, 12};
alignas(16) constexpr uint8_t kLosses[kEntries] = {11, 9, 7, 6, 5, 4, 3, 2, 2, 2, 1, 1, 1, 1, 0, 0};
alignas(16) constexpr uint8_t kLowered[kEntries] = {0, 1, 1, 2, 3, 3, 4, 4, 5, 5, 5, 5, 6, 6, 6, 6};

// The last entry serves any index beyond it.
HWY_INLINE Strengths look_up(const uint8_t* table, Strengths index)
{
    const Unsigned du;
    index = hn::Min(index, hn::Set(du, kEntries - 1));
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(du, table[hn::GetLane(index)]);
#else
    return hn::TableLookupBytes(hn::LoadDup128(du, table), index);
#endif
}

HWY_INLINE Strengths size_of(Beliefs beliefs)
{
    return hn::BitCast(Unsigned(), hn::Abs(beliefs));
}

HWY_INLINE Strengths strength_of(Beliefs beliefs)
{
    const Strengths size = size_of(beliefs);
    return hn::SaturatedAdd(hn::SaturatedAdd(size, size), look_up(kRaised, size));
}

HWY_INLINE Strengths loss_at(Strengths half_gap)
{
#if HWY_ARCH_X86 && HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
    // The average is 112 + half_gap / 2. This shuffle reads the low 4 bits, and gives 0 from 128
    // on.
    const Unsigned du;
    const Strengths index = hn::AverageRound(half_gap, hn::Set(du, 223));
    return hn::TableLookupBytesOr0(hn::LoadDup128(du, kLosses), index);
#else
    return look_up(kLosses, hn::ShiftRight<1>(half_gap));
#endif
}

// The strength of the XOR of two bits.
HWY_INLINE Strengths combine(Strengths a, Strengths b)
{
    const Strengths least = hn::Min(a, b);
    return hn::SaturatedSub(least, loss_at(hn::Sub(hn::AverageRound(a, b), least)));
}

// The belief of this strength that is negative where `sign` is.
HWY_INLINE Beliefs message_of(Strengths strength, Beliefs sign)
{
    const Signed d;
    const Unsigned du;
    const Strengths half = hn::AverageRound(strength, hn::Zero(du));
    const Beliefs size = hn::BitCast(d, hn::Sub(half, look_up(kLowered, half)));
    return hn::IfThenElse(hn::Lt(sign, hn::Zero(d)), hn::Neg(size), size);
}

HWY_INLINE size_t locate(MixedGraph::Edge edge, size_t width, size_t item)
{
    return edge.plane + ((item + edge.shift) & (width - 1));
}

// Updates the vector of checks that starts at `item`. The steps along a check wait for each other,
// so it works from both ends at once: inwards to read the edges, and on outwards to write them.
template <size_t kCount>
HWY_INLINE void update_checks(const MixedGraph::Edge* edges, size_t count, int8_t* beliefs,
                              size_t width, size_t item, int8_t* messages, int8_t* scratch)
{
    const Signed d;
    // The way inwards leaves at each edge its own strength, and that of all edges further out.
    Strengths registers[kScratchBlocks * kCount + 1];
    Strengths* const kept = kCount ? registers : reinterpret_cast<Strengths*>(scratch);
    Beliefs parity = hn::Zero(d);
    const auto read = [&](size_t e) HWY_ATTR {
        const Beliefs old = hn::LoadU(d, beliefs + locate(edges[e], width, item));
        const Beliefs input = hn::SaturatedSub(old, hn::Load(d, messages + e * kBlock));
        parity = hn::Xor(parity, input);
        return strength_of(input);
    };
    const auto write = [&](size_t e, Strengths others) HWY_ATTR {
        int8_t* const place = beliefs + locate(edges[e], width, item);
        const Beliefs old = hn::LoadU(d, place), sent = hn::Load(d, messages + e * kBlock);
        const Beliefs message = message_of(others, hn::Xor(parity, hn::SaturatedSub(old, sent)));
        const Beliefs belief = hn::SaturatedAdd(old, hn::SaturatedSub(message, sent));
        hn::StoreU(belief, d, place);
        hn::Store(hn::Add(hn::Sub(sent, old), belief), d, messages + e * kBlock);
    };
    const auto inwards = [&](size_t e, Strengths outer) HWY_ATTR {
        const Strengths strength = read(e);
        kept[2 * e] = strength;
        kept[2 * e + 1] = outer;
        return combine(outer, strength);
    };
    const auto outwards = [&](size_t e, Strengths rest) HWY_ATTR {
        write(e, combine(rest, kept[2 * e + 1]));
        return combine(rest, kept[2 * e]);
    };

    const size_t last = count - 1, middle = count / 2;
    Strengths rising = read(0), falling = read(last);
    for (size_t e = 1; e < middle; ++e) {
        rising = inwards(e, rising);
        falling = inwards(last - e, falling);
    }
    if (count % 2) {
        falling = inwards(middle, falling);
        rising = outwards(middle, rising);
    }
    for (size_t e = middle - 1; e > 0; --e) {
        falling = outwards(e, falling);
        rising = outwards(last - e, rising);
    }
    write(0, falling);
    write(last, rising);
}

// For a layer of kCount edges, or with 0 of any number.
template <size_t kCount>
HWY_FLATTEN void update_counted(const MixedGraph::Layer& layer, int8_t* beliefs, size_t width,
                                int8_t* messages, int8_t* scratch)
{
    const Signed d;
    const size_t step = hn::Lanes(d), count = kCount ? kCount : layer.size();
    const MixedGraph::Edge* const edges = layer.data();
    for (size_t block = 0; block < width; block += kBlock, messages += count * kBlock)
        for (size_t i = 0; i < kBlock; i += step)
            update_checks<kCount>(edges, count, beliefs, width, block + i, messages + i, scratch);

    // A plane's first vector and its copy now each hold a part of the news.
    const auto merge = [&](MixedGraph::Edge edge) HWY_ATTR {
        int8_t* const head = beliefs + edge.plane;
        const Beliefs merged = hn::IfThenElse(hn::FirstN(d, edge.shift % step),
                                              hn::Load(d, head + width), hn::Load(d, head));
        hn::Store(merged, d, head);
        hn::Store(merged, d, head + width);
    };
    for (size_t e = count - 2; e-- > 0;)
        merge(edges[e]);
    if (edges[count - 1].shift)
        merge(edges[count - 1]);
}

// Light layers have code of their own, which keeps a check in registers.
void update(const MixedGraph::Layer& layer, int8_t* beliefs, size_t width, int8_t* messages,
            int8_t* scratch)
{
    constexpr size_t kFewest = 3;
    static constexpr std::array kCounted = {update_counted<3>, update_counted<4>, update_counted<5>,
                                            update_counted<6>, update_counted<7>, update_counted<8>,
                                            update_counted<9>};
    const size_t index = layer.size() - kFewest;
    (index < kCounted.size() ? kCounted[index] : update_counted<0>)(layer, beliefs, width, messages,
                                                                    scratch);
}

// Returns a bit for each lane, from the lowest.
template <class Mask>
HWY_INLINE uint64_t mask_bits(Mask mask)
{
    uint8_t bytes[8] = {};
    hn::StoreMaskBits(Signed(), mask, bytes);
    uint64_t bits = 0;
    for (size_t i = 0; i < sizeof bytes; ++i)
        bits |= uint64_t(bytes[i]) << 8 * i;
    return bits;
}

uint64_t broken(const MixedGraph::Layer& layer, const int8_t* beliefs, size_t width)
{
    const Signed d;
    uint64_t found = 0;
    for (size_t item = 0; item < width; item += hn::Lanes(d)) {
        Beliefs parity = hn::Zero(d);
        for (const auto& edge : layer)
            parity = hn::Xor(parity, hn::LoadU(d, beliefs + locate(edge, width, item)));
        found |= mask_bits(hn::Lt(parity, hn::Zero(d))) << item % kBlock;
    }
    return found;
}

uint64_t small(const int8_t* plane, size_t width, int size)
{
    const Signed d;
    uint64_t found = 0;
    for (size_t item = 0; item < width; item += hn::Lanes(d)) {
        const Beliefs beliefs = hn::Load(d, plane + item);
        const auto within =
            hn::And(hn::Lt(beliefs, hn::Set(d, size)), hn::Gt(beliefs, hn::Set(d, -size)));
        found |= mask_bits(within) << item % kBlock;
    }
    return found;
}

} // namespace
} // namespace HWY_NAMESPACE
} // namespace twofaced
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twofaced {

HWY_EXPORT(update);
HWY_EXPORT(broken);
HWY_EXPORT(small);

void update_layer(const MixedGraph::Layer& layer, int8_t* beliefs, size_t width, int8_t* messages,
                  int8_t* scratch)
{
    HWY_DYNAMIC_DISPATCH(update)(layer, beliefs, width, messages, scratch);
}

uint64_t broken_checks(const MixedGraph::Layer& layer, const int8_t* beliefs, size_t width)
{
    return HWY_DYNAMIC_DISPATCH(broken)(layer, beliefs, width);
}

uint64_t small_beliefs(const int8_t* plane, size_t width, int size)
{
    return HWY_DYNAMIC_DISPATCH(small)(plane, width, size);
}

} // namespace twofaced
#endif
