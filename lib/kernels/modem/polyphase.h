// A mixer and a bank of filters. modem/polyphase.py explains it.
#pragma once

#include <complex>
#include <cstdint>
#include <vector>

namespace twofaced {

using Sample = std::complex<float>;

// Some samples, and the index in the stream of the first. All others count as zeros.
struct Excerpt {
    const Sample* samples;
    size_t size;
    int64_t first;
};

// Times are in symbols and frequencies in symbol rates.
struct FilterRequest {
    double time, step, carrier, gain;
    size_t count;
};

struct Polyphase {
    // `bank` holds `phases` filters of one length, one after the other.
    Polyphase(const std::vector<float>& bank, size_t phases, double sps);

    // Precondition: 0 < request.step <= 16.
    void run(Excerpt excerpt, const FilterRequest& request, Sample* out);

    double sps;
    size_t phases, width, padded_width;
    std::vector<float> taps, real, imag;
    std::vector<Sample> edge;
};

} // namespace twofaced
