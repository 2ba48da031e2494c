#include "kernels/modem/loops.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

namespace twofaced {
namespace {

constexpr size_t kBlock = 8;
constexpr double kLoud = 2.5, kReach = 0.5, kCarrierStep = 0.08;

std::vector<Sample> level_head(const Sample* symbols, size_t count)
{
    std::vector<double> powers(count / kBlock), weights(powers.size(), 1);
    for (size_t block = 0; block < powers.size(); ++block) {
        double power = 0;
        for (const Sample* s = symbols + block * kBlock; s < symbols + (block + 1) * kBlock; ++s)
            power += double(s->real()) * s->real() + double(s->imag()) * s->imag();
        powers[block] = std::isfinite(power) ? power : 0;
    }
    std::vector<double> sorted = powers;
    std::nth_element(sorted.begin(), sorted.begin() + sorted.size() / 2, sorted.end());
    const double median = sorted[sorted.size() / 2];
    double energy = 0;
    for (size_t block = 0; block < powers.size(); ++block) {
        if (powers[block] > kLoud * median)
            weights[block] = median / powers[block];
        energy += powers[block] * weights[block] * weights[block];
    }
    const double gain = energy > 0 ? std::sqrt(count / energy) : 0;
    std::vector<Sample> levelled(count);
    for (size_t i = 0; i < count; ++i)
        if (powers[i / kBlock] > 0)
            levelled[i] = std::complex<double>(symbols[i]) * (weights[i / kBlock] * gain);
    return levelled;
}

// Returns the sum of the blocks, of which the first has its middle at `time`, on each of the
// carriers from -reach to reach steps.
std::vector<Sample> on_carriers(const std::vector<Sample>& blocks, double time, double step,
                                int reach)
{
    const size_t count = 2 * reach + 1;
    std::vector<float> cosines(count), sines(count), re(count), im(count);
    const auto sweep = [&](double delay, auto take) {
        const auto turn = std::polar(1.0, -2 * M_PI * step * delay);
        auto phasor = std::polar(1.0, 2 * M_PI * step * delay * reach);
        for (size_t i = 0; i < count; ++i, phasor = times(phasor, turn))
            take(i, Sample(phasor));
    };
    sweep(kBlock, [&](size_t i, Sample turn) { cosines[i] = turn.real(), sines[i] = turn.imag(); });
    for (auto block = blocks.rbegin(); block != blocks.rend(); ++block) {
        const float block_re = block->real(), block_im = block->imag();
        for (size_t i = 0; i < count; ++i) {
            const float next = re[i] * cosines[i] - im[i] * sines[i] + block_re;
            im[i] = re[i] * sines[i] + im[i] * cosines[i] + block_im;
            re[i] = next;
        }
    }
    std::vector<Sample> sums(count);
    sweep(time, [&](size_t i, Sample turn) { sums[i] = times(Sample(re[i], im[i]), turn); });
    return sums;
}

float size_of(Sample value)
{
    return std::sqrt(value.real() * value.real() + value.imag() * value.imag());
}

} // namespace

double align_head(const Sample* head, size_t count, const float* sync, size_t sync_len, float* soft)
{
    if (!sync_len || sync_len > count || sync_len % kBlock || count % kBlock)
        throw std::invalid_argument("A head and its sync word have multiples of 8 symbols.");
    const std::vector<Sample> symbols = level_head(head, count);
    std::vector<Sample> matches(sync_len / kBlock), squares((count - sync_len) / kBlock);
    for (size_t i = 0; i < sync_len; ++i)
        matches[i / kBlock] += symbols[i] * sync[i];
    for (size_t i = sync_len; i < count; ++i)
        squares[(i - sync_len) / kBlock] += times(symbols[i], symbols[i]);
    const double step = kCarrierStep / count, middle = (kBlock - 1) / 2.0;
    const int reach = int(std::ceil(kReach / sync_len / step));
    const auto known = on_carriers(matches, middle, step, reach);
    const auto blind = on_carriers(squares, sync_len + middle, 2 * step, reach);

    float amplitude = 0;
    for (const Sample sum : known)
        amplitude = std::max(amplitude, std::min(size_of(sum) / sync_len, 1.0f));
    const float share = amplitude * amplitude;
    float likeliest = -1, phase = 0;
    double carrier = 0;
    for (int i = 0; i <= 2 * reach; ++i) {
        const float a = 2 * amplitude * size_of(known[i]);
        const float b = share / (1 + share) * size_of(blind[i]);
        if (a + b <= likeliest)
            continue;
        const float apart = std::arg(times(blind[i], std::conj(times(known[i], known[i])))) / 2;
        const float moved = apart * 4 * b / (4 * b + a + 1e-30f);
        const float likelihood = a * std::cos(moved) + b * std::cos(2 * (apart - moved));
        if (likelihood > likeliest) {
            likeliest = likelihood;
            phase = std::arg(known[i]) + moved;
            carrier = step * (i - reach);
        }
    }
    const auto turn = std::polar(1.0, -2 * M_PI * carrier);
    auto phasor = std::polar(1.0, -double(phase));
    for (size_t i = 0; i < count; ++i, phasor = times(phasor, turn))
        soft[i] = times(symbols[i], Sample(phasor)).real();
    return carrier;
}

uint64_t decode_ring(const double* sums, const float* branches, size_t overlap)
{
    constexpr size_t bits = 64, half = 32, outputs = 3;
    // All metrics are kept. The way back then repeats one comparison a step, which is cheaper than
    // storing every choice.
    std::vector<std::array<float, 2 * half>> metrics(bits + 2 * overlap + 1);
    std::array<float, half> gains[bits];
    for (size_t bit = 0; bit < bits; ++bit) {
        const float a = sums[outputs * bit], b = sums[outputs * bit + 1],
                    c = sums[outputs * bit + 2];
        for (size_t s = 0; s < half; ++s)
            gains[bit][s] = a * branches[s] + b * branches[half + s] + c * branches[2 * half + s];
    }
    for (size_t step = 0; step + 1 < metrics.size(); ++step) {
        const float* __restrict gain = gains[(step - overlap) % bits].data();
        const float* __restrict from = metrics[step].data();
        float* __restrict to = metrics[step + 1].data();
        for (size_t s = 0; s < half; ++s) {
            const float a = from[s] + gain[s], b = from[s + half] - gain[s];
            const float c = from[s] - gain[s], d = from[s + half] + gain[s];
            to[2 * s] = a > b ? a : b;
            to[2 * s + 1] = c > d ? c : d;
        }
    }
    size_t state =
        std::max_element(metrics.back().begin(), metrics.back().end()) - &metrics.back()[0];
    uint64_t message = 0;
    for (size_t step = metrics.size() - 1; step-- > overlap;) {
        const size_t bit = step - overlap, input = state % 2, s = state / 2;
        if (bit < bits)
            message |= uint64_t(input) << (bits - 1 - bit);
        const float gain = input ? -gains[bit % bits][s] : gains[bit % bits][s];
        state = s + half * (metrics[step][s + half] - gain > metrics[step][s] + gain);
    }
    return message;
}

} // namespace twofaced
