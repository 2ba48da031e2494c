/*!
 * \file
 * The elastic code as definitions for gr-fec's blocks, each of which needs its own object.
 * elastic.h describes the arguments.
 *
 * A stream is cut into frames of \p bits. A packet gets a code of its own length, at the same rate.
 * If \p symbols is no multiple of \p bits, packets are filled with zeros to whole bytes on both
 * sides of the code, and the MTU needs 8 bytes to spare.
 */
#pragma once

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/twofaced/api.h>

namespace gr::twofaced {

class TWOFACED_API elastic_fec_encoder : public fec::generic_encoder
{
public:
    using sptr = std::shared_ptr<elastic_fec_encoder>;
    static sptr make(int bits, int symbols, double p = 0.5);

protected:
    using generic_encoder::generic_encoder;
};

//! Takes soft values of any scale, in which positive means 1. \p true_llrs trusts their scale.
class TWOFACED_API elastic_fec_decoder : public fec::generic_decoder
{
public:
    using sptr = std::shared_ptr<elastic_fec_decoder>;
    static sptr make(int bits, int symbols, double p = 0.5, bool true_llrs = false,
                     int max_iterations = 100);

    virtual uint64_t frames() const = 0;
    virtual uint64_t failed_frames() const = 0;

protected:
    using generic_decoder::generic_decoder;
};

} // namespace gr::twofaced
