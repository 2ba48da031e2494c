#include "kernels/mixed_layer.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/mixed_layer.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twofaced {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// codes/mixed/arithmetic.py explains these numbers.
constexpr uint16_t kMaxMessage = 4095;
constexpr int kFinerBits = 4;
constexpr uint16_t kReach = 16384;

constexpr size_t kMaxEdges = MixedGraph::kBase + 2;

template <class V>
HWY_INLINE V fourth_power(V x)
{
    const V root = hn::MulFixedPoint15(x, x);
    return hn::MulFixedPoint15(root, root);
}

// The size of the belief in the XOR of two bits, from the sizes of theirs.
template <class V>
HWY_INLINE V combine(V a, V b)
{
    const hn::DFromV<V> du;
    const hn::RebindToSigned<decltype(du)> d;
    const V least = hn::Min(a, b), most = hn::Max(a, b), reach = hn::Set(du, kReach);
    const auto near = hn::BitCast(d, hn::SaturatedSub(reach, hn::Sub(most, least)));
    const auto far = hn::BitCast(d, hn::SaturatedSub(reach, hn::SaturatedAdd(most, least)));
    const auto loss = hn::Sub(fourth_power(near), fourth_power(far));
    return hn::SaturatedSub(least, hn::BitCast(du, loss));
}

HWY_INLINE int16_t* locate(MixedPlanes beliefs, const MixedGraph::Edge& edge, size_t lane)
{
    return beliefs[edge.plane] + ((lane + edge.shift) & (beliefs.lanes - 1));
}

// Updates kWidth checks at a time. Each pass runs across them in its inner loop, since the steps
// along one check wait for each other.
template <size_t kWidth>
void update(const MixedGraph::Layer& layer, MixedPlanes beliefs, int16_t* messages)
{
    const hn::CappedTag<int16_t, HWY_MIN(kWidth, MixedPlanes::kPad)> d;
    const hn::RebindToUnsigned<decltype(d)> du;
    const size_t step = hn::Lanes(d), edges = layer.size();
    HWY_ALIGN int16_t inputs[kMaxEdges][kWidth], parity[kWidth];
    HWY_ALIGN uint16_t sizes[kMaxEdges][kWidth], before[kMaxEdges][kWidth], after[kWidth] = {};

    for (size_t lane = 0; lane < beliefs.lanes; lane += kWidth, messages += edges * kWidth) {
        for (size_t i = 0; i < kWidth; i += step)
            hn::Store(hn::Zero(d), d, parity + i);
        for (size_t e = 0; e < edges; ++e) {
            const MixedGraph::Edge edge = layer[e];
            for (size_t i = 0; i < kWidth; i += step) {
                const auto input = hn::SaturatedSub(hn::LoadU(d, locate(beliefs, edge, lane + i)),
                                                    hn::LoadU(d, messages + e * kWidth + i));
                const auto size = hn::ShiftLeft<kFinerBits>(
                    hn::Min(hn::BitCast(du, hn::Abs(input)), hn::Set(du, kMaxMessage)));
                hn::Store(input, d, inputs[e] + i);
                hn::Store(hn::Xor(hn::Load(d, parity + i), input), d, parity + i);
                hn::Store(size, du, sizes[e] + i);
                if (e + 1 < edges)
                    hn::Store(e ? combine(hn::Load(du, before[e] + i), size) : size, du,
                              before[e + 1] + i);
            }
        }
        for (size_t e = edges; e-- > 0;) {
            const MixedGraph::Edge edge = layer[e];
            for (size_t i = 0; i < kWidth; i += step) {
                auto size = e ? hn::Load(du, before[e] + i) : hn::Load(du, after + i);
                if (e + 1 == edges) {
                    hn::Store(hn::Load(du, sizes[e] + i), du, after + i);
                } else if (e) {
                    const auto later = hn::Load(du, after + i);
                    size = combine(size, later);
                    hn::Store(combine(later, hn::Load(du, sizes[e] + i)), du, after + i);
                }
                size =
                    hn::ShiftRight<kFinerBits>(hn::Add(size, hn::Set(du, 1 << (kFinerBits - 1))));
                const auto input = hn::Load(d, inputs[e] + i);
                const auto sign = hn::ShiftRight<15>(hn::Xor(hn::Load(d, parity + i), input));
                const auto belief =
                    hn::SaturatedAdd(input, hn::Sub(hn::Xor(hn::BitCast(d, size), sign), sign));
                hn::StoreU(belief, d, locate(beliefs, edge, lane + i));
                hn::StoreU(hn::Sub(belief, input), d, messages + e * kWidth + i);
            }
        }
    }

    // A plane's first vector and its copy now each hold a part of the news.
    for (const auto& edge : layer) {
        int16_t* const head = beliefs[edge.plane];
        int16_t* const copy = head + beliefs.lanes;
        const auto merged = hn::IfThenElse(hn::FirstN(d, edge.shift % step), hn::LoadU(d, copy),
                                           hn::LoadU(d, head));
        hn::StoreU(merged, d, head);
        hn::StoreU(merged, d, copy);
    }
}

void update_any(const MixedGraph::Layer& layer, MixedPlanes beliefs, int16_t* messages)
{
    if (beliefs.lanes == 16)
        update<16>(layer, beliefs, messages);
    else if (beliefs.lanes == 64)
        update<64>(layer, beliefs, messages);
    else
        update<128>(layer, beliefs, messages);
}

bool holds(const MixedGraph::Layer& layer, MixedPlanes beliefs)
{
    const hn::CappedTag<int16_t, 16> d;
    for (size_t lane = 0; lane < beliefs.lanes; lane += hn::Lanes(d)) {
        auto parity = hn::Zero(d);
        for (const auto& edge : layer)
            parity = hn::Xor(parity, hn::LoadU(d, locate(beliefs, edge, lane)));
        if (!hn::AllFalse(d, hn::Lt(parity, hn::Zero(d))))
            return false;
    }
    return true;
}

} // namespace HWY_NAMESPACE
} // namespace twofaced
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twofaced {

HWY_EXPORT(update_any);
HWY_EXPORT(holds);

void update_layer(const MixedGraph::Layer& layer, MixedPlanes beliefs, int16_t* messages)
{
    HWY_DYNAMIC_DISPATCH(update_any)(layer, beliefs, messages);
}

bool layer_holds(const MixedGraph::Layer& layer, MixedPlanes beliefs)
{
    return HWY_DYNAMIC_DISPATCH(holds)(layer, beliefs);
}

} // namespace twofaced
#endif
