// Reading a head. modem/acquire/coherent.py and modem/acquire/format2.py explain it.
#pragma once

#include "kernels/modem/polyphase.h"

namespace twofaced {

// Writes a soft bit for each symbol, and returns the carrier that was left in them.
// Both counts are multiples of 8.
double align_head(const Sample* symbols, size_t count, const float* sync, size_t sync_len,
                  float* soft);

// Returns the likeliest 64 inputs of a tail-biting code with 64 states and three outputs a step.
// `sums` has a soft bit for each output, and `branches` 32 signs for each generator.
uint64_t decode_ring(const double* sums, const float* branches, size_t overlap);

} // namespace twofaced
