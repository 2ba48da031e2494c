// The vector code of the mixed decoder: one layer of checks, side by side in the lanes.
#pragma once

#include "kernels/mixed_graph.h"

namespace twofaced {

// The beliefs of all planes. Each plane is followed by a copy of its first kPad items, so that
// a rotated vector is contiguous.
struct MixedPlanes {
    static constexpr size_t kPad = 32;

    int16_t* data;
    size_t lanes;

    int16_t* operator[](size_t plane) const { return data + plane * (lanes + kPad); }
};

// One step of sum-product. `messages` holds what the checks sent last, `lanes` for each edge.
void update_layer(const MixedGraph::Layer& layer, MixedPlanes beliefs, int16_t* messages);

// Whether the signs of the beliefs satisfy every check of the layer.
bool layer_holds(const MixedGraph::Layer& layer, MixedPlanes beliefs);

} // namespace twofaced
