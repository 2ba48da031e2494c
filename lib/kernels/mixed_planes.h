// The vector code of the mixed decoder that treats every bit alike.
// `input` and `beliefs` point to planes, as MixedGraph lays them out, and are aligned to a block.
#pragma once

#include "kernels/mixed_graph.h"

namespace twofaced {

// codes/mixed/arithmetic.py explains these numbers.
constexpr int kNat = 8;
constexpr int kKnown = 127;
constexpr int kMaxChannel = 14 * kNat;

// Turns LLRs into beliefs.
void channel_beliefs(const float* llr, size_t count, int8_t* beliefs);

// Sets a slot's beliefs to its input, and clears its share of the `count` messages.
void restart_slot(const MixedGraph& graph, size_t slot, const int8_t* input, int8_t* beliefs,
                  int8_t* messages, size_t count);

// Gives the known bits of x their input back, in all slots.
void restore_known(const MixedGraph& graph, const int8_t* input, int8_t* beliefs);

// Gives a slot's bits of x that are not known a new prior, and moves their beliefs with it.
void replace_prior(const MixedGraph& graph, size_t slot, int8_t prior, int8_t* input,
                   int8_t* beliefs);

// The sum of the sizes of those of a slot's inputs whose beliefs have the other sign.
int64_t sum_overruled(const MixedGraph& graph, size_t slot, const int8_t* input,
                      const int8_t* beliefs);

} // namespace twofaced
