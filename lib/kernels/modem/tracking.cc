#include "kernels/modem/loops.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

namespace twofaced {
namespace {

constexpr double kTurn = 6.283185307179586;
constexpr double kTiny = 1e-30;
constexpr size_t kHeadBlock = 32;
constexpr double kLoopSnr = 36, kLeastEnergy = 0.1, kMostEnergy = 0.99, kBestSnr = 1e5;
constexpr size_t kNarrowest = 3, kWidest = 512, kShortestStretch = 8;
constexpr float kSurestLlr = 30;

// The compiler may not reorder a sum of floats, so loops keep one sum for each vector lane.
constexpr size_t kLanes = kPhaseBlock;
using Lanes = std::array<float, kLanes>;

float sum(Lanes lanes)
{
    for (size_t half = kLanes / 2; half; half /= 2)
        for (size_t i = 0; i < half; i++)
            lanes[i] += lanes[i + half];
    return lanes[0];
}

struct Block {
    Lanes re{}, im{};

    Block(const Sample* symbols, size_t count)
    {
        const auto* parts = reinterpret_cast<const float*>(symbols);
        const auto load = [&](size_t n) {
            for (size_t i = 0; i < n; i++)
                re[i] = parts[2 * i], im[i] = parts[2 * i + 1];
        };
        count >= kLanes ? load(kLanes) : load(count);
    }
};

// The sum of each item and its neighbours, weighted by width - distance.
std::vector<std::complex<double>> triangle_sums(const std::vector<Sample>& items, size_t width)
{
    std::vector<std::complex<double>> twice(items.size() + 2 * width);
    std::copy(items.begin(), items.end(), twice.begin() + width + 1);
    std::partial_sum(twice.begin(), twice.end(), twice.begin());
    std::partial_sum(twice.begin(), twice.end(), twice.begin());
    for (size_t i = 0; i < items.size(); i++)
        twice[i] += twice[i + 2 * width] - 2.0 * twice[i + width];
    twice.resize(items.size());
    return twice;
}

double head_energy(const Sample* symbols, const uint8_t* bits, size_t head, double power)
{
    const size_t blocks = head / kHeadBlock;
    double total = 0;
    for (size_t start = 0; start < blocks * kHeadBlock; start += kHeadBlock) {
        Sample coherent;
        for (size_t k = start; k < start + kHeadBlock; k++)
            coherent += symbols[k] * (2.0f * bits[k] - 1);
        total += std::norm(std::complex<double>(coherent));
    }
    const double share = (total / (blocks * kHeadBlock * power) - 1) / (kHeadBlock - 1);
    return std::clamp(share, kLeastEnergy, kMostEnergy);
}

double least_mean(const std::vector<float>& sums, size_t stretch)
{
    double total = std::accumulate(sums.begin(), sums.begin() + stretch, 0.0), least = total;
    for (size_t i = stretch; i < sums.size(); i++)
        least = std::min(least, total += double(sums[i]) - sums[i - stretch]);
    return least / (stretch * kPhaseBlock);
}

} // namespace

Levels follow_phase(const Sample* symbols, size_t count, const uint8_t* head_bits, size_t head,
                    float* llr, double* cycles)
{
    const size_t blocks = (count + kPhaseBlock - 1) / kPhaseBlock;
    std::vector<Sample> squares(blocks);
    double power = kTiny;
    for (size_t b = 0; b < blocks; b++) {
        const Block x(symbols + b * kLanes, count - b * kLanes);
        Lanes re, im, total;
        for (size_t i = 0; i < kLanes; i++) {
            re[i] = x.re[i] * x.re[i] - x.im[i] * x.im[i], im[i] = 2 * x.re[i] * x.im[i];
            total[i] = x.re[i] * x.re[i] + x.im[i] * x.im[i];
        }
        squares[b] = {sum(re), sum(im)};
        power += sum(total) / double(count);
    }

    Levels levels{};
    const double energy = levels.head_energy = head_energy(symbols, head_bits, head, power);
    const double squared_snr = energy * energy / ((1 - energy) * (2 + 2 * energy));
    levels.width = std::clamp(size_t(kLoopSnr / squared_snr / kPhaseBlock), kNarrowest, kWidest);
    const auto smooth = triangle_sums(squares, levels.width);
    // One more at each end, to interpolate towards. They also bring the power to 1.
    std::vector<Sample> backs(blocks + 2);
    for (size_t b = 0; b < blocks; b++) {
        const double half = std::arg(Sample(smooth[b] / power)) / (2 * kTurn);
        cycles[b] = b ? half - std::rint(2 * (half - cycles[b - 1])) / 2 : half;
        backs[b + 1] = std::polar(float(1 / std::sqrt(power)), float(-kTurn * cycles[b]));
    }
    backs[0] = backs[1], backs[blocks + 1] = backs[blocks];

    std::vector<float> along(blocks * kLanes), energies(blocks);
    Lanes earlier, later;
    for (size_t i = 0; i < kLanes; i++) {
        const float offset = (i + 0.5f) / kLanes - 0.5f;
        earlier[i] = std::max(-offset, 0.0f), later[i] = std::max(offset, 0.0f);
    }
    for (size_t b = 0; b < blocks; b++) {
        const Block x(symbols + b * kLanes, count - b * kLanes);
        const Sample here = backs[b + 1], before = backs[b] - here, after = backs[b + 2] - here;
        Lanes real, excess, across;
        for (size_t i = 0; i < kLanes; i++) {
            const float re = here.real() + earlier[i] * before.real() + later[i] * after.real();
            const float im = here.imag() + earlier[i] * before.imag() + later[i] * after.imag();
            const float imag = x.re[i] * im + x.im[i] * re;
            real[i] = x.re[i] * re - x.im[i] * im;
            across[i] = imag * imag, excess[i] = real[i] * real[i] - across[i];
        }
        std::copy(real.begin(), real.end(), along.begin() + b * kLanes);
        energies[b] = sum(excess);
        levels.energy += energies[b] / double(count);
        levels.variance += sum(across) / double(count);
    }
    levels.energy = std::max(levels.energy, 1 / kBestSnr);
    levels.variance = std::max(levels.variance, 0.5 / kBestSnr);
    levels.weakest_energy =
        least_mean(energies, std::min(std::max(levels.width, kShortestStretch), blocks));

    float agreement = 0;
    for (size_t k = 0; k < head; k++)
        agreement += along[k] * (2.0f * head_bits[k] - 1);
    const float scale = (agreement < 0 ? -2 : 2) * std::sqrt(levels.energy) / levels.variance;
    for (size_t k = head; k < count; k++)
        llr[k - head] = std::min(std::max(along[k] * scale, -kSurestLlr), kSurestLlr);
    return levels;
}

} // namespace twofaced
