#include "kernels/ax25/flags.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace twofaced::ax25 {
namespace {

constexpr float kTrust = 0.95f; // in a sure-looking bit, so that one click does not hide a flag
constexpr float kLongestMemory = 10; // nats, or the search would go on long after a preamble
constexpr float kHeaderPrior = 2;    // nats: most flags are followed by another, not by a header

using BitScores = std::array<std::vector<float>, 2>;

// Adds the score of these bytes, sent from `offset` symbols after each place.
void correlate(const BitScores& scores, size_t offset, const std::vector<uint8_t>& bytes,
               bool stuffed, std::vector<float>& sums)
{
    const auto add = [&](bool bit) {
        if (offset < FlagDetector::kLookahead)
            std::transform(sums.begin(), sums.end(), scores[bit].begin() + offset++, sums.begin(),
                           std::plus());
    };
    int ones = 0;
    for (size_t i = 0; i < 8 * bytes.size(); ++i) {
        const bool bit = bytes[i / 8] >> i % 8 & 1;
        add(bit);
        ones = bit ? ones + 1 : 0;
        if (stuffed && ones == kLongestRun) {
            add(false);
            ones = 0;
        }
    }
}

} // namespace

std::vector<float> FlagDetector::scores(const float* soft, size_t count,
                                        const std::vector<std::vector<uint8_t>>& headers)
{
    // The tanh rule: the soft value of a parity is the product of those of its bits.
    std::vector<float> data(soft, soft + count + kLookahead);
    for (size_t delay = 1; delay <= kMemory; ++delay)
        if (taps_ >> (delay - 1) & 1)
            std::transform(data.begin(), data.end(), soft - delay, data.begin(), std::multiplies());
    BitScores bit_scores;
    for (const float one : data) {
        bit_scores[0].push_back(std::log(1 - kTrust * one));
        bit_scores[1].push_back(std::log(1 + kTrust * one));
    }

    std::vector<float> flags(count), best_header(count);
    correlate(bit_scores, 0, {kFlag}, false, flags);
    for (const auto& header : headers) {
        std::vector<float> sums(count, -kHeaderPrior);
        correlate(bit_scores, 8, header, true, sums);
        for (size_t i = 0; i < count; ++i)
            best_header[i] = std::max(best_header[i], sums[i]);
    }
    for (size_t i = 0; i < count; ++i) {
        float& run = runs_[phase_++ % 8];
        run = std::clamp(run, 0.f, kLongestMemory) + flags[i];
        flags[i] = run + best_header[i];
    }
    return flags;
}

} // namespace twofaced::ax25
