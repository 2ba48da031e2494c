#include "kernels/modem/loops.h"

#include "kernels/denormals.h"

#include <algorithm>

namespace twofaced {

std::vector<NotchTuning> run_notch(Sample* samples, size_t count, std::complex<double>* state,
                                   const NotchSettings& settings, NotchTuning tuning, size_t filled)
{
    using Exact = std::complex<double>;
    [[maybe_unused]] const FlushDenormals flush;
    const auto [a1, a2, limit, gain, least, block] = settings;
    auto [turn, growth] = tuning;
    Exact near = state[0], far = state[1], last = state[2], steps = state[3];
    std::vector<NotchTuning> tunings;
    while (count) {
        const size_t size = gain ? std::min(count, block - filled) : count;
        const Exact once = std::polar(1.0, turn), twice = times(once, once);
        const Exact in1 = once * (a1 + 2), in2 = twice * (a2 - 1);
        const Exact back1 = once * a1, back2 = twice * a2;
        for (Sample* sample = samples; sample < samples + size; ++sample) {
            const Exact seen(std::clamp<double>(sample->real(), -limit, limit),
                             std::clamp<double>(sample->imag(), -limit, limit));
            const Exact estimate = near;
            near = far + times(in1, seen) - times(back1, estimate);
            far = times(in2, seen) - times(back2, estimate);
            *sample = Sample(Exact(*sample) - estimate);
            steps += times(estimate, std::conj(last));
            last = estimate;
        }
        samples += size;
        count -= size;
        if (gain && filled + size == block) {
            double error = std::arg(times(steps, std::conj(once)));
            growth += gain * gain / 4 * error;
            if (std::abs(steps) <= least)
                error = growth = 0;
            turn += gain * error + growth;
            far = times(far, std::polar(1.0, gain * error + growth));
            steps = 0;
            tunings.emplace_back(turn, growth);
        }
        filled = 0;
    }
    state[0] = near;
    state[1] = far;
    state[2] = last;
    state[3] = steps;
    return tunings;
}

} // namespace twofaced
