// The state of belief propagation on the frames that share a graph's planes, each in a slot.
// codes/mixed/beliefs.py takes the same steps, and explains them and their numbers.
//
// It has no include guard, since mixed_decoder.cc compiles it for each instruction set.
#include "kernels/mixed_arithmetic.h"
#include "kernels/mixed_layer-inl.h"

#include <hwy/aligned_allocator.h>

HWY_BEFORE_NAMESPACE();
namespace twofaced::HWY_NAMESPACE {

constexpr int kSure = 7 * kNat;
constexpr int kMaxEstimate = 6 * kNat;
constexpr size_t kMarginBits = 32;
constexpr size_t kSymbolsPerMarginBit = 32;
constexpr size_t kRun = 16;
constexpr int kStart = 3 * kNat;
constexpr int kUndoubted = kNat + kNat / 4;

int64_t sum_at(const std::vector<uint32_t>& places, const int8_t* planes, const Table& table)
{
    int64_t sum = 0;
#pragma GCC unroll 4
    for (const uint32_t place : places)
        sum += table[uint8_t(planes[place])];
    return sum;
}

// Puts beliefs in their places, and returns their surprise at full scale. Beside the stores, the
// sum costs next to nothing.
int64_t scatter(const int8_t* beliefs, const std::vector<uint32_t>& places, int8_t* planes)
{
    int64_t surprise = 0;
#pragma GCC unroll 4
    for (const uint32_t place : places) {
        const int8_t belief = *beliefs++;
        planes[place] = belief;
        surprise += kSurprise[0][uint8_t(belief)];
    }
    return surprise;
}

template <class Floats>
HWY_INLINE void quantise_vector(Floats df, const float* llr, int8_t* beliefs)
{
    const hn::RebindToSigned<Floats> di;
    const hn::Rebind<int8_t, Floats> narrow;
    const auto given = hn::LoadU(df, llr);
    const auto steps = hn::IfThenElseZero(hn::Eq(given, given), hn::Mul(given, hn::Set(df, -kNat)));
    const auto bounded =
        hn::Min(hn::Max(steps, hn::Set(df, -kMaxChannel)), hn::Set(df, kMaxChannel));
    const auto raised = hn::ConvertTo(di, hn::Add(bounded, hn::Set(df, kMaxChannel + 0.5f)));
    hn::StoreU(hn::DemoteTo(narrow, hn::Sub(raised, hn::Set(di, kMaxChannel))), narrow, beliefs);
}

// Turns LLRs into beliefs.
void channel_beliefs(const float* llr, size_t count, int8_t* beliefs)
{
    const hn::ScalableTag<float> df;
    size_t i = 0;
    for (; i + hn::Lanes(df) <= count; i += hn::Lanes(df))
        quantise_vector(df, llr + i, beliefs + i);
    for (; i < count; ++i)
        quantise_vector(hn::CappedTag<float, 1>(), llr + i, beliefs + i);
}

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
    HWY_INLINE auto at(size_t i) const { return hn::MaskFromVec(hn::Load(d, bytes_ + i % kBlock)); }

private:
    alignas(kBlock) int8_t bytes_[kBlock] = {};
};

class Beliefs
{
public:
    // `graph` must outlive the object.
    explicit Beliefs(const MixedGraph& graph)
        : graph_(graph), in_order_(std::max(graph.frame_len(), graph.symbols())),
          surprises_(graph.slots()), starts_(graph.slots()),
          may_know_(graph.frame_len() * graph.slots() % graph.width())
    {
        size_t edges = 0, most_edges = 0;
        for (const auto& layer : graph.layers()) {
            edges += layer.size();
            most_edges = std::max(most_edges, layer.size());
        }
        const size_t size =
            2 * graph.v_end() + edges * graph.width() + most_edges * kScratchBlocks * kBlock;
        memory_ = hwy::AllocateAligned<int8_t>(size);
        if (!memory_)
            throw std::bad_alloc();
        input_ = memory_.get();
        beliefs_ = input_ + graph.v_end();
        messages_ = {beliefs_ + graph.v_end()};
        for (const auto& layer : graph.layers())
            messages_.push_back(messages_.back() + layer.size() * graph.width());
        scratch_ = messages_.back();
        // What load never writes: x's empty places are known zeros, and unsent v is unknown.
        std::fill(input_, input_ + graph.v_start(), kKnown);
        std::fill(input_ + graph.v_start(), scratch_, 0);
    }

    // Starts a frame. The prior is one probability of a 0, or one for each bit.
    void load(size_t slot, const float* llr, const double* p, bool per_bit)
    {
        const int8_t prior = prior_belief(*p);
        const bool alike = !per_bit && std::abs(prior) != kKnown;
        may_know_ |= !alike;
        // The frame before has often left the same prior behind.
        if (!alike || input_[graph_.x_places()[0] + slot] != prior) {
            if (per_bit)
                std::transform(p, p + graph_.frame_len(), in_order_.begin(), prior_belief);
            else
                std::fill_n(in_order_.begin(), graph_.frame_len(), prior);
            surprises_[slot].of_x = scatter(in_order_.data(), graph_.x_places(), input_ + slot);
        }
        channel_beliefs(llr, graph_.symbols(), in_order_.data());
        surprises_[slot].of_v = scatter(in_order_.data(), graph_.v_places(), input_ + slot);
        starts_[slot] = kStart;

        const SlotMask mine(graph_, slot);
        rewrite(graph_.v_end(), [&](Steps given, Steps belief, size_t i)
                                    HWY_ATTR { return hn::IfThenElse(mine.at(i), given, belief); });
        int8_t* const sent = messages_.front();
        for (size_t i = 0, count = messages_.back() - sent; i < count; i += hn::Lanes(d))
            hn::Store(hn::IfThenZeroElse(mine.at(i), hn::Load(d, sent + i)), d, sent + i);
    }

    // Updates every layer once, in all slots. `backwards` turns each run of layers round.
    void sweep(bool backwards)
    {
        const size_t rows = graph_.layers().size();
        for (size_t i = 0; i < rows; ++i) {
            const size_t first = i - i % kRun, end = std::min(first + kRun, rows);
            const size_t row = backwards ? end - 1 - (i - first) : i;
            visit(row, [&](const auto& layer) HWY_ATTR {
                update_layer(layer, beliefs_, graph_.width(), messages_[row], scratch_);
            });
        }
        if (may_know_)
            rewrite(graph_.v_start(), [](Steps given, Steps belief, size_t) HWY_ATTR {
                return hn::IfThenElse(is_known(given), given, belief);
            });
    }

    // Of the slots whose bits are set: those where every check holds and every bit of x is sure.
    uint64_t settled(uint64_t slots)
    {
        for (size_t plane = 0; slots && plane < graph_.v_start(); plane += graph_.stride())
            slots &= ~slots_where([&](size_t item) HWY_ATTR {
                const Steps belief = hn::Load(d, beliefs_ + plane + item);
                return hn::And(hn::Lt(belief, hn::Set(d, kSure)),
                               hn::Gt(belief, hn::Set(d, -kSure)));
            });
        for (size_t row = 0; slots && row < graph_.layers().size(); ++row)
            visit(row, [&](const auto& layer) HWY_ATTR {
                slots &= ~slots_where([&](size_t item) HWY_ATTR {
                    Steps parity = hn::Zero(d);
                    for (const auto& edge : layer)
                        parity = hn::Xor(
                            parity, hn::LoadU(d, beliefs_ + locate(edge, graph_.width(), item)));
                    return hn::Lt(parity, hn::Zero(d));
                });
            });
        return slots;
    }

    // Replaces the prior with the share of zeros that the beliefs expect, and moves them with it.
    void estimate_prior(size_t slot)
    {
        const int64_t ones = sum_at(graph_.x_places(), beliefs_ + slot, kChanceOfOne);
        const int8_t before = input_[graph_.x_places()[0] + slot];
        int found = prior_belief(1 - double(ones) / kBit / graph_.frame_len());
        if (found == before) {
            const int64_t expected = graph_.frame_len() * kChanceOfOne[uint8_t(before)];
            found += (ones < expected) - (ones > expected);
        }
        const int8_t prior = std::clamp(found, -kMaxEstimate, kMaxEstimate);
        surprises_[slot].of_x = graph_.frame_len() * kSurprise[0][uint8_t(prior)];
        const SlotMask mine(graph_, slot);
        rewrite(graph_.v_start(), [&](Steps given, Steps belief, size_t i) HWY_ATTR {
            const Steps after =
                hn::IfThenElse(hn::AndNot(is_known(given), mine.at(i)), hn::Set(d, prior), given);
            hn::Store(after, d, input_ + i);
            return hn::SaturatedAdd(belief, hn::Sub(after, given));
        });
    }

    // Takes a quarter of the strength of the sure LLRs out of the beliefs.
    void doubt_channel(size_t slot)
    {
        for (const uint32_t place : graph_.v_places()) {
            int8_t& belief = beliefs_[place + slot];
            const int given = input_[place + slot];
            const int excess = given - std::clamp(given, -kUndoubted, kUndoubted);
            belief = std::clamp(belief - excess / 4, -kKnown - 1, +kKnown);
        }
        for (size_t plane = graph_.v_start(); plane < graph_.v_end(); plane += graph_.stride())
            std::memcpy(beliefs_ + plane + graph_.width(), beliefs_ + plane, kBlock);
    }

    // Grows while decoding advances.
    int64_t confidence(size_t slot) const
    {
        return sum_at(graph_.v_places(), beliefs_ + slot, kSize);
    }

    // Whether the decisions explain the input better than noise could.
    bool beats_chance(size_t slot) const
    {
        const int64_t overruled = sum_overruled(slot);
        const size_t margin = std::min(kMarginBits, graph_.symbols() / kSymbolsPerMarginBit);
        for (int scale = 0; scale < kScales; ++scale) {
            const int64_t agreeing =
                scale == 0 ? surprises_[slot].of_x + surprises_[slot].of_v
                           : sum_at(graph_.x_places(), input_ + slot, kSurprise[scale]) +
                                 sum_at(graph_.v_places(), input_ + slot, kSurprise[scale]);
            const int64_t per_step = std::ceil(kBit / ((kNat << scale) * std::log(2)));
            if (agreeing + overruled * per_step < int64_t(graph_.symbols() - margin) * kBit)
                return true;
        }
        return false;
    }

    void decide(size_t slot, uint8_t* x) const
    {
        const int8_t* const beliefs = beliefs_ + slot;
#pragma GCC unroll 4
        for (const uint32_t place : graph_.x_places())
            *x++ = beliefs[place] < 0;
    }

    void sent_llr(size_t slot, float* llr) const
    {
        for (const uint32_t place : graph_.v_places())
            *llr++ = beliefs_[place + slot] / float(-kNat);
    }

private:
    // Of a frame's input at full scale, were none of it overruled.
    struct Surprise {
        int64_t of_x;
        int64_t of_v;
    };

    static HWY_INLINE hn::Mask<Signed> is_known(Steps given)
    {
        return hn::Eq(hn::Abs(given), hn::Set(d, kKnown));
    }

    // Calls `action`. Row 0 wraps round to the last v, which makes way for v[-1] meanwhile.
    template <class Action>
    void visit(size_t row, Action action)
    {
        if (row > 0)
            return action(graph_.layers()[row]);
        int8_t* const plane = beliefs_ + graph_.v_end() - graph_.stride();
        const auto swap = [&] {
            std::swap_ranges(starts_.begin(), starts_.end(),
                             plane + graph_.width() - starts_.size());
            std::memcpy(plane + graph_.width(), plane, kBlock);
        };
        swap();
        action(graph_.layers()[row]);
        swap();
    }

    // Replaces each vector of beliefs up to `end` by change(its input, itself, its start), and
    // renews the planes' copies.
    template <class Change>
    HWY_INLINE void rewrite(size_t end, Change change)
    {
        const size_t width = graph_.width(), stride = graph_.stride();
        int8_t *const input = input_, *const beliefs = beliefs_;
        for (size_t plane = 0; plane < end; plane += stride) {
            for (size_t i = plane; i < plane + width; i += hn::Lanes(d))
                hn::Store(change(hn::Load(d, input + i), hn::Load(d, beliefs + i), i), d,
                          beliefs + i);
            hn::Store(hn::Load(d, beliefs + plane), d, beliefs + plane + width);
        }
    }

    // Sets the bit of each slot that has a lane in a mask test(item), over a plane's width. Higher
    // bits are junk.
    template <class Test>
    HWY_INLINE uint64_t slots_where(Test test) const
    {
        uint64_t found = 0;
        for (size_t item = 0; item < graph_.width(); item += hn::Lanes(d)) {
            uint64_t lanes = 0; // Little-endian, as packed.h asserts.
            hn::StoreMaskBits(d, test(item), reinterpret_cast<uint8_t*>(&lanes));
            found |= lanes << item % kBlock;
        }
        for (size_t half = kBlock / 2; half >= graph_.slots(); half /= 2)
            found |= found >> half;
        return found;
    }

    // The sum of the sizes of those of a slot's inputs whose beliefs have the other sign.
    int64_t sum_overruled(size_t slot) const
    {
        const SlotMask mine(graph_, slot);
        auto sums = hn::SumsOf8(hn::Zero(du));
        for (size_t plane = 0; plane < graph_.v_end(); plane += graph_.stride())
            for (size_t i = plane; i < plane + graph_.width(); i += hn::Lanes(d)) {
                const Steps given = hn::Load(d, input_ + i);
                const auto differs = hn::Lt(hn::Xor(given, hn::Load(d, beliefs_ + i)), hn::Zero(d));
                const Steps overruled = hn::IfThenElseZero(hn::And(differs, mine.at(i)), given);
                sums = hn::Add(sums, hn::SumsOf8(size_of(overruled)));
            }
        return hn::GetLane(hn::SumOfLanes(hn::DFromV<decltype(sums)>(), sums));
    }

    const MixedGraph& graph_;
    hwy::AlignedFreeUniquePtr<int8_t[]> memory_;
    int8_t* input_;
    int8_t* beliefs_;
    std::vector<int8_t*> messages_; // Where each layer's start, and where the last one's end.
    int8_t* scratch_;
    std::vector<int8_t> in_order_;    // Beliefs on their way to the planes.
    std::vector<Surprise> surprises_; // For each slot.
    std::vector<int8_t> starts_;      // For each slot, the belief in v[-1].
    bool may_know_;                   // Whether any bit of x may be known.
};

} // namespace twofaced::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
