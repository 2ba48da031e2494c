// The demodulator's first pass. modem/track/fast.py is its twin, and explains it.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace twofaced::tracking {

using Sample = std::complex<float>;

constexpr size_t kPhaseBlock = 16;

// The symbol-rate line of the power, in `blocks` runs of `length` values each. The first value's
// time is `start`, and `step` lies between values, both in symbols.
void power_line(const Sample* values, size_t length, size_t blocks, double start, double step,
                Sample* line);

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

} // namespace twofaced::tracking
