// The fast tracker. modem/track/fast.py is its twin, and explains it.
#pragma once

#include "kernels/modem/polyphase.h"

namespace twofaced {

constexpr size_t kPhaseBlock = 16;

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
