#include "kernels/modem/polyphase.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/polyphase.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twofaced {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kMostLanes = 16;
// The mixer's phase is exact at the start of each tile of outputs.
constexpr size_t kTile = 384;
constexpr size_t kGroup = 32;
const hn::CappedTag<float, kMostLanes> df;

HWY_INLINE std::complex<double> turn(double cycles)
{
    return std::polar(1.0, 2 * M_PI * (cycles - std::floor(cycles)));
}

// Fills the filter's two planes with `count` samples from `begin` on, times a turning phasor.
void mix(Polyphase& filter, Excerpt from, int64_t begin, size_t count, double rate, double gain)
{
    const size_t lanes = hn::Lanes(df), padded = count + 2 * kMostLanes;
    if (filter.real.size() < padded) {
        filter.real.resize(padded);
        filter.imag.resize(padded);
    }
    const int64_t offset = begin - from.first;
    const Sample* samples;
    if (offset >= 0 && offset + padded <= from.size) {
        samples = from.samples + offset;
    } else {
        filter.edge.assign(padded, 0);
        const int64_t low = std::max<int64_t>(offset, 0);
        const int64_t high = std::min<int64_t>(offset + count, from.size);
        if (low < high)
            std::copy(from.samples + low, from.samples + high, &filter.edge[low - offset]);
        samples = filter.edge.data();
    }

    HWY_ALIGN float cosines[kMostLanes], sines[kMostLanes];
    const std::complex<double> one = turn(rate), first = gain * turn(rate * begin);
    std::complex<double> all = 1;
    for (size_t lane = 0; lane < lanes; ++lane, all *= one) {
        cosines[lane] = (first * all).real();
        sines[lane] = (first * all).imag();
    }
    auto cosine = hn::Load(df, cosines), sine = hn::Load(df, sines);
    const auto step_cosine = hn::Set(df, all.real()), step_sine = hn::Set(df, all.imag());
    float *real = filter.real.data(), *imag = filter.imag.data();
    for (size_t i = 0; i < count; i += lanes) {
        hn::Vec<decltype(df)> re, im;
        hn::LoadInterleaved2(df, reinterpret_cast<const float*>(samples + i), re, im);
        hn::StoreU(hn::NegMulAdd(im, sine, hn::Mul(re, cosine)), df, real + i);
        hn::StoreU(hn::MulAdd(im, cosine, hn::Mul(re, sine)), df, imag + i);
        const auto next = hn::NegMulAdd(sine, step_sine, hn::Mul(cosine, step_cosine));
        sine = hn::MulAdd(sine, step_cosine, hn::Mul(cosine, step_sine));
        cosine = next;
    }
    std::fill_n(real + count, kMostLanes, 0.0f);
    std::fill_n(imag + count, kMostLanes, 0.0f);
}

// Adds up the lanes of each of 2 kGroup vectors, by halving all at once. The sums come first.
HWY_INLINE void add_lanes(float* sums)
{
    const size_t lanes = hn::Lanes(df);
    for (size_t size = kGroup * lanes; size >= 2 * kGroup; size /= 2)
        for (size_t i = 0; i < size; i += lanes) {
            hn::Vec<decltype(df)> even, odd;
            hn::LoadInterleaved2(df, sums + 2 * i, even, odd);
            hn::Store(hn::Add(even, odd), df, sums + i);
        }
}

void filter_excerpt(Polyphase& filter, Excerpt from, const FilterRequest& request, Sample* out)
{
    const size_t lanes = hn::Lanes(df), width = filter.width;
    const int phases = filter.phases;
    const double stride = request.step * filter.sps;
    HWY_ALIGN float sums[2 * kGroup * kMostLanes];
    for (size_t done = 0; done < request.count; done += kTile) {
        const int count = std::min(kTile, request.count - done);
        const double place = (request.time + request.step * done) * filter.sps + 0.5 / phases;
        const double whole = std::floor(place), part = place - whole;
        const int64_t begin = int64_t(whole) - int64_t(width / 2 - 1);
        const size_t size = size_t(part + stride * (count - 1)) + width;
        mix(filter, from, begin, size, -request.carrier / filter.sps, request.gain);
        for (int group = 0; group < count; group += kGroup) {
            int starts[kGroup], rows[kGroup];
            for (int i = 0; i < int(kGroup); ++i) {
                const double at = part + stride * std::min(group + i, count - 1);
                starts[i] = int(at);
                rows[i] = std::min(int((at - starts[i]) * phases), phases - 1);
            }
            for (size_t i = 0; i < kGroup; ++i) {
                const float* taps = &filter.taps[rows[i] * filter.padded_width];
                const float *real = &filter.real[starts[i]], *imag = &filter.imag[starts[i]];
                auto re = hn::Zero(df), im = hn::Zero(df);
                for (size_t t = 0; t < width; t += lanes) {
                    const auto tap = hn::LoadU(df, taps + t);
                    re = hn::MulAdd(tap, hn::LoadU(df, real + t), re);
                    im = hn::MulAdd(tap, hn::LoadU(df, imag + t), im);
                }
                hn::Store(re, df, sums + 2 * i * lanes);
                hn::Store(im, df, sums + (2 * i + 1) * lanes);
            }
            add_lanes(sums);
            const size_t made = std::min<size_t>(kGroup, count - group);
            std::copy_n(sums, 2 * made, reinterpret_cast<float*>(out + done + group));
        }
    }
}

} // namespace HWY_NAMESPACE
} // namespace twofaced
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twofaced {

HWY_EXPORT(filter_excerpt);

Polyphase::Polyphase(const std::vector<float>& bank, size_t phases, double sps)
    : sps(sps), phases(phases), width(phases ? bank.size() / phases : 0)
{
    if (width < 2 || width * phases != bank.size() || !(sps >= 1 && sps <= width))
        throw std::invalid_argument("A filter bank needs filters of one length, a symbol or more.");
    constexpr size_t lanes = HWY_NAMESPACE::kMostLanes;
    padded_width = (width + lanes - 1) / lanes * lanes;
    taps.resize(phases * padded_width);
    for (size_t phase = 0; phase < phases; ++phase)
        std::copy_n(&bank[phase * width], width, &taps[phase * padded_width]);
}

void Polyphase::run(Excerpt excerpt, const FilterRequest& request, Sample* out)
{
    HWY_DYNAMIC_DISPATCH(filter_excerpt)(*this, excerpt, request, out);
}

} // namespace twofaced
#endif
