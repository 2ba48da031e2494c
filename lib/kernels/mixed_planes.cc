#include "kernels/mixed_planes.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/mixed_planes.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twofaced {
namespace HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kBlock = MixedGraph::kBlock;
using Signed = hn::CappedTag<int8_t, kBlock>;

// Picks out the bytes of one slot.
class SlotMask
{
public:
    SlotMask(const MixedGraph& graph, size_t slot)
    {
        for (size_t i = slot; i < kBlock; i += graph.slots())
            bytes_[i] = -1;
    }

    // For the vector that starts at this byte of the planes or of the messages.
    HWY_INLINE auto at(size_t i) const
    {
        return hn::MaskFromVec(hn::Load(Signed(), bytes_ + i % kBlock));
    }

private:
    alignas(kBlock) int8_t bytes_[kBlock] = {};
};

// Replaces each vector of the planes up to `end` by change(its start), and renews their copies.
template <class Change>
HWY_INLINE void rewrite(const MixedGraph& graph, size_t end, int8_t* beliefs, Change change)
{
    const Signed d;
    const size_t width = graph.width(), stride = graph.stride();
    for (size_t plane = 0; plane < end; plane += stride) {
        for (size_t i = plane; i < plane + width; i += hn::Lanes(d))
            hn::Store(change(i), d, beliefs + i);
        hn::Store(hn::Load(d, beliefs + plane), d, beliefs + plane + width);
    }
}

HWY_INLINE auto is_known(hn::Vec<Signed> input)
{
    return hn::Eq(hn::Abs(input), hn::Set(Signed(), kKnown));
}

void restart(const MixedGraph& graph, size_t slot, const int8_t* input, int8_t* beliefs,
             int8_t* messages, size_t count)
{
    const Signed d;
    const SlotMask mine(graph, slot);
    rewrite(graph, graph.v_end(), beliefs, [&](size_t i) HWY_ATTR {
        return hn::IfThenElse(mine.at(i), hn::Load(d, input + i), hn::Load(d, beliefs + i));
    });
    for (size_t i = 0; i < count; i += hn::Lanes(d))
        hn::Store(hn::IfThenZeroElse(mine.at(i), hn::Load(d, messages + i)), d, messages + i);
}

void restore(const MixedGraph& graph, const int8_t* input, int8_t* beliefs)
{
    const Signed d;
    rewrite(graph, graph.v_start(), beliefs, [&](size_t i) HWY_ATTR {
        const auto given = hn::Load(d, input + i);
        return hn::IfThenElse(is_known(given), given, hn::Load(d, beliefs + i));
    });
}

void replace(const MixedGraph& graph, size_t slot, int8_t prior, int8_t* input, int8_t* beliefs)
{
    const Signed d;
    const SlotMask mine(graph, slot);
    rewrite(graph, graph.v_start(), beliefs, [&](size_t i) HWY_ATTR {
        const auto before = hn::Load(d, input + i);
        const auto after =
            hn::IfThenElse(hn::AndNot(is_known(before), mine.at(i)), hn::Set(d, prior), before);
        hn::Store(after, d, input + i);
        return hn::SaturatedAdd(hn::Load(d, beliefs + i), hn::Sub(after, before));
    });
}

int64_t overruled(const MixedGraph& graph, size_t slot, const int8_t* input, const int8_t* beliefs)
{
    const Signed d;
    const hn::RebindToUnsigned<Signed> du;
    const SlotMask mine(graph, slot);
    auto sums = hn::SumsOf8(hn::Zero(du));
    for (size_t plane = 0; plane < graph.v_end(); plane += graph.stride())
        for (size_t i = plane; i < plane + graph.width(); i += hn::Lanes(d)) {
            const auto given = hn::Load(d, input + i);
            const auto differs = hn::Lt(hn::Xor(given, hn::Load(d, beliefs + i)), hn::Zero(d));
            const auto size = hn::IfThenElseZero(hn::And(differs, mine.at(i)), hn::Abs(given));
            sums = hn::Add(sums, hn::SumsOf8(hn::BitCast(du, size)));
        }
    return hn::GetLane(hn::SumOfLanes(hn::DFromV<decltype(sums)>(), sums));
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

} // namespace
} // namespace HWY_NAMESPACE
} // namespace twofaced
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twofaced {

HWY_EXPORT(quantise);
HWY_EXPORT(restart);
HWY_EXPORT(restore);
HWY_EXPORT(replace);
HWY_EXPORT(overruled);

void channel_beliefs(const float* llr, size_t count, int8_t* beliefs)
{
    HWY_DYNAMIC_DISPATCH(quantise)(llr, count, beliefs);
}

void restart_slot(const MixedGraph& graph, size_t slot, const int8_t* input, int8_t* beliefs,
                  int8_t* messages, size_t count)
{
    HWY_DYNAMIC_DISPATCH(restart)(graph, slot, input, beliefs, messages, count);
}

void restore_known(const MixedGraph& graph, const int8_t* input, int8_t* beliefs)
{
    HWY_DYNAMIC_DISPATCH(restore)(graph, input, beliefs);
}

void replace_prior(const MixedGraph& graph, size_t slot, int8_t prior, int8_t* input,
                   int8_t* beliefs)
{
    HWY_DYNAMIC_DISPATCH(replace)(graph, slot, prior, input, beliefs);
}

int64_t sum_overruled(const MixedGraph& graph, size_t slot, const int8_t* input,
                      const int8_t* beliefs)
{
    return HWY_DYNAMIC_DISPATCH(overruled)(graph, slot, input, beliefs);
}

} // namespace twofaced
#endif
