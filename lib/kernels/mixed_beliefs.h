// The state of belief propagation on one frame of the mixed code.
#pragma once

#include "kernels/mixed_layer.h"

#include <hwy/aligned_allocator.h>

namespace twofaced {

// Does the same steps as codes/mixed/beliefs.py, which explains them.
class MixedBeliefs
{
public:
    // `graph` must outlive the object.
    explicit MixedBeliefs(const MixedGraph& graph);

    // Starts a frame. The prior is one probability of a 0, or one for each bit.
    void load(const float* llr, const double* p, bool per_bit);
    // Updates every layer once.
    void sweep(bool backwards);
    // Replaces the prior with the share of zeros that the beliefs expect.
    void estimate_prior();
    // Whether every check holds and every bit of x is sure.
    bool settled();
    // Whether the decisions explain the input better than noise could.
    bool beats_chance() const;
    void decide(uint8_t* x) const;

private:
    template <class Action>
    void visit(size_t row, Action action);
    int64_t surprise(int halvings) const;

    const MixedGraph& graph_;
    const size_t lanes_;
    const size_t message_count_;
    const hwy::AlignedFreeUniquePtr<int16_t[]> memory_;
    const MixedPlanes input_;
    const MixedPlanes beliefs_;
    std::vector<int16_t*> messages_; // For each layer.
    bool may_know_ = false;
};

} // namespace twofaced
