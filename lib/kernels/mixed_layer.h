// The vector code of the mixed decoder: one layer of checks, side by side in the lanes.
// `beliefs` points to the planes, as MixedGraph lays them out, and `width` is theirs.
#pragma once

#include "kernels/mixed_graph.h"

namespace twofaced {

// The blocks of scratch that update_layer needs for each edge.
constexpr size_t kScratchBlocks = 2;

// One step of sum-product. `messages` holds what the checks sent last: for each block of checks, a
// block for each edge. It and `scratch` are aligned to a block. Of the planes of v, only one
// that the layer reads rotated needs its copy, and only that one's is kept up.
void update_layer(const MixedGraph::Layer& layer, int8_t* beliefs, size_t width, int8_t* messages,
                  int8_t* scratch);

// These return a bit for each position in a block, which is set if any block has there
// a check that the signs of the beliefs break,
uint64_t broken_checks(const MixedGraph::Layer& layer, const int8_t* beliefs, size_t width);
// or a belief smaller than `size`.
uint64_t small_beliefs(const int8_t* plane, size_t width, int size);

} // namespace twofaced
