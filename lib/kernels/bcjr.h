// The decoder with the lowest BER for the paper's code: MAP, bit by bit, in overlapping windows.
#pragma once

#include "kernels/coder.h"

#include <optional>

namespace twofaced {

// Decides each run of 512 bits from its LLRs and `overlap` more on each side. The windows lie on a
// grid from the start of the word. Out is uint8_t for bits, or float for posterior LLRs.
template <class Out>
class MapDecoder
{
public:
    using Input = float;
    using Output = Out;

    // An overlap of 0 means max(128, 32 * order). With `estimate`, p moves after every 8,192 bits,
    // half of the way to their expected share of zeros.
    MapDecoder(const Bits& word, double p, int overlap, bool estimate);

    double p() const { return p_; }
    // With no p, it estimates one from now on.
    void set_p(std::optional<double> p);

    // Takes the probability of a 0, from 0 to 1, for each bit of the word, in place of p.
    void use_priors(const double* priors, size_t n) { priors_.assign(priors, priors + n); }

    size_t lookahead() const;
    void push(const float* llr, size_t n, Sink<Out>& sink);
    void finish(Sink<Out>& sink);

private:
    void decide(size_t windows, size_t left, size_t core, size_t right, Sink<Out>& sink);
    void learn(const std::vector<double>& ones, size_t core);

    size_t order_, overlap_;
    double p_;
    bool estimate_;
    std::vector<float> start_, llr_;
    std::vector<double> priors_, scratch_;
    uint64_t position_ = 0;
    double excess_ones_ = 0;
    size_t epoch_bits_ = 0;
};

} // namespace twofaced
