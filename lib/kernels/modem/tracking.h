// The fast tracker. modem/track/fast.py is its twin, and explains it.
#pragma once

#include "kernels/modem/matched_filter.h"

namespace twofaced {

constexpr size_t kPhaseBlock = 16;

// out[k] is the cubic through the values at place + k stride, turned back by frequency k +
// rate k^2 / 2 cycles. It is 0 where the cubic lacks a value.
struct Grid {
    double place, stride, frequency, rate;
};
void resample(const Sample* values, size_t size, Grid grid, Sample* out, size_t count);

// As shares of the symbols' power.
struct Levels {
    double head_energy, energy, weakest_energy, variance;
    size_t width; // of the phase's window, in blocks
};

// Writes an LLR for each symbol after the head, and the phase of each block in cycles.
// Precondition: 32 <= head <= count.
Levels follow_phase(const Sample* symbols, size_t count, const uint8_t* head_bits, size_t head,
                    float* llr, double* cycles);

} // namespace twofaced
