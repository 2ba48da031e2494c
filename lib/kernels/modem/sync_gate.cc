#include "kernels/modem/sync_gate.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/sync_gate.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twofaced {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// A product's parts then have a deviation of 32, and 256 of them cannot overflow.
constexpr float kProductScale = 45, kLargestProduct = 127;
constexpr size_t kMostShorts = 32;
const hn::CappedTag<float, 16> floats;
const hn::CappedTag<int16_t, kMostShorts> shorts;

// Writes the two parts of each value times the conjugate of an earlier one.
void multiply(const Sample* values, size_t count, size_t back, int16_t* real, int16_t* imag)
{
    const hn::Rebind<int16_t, decltype(floats)> narrow;
    const auto scale = hn::Set(floats, kProductScale), most = hn::Set(floats, kLargestProduct);
    for (size_t i = 0; i < count; i += hn::Lanes(floats)) {
        hn::Vec<decltype(floats)> a, b, c, d;
        hn::LoadInterleaved2(floats, reinterpret_cast<const float*>(values + i), a, b);
        hn::LoadInterleaved2(floats, reinterpret_cast<const float*>(values + i - back), c, d);
        const auto re = hn::Mul(hn::MulAdd(a, c, hn::Mul(b, d)), scale);
        const auto im = hn::Mul(hn::NegMulAdd(a, d, hn::Mul(b, c)), scale);
        const auto whole_re = hn::NearestInt(hn::Clamp(re, hn::Neg(most), most));
        const auto whole_im = hn::NearestInt(hn::Clamp(im, hn::Neg(most), most));
        hn::StoreU(hn::DemoteTo(narrow, whole_re), narrow, real + i);
        hn::StoreU(hn::DemoteTo(narrow, whole_im), narrow, imag + i);
    }
}

// Row p gets the sums of a product and the three before it; bit 2 - k of p negates the one k + 1
// back.
void sum_fours(const int16_t* products, size_t count, size_t row, int16_t* fours)
{
    for (size_t i = 0; i < count; i += hn::Lanes(shorts)) {
        const auto a = hn::LoadU(shorts, products + i), b = hn::LoadU(shorts, products + i - 2);
        const auto c = hn::LoadU(shorts, products + i - 4), d = hn::LoadU(shorts, products + i - 6);
        const auto sum = hn::Add(c, d), difference = hn::Sub(c, d);
        for (size_t half = 0; half < 2; ++half) {
            const auto near = half ? hn::Sub(a, b) : hn::Add(a, b);
            int16_t* to = fours + 4 * half * row + i;
            hn::StoreU(hn::Add(near, sum), shorts, to);
            hn::StoreU(hn::Add(near, difference), shorts, to + row);
            hn::StoreU(hn::Sub(near, difference), shorts, to + 2 * row);
            hn::StoreU(hn::Sub(near, sum), shorts, to + 3 * row);
        }
    }
}

template <class V>
HWY_INLINE void add_square(V sum, int16_t* score)
{
    const V square = hn::MulFixedPoint15(sum, sum);
    hn::StoreU(hn::SaturatedAdd(hn::LoadU(shorts, score), square), shorts, score);
}

void add_scores(const int16_t* fours, size_t count, const std::vector<SyncGate::Section>& sections,
                int16_t* scores)
{
    const size_t lanes = hn::Lanes(shorts);
    for (size_t i = 0; i < count; i += 4 * lanes) {
        auto a = hn::Zero(shorts), b = a, c = a, d = a;
        int16_t* score = scores + i;
        for (const SyncGate::Section& section : sections) {
            for (const int offset : section.added) {
                const int16_t* from = fours + i + offset;
                a = hn::Add(a, hn::LoadU(shorts, from));
                b = hn::Add(b, hn::LoadU(shorts, from + lanes));
                c = hn::Add(c, hn::LoadU(shorts, from + 2 * lanes));
                d = hn::Add(d, hn::LoadU(shorts, from + 3 * lanes));
            }
            for (const int offset : section.taken) {
                const int16_t* from = fours + i + offset;
                a = hn::Sub(a, hn::LoadU(shorts, from));
                b = hn::Sub(b, hn::LoadU(shorts, from + lanes));
                c = hn::Sub(c, hn::LoadU(shorts, from + 2 * lanes));
                d = hn::Sub(d, hn::LoadU(shorts, from + 3 * lanes));
            }
            add_square(a, score);
            add_square(b, score + lanes);
            add_square(c, score + 2 * lanes);
            add_square(d, score + 3 * lanes);
            score += count;
        }
    }
}

void run_gate(SyncGate& gate, const Sample* values, size_t count, std::vector<size_t>& passed)
{
    // The products start a vector before the sums of four, and those a word before the places.
    const size_t word = gate.history - 2 * kMostShorts, span = word + count;
    int16_t* planes[2] = {&gate.products[0], &gate.products[gate.row + kMostShorts]};
    std::fill_n(gate.scores.begin(), gate.limits.size() * count, 0);
    for (size_t lag = 0; lag < SyncGate::kLags; ++lag) {
        multiply(values - word - kMostShorts, span + kMostShorts, 2 * lag + 2, planes[0],
                 planes[1]);
        for (const int16_t* plane : planes) {
            sum_fours(plane + kMostShorts, span, gate.row, gate.fours.data());
            add_scores(&gate.fours[word], count, gate.sections[lag], gate.scores.data());
        }
    }
    HWY_ALIGN int16_t excesses[kMostShorts];
    for (size_t i = 0; i < count; i += hn::Lanes(shorts)) {
        auto excess = hn::Zero(shorts);
        for (size_t length = 0; length < gate.limits.size(); ++length) {
            const auto score = hn::LoadU(shorts, &gate.scores[length * count + i]);
            excess = hn::Max(excess, hn::Sub(score, hn::Set(shorts, gate.limits[length])));
        }
        if (hn::AllTrue(shorts, hn::Eq(excess, hn::Zero(shorts))))
            continue;
        hn::Store(excess, shorts, excesses);
        for (size_t lane = 0; lane < hn::Lanes(shorts); ++lane)
            if (excesses[lane])
                passed.push_back(i + lane);
    }
}

// One step of Horner's rule: turns the sum, and adds a symbol.
template <class V>
HWY_INLINE void turn_and_add(V& re, V& im, V cosine, V sine, Sample symbol)
{
    const V next = hn::MulAdd(re, cosine, hn::MulAdd(im, sine, hn::Set(floats, symbol.real())));
    im = hn::MulAdd(im, cosine, hn::NegMulAdd(re, sine, hn::Set(floats, symbol.imag())));
    re = next;
}

void sum_on_carriers(const Sample* word, const std::vector<size_t>& lengths, const float* cosines,
                     const float* sines, size_t count, float* powers)
{
    // Two vectors at a time, since each step waits for the one before.
    for (size_t i = 0; i < count; i += 2 * hn::Lanes(floats)) {
        const size_t j = i + hn::Lanes(floats);
        const auto cosine_i = hn::LoadU(floats, cosines + i), sine_i = hn::LoadU(floats, sines + i);
        const auto cosine_j = hn::LoadU(floats, cosines + j), sine_j = hn::LoadU(floats, sines + j);
        auto re_i = hn::Zero(floats), im_i = re_i, re_j = re_i, im_j = re_i;
        size_t k = 0;
        float* row = powers;
        for (const size_t length : lengths) {
            for (; k < length; ++k) {
                turn_and_add(re_i, im_i, cosine_i, sine_i, word[k]);
                turn_and_add(re_j, im_j, cosine_j, sine_j, word[k]);
            }
            hn::StoreU(hn::MulAdd(re_i, re_i, hn::Mul(im_i, im_i)), floats, row + i);
            hn::StoreU(hn::MulAdd(re_j, re_j, hn::Mul(im_j, im_j)), floats, row + j);
            row += count;
        }
    }
}

void level_parts(float* parts, size_t count)
{
    constexpr size_t size = 2 * kLevelBlock;
    for (float* block = parts; block < parts + count; block += size) {
        auto squares = hn::Zero(floats);
        for (size_t i = 0; i < size; i += hn::Lanes(floats))
            squares =
                hn::MulAdd(hn::LoadU(floats, block + i), hn::LoadU(floats, block + i), squares);
        double energy = hn::GetLane(hn::SumOfLanes(floats, squares));
        if (energy > 1e-30 && energy < 1e30) {
            const auto gain = hn::Set(floats, std::sqrt(kLevelBlock / energy));
            for (size_t i = 0; i < size; i += hn::Lanes(floats))
                hn::StoreU(hn::Mul(hn::LoadU(floats, block + i), gain), floats, block + i);
            continue;
        }
        energy = 0;
        for (size_t i = 0; i < size; ++i)
            energy += double(block[i]) * block[i];
        const bool usable = energy > 0 && std::isfinite(energy);
        const double gain = usable ? std::sqrt(kLevelBlock / energy) : 0;
        for (size_t i = 0; i < size; ++i)
            block[i] = usable ? block[i] * gain : 0;
    }
}

} // namespace HWY_NAMESPACE
} // namespace twofaced
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twofaced {

HWY_EXPORT(run_gate);
HWY_EXPORT(sum_on_carriers);
HWY_EXPORT(level_parts);

SyncGate::SyncGate(const std::vector<float>& backwards, const std::vector<size_t>& lengths,
                   const std::vector<double>& gates)
    : history(2 * backwards.size() + 2 * HWY_NAMESPACE::kMostShorts),
      row(2 * backwards.size() + kMostPlaces), products(2 * (row + HWY_NAMESPACE::kMostShorts)),
      fours(8 * row), scores(lengths.size() * kMostPlaces)
{
    constexpr double unit = HWY_NAMESPACE::kProductScale * HWY_NAMESPACE::kProductScale / 32768;
    for (size_t i = 0; i < lengths.size(); ++i)
        limits.push_back(int16_t(gates[i] * (lengths[i] - kLags) * unit));
    for (size_t lag = 0; lag < kLags; ++lag) {
        const auto negative = [&](size_t k) { return backwards[k] != backwards[k + lag + 1]; };
        size_t k = 0;
        for (const size_t length : lengths) {
            Section& section = sections[lag].emplace_back();
            for (; k < length - kLags; k += 4) {
                int pattern = 0;
                for (size_t next = k + 1; next < k + 4; ++next)
                    pattern = 2 * pattern + (negative(next) != negative(k));
                (negative(k) ? section.taken : section.added)
                    .push_back(pattern * int(row) - 2 * int(k));
            }
        }
    }
}

void SyncGate::run(const Sample* values, size_t count, std::vector<size_t>& passed)
{
    HWY_DYNAMIC_DISPATCH(run_gate)(*this, values, count, passed);
}

void carrier_powers(const Sample* word, const std::vector<size_t>& lengths, const float* cosines,
                    const float* sines, size_t count, float* powers)
{
    HWY_DYNAMIC_DISPATCH(sum_on_carriers)(word, lengths, cosines, sines, count, powers);
}

void level_blocks(Sample* values, size_t count)
{
    HWY_DYNAMIC_DISPATCH(level_parts)(reinterpret_cast<float*>(values), 2 * count);
}

} // namespace twofaced
#endif
