/*!
 * \file
 * The mixed code as definitions for gr-fec's blocks, each of which needs its own object. mixed.h
 * describes the arguments.
 *
 * A packet keeps its length. It is cut into frames of frame_len and then of the shorter lengths, so
 * it should be a multiple of 1,024 bits: what is left over goes uncoded, with a warning.
 */
#pragma once

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/twofaced/api.h>

namespace gr::twofaced {

class TWOFACED_API mixed_fec_encoder : public fec::generic_encoder
{
public:
    using sptr = std::shared_ptr<mixed_fec_encoder>;
    static sptr make(double p, int frame_len = 16384, const std::string& profile = "");

protected:
    using generic_encoder::generic_encoder;
};

//! Takes LLRs, in which positive means 1. With \p estimate, it estimates p in each frame.
class TWOFACED_API mixed_fec_decoder : public fec::generic_decoder
{
public:
    using sptr = std::shared_ptr<mixed_fec_decoder>;
    static sptr make(double p, int frame_len = 16384, const std::string& profile = "",
                     bool estimate = false, int max_iterations = 100);

    virtual uint64_t frames() const = 0;
    virtual uint64_t failed_frames() const = 0;

protected:
    using generic_decoder::generic_decoder;
};

} // namespace gr::twofaced
