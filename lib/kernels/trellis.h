// The BCJR recursion on the transform's trellis, with windows side by side in the vector lanes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace twofaced {

constexpr int kMaxMapOrder = 10;

// Windows of left + core + right steps, each starting `core` after the one before. Nothing is known
// of the states at their ends.
struct Windows {
    int order;
    size_t count, left, core, right;
    // LLRs of v. NaN is an erasure, and an infinity a sure bit.
    const float* llr;
    // The probability of a 0 in x: one for each LLR, or null to use p.
    const double* priors;
    double p;
};

// Each is null, or has room for the cores of all windows.
struct Posteriors {
    uint8_t* bits = nullptr;
    float* llr = nullptr;
    // One for each window: the expected number of ones in its core.
    double* ones = nullptr;
};

// `scratch` is working memory, kept by the caller so that it is allocated once.
void run_trellis(const Windows& windows, const Posteriors& out, std::vector<double>& scratch);

} // namespace twofaced
