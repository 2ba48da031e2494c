// What the definitions for gr-fec share.
#pragma once

#include "kernels/checks.h"
#include "kernels/mixed_decoder.h"

#include <gnuradio/fec/generic_encoder.h>

#include <atomic>

namespace gr::twofaced {
namespace kernels = ::twofaced;

// The input of generic_work, which is const in later releases of GNU Radio.
template <class In>
In input_of(void (fec::generic_encoder::*)(In, void*));
using FecInput = decltype(input_of(&fec::generic_encoder::generic_work));

// Counts a decoder's frames. gr-fec cannot mark one that failed, so the log has to say it: at the
// first, the tenth, the hundredth and so on.
template <class Base>
class counting_decoder : public Base
{
public:
    using Base::Base;

    float get_iterations() override { return d_iterations; }
    uint64_t frames() const override { return d_frames; }
    uint64_t failed_frames() const override { return d_failed_frames; }

protected:
    // `needs` says what the code needs of its input.
    void count(const std::vector<kernels::MixedReport>& reports, const char* needs)
    {
        for (const auto& report : reports) {
            ++d_frames;
            d_iterations = std::max(d_iterations, report.iterations);
            if (report.ok || ++d_failed_frames < d_next_warning)
                continue;
            d_next_warning *= 10;
            this->d_logger->warn(std::to_string(d_failed_frames) + " of " +
                                 std::to_string(d_frames) +
                                 " frames failed, and left as best guesses. " + needs +
                                 " failed_frames() counts them.");
        }
    }

    // The most that a frame of the last packet took.
    int d_iterations = 0;

private:
    std::atomic<uint64_t> d_frames{0}, d_failed_frames{0};
    uint64_t d_next_warning = 1;
};

} // namespace gr::twofaced
