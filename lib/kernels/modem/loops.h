// The modem's inner loops that need no object. Each has a twin in modem/, which explains it.
#pragma once

#include "kernels/modem/polyphase.h"

namespace twofaced {

// The product, without the checks for infinities that make the operator slow.
template <class T>
std::complex<T> times(std::complex<T> a, std::complex<T> b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

struct NotchSettings {
    double a1, a2, limit, gain, least;
    size_t block;
};

// The turn for each sample, and its growth with each block.
using NotchTuning = std::pair<double, double>;

// The loop of modem/frontend/notch.py.
// Updates the samples and the four numbers of the state, and returns the tuning after each block.
// Precondition: `filled`, the samples of the first block that came before, is below a block.
std::vector<NotchTuning> run_notch(Sample* samples, size_t count, std::complex<double>* state,
                                   const NotchSettings& settings, NotchTuning tuning,
                                   size_t filled);

// Writes a soft bit for each symbol, and returns the carrier that was left in them.
// Both counts are multiples of 8. See modem/acquire/coherent.py.
double align_head(const Sample* symbols, size_t count, const float* sync, size_t sync_len,
                  float* soft);

// Returns the likeliest 64 inputs of a tail-biting code with 64 states and three outputs a step.
// `sums` has a soft bit for each output, and `branches` 32 signs for each generator.
// See modem/acquire/format2.py.
uint64_t decode_ring(const double* sums, const float* branches, size_t overlap);

constexpr size_t kPhaseBlock = 16;

// As shares of the symbols' power.
struct Levels {
    double head_energy, energy, weakest_energy, variance;
    size_t width; // of the phase's window, in blocks
};

// Writes an LLR for each symbol after the head, and the phase of each block in cycles.
// Precondition: 32 <= head <= count. See modem/track/fast.py.
Levels follow_phase(const Sample* symbols, size_t count, const uint8_t* head_bits, size_t head,
                    float* llr, double* cycles);

} // namespace twofaced
