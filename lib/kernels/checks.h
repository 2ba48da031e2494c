// Argument checks. Each returns its value, or throws std::invalid_argument.
#pragma once

#include "kernels/coder.h"

#include <sstream>
#include <stdexcept>

namespace twofaced {

constexpr int kMaxOrder = 65536;

// Throws, with these parts as the message.
template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    std::ostringstream text;
    (text << ... << parts);
    throw std::invalid_argument(text.str());
}

// The advice follows an error, and begins with a space.
int check_int(const char* name, int value, int least, int most, const char* advice = "");

// Returns a start word of `order` bits: zeros if `word` is empty.
Bits start_word(int order, const Bits& word, int max_order = kMaxOrder);

// The probability of a 0: above 0.5 and below 1.
double check_p(double p);

// The probability that a bit is flipped: from 0 to 0.5.
double check_crossover(double crossover);

} // namespace twofaced
