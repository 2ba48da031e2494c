/*!
 * \file
 * The paper's four blocks. Bits are unpacked, and an erasure is 2. \p order is from 1 to 65,536,
 * and \p word is the start word, oldest bit first, or empty for zeros. A bad argument throws
 * std::invalid_argument.
 */
#pragma once

#include <gnuradio/twofaced/coder_block.h>

#include <vector>

namespace gr::twofaced {

//! Turns biased bits x into two-faced bits: v[i] = x[i] ^ v[i-1] ^ ... ^ v[i-order].
class TWOFACED_API encoder_bb : public coder_block
{
public:
    using sptr = std::shared_ptr<encoder_bb>;
    static sptr make(int order, const std::vector<uint8_t>& word = {}, const framing& words = {});

protected:
    using coder_block::coder_block;
};

//! Turns two-faced bits v back into x.
class TWOFACED_API inverse_bb : public coder_block
{
public:
    using sptr = std::shared_ptr<inverse_bb>;
    static sptr make(int order, const std::vector<uint8_t>& word = {}, const framing& words = {});

protected:
    using coder_block::coder_block;
};

//! Fills the erasures in v. On a continuous stream it sends the start word first.
class TWOFACED_API erasure_decoder_bb : public coder_block
{
public:
    using sptr = std::shared_ptr<erasure_decoder_bb>;
    static sptr make(int order, const std::vector<uint8_t>& word = {}, uint64_t seed = 0,
                     const framing& words = {});

protected:
    using coder_block::coder_block;
};

//! Corrects flipped bits of v. On a continuous stream it sends the start word first.
class TWOFACED_API bsc_decoder_bb : public coder_block
{
public:
    using sptr = std::shared_ptr<bsc_decoder_bb>;
    static sptr make(int order, double p, double crossover, const std::vector<uint8_t>& word = {},
                     const framing& words = {});

    virtual double p() const = 0;
    virtual double crossover() const = 0;
    virtual void set_p(double p) = 0;
    virtual void set_crossover(double crossover) = 0;

protected:
    using coder_block::coder_block;
};

} // namespace gr::twofaced
