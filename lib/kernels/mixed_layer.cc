#include "kernels/mixed_layer.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/mixed_layer.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twofaced {
namespace HWY_NAMESPACE {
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
alignas(16) constexpr uint8_t kLosses[kEntries] = {10, 9, 7, 6, 5, 4, 3, 2, 2, 1, 1, 1, 1, 1, 0, 0};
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

HWY_INLINE Strengths loss_at(Strengths gap)
{
#if HWY_ARCH_X86 && HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
    // Two averages make 112 + gap / 4. This shuffle reads the low 4 bits, and gives 0 from 128 on.
    const Unsigned du;
    const Strengths half = hn::AverageRound(gap, hn::Set(du, 127));
    const Strengths index = hn::AverageRound(half, hn::Set(du, 159));
    return hn::TableLookupBytesOr0(hn::LoadDup128(du, kLosses), index);
#else
    return look_up(kLosses, hn::ShiftRight<2>(gap));
#endif
}

// The strength of the XOR of two bits.
HWY_INLINE Strengths combine(Strengths a, Strengths b)
{
    const Strengths least = hn::Min(a, b), gap = hn::Sub(hn::Max(a, b), least);
    return hn::SaturatedSub(least, loss_at(gap));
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

// Updates kWays vectors of checks at a time, since the steps along one check wait for each other.
template <size_t kWays>
void update_checks(const MixedGraph::Edge* edges, size_t count, int8_t* beliefs, size_t width,
                   int8_t* messages, int8_t* scratch)
{
    const Signed d;
    const Unsigned du;
    const size_t step = hn::Lanes(d), last = count - 1;
    // For each edge and way, the scratch holds its input, its strength, and that of those before.
    const auto kept = [=](size_t e, size_t way, size_t part) {
        return reinterpret_cast<uint8_t*>(scratch) + ((e * kWays + way) * 3 + part) * step;
    };
    for (size_t first = 0; first < width; first += kWays * step) {
        Beliefs parity[kWays];
        Strengths running[kWays];
        int8_t* sent_at[kWays];
        const auto read = [&](size_t e, size_t way) HWY_ATTR {
            const Beliefs old = hn::LoadU(d, beliefs + locate(edges[e], width, first + way * step));
            const Beliefs input = hn::SaturatedSub(old, hn::Load(d, sent_at[way] + e * kBlock));
            hn::Store(hn::BitCast(du, input), du, kept(e, way, 0));
            parity[way] = hn::Xor(parity[way], input);
            return strength_of(input);
        };
        const auto write = [&](size_t e, size_t way, Strengths others) HWY_ATTR {
            int8_t* const place = beliefs + locate(edges[e], width, first + way * step);
            const Beliefs old = hn::LoadU(d, place), sent = hn::Load(d, sent_at[way] + e * kBlock);
            const Beliefs sign =
                hn::Xor(parity[way], hn::BitCast(d, hn::Load(du, kept(e, way, 0))));
            const Beliefs belief =
                hn::SaturatedAdd(old, hn::SaturatedSub(message_of(others, sign), sent));
            hn::StoreU(belief, d, place);
            hn::Store(hn::Add(hn::Sub(sent, old), belief), d, sent_at[way] + e * kBlock);
        };

        for (size_t way = 0; way < kWays; ++way) {
            const size_t item = first + way * step;
            sent_at[way] = messages + (item - item % kBlock) * count + item % kBlock;
            parity[way] = hn::Zero(d);
            running[way] = read(0, way);
        }
        for (size_t e = 1; e < last; ++e)
            for (size_t way = 0; way < kWays; ++way) {
                const Strengths strength = read(e, way);
                hn::Store(strength, du, kept(e, way, 1));
                hn::Store(running[way], du, kept(e, way, 2));
                running[way] = combine(running[way], strength);
            }
        for (size_t way = 0; way < kWays; ++way) {
            const Strengths strength = read(last, way);
            write(last, way, running[way]);
            running[way] = strength;
        }
        for (size_t e = last - 1; e > 0; --e)
            for (size_t way = 0; way < kWays; ++way) {
                write(e, way, combine(hn::Load(du, kept(e, way, 2)), running[way]));
                running[way] = combine(running[way], hn::Load(du, kept(e, way, 1)));
            }
        for (size_t way = 0; way < kWays; ++way)
            write(0, way, running[way]);
    }
}

void update(const MixedGraph::Layer& layer, int8_t* beliefs, size_t width, int8_t* messages,
            int8_t* scratch)
{
    const Signed d;
    const size_t step = hn::Lanes(d), count = layer.size();
    const MixedGraph::Edge* const edges = layer.data();
    if (width == step)
        update_checks<1>(edges, count, beliefs, width, messages, scratch);
    else
        update_checks<2>(edges, count, beliefs, width, messages, scratch);

    // A plane's first vector and its copy now each hold a part of the news.
    for (size_t e = 0; e < count; ++e) {
        int8_t* const head = beliefs + edges[e].plane;
        const Beliefs merged = hn::IfThenElse(hn::FirstN(d, edges[e].shift % step),
                                              hn::Load(d, head + width), hn::Load(d, head));
        hn::Store(merged, d, head);
        hn::Store(merged, d, head + width);
    }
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

template <class Floats>
HWY_INLINE void quantise_vector(Floats df, const float* llr, int8_t* beliefs)
{
    const hn::RebindToSigned<Floats> di;
    const hn::Rebind<int8_t, Floats> d;
    const auto given = hn::LoadU(df, llr);
    const auto steps = hn::IfThenElseZero(hn::Eq(given, given), hn::Mul(given, hn::Set(df, -kNat)));
    const auto bounded =
        hn::Min(hn::Max(steps, hn::Set(df, -kMaxChannel)), hn::Set(df, kMaxChannel));
    const auto raised = hn::ConvertTo(di, hn::Add(bounded, hn::Set(df, kMaxChannel + 0.5f)));
    hn::StoreU(hn::DemoteTo(d, hn::Sub(raised, hn::Set(di, kMaxChannel))), d, beliefs);
}

void quantise(const float* llr, size_t count, int8_t* beliefs)
{
    const hn::ScalableTag<float> df;
    size_t i = 0;
    for (; i + hn::Lanes(df) <= count; i += hn::Lanes(df))
        quantise_vector(df, llr + i, beliefs + i);
    for (; i < count; ++i)
        quantise_vector(hn::CappedTag<float, 1>(), llr + i, beliefs + i);
}

} // namespace HWY_NAMESPACE
} // namespace twofaced
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twofaced {

HWY_EXPORT(quantise);
HWY_EXPORT(update);
HWY_EXPORT(broken);
HWY_EXPORT(small);

void channel_beliefs(const float* llr, size_t count, int8_t* beliefs)
{
    HWY_DYNAMIC_DISPATCH(quantise)(llr, count, beliefs);
}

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
