// The sum-product rule on one layer of checks, side by side in the vector lanes.
// `beliefs` points to the planes, as MixedGraph lays them out, and `width` is theirs.
//
// It has no include guard, since mixed_decoder.cc compiles it for each instruction set.
#include "kernels/mixed_graph.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twofaced::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kBlock = MixedGraph::kBlock;
// The blocks of scratch that update_layer needs for each edge.
constexpr size_t kScratchBlocks = 2;

using Signed = hn::CappedTag<int8_t, kBlock>;
using Unsigned = hn::RebindToUnsigned<Signed>;
constexpr Signed d;
constexpr Unsigned du;
using Steps = hn::Vec<Signed>;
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
    index = hn::Min(index, hn::Set(du, kEntries - 1));
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(du, table[hn::GetLane(index)]);
#else
    return hn::TableLookupBytes(hn::LoadDup128(du, table), index);
#endif
}

HWY_INLINE Strengths size_of(Steps beliefs)
{
    return hn::BitCast(du, hn::Abs(beliefs));
}

HWY_INLINE Strengths strength_of(Steps beliefs)
{
    const Strengths size = size_of(beliefs);
    return hn::SaturatedAdd(hn::SaturatedAdd(size, size), look_up(kRaised, size));
}

HWY_INLINE Strengths loss_at(Strengths half_gap)
{
#if HWY_ARCH_X86 && HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
    // The average is 112 + half_gap / 2. This shuffle reads the low 4 bits, and gives 0 from 128
    // on.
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
HWY_INLINE Steps message_of(Strengths strength, Steps sign)
{
    const Strengths half = hn::AverageRound(strength, hn::Zero(du));
    const Steps size = hn::BitCast(d, hn::Sub(half, look_up(kLowered, half)));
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
    // The way inwards leaves at each edge its own strength, and that of all edges further out.
    Strengths registers[kScratchBlocks * kCount + 1];
    Strengths* const kept = kCount ? registers : reinterpret_cast<Strengths*>(scratch);
    Steps parity = hn::Zero(d);
    const auto read = [&](size_t e) HWY_ATTR {
        const Steps old = hn::LoadU(d, beliefs + locate(edges[e], width, item));
        const Steps input = hn::SaturatedSub(old, hn::Load(d, messages + e * kBlock));
        parity = hn::Xor(parity, input);
        return strength_of(input);
    };
    const auto write = [&](size_t e, Strengths others) HWY_ATTR {
        int8_t* const place = beliefs + locate(edges[e], width, item);
        const Steps old = hn::LoadU(d, place), sent = hn::Load(d, messages + e * kBlock);
        const Steps message = message_of(others, hn::Xor(parity, hn::SaturatedSub(old, sent)));
        const Steps belief = hn::SaturatedAdd(old, hn::SaturatedSub(message, sent));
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
    const size_t step = hn::Lanes(d), count = kCount ? kCount : layer.size();
    const MixedGraph::Edge* const edges = layer.data();
    for (size_t block = 0; block < width; block += kBlock, messages += count * kBlock)
        for (size_t i = 0; i < kBlock; i += step)
            update_checks<kCount>(edges, count, beliefs, width, block + i, messages + i, scratch);

    // A plane's first vector and its copy now each hold a part of the news.
    const auto merge = [&](MixedGraph::Edge edge) HWY_ATTR {
        int8_t* const head = beliefs + edge.plane;
        const Steps merged = hn::IfThenElse(hn::FirstN(d, edge.shift % step),
                                            hn::Load(d, head + width), hn::Load(d, head));
        hn::Store(merged, d, head);
        hn::Store(merged, d, head + width);
    };
    for (size_t e = count - 2; e-- > 0;)
        merge(edges[e]);
    if (edges[count - 1].shift)
        merge(edges[count - 1]);
}

// One step of sum-product. `messages` holds what the checks sent last: for each block of checks, a
// block for each edge. It and `scratch` are aligned to a block. Of the planes of v, only one
// that the layer reads rotated needs its copy, and only that one's is kept up.
void update_layer(const MixedGraph::Layer& layer, int8_t* beliefs, size_t width, int8_t* messages,
                  int8_t* scratch)
{
    // Light layers have code of their own, which keeps a check in registers.
    constexpr size_t kFewest = 3;
    static constexpr std::array kCounted = {update_counted<3>, update_counted<4>, update_counted<5>,
                                            update_counted<6>, update_counted<7>, update_counted<8>,
                                            update_counted<9>};
    const size_t index = layer.size() - kFewest;
    (index < kCounted.size() ? kCounted[index] : update_counted<0>)(layer, beliefs, width, messages,
                                                                    scratch);
}

} // namespace twofaced::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
