// The paper's decoder for the binary symmetric channel.
#pragma once

#include "kernels/transform.h"

namespace twofaced {

// The paper's Delta: the fewest zeros, of order + 1 inverse bits, that keep a received bit.
int flip_threshold(int order, double p, double crossover);

// Flips each received bit whose inverse bits hold fewer than Delta zeros. It reads the low bit of
// each byte.
class BscDecoder
{
public:
    using Input = uint8_t;
    using Output = uint8_t;

    BscDecoder(const Bits& word, double p, double crossover);

    // These bear on the bits not yet written.
    void set_p(double p) { tune(p, crossover_); }
    void set_crossover(double crossover) { tune(p_, crossover); }
    double p() const { return p_; }
    double crossover() const { return crossover_; }

    size_t lookahead() const { return transform_.order(); }
    void push(const uint8_t* bits, size_t n, Sink<uint8_t>& sink);
    void finish(Sink<uint8_t>& sink);

private:
    void tune(double p, double crossover);

    Transform transform_;
    std::vector<uint64_t> decided_;
    size_t held_ = 0;
    double p_, crossover_;
    int threshold_;
};

} // namespace twofaced
