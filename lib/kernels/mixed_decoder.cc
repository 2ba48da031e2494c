#include "kernels/mixed_decoder.h"

#include "kernels/checks.h"

#include <future>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/mixed_decoder.cc"
#include <hwy/foreach_target.h>

#include "kernels/mixed_beliefs-inl.h"

HWY_BEFORE_NAMESPACE();
namespace twofaced::HWY_NAMESPACE {

// codes/mixed/decoder.py explains these numbers.
constexpr int kPatience = 8;
constexpr int kLeastGrowth = 256;
constexpr int kMostStalls = 2;
constexpr int kFirstDoubt = 24;
constexpr int kMostDoubts = 3;
constexpr int64_t kNearlySure = 14 * kNat;

// Takes frames from a job until none is left. A slot gets its next frame while the others go on.
class Worker
{
public:
    Worker(const MixedGraph& graph, MixedJob& job)
        : graph_(graph), job_(job), beliefs_(graph), slots_(graph.slots())
    {
    }

    void run()
    {
        // Turning round lets news travel both ways along the chain of v. Every frame starts
        // forwards, so that its result does not depend on the others.
        for (bool backwards = false;; backwards = !backwards && busy_) {
            if (!backwards)
                fill_slots();
            if (!busy_)
                return;
            beliefs_.sweep(backwards);
            const uint64_t settled = beliefs_.settled(busy_);
            for (size_t slot = 0; slot < slots_.size(); ++slot)
                if (busy_ >> slot & 1)
                    review(slot, settled >> slot & 1);
        }
    }

private:
    struct Slot {
        size_t frame;
        int iterations;
        int64_t confidence;
        int stalls;
        int doubts;
    };

    void fill_slots()
    {
        for (size_t slot = 0; slot < slots_.size(); ++slot) {
            if (busy_ >> slot & 1)
                continue;
            const size_t frame = job_.next++;
            if (frame >= job_.reports.size())
                return;
            const MixedPrior& prior = job_.prior;
            beliefs_.load(slot, job_.llr + frame * graph_.symbols(),
                          prior.p + frame * graph_.frame_len() % prior.count, prior.count > 1);
            slots_[slot] = {frame, 0, 0, 0, 0};
            busy_ |= uint64_t(1) << slot;
        }
    }

    bool hopeless(size_t slot)
    {
        Slot& state = slots_[slot];
        if (!job_.options.give_up || state.iterations % kPatience)
            return false;
        const int64_t before = std::exchange(state.confidence, beliefs_.confidence(slot));
        state.stalls = state.confidence <= before + before / kLeastGrowth ? state.stalls + 1 : 0;
        return state.stalls == kMostStalls;
    }

    bool stuck(size_t slot) const
    {
        const Slot& state = slots_[slot];
        return state.iterations >= kFirstDoubt && state.iterations % kPatience == 0 &&
               state.doubts < kMostDoubts &&
               beliefs_.confidence(slot) >= kNearlySure * int64_t(graph_.symbols());
    }

    void review(size_t slot, bool settled)
    {
        const size_t frame = slots_[slot].frame;
        const int iterations = ++slots_[slot].iterations;
        if (settled || iterations == job_.max_iterations || hopeless(slot)) {
            job_.reports[frame] = {settled && beliefs_.beats_chance(slot), iterations};
            beliefs_.decide(slot, job_.x + frame * graph_.frame_len());
            if (job_.options.sent_llr)
                beliefs_.sent_llr(slot, job_.options.sent_llr + frame * graph_.symbols());
            busy_ &= ~(uint64_t(1) << slot);
            return;
        }
        if (stuck(slot)) {
            ++slots_[slot].doubts;
            beliefs_.doubt_channel(slot);
        }
        if (job_.prior.estimate)
            beliefs_.estimate_prior(slot);
    }

    const MixedGraph& graph_;
    MixedJob& job_;
    Beliefs beliefs_;
    std::vector<Slot> slots_;
    uint64_t busy_ = 0; // A bit for each slot.
};

void work_on(const MixedGraph& graph, MixedJob& job)
{
    Worker(graph, job).run();
}

} // namespace twofaced::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twofaced {

HWY_EXPORT(work_on);

MixedDecoder::MixedDecoder(MixedGraph graph, int max_iterations, int threads)
    : graph_(std::move(graph)), max_iterations_(max_iterations), threads_(threads)
{
    check_int("max_iterations", max_iterations, 1, 10000);
    check_int("threads", threads, 1, 256);
}

void MixedDecoder::check(const MixedPrior& prior, size_t frames) const
{
    const size_t frame_len = graph_.frame_len();
    const bool per_bit = prior.count == frame_len || prior.count == frames * frame_len;
    if (prior.count != 1 && (prior.estimate || !per_bit))
        refuse("The prior must have 1 value, or with no estimate ", frame_len, ", got ",
               prior.count, ".");
    for (const double* p = prior.p; p < prior.p + prior.count; ++p)
        if (!(*p >= 0 && *p <= 1))
            refuse("The prior must be from 0 to 1, got ", *p, " at index ", p - prior.p, ".");
}

std::vector<MixedReport> MixedDecoder::decode(const float* llr, const MixedPrior& prior, uint8_t* x,
                                              size_t frames, const MixedOptions& options) const
{
    std::vector<MixedReport> reports(frames);
    if (!frames)
        return reports;
    check(prior, frames);
    MixedJob job{llr, prior, x, options, max_iterations_, reports};
    const auto work = [&] { HWY_DYNAMIC_DISPATCH(work_on)(graph_, job); };
    std::vector<std::future<void>> helpers;
    while (helpers.size() + 1 < std::min<size_t>(threads_, frames))
        helpers.push_back(std::async(std::launch::async, work));
    work();
    for (auto& helper : helpers)
        helper.get();
    return reports;
}

} // namespace twofaced
#endif
