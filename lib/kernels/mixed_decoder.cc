#include "kernels/mixed_decoder.h"

#include "kernels/mixed_beliefs.h"

#include <algorithm>
#include <atomic>
#include <future>
#include <stdexcept>

namespace twofaced {
namespace {

void check_range(const std::string& name, int value, int most)
{
    if (value < 1 || value > most)
        throw std::invalid_argument(name + " must be from 1 to " + std::to_string(most) + ", got " +
                                    std::to_string(value) + ".");
}

MixedReport iterate(MixedBeliefs& beliefs, bool estimate, int max_iterations)
{
    for (int iteration = 1; iteration <= max_iterations; ++iteration) {
        // Turning round lets news travel both ways along the chain of v.
        beliefs.sweep(iteration % 2 == 0);
        if (beliefs.settled())
            return {beliefs.beats_chance(), iteration};
        if (estimate && iteration < max_iterations)
            beliefs.estimate_prior();
    }
    return {false, max_iterations};
}

} // namespace

MixedDecoder::MixedDecoder(MixedGraph graph, int max_iterations, int threads)
    : graph_(std::move(graph)), max_iterations_(max_iterations), threads_(threads)
{
    check_range("max_iterations", max_iterations, 10000);
    check_range("threads", threads, 256);
}

void MixedDecoder::check(const MixedPrior& prior, size_t frames) const
{
    const size_t frame_len = graph_.frame_len();
    const bool per_bit = prior.count == frame_len || prior.count == frames * frame_len;
    if (prior.count != 1 && (prior.estimate || !per_bit))
        throw std::invalid_argument("The prior must have 1 value, or with no estimate " +
                                    std::to_string(frame_len) + ", got " +
                                    std::to_string(prior.count) + ".");
    for (const double* p = prior.p; p < prior.p + prior.count; ++p)
        if (!(*p >= 0 && *p <= 1))
            throw std::invalid_argument("The prior must be from 0 to 1, got " + std::to_string(*p) +
                                        " at index " + std::to_string(p - prior.p) + ".");
}

std::vector<MixedReport> MixedDecoder::decode(const float* llr, const MixedPrior& prior, uint8_t* x,
                                              size_t frames) const
{
    std::vector<MixedReport> reports(frames);
    if (!frames)
        return reports;
    check(prior, frames);
    std::atomic<size_t> next{0};
    const auto work = [&] {
        MixedBeliefs beliefs(graph_);
        for (size_t frame; (frame = next++) < frames;) {
            const size_t start = frame * graph_.frame_len();
            beliefs.load(llr + start, prior.p + start % prior.count, prior.count > 1);
            reports[frame] = iterate(beliefs, prior.estimate, max_iterations_);
            beliefs.decide(x + start);
        }
    };
    std::vector<std::future<void>> helpers;
    while (helpers.size() + 1 < std::min<size_t>(threads_, frames))
        helpers.push_back(std::async(std::launch::async, work));
    work();
    for (auto& helper : helpers)
        helper.get();
    return reports;
}

} // namespace twofaced
