// A state is the last l bits of v, the newest in the lowest place. States j and j + 2^(l-1) both
// lead to 2j and 2j + 1. The vector lanes hold up to eight j, so that a byte holds their choices
// for v = 0, and the next those for v = 1.
#include "kernels/viterbi.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/viterbi.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twofaced::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// The cost of a 1 in x.
constexpr int32_t kOne = 1 << 20;
// Steps between rescalings. So many, of at most 11 kOne each, cannot overflow.
constexpr size_t kSegment = 128;

// Gives what each of n <= kSegment steps costs a path that takes its v for a 0.
static void to_costs(const float* llr, size_t n, float scale, int order, int32_t* costs)
{
    const hn::ScalableTag<float> d;
    const hn::RebindToSigned<decltype(d)> whole;
    // Changing one bit of v changes order + 1 of x, so a surer bit than that is never changed.
    const auto surest = hn::Set(d, float((order + 2) * kOne));
    float padded[kSegment] = {};
    std::copy_n(llr, n, padded);
    for (size_t i = 0; i < n; i += hn::Lanes(d)) {
        const auto scaled = hn::Mul(hn::LoadU(d, padded + i), hn::Set(d, scale));
        const auto known = hn::IfThenElseZero(hn::Eq(scaled, scaled), scaled);
        hn::StoreU(hn::NearestInt(hn::Min(hn::Max(known, hn::Neg(surest)), surest)), whole,
                   costs + i);
    }
}

template <int Order>
static HWY_NOINLINE void recur(const int32_t* zero_costs, size_t steps, int32_t* costs,
                               uint8_t* choices)
{
    constexpr size_t half = 1 << (Order - 1), group = std::min<size_t>(half, 8);
    const hn::CappedTag<int32_t, group> d;
    constexpr size_t lanes = hn::MaxLanes(d);
    int32_t parity[half], buffers[2][2 * half];
    for (size_t j = 0; j < half; ++j)
        parity[j] = kOne * __builtin_parity(j);
    int32_t *from = buffers[0], *to = buffers[1];
    std::copy_n(costs, 2 * half, from);
    for (size_t t = 0; t < steps; ++t, std::swap(from, to)) {
        const auto zero_cost = hn::Set(d, zero_costs[t]);
        for (size_t first = 0; first < half; first += group) {
            unsigned chosen[2] = {};
            for (size_t j = first; j < first + group; j += lanes) {
                const auto low = hn::LoadU(d, from + j), high = hn::LoadU(d, from + half + j);
                const auto odd = hn::LoadU(d, parity + j), even = hn::Sub(hn::Set(d, kOne), odd);
                const auto low0 = hn::Add(low, odd), high0 = hn::Add(high, even);
                const auto low1 = hn::Add(low, even), high1 = hn::Add(high, odd);
                uint8_t bits[2][8];
                hn::StoreMaskBits(d, hn::Lt(high0, low0), bits[0]);
                hn::StoreMaskBits(d, hn::Lt(high1, low1), bits[1]);
                chosen[0] |= bits[0][0] << (j - first);
                chosen[1] |= bits[1][0] << (j - first);
                hn::StoreInterleaved2(hn::Add(hn::Min(low0, high0), zero_cost),
                                      hn::Min(low1, high1), d, to + 2 * j);
            }
            *choices++ = chosen[0];
            *choices++ = chosen[1];
        }
    }
    const int32_t least = *std::min_element(from, from + 2 * half);
    for (size_t state = 0; state < 2 * half; ++state)
        costs[state] = from[state] - least;
}

// Takes n more steps. `row` is the number of bytes of choices for each.
void advance_paths(const float* llr, size_t n, double log_odds, int order, int32_t* costs,
                   uint8_t* choices, size_t row)
{
    constexpr decltype(&recur<1>) by_order[kMaxViterbiOrder] = {
        recur<1>, recur<2>, recur<3>, recur<4>, recur<5>, recur<6>, recur<7>, recur<8>};
    int32_t zero_costs[kSegment];
    for (size_t done = 0; done < n; done += kSegment) {
        const size_t steps = std::min(kSegment, n - done);
        to_costs(llr + done, steps, float(kOne / log_odds), order, zero_costs);
        by_order[order - 1](zero_costs, steps, costs, choices + done * row);
    }
}

} // namespace twofaced::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twofaced {
namespace {

constexpr size_t kWindow = 4352, kPatientWindow = 16512, kOverlap = 512;
// The start of every state but the word's: more than `order` steps can make up for.
constexpr int32_t kBarred = 1 << 28;

size_t row_bytes(int order)
{
    return std::max(2, (1 << order) / 8);
}

} // namespace

HWY_EXPORT(advance_paths);

ViterbiDecoder::ViterbiDecoder(const Bits& word, double p, bool patient)
    : order_(start_word(int(word.size()), word, kMaxViterbiOrder).size()), p_(check_p(p)),
      window_(patient ? kPatientWindow : kWindow), inverse_(word), start_(1 << order_, kBarred),
      choices_(window_ * row_bytes(order_)), v_(window_)
{
    size_t state = 0;
    for (const uint8_t bit : word)
        state = 2 * state + bit;
    start_[state] = 0;
    costs_ = start_;
}

void ViterbiDecoder::push(const float* llr, size_t n, Sink<uint8_t>& sink)
{
    const size_t row = row_bytes(order_);
    const double log_odds = std::log(p_ / (1 - p_));
    for (const float* const end = llr + n; llr < end;) {
        const size_t steps = std::min<size_t>(end - llr, window_ - held_);
        HWY_DYNAMIC_DISPATCH(advance_paths)
        (llr, steps, log_odds, order_, costs_.data(), &choices_[held_ * row], row);
        llr += steps;
        held_ += steps;
        if (held_ == window_) {
            decide(window_ - kOverlap, sink);
            std::copy(choices_.end() - kOverlap * row, choices_.end(), choices_.begin());
            held_ = kOverlap;
        }
    }
}

void ViterbiDecoder::finish(Sink<uint8_t>& sink)
{
    decide(held_, sink);
    inverse_.finish(sink);
    costs_ = start_;
    held_ = 0;
}

void ViterbiDecoder::decide(size_t count, Sink<uint8_t>& sink)
{
    const size_t row = row_bytes(order_), oldest = order_ - 1;
    const uint8_t* const choices = choices_.data();
    uint8_t* const v = v_.data();
    size_t state = std::min_element(costs_.begin(), costs_.end()) - costs_.begin();
    for (size_t t = held_; t--;) {
        const size_t newest = state & 1, j = state >> 1;
        v[t] = newest;
        state = j | ((choices[t * row + j / 8 * 2 + newest] >> j % 8) & 1) << oldest;
    }
    inverse_.push(v, count, sink);
}

} // namespace twofaced
#endif
