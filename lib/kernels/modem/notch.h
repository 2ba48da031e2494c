// The loop of a notch. modem/frontend/notch.py explains it.
#pragma once

#include "kernels/modem/polyphase.h"

namespace twofaced {

struct NotchSettings {
    double a1, a2, limit, gain, least;
    size_t block;
};

// The turn for each sample, and its growth with each block.
using NotchTuning = std::pair<double, double>;

// Updates the samples and the four numbers of the state, and returns the tuning after each block.
// Precondition: `filled`, the samples of the first block that came before, is below a block.
std::vector<NotchTuning> run_notch(Sample* samples, size_t count, std::complex<double>* state,
                                   const NotchSettings& settings, NotchTuning tuning,
                                   size_t filled);

} // namespace twofaced
