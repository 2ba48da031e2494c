// The elastic code: the mixed code with a rectangular M, for any length, rate and prior.
#pragma once

#include "kernels/mixed_graph.h"

namespace twofaced {

constexpr int kElasticMinBits = 64;
constexpr int kElasticMaxBits = 65536;

// Its share of 32 columns, and its ones in light and in heavy rows.
struct ColumnKind {
    int share;
    int light;
    int heavy;
};

// codes/elastic/designs.py explains it.
struct ElasticDesign {
    double least_p;
    int least_bits;
    int least_ratio;
    int light_weight;
    std::vector<ColumnKind> columns;
};

// Takes bits / 4 to 8 * bits symbols, and a p above 0 and below 1, or throws
// std::invalid_argument.
MixedGraph elastic_graph(int bits, int symbols, double p = 0.5);

// The twin of codes/elastic/matrix.py, which explains it. It trusts its input.
MixingMatrix elastic_matrix(int bits, int symbols, const ElasticDesign& design);

} // namespace twofaced
