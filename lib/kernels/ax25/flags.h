// Finds where an HDLC flag may start, so that the search need not run on noise.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

namespace twofaced::ax25 {

constexpr uint8_t kFlag = 0x7E;
constexpr int kLongestRun = 5;  // of ones, after which the sender stuffs a 0
constexpr float kTrust = 0.95f; // in a sure-looking bit, so that one click does not hide a flag
constexpr float kLongestMemory = 10; // nats, or the search would go on long after a preamble
constexpr float kHeaderPrior = 2;    // nats: most flags are followed by another, not by a header

// Bit k stands for the symbol k + 1 before this one. A data bit is 1 if this symbol and those have
// even parity. NRZI is 1 + D, and the G3RUH scrambler multiplies that by 1 + D^12 + D^17.
constexpr uint32_t taps_of(bool scrambled)
{
    return scrambled ? 1 << 0 | 1 << 11 | 1 << 12 | 1 << 16 | 1 << 17 : 1;
}

// Page's CUSUM test for a run of flags, and a likelihood ratio for a known header behind the last.
class FlagDetector
{
public:
    static constexpr size_t kLookahead = 128; // symbols: a flag and a shortest frame
    static constexpr size_t kMemory = 18;     // symbols: the longest tap

    explicit FlagDetector(bool scrambled) : taps_(taps_of(scrambled)) {}

    // Returns for each of `count` symbols the log-likelihood ratio that a flag starts with it.
    // `soft` holds tanh(LLR / 2) from index -kMemory to count + kLookahead.
    std::vector<float> scores(const float* soft, size_t count,
                              const std::vector<std::vector<uint8_t>>& headers)
    {
        // The tanh rule: the soft value of a parity is the product of those of its bits.
        std::vector<float> data(soft, soft + count + kLookahead);
        for (size_t delay = 1; delay <= kMemory; ++delay)
            if (taps_ >> (delay - 1) & 1)
                std::transform(data.begin(), data.end(), soft - delay, data.begin(),
                               std::multiplies());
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

private:
    using BitScores = std::array<std::vector<float>, 2>;

    // Adds the score of these bytes, sent from `offset` symbols after each place.
    static void correlate(const BitScores& scores, size_t offset, const std::vector<uint8_t>& bytes,
                          bool stuffed, std::vector<float>& sums)
    {
        const auto add = [&](bool bit) {
            if (offset < kLookahead)
                std::transform(sums.begin(), sums.end(), scores[bit].begin() + offset++,
                               sums.begin(), std::plus());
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

    uint32_t taps_;
    float runs_[8] = {}; // the score of the flags so far, for each phase
    size_t phase_ = 0;
};

} // namespace twofaced::ax25
