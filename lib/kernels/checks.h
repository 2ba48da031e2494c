// Argument checks. Each returns its value, or throws std::invalid_argument.
#pragma once

#include "kernels/coder.h"

namespace twofaced {

constexpr int kMaxOrder = 65536;

// Returns a start word of `order` bits: zeros if `word` is empty.
Bits start_word(int order, const Bits& word, int max_order = kMaxOrder);

// The probability of a 0: above 0.5 and below 1.
double check_p(double p);

// The probability that a bit is flipped: from 0 to 0.5.
double check_crossover(double crossover);

} // namespace twofaced
