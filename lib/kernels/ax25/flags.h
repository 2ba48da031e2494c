// Finds where an HDLC flag may start, so that the search need not run on noise.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace twofaced::ax25 {

constexpr uint8_t kFlag = 0x7E;
constexpr int kLongestRun = 5; // of ones, after which the sender stuffs a 0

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
                              const std::vector<std::vector<uint8_t>>& headers);

private:
    uint32_t taps_;
    float runs_[8] = {}; // the score of the flags so far, for each phase
    size_t phase_ = 0;
};

} // namespace twofaced::ax25
