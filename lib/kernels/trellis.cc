// A state is the last l bits of v, the newest in the lowest place. States j and j + 2^(l-1) both
// lead to 2j and 2j + 1, and one of the two has even parity, where x equals v.
#include "kernels/trellis.h"

#include "kernels/denormals.h"
#include "kernels/packed.h"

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

// Copies a matrix of `rows` by `columns` to its transpose. The strides are those of the rows.
template <class T>
void transpose(const T* from, size_t from_stride, size_t rows, size_t columns, T* to,
               size_t to_stride)
{
    size_t fast_rows = 0, fast_columns = 0;
#if HWY_TARGET != HWY_SCALAR
    if constexpr (sizeof(T) == 4) {
        const hn::Full128<T> d;
        fast_rows = rows & ~size_t(3);
        fast_columns = columns & ~size_t(3);
        for (size_t c = 0; c < fast_columns; c += 4) {
            for (size_t r = 0; r < fast_rows; r += 4) {
                const T* const in = from + r * from_stride + c;
                T* const out = to + c * to_stride + r;
                const auto r0 = hn::LoadU(d, in), r1 = hn::LoadU(d, in + from_stride);
                const auto r2 = hn::LoadU(d, in + 2 * from_stride);
                const auto r3 = hn::LoadU(d, in + 3 * from_stride);
                const auto l02 = hn::InterleaveLower(d, r0, r2),
                           u02 = hn::InterleaveUpper(d, r0, r2);
                const auto l13 = hn::InterleaveLower(d, r1, r3),
                           u13 = hn::InterleaveUpper(d, r1, r3);
                hn::StoreU(hn::InterleaveLower(d, l02, l13), d, out);
                hn::StoreU(hn::InterleaveUpper(d, l02, l13), d, out + to_stride);
                hn::StoreU(hn::InterleaveLower(d, u02, u13), d, out + 2 * to_stride);
                hn::StoreU(hn::InterleaveUpper(d, u02, u13), d, out + 3 * to_stride);
            }
        }
    }
#endif
    for (size_t r = 0; r < rows; ++r)
        for (size_t c = r < fast_rows ? fast_columns : 0; c < columns; ++c)
            to[c * to_stride + r] = from[r * from_stride + c];
}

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
        line_ = static_cast<V*>(std::align(sizeof(V), 0, memory, bytes));
        odds_ = line_ + steps_;
        q_ = odds_ + steps_;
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
            if (out.bits)
                store_bits(out.bits + first * w_.core, used);
            if (out.llr)
                store_llrs(out.llr + first * w_.core, used);
            if (out.ones)
                store_ones(out.ones + first, used);
        }
    }

private:
    static T* items(V* vectors) { return reinterpret_cast<T*>(vectors); }
    static T to_q(double p) { return T(std::clamp(1 - p, kRarest, 1 - kRarest)); }

    // Returns whichever of the states j and j + half has even parity.
    static size_t even(size_t j, size_t half) { return __builtin_parity(j) ? j + half : j; }

    size_t states() const { return size_t(1) << (Order ? Order : w_.order); }

    // Lays the windows of line_ side by side, with harmless values in the lanes past them.
    void interleave(size_t used, V* to) const
    {
        if (used < N)
            std::fill_n(to, steps_, hn::Set(d, 0.5));
        transpose(items(line_), w_.core, used, steps_, items(to), N);
    }

    HWY_NOINLINE void load(size_t offset, size_t used)
    {
        const size_t count = (used - 1) * w_.core + steps_, vectors = (count + N - 1) / N;
        if (w_.priors) {
            std::transform(w_.priors + offset, w_.priors + offset + count, items(line_), to_q);
            interleave(used, q_);
        } else {
            q_[0] = hn::Set(d, to_q(w_.p));
        }
        line_[vectors - 1] = hn::Zero(d);
        std::copy_n(w_.llr + offset, count, items(line_));
        const V surest = hn::Set(d, kSurest);
        for (size_t i = 0; i < vectors; ++i) {
            // NaN fails the comparison, which makes it an erasure.
            const V size = hn::IfThenElseZero(hn::Eq(line_[i], line_[i]), hn::Abs(line_[i]));
            line_[i] = hn::CopySign(hn::Exp(d, hn::Neg(hn::Min(size, surest))), line_[i]);
        }
        interleave(used, odds_);
    }

    HWY_INLINE Branches branches(size_t t) const
    {
        const V whole = hn::Set(d, 1), odds = odds_[t];
        const V q = q_[w_.priors ? t : 0], p = hn::Sub(whole, q);
        const auto is_one = hn::Gt(odds, hn::Zero(d));
        const V zero = hn::IfThenElse(is_one, odds, whole);
        const V one = hn::IfThenElse(is_one, whole, hn::Abs(odds));
        return {hn::Mul(zero, p), hn::Mul(zero, q), hn::Mul(one, p), hn::Mul(one, q)};
    }

    // Calls step(k, from, to) for each k below count, on weights that start out equal. With two
    // arrays that change roles in the code itself, a small trellis stays in registers.
    template <class Step>
    HWY_INLINE void recur(size_t count, Step step) const
    {
        const size_t n = states();
        V a[kMostStates], b[kMostStates];
#pragma GCC unroll 16
        for (size_t s = 0; s < n; ++s)
            a[s] = hn::Set(d, 1);
        for (size_t k = 0; k < count; k += 2) {
            if (k % kRescaleEvery == 0) {
                V sum0 = a[0], sum1 = a[1];
#pragma GCC unroll 16
                for (size_t s = 2; s < n; s += 2) {
                    sum0 = hn::Add(sum0, a[s]);
                    sum1 = hn::Add(sum1, a[s + 1]);
                }
                const V factor = hn::Div(hn::Set(d, kScale), hn::Add(sum0, sum1));
#pragma GCC unroll 16
                for (size_t s = 0; s < n; ++s)
                    a[s] = hn::Mul(a[s], factor);
            }
            step(k, a, b);
            if (k + 1 == count)
                break;
            step(k + 1, b, a);
        }
    }

    HWY_NOINLINE void forward()
    {
        const size_t half = states() / 2, left = w_.left;
        V* const alphas = alphas_;
        recur(left + w_.core,
              [&](size_t t, const V* from, V* to) HWY_ATTR __attribute__((always_inline)) {
                  const Branches b = branches(t);
                  if (t >= left) {
#pragma GCC unroll 16
                      for (size_t s = 0; s < 2 * half; ++s)
                          alphas[(t - left) * 2 * half + s] = from[s];
                  }
#pragma GCC unroll 8
                  for (size_t j = 0; j < half; ++j) {
                      const V a0 = from[even(j, half)], a1 = from[even(j, half) ^ half];
                      to[2 * j] = hn::MulAdd(b.w00, a0, hn::Mul(b.w01, a1));
                      to[2 * j + 1] = hn::MulAdd(b.w11, a0, hn::Mul(b.w10, a1));
                  }
              });
    }

    HWY_NOINLINE void backward()
    {
        const size_t half = states() / 2, count = w_.right + w_.core;
        recur(count, [&](size_t k, const V* from, V* to) HWY_ATTR __attribute__((always_inline)) {
            const Branches b = branches(steps_ - 1 - k);
            if (k >= w_.right) {
                const size_t i = count - 1 - k;
                const V* const alpha = alphas_ + i * 2 * half;
                V s00 = hn::Zero(d), s01 = s00, s10 = s00, s11 = s00;
#pragma GCC unroll 8
                for (size_t j = 0; j < half; ++j) {
                    const V a0 = alpha[even(j, half)], a1 = alpha[even(j, half) ^ half];
                    s00 = hn::MulAdd(a0, from[2 * j], s00);
                    s11 = hn::MulAdd(a0, from[2 * j + 1], s11);
                    s01 = hn::MulAdd(a1, from[2 * j], s01);
                    s10 = hn::MulAdd(a1, from[2 * j + 1], s10);
                }
                x0_[i] = hn::MulAdd(b.w00, s00, hn::Mul(b.w10, s10));
                x1_[i] = hn::MulAdd(b.w11, s11, hn::Mul(b.w01, s01));
            }
#pragma GCC unroll 8
            for (size_t j = 0; j < half; ++j) {
                const V b0 = from[2 * j], b1 = from[2 * j + 1];
                to[even(j, half)] = hn::MulAdd(b.w00, b0, hn::Mul(b.w11, b1));
                to[even(j, half) ^ half] = hn::MulAdd(b.w01, b0, hn::Mul(b.w10, b1));
            }
        });
    }

    // Each lane gathers its decisions in a word, which is far cheaper to move than its bytes.
    HWY_NOINLINE void store_bits(uint8_t* bits, size_t used) const
    {
        const hn::RebindToUnsigned<D> words;
        using Word = hwy::MakeUnsigned<T>;
        constexpr size_t kWidth = 8 * sizeof(Word);
        const size_t core = w_.core, stride = words_for(core);
        std::vector<uint64_t> packed(used * stride);
        for (size_t t = 0; t < core; t += kWidth) {
            auto word = hn::Zero(words);
            for (size_t k = std::min(kWidth, core - t); k--;) {
                const auto one = hn::Gt(x1_[t + k], hn::Mul(x0_[t + k], hn::Set(d, kTie)));
                word = hn::Sub(hn::Add(word, word), hn::BitCast(words, hn::VecFromMask(d, one)));
            }
            Word lanes[N];
            hn::StoreU(word, words, lanes);
            for (size_t lane = 0; lane < used; ++lane)
                packed[lane * stride + t / 64] |= uint64_t(lanes[lane]) << (t % 64);
        }
        for (size_t lane = 0; lane < used; ++lane)
            unpack(&packed[lane * stride], core, bits + lane * core);
    }

    HWY_NOINLINE void store_llrs(float* llr, size_t used) const
    {
        const V low = hn::Set(d, std::exp(-kMaxSoft)), high = hn::Set(d, std::exp(kMaxSoft));
        for (size_t t = 0; t < w_.core; ++t)
            odds_[t] = hn::Log(d, hn::Min(hn::Max(hn::Div(x1_[t], x0_[t]), low), high));
        transpose(items(odds_), N, w_.core, used, items(line_), w_.core);
        std::copy_n(items(line_), used * w_.core, llr);
    }

    HWY_NOINLINE void store_ones(double* ones, size_t used) const
    {
        V sum = hn::Zero(d);
        for (size_t t = 0; t < w_.core; ++t)
            sum = hn::Add(sum, hn::Div(x1_[t], hn::Add(x0_[t], x1_[t])));
        line_[0] = sum;
        std::copy_n(items(line_), used, ones);
    }

    static constexpr D d{};
    const Windows w_;
    const size_t steps_;
    // Values in the order of the stream, on their way in or out.
    V* line_;
    // For each step: exp(-|llr|) with the LLR's sign, the prior of a 1, and the weights of x.
    V *odds_, *q_, *x0_, *x1_;
    V* alphas_;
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
    Lanes<T, Order>(windows, scratch).run(out);
}

void run_windows(const Windows& windows, const Posteriors& out, std::vector<double>& scratch)
{
    if (!float_is_enough(windows))
        return run_lanes<double, 0>(windows, out, scratch);
    // Small trellises gain much from unrolling, and they are the ones in use.
    constexpr decltype(&run_lanes<float, 0>) by_order[] = {run_lanes<float, 0>, run_lanes<float, 1>,
                                                           run_lanes<float, 2>, run_lanes<float, 3>,
                                                           run_lanes<float, 4>};
    by_order[windows.order <= 4 ? windows.order : 0](windows, out, scratch);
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
