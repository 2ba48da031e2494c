// A state is the last l bits of v, the newest in the lowest place. States j and j + 2^(l-1) both
// lead to 2j and 2j + 1, and one of the two has even parity, where x equals v.
#include "kernels/trellis.h"

#include "kernels/denormals.h"

#include <algorithm>
#include <cmath>
#include <memory>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/trellis.cc"
#include <hwy/foreach_target.h>
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twofaced::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// No prior is taken as surer than this, which bounds how far the weights can fall.
constexpr double kRarest = 1e-12;
constexpr size_t kRescaleEvery = 4;
constexpr double kMaxSoft = 50;
// Erasures often leave two readings equally likely. Rounding should not choose between them.
constexpr double kTie = 1.0001;

// One vector of windows. T is float or double, and Order is the order, or 0 for any.
template <class T, int Order>
class Lanes
{
    using D = hn::ScalableTag<T>;
    using V = hn::Vec<D>;
    static constexpr size_t N = hn::MaxLanes(D());
    static constexpr T kScale = sizeof(T) == 4 ? 0x1p60 : 0x1p500;
    static constexpr T kSurest = sizeof(T) == 4 ? 80 : 600;
    static constexpr size_t kMostStates = 1 << (Order ? Order : kMaxMapOrder);

    // Channel times prior for one step, named for v and then x.
    struct Branches {
        V w00, w01, w10, w11;
    };

public:
    Lanes(const Windows& windows, std::vector<double>& scratch)
        : w_(windows), steps_(w_.left + w_.core + w_.right)
    {
        size_t bytes = sizeof(V) * (3 * steps_ + 2 * w_.core + w_.core * states() + 1);
        scratch.resize(std::max(scratch.size(), bytes / sizeof(double) + 1));
        void* memory = scratch.data();
        zero_ = static_cast<V*>(std::align(sizeof(V), 0, memory, bytes));
        one_ = zero_ + steps_;
        q_ = one_ + steps_;
        x0_ = q_ + steps_;
        x1_ = x0_ + w_.core;
        alphas_ = x1_ + w_.core;
    }

    void run(const Posteriors& out)
    {
        for (size_t first = 0; first < w_.count; first += N) {
            const size_t used = std::min(N, w_.count - first);
            load(first * w_.core, used);
            forward();
            backward();
            store(out, first, used);
        }
    }

private:
    size_t states() const { return size_t(1) << (Order ? Order : w_.order); }

    // Returns whichever of the states j and j + half has even parity.
    static size_t even(size_t j, size_t half) { return __builtin_parity(j) ? j + half : j; }

    // Lays the windows side by side, with `idle` in the lanes past them.
    template <class From, class Convert>
    void interleave(const From* from, size_t used, V* to, T idle, Convert convert) const
    {
        T* const items = reinterpret_cast<T*>(to);
        if (used < N)
            std::fill_n(items, N * steps_, idle);
        for (size_t tile = 0; tile < steps_; tile += 64)
            for (size_t lane = 0, end = std::min(tile + 64, steps_); lane < used; ++lane)
#pragma GCC unroll 8
                for (size_t t = tile; t < end; ++t)
                    items[t * N + lane] = convert(from[lane * w_.core + t]);
    }

    template <class To>
    void deinterleave(const V* from, size_t used, To* to) const
    {
        const T* const items = reinterpret_cast<const T*>(from);
        const size_t core = w_.core;
        for (size_t tile = 0; tile < core; tile += 64)
            for (size_t lane = 0, end = std::min(tile + 64, core); lane < used; ++lane)
#pragma GCC unroll 8
                for (size_t t = tile; t < end; ++t)
                    to[lane * core + t] = To(items[t * N + lane]);
    }

    void load(size_t offset, size_t used)
    {
        const auto to_q = [](double p) { return T(std::clamp(1 - p, kRarest, 1 - kRarest)); };
        if (w_.priors)
            interleave(w_.priors + offset, used, q_, T(0.5), to_q);
        else
            std::fill_n(q_, steps_, hn::Set(d, to_q(w_.p)));
        interleave(w_.llr + offset, used, zero_, T(0), [](float llr) { return T(llr); });
        const V none = hn::Zero(d), whole = hn::Set(d, 1), surest = hn::Set(d, kSurest);
        for (size_t t = 0; t < steps_; ++t) {
            // NaN fails every comparison, which makes it an erasure.
            const V llr = zero_[t], size = hn::Abs(llr);
            const V unlikely =
                hn::Exp(d, hn::Neg(hn::IfThenElse(hn::Lt(size, surest), size, surest)));
            zero_[t] = hn::IfThenElse(hn::Gt(llr, none), unlikely, whole);
            one_[t] = hn::IfThenElse(hn::Lt(llr, none), unlikely, whole);
        }
    }

    HWY_INLINE Branches branches(size_t t) const
    {
        const V q = q_[t], p = hn::Sub(hn::Set(d, 1), q);
        return {hn::Mul(zero_[t], p), hn::Mul(zero_[t], q), hn::Mul(one_[t], p),
                hn::Mul(one_[t], q)};
    }

    HWY_INLINE void rescale(V* weights) const
    {
        const size_t count = states();
        V sums[2] = {weights[0], weights[1]};
#pragma GCC unroll 16
        for (size_t s = 2; s < count; ++s)
            sums[s % 2] = hn::Add(sums[s % 2], weights[s]);
        const V factor = hn::Div(hn::Set(d, kScale), hn::Add(sums[0], sums[1]));
#pragma GCC unroll 16
        for (size_t s = 0; s < count; ++s)
            weights[s] = hn::Mul(weights[s], factor);
    }

    HWY_INLINE void step_forward(size_t t, const V* HWY_RESTRICT from, V* HWY_RESTRICT to) const
    {
        const Branches b = branches(t);
        const size_t half = states() / 2;
#pragma GCC unroll 8
        for (size_t j = 0; j < half; ++j) {
            const V a0 = from[even(j, half)], a1 = from[even(j, half) ^ half];
            to[2 * j] = hn::MulAdd(b.w00, a0, hn::Mul(b.w01, a1));
            to[2 * j + 1] = hn::MulAdd(b.w11, a0, hn::Mul(b.w10, a1));
        }
    }

    void forward()
    {
        // The left context runs in two rows of its own, since only the core's weights are kept.
        const auto row = [this](size_t t) HWY_ATTR {
            return t < w_.left ? rows_[t % 2] : alphas_ + (t - w_.left) * states();
        };
        std::fill_n(row(0), states(), hn::Set(d, 1));
        for (size_t t = 0; t < w_.left + w_.core; ++t) {
            if (t)
                step_forward(t - 1, row(t - 1), row(t));
            if (t % kRescaleEvery == 0)
                rescale(row(t));
        }
    }

    template <bool InCore>
    HWY_INLINE void step_backward(size_t t, const V* HWY_RESTRICT from, V* HWY_RESTRICT to)
    {
        const Branches b = branches(t);
        const size_t half = states() / 2;
        V s00 = hn::Zero(d), s01 = s00, s10 = s00, s11 = s00;
#pragma GCC unroll 8
        for (size_t j = 0; j < half; ++j) {
            const size_t state0 = even(j, half), state1 = state0 ^ half;
            const V b0 = from[2 * j], b1 = from[2 * j + 1];
            to[state0] = hn::MulAdd(b.w00, b0, hn::Mul(b.w11, b1));
            to[state1] = hn::MulAdd(b.w01, b0, hn::Mul(b.w10, b1));
            if constexpr (InCore) {
                const V* const alpha = alphas_ + (t - w_.left) * states();
                s00 = hn::MulAdd(alpha[state0], b0, s00);
                s11 = hn::MulAdd(alpha[state0], b1, s11);
                s01 = hn::MulAdd(alpha[state1], b0, s01);
                s10 = hn::MulAdd(alpha[state1], b1, s10);
            }
        }
        if constexpr (InCore) {
            x0_[t - w_.left] = hn::MulAdd(b.w00, s00, hn::Mul(b.w10, s10));
            x1_[t - w_.left] = hn::MulAdd(b.w11, s11, hn::Mul(b.w01, s01));
        }
    }

    void backward()
    {
        std::fill_n(rows_[0], states(), hn::Set(d, 1));
        for (size_t k = 0; k < w_.right + w_.core; ++k) {
            V *const from = rows_[k % 2], *const to = rows_[1 - k % 2];
            if (k % kRescaleEvery == 0)
                rescale(from);
            if (k < w_.right)
                step_backward<false>(steps_ - 1 - k, from, to);
            else
                step_backward<true>(steps_ - 1 - k, from, to);
        }
    }

    void store(const Posteriors& out, size_t first, size_t used)
    {
        V* const results = zero_;
        if (out.ones) {
            V sum = hn::Zero(d);
            for (size_t t = 0; t < w_.core; ++t)
                sum = hn::Add(sum, hn::Div(x1_[t], hn::Add(x0_[t], x1_[t])));
            results[0] = sum;
            std::copy_n(reinterpret_cast<const T*>(results), used, out.ones + first);
        }
        if (out.bits) {
            for (size_t t = 0; t < w_.core; ++t)
                results[t] = hn::IfThenElseZero(hn::Gt(x1_[t], hn::Mul(x0_[t], hn::Set(d, kTie))),
                                                hn::Set(d, 1));
            deinterleave(results, used, out.bits + first * w_.core);
        }
        if (out.llr) {
            const V low = hn::Set(d, std::exp(-kMaxSoft)), high = hn::Set(d, std::exp(kMaxSoft));
            for (size_t t = 0; t < w_.core; ++t)
                results[t] = hn::Log(d, hn::Min(hn::Max(hn::Div(x1_[t], x0_[t]), low), high));
            deinterleave(results, used, out.llr + first * w_.core);
        }
    }

    static constexpr D d{};
    const Windows w_;
    const size_t steps_;
    // For each step: the channel's weights of v, the prior of a 1, and the posterior weights of x.
    V *zero_, *one_, *q_, *x0_, *x1_;
    V* alphas_;
    V rows_[2][kMostStates];
};

// Each step keeps at least q of the weight, and the state that follows the hard decisions at least
// q^l of that. So the priors alone decide whether float's range holds both directions' product.
bool float_is_enough(const Windows& w)
{
    double rarest = 1 - w.p;
    if (w.priors) {
        const auto range =
            std::minmax_element(w.priors, w.priors + w.left + w.count * w.core + w.right);
        rarest = std::min(*range.first, 1 - *range.second);
    }
    const double steps = 2 * (w.order + kRescaleEvery) + 1;
    return steps * -std::log(rarest) + 1.4 * w.order <= 150;
}

template <class T, int Order>
void run_lanes(const Windows& windows, const Posteriors& out, std::vector<double>& scratch)
{
    std::make_unique<Lanes<T, Order>>(windows, scratch)->run(out);
}

void run_windows(const Windows& windows, const Posteriors& out, std::vector<double>& scratch)
{
    if (!float_is_enough(windows))
        return run_lanes<double, 0>(windows, out, scratch);
    // Small trellises gain much from unrolling, and they are the ones in use.
    switch (windows.order) {
    case 3:
        return run_lanes<float, 3>(windows, out, scratch);
    case 4:
        return run_lanes<float, 4>(windows, out, scratch);
    default:
        return run_lanes<float, 0>(windows, out, scratch);
    }
}

} // namespace twofaced::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twofaced {

HWY_EXPORT(run_windows);

void run_trellis(const Windows& windows, const Posteriors& out, std::vector<double>& scratch)
{
    [[maybe_unused]] const FlushDenormals flushing{};
    HWY_DYNAMIC_DISPATCH(run_windows)(windows, out, scratch);
}

} // namespace twofaced
#endif
