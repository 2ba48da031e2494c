// The likeliest sequence at low orders, by Viterbi's algorithm. codes/paper/viterbi.py explains the
// costs and the windows, and gives the same bits.
#pragma once

#include "kernels/checks.h"
#include "kernels/transform.h"

namespace twofaced {

constexpr int kMaxViterbiOrder = 8;

class ViterbiDecoder
{
public:
    using Input = float;
    using Output = uint8_t;

    // With `patient`, the windows are long enough to hold a word of 16,384 bits whole.
    ViterbiDecoder(const Bits& word, double p, bool patient);

    double p() const { return p_; }
    void set_p(double p) { p_ = check_p(p); }

    size_t lookahead() const { return window_ - 1; }
    void push(const float* llr, size_t n, Sink<uint8_t>& sink);
    void finish(Sink<uint8_t>& sink);

private:
    // Traces the cheapest path back, and writes x for its first `count` steps.
    void decide(size_t count, Sink<uint8_t>& sink);

    int order_;
    double p_;
    size_t window_, held_ = 0;
    Inverse inverse_;
    std::vector<int32_t> start_, costs_;
    // For each step that is held, a bit for each state: the oldest bit of the state before.
    Bits choices_;
    Bits v_;
};

} // namespace twofaced
