// The receiver's work on every sample. modem/pulse.py and modem/frontend/ explain it.
#pragma once

#include <complex>
#include <cstdint>
#include <vector>

namespace twofaced {

using Sample = std::complex<float>;

// Some samples, and the index in the stream of the first. All others count as zeros.
struct Stretch {
    const Sample* samples;
    size_t size;
    int64_t first;
};

// Times are in symbols and frequencies in symbol rates.
struct FilterRequest {
    double time, step, carrier, gain;
    size_t count;
};

struct MatchedFilter {
    // `bank` holds `phases` filters of one length, one after the other.
    MatchedFilter(const std::vector<float>& bank, size_t phases, double sps);

    // Precondition: 0 < request.step <= 1.
    void run(Stretch stretch, const FilterRequest& request, Sample* out);

    double sps;
    size_t phases, width, padded_width;
    std::vector<float> taps, real, imag;
    std::vector<Sample> edge;
};

// Copies the samples, with zeros for those that are not finite, and returns how many those were.
size_t copy_finite(const Sample* from, size_t count, Sample* to);

// Returns the mean power of the samples, and that of the loudest block.
std::pair<double, double> survey_power(const Sample* samples, size_t count, size_t block);

} // namespace twofaced
