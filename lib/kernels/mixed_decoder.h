// Belief propagation for the mixed and elastic codes. It gives the same bits as the numpy decoder.
#pragma once

#include "kernels/mixed_graph.h"

#include <atomic>

namespace twofaced {

// What the decoder knows of the source.
struct MixedPrior {
    // Probabilities of a 0, from 0 to 1: one, one for each position in a frame, or one for each
    // bit.
    const double* p;
    size_t count = 1;
    // Take the one probability as a first guess, and estimate it in each frame.
    bool estimate = false;
};

struct MixedReport {
    bool ok;
    int iterations;
};

struct MixedOptions {
    // Receives the LLR of each sent bit after decoding, unless it is null.
    float* sent_llr = nullptr;
    // Stop at a frame that makes no more headway.
    bool give_up = false;
};

// One call of decode, which its threads share.
struct MixedJob {
    const float* llr;
    const MixedPrior& prior;
    uint8_t* x;
    const MixedOptions& options;
    int max_iterations;
    std::vector<MixedReport>& reports;
    std::atomic<size_t> next{0};
};

class MixedDecoder
{
public:
    explicit MixedDecoder(MixedGraph graph, int max_iterations = 100, int threads = 1);

    const MixedGraph& graph() const { return graph_; }

    // Throws std::invalid_argument unless the prior suits this many frames.
    void check(const MixedPrior& prior, size_t frames) const;

    // Decodes `frames` frames of LLRs (positive means 1, NaN is an erasure) into x.
    // Short frames share the vectors, so many to a call are faster. Several threads may call it.
    std::vector<MixedReport> decode(const float* llr, const MixedPrior& prior, uint8_t* x,
                                    size_t frames, const MixedOptions& options = {}) const;

private:
    MixedGraph graph_;
    int max_iterations_;
    int threads_;
};

} // namespace twofaced
