/*!
 * \file
 * The elastic code's blocks. The stream's first item is the first of a frame, and there is no
 * delay. A word that ends within a frame is filled with zeros.
 *
 * A frame has from 64 to 65,536 \p bits, and is sent as bits / 4 to 8 * bits \p symbols. \p p is
 * about the probability of a 0. Both ends need the same three. A bad argument throws
 * std::invalid_argument.
 */
#pragma once

#include <gnuradio/twofaced/coder_block.h>

namespace gr::twofaced {

//! Turns frames of unpacked bits into the unpacked bits to send.
class TWOFACED_API elastic_encoder_bb : public coder_block
{
public:
    using sptr = std::shared_ptr<elastic_encoder_bb>;
    static sptr make(int bits, int symbols, double p = 0.5, const framing& words = {});

protected:
    using coder_block::coder_block;
};

/*!
 * Turns LLRs (positive means 1) into the bits, up to \p threads frames at once. The first bit of
 * each frame has the tags elastic_ok (a bool) and elastic_iterations (a long).
 */
class TWOFACED_API elastic_decoder_fb : public frame_decoder_block
{
public:
    using sptr = std::shared_ptr<elastic_decoder_fb>;
    static sptr make(int bits, int symbols, double p = 0.5, int max_iterations = 100,
                     int threads = 1, const framing& words = {});

protected:
    using frame_decoder_block::frame_decoder_block;
};

} // namespace gr::twofaced
