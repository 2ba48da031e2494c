// The state of belief propagation on the frames that share a graph's planes.
#pragma once

#include "kernels/mixed_graph.h"

#include <hwy/aligned_allocator.h>

namespace twofaced {

// Does the same steps as codes/mixed/beliefs.py, which explains them. A frame lives in a slot.
class MixedBeliefs
{
public:
    // `graph` must outlive the object.
    explicit MixedBeliefs(const MixedGraph& graph);

    // Starts a frame. The prior is one probability of a 0, or one for each bit.
    void load(size_t slot, const float* llr, const double* p, bool per_bit);
    // Updates every layer once, in all slots. `backwards` turns each run of layers round.
    void sweep(bool backwards);
    // Of the slots whose bits are set: those where every check holds and every bit of x is sure.
    uint64_t settled(uint64_t slots);

    // Replaces the prior with the share of zeros that the beliefs expect.
    void estimate_prior(size_t slot);
    // Takes a quarter of the strength of the sure LLRs out of the beliefs.
    void doubt_channel(size_t slot);
    // Grows while decoding advances.
    int64_t confidence(size_t slot) const;
    // Whether the decisions explain the input better than noise could.
    bool beats_chance(size_t slot) const;
    void decide(size_t slot, uint8_t* x) const;
    void sent_llr(size_t slot, float* llr) const;

private:
    // Of a frame's input at full scale, were none of it overruled.
    struct Surprise {
        int64_t of_x;
        int64_t of_v;
    };

    template <class Action>
    void visit(size_t row, Action action);
    uint64_t slots_of(uint64_t positions) const;

    const MixedGraph& graph_;
    hwy::AlignedFreeUniquePtr<int8_t[]> memory_;
    int8_t* input_;
    int8_t* beliefs_;
    std::vector<int8_t*> messages_; // Where each layer's start, and where the last one's end.
    int8_t* scratch_;
    std::vector<int8_t> in_order_;    // Beliefs on their way to the planes.
    std::vector<Surprise> surprises_; // For each slot.
    std::vector<int8_t> starts_;      // For each slot, the belief in v[-1].
    bool may_know_;                   // Whether any bit of x may be known.
};

} // namespace twofaced
