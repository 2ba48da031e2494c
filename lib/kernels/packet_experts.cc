#include "kernels/packet_experts.h"

#include "kernels/denormals.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace twofaced {
namespace {

constexpr int kExperts = PacketExperts::kExperts;
constexpr float kSlowRate = 1.f / 32;
constexpr float kFastRate = 1.f / 4;
constexpr float kDoubt = 0.04f;
constexpr float kFirstDoubt = 1.f / 7;
constexpr float kMemory = 128;
constexpr float kLeastError = 0.005f;
constexpr float kGivenBack = 0.01f;

using PerBit = PacketExperts::PerBit;
using Opinions = std::array<PerBit, kExperts>;
using Numbers = std::array<int, 8>;

// Each bit of byte i together with the 7 bits below it.
Numbers numbers(const uint8_t* packet, size_t length, size_t i, bool little_endian)
{
    const size_t lower = little_endian ? i - 1 : i + 1;
    const int word = packet[i] << 8 | (lower < length ? packet[lower] : 0);
    // A product and one shift, since SSE2 cannot shift each lane by its own count.
    constexpr Numbers scales = {1, 2, 4, 8, 16, 32, 64, 128};
    Numbers result;
    for (int b = 0; b < 8; b++)
        result[b] = word * scales[b] >> 8 & 255;
    return result;
}

// The three guesses at byte i.
std::array<Numbers, 3> guessed(const uint8_t* guesses, size_t length, size_t i)
{
    return {numbers(guesses, length, i, false), numbers(guesses + length, length, i, false),
            numbers(guesses + 2 * length, length, i, true)};
}

Opinions opinions(const PacketExperts::Position& at, const std::array<Numbers, 3>& guess, float gap,
                  float reach)
{
    Opinions ones = at.means;
    const float compared = at.seen > 1;
    for (int b = 0; b < 8; b++) {
        const float flips = ones[0][b] * compared;
        ones[0][b] = std::abs((guess[0][b] >> 7) - gap * flips / (1 + 2 * (gap - 1) * flips));
    }
    const float least = kLeastError / std::max(at.seen, 1.f);
    for (int e = 1; e < 3; e++)
        for (int b = 0; b < 8; b++) {
            const float fraction = ((guess[e][b] & 127) + 0.5f) / 128;
            const float error = reach * (ones[e][b] * compared + least);
            const float below = error / (error + fraction), above = error / (error + 1 - fraction);
            const float tails = below * below + above * above;
            const float wrong = (tails + 1 - std::abs(tails - 1)) / 4; // min(tails, 1) / 2
            ones[e][b] = std::abs((guess[e][b] >> 7) - wrong);
        }
    const float doubt = at.seen > 0 ? kDoubt / (at.seen - 1 + kDoubt / kFirstDoubt) : 0.5f;
    for (PerBit& expert : ones)
        for (float& one : expert)
            one = doubt + (1 - 2 * doubt) * one;
    return ones;
}

float rate(float samples, float least)
{
    return std::max(1 / std::max(samples, 1.f), least);
}

} // namespace

PacketExperts::PacketExperts(size_t capacity) : positions_(capacity)
{
    for (Position& at : positions_)
        at.weights.fill(1.f / kExperts);
}

void PacketExperts::check(size_t length) const
{
    if (length > positions_.size())
        throw std::invalid_argument("the packet is longer than the model's capacity.");
}

void PacketExperts::predict(const uint8_t* guesses, size_t length, float gap, float reach,
                            float* p) const
{
    check(length);
    [[maybe_unused]] const FlushDenormals flushing{};
    for (size_t i = 0; i < length; i++) {
        const Position& at = positions_[i];
        const Opinions ones = opinions(at, guessed(guesses, length, i), gap, reach);
        PerBit zeros;
        zeros.fill(1);
        for (int e = 0; e < kExperts; e++)
            for (int b = 0; b < 8; b++)
                zeros[b] -= at.weights[e] * ones[e][b];
        std::copy(zeros.begin(), zeros.end(), p + 8 * i);
    }
}

void PacketExperts::learn(const uint8_t* guesses, size_t length, float gap, float reach,
                          const uint8_t* packet, float lines)
{
    check(length);
    [[maybe_unused]] const FlushDenormals flushing{};
    for (size_t i = 0; i < length; i++) {
        Position& at = positions_[i];
        const auto guess = guessed(guesses, length, i);
        const Numbers sent[] = {numbers(packet, length, i, false),
                                numbers(packet, length, i, true)};
        PerBit bits;
        for (int b = 0; b < 8; b++)
            bits[b] = sent[0][b] >> 7;

        const Opinions ones = opinions(at, guess, gap, reach);
        float total = 0;
        for (int e = 0; e < kExperts; e++) {
            float likelihood = 1;
            for (int b = 0; b < 8; b++)
                likelihood *= std::abs(1 - bits[b] - ones[e][b]);
            total += at.weights[e] *= std::sqrt(std::sqrt(likelihood));
        }
        for (float& weight : at.weights)
            weight = weight * (1 - kGivenBack) / total + kGivenBack / kExperts;

        Opinions samples = {bits, bits, bits, bits, bits};
        for (int b = 0; b < 8; b++)
            samples[0][b] = (sent[0][b] ^ guess[0][b]) >> 7;
        for (int e = 1; e < 3; e++)
            for (int b = 0; b < 8; b++)
                samples[e][b] = std::abs(((sent[e - 1][b] - guess[e][b] + 128) & 255) / 128.f - 1);
        const float line_rate = rate(std::min(at.seen - 1, lines), kSlowRate);
        const float rates[] = {rate(at.seen, kSlowRate), line_rate, line_rate,
                               rate(at.seen + 1, kSlowRate), rate(at.seen + 1, kFastRate)};
        for (int e = 0; e < kExperts; e++)
            for (int b = 0; b < 8; b++)
                at.means[e][b] += rates[e] * (samples[e][b] - at.means[e][b]);
        at.seen = std::min(at.seen + 1, kMemory);
    }
}

} // namespace twofaced
