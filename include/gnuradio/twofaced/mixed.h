/*!
 * \file
 * The mixed code's blocks. The stream's first item is the first of a frame, and there is no delay.
 *
 * \p p is the probability of a 0, and \p frame_len is 1024, 4096, 16384 or 65536. \p profile names
 * the mixing matrix, or is empty for the default for p; both ends need the same. With \p flush, a
 * partial frame at the end of a finite stream is filled with zeros and sent too. A bad argument
 * throws std::invalid_argument.
 */
#pragma once

#include <gnuradio/twofaced/coder_block.h>

namespace gr::twofaced {

//! Turns frames of unpacked biased bits x into as many bits v.
class TWOFACED_API mixed_encoder_bb : public coder_block
{
public:
    using sptr = std::shared_ptr<mixed_encoder_bb>;
    static sptr make(double p, int frame_len = 16384, const std::string& profile = "",
                     bool flush = false);

protected:
    using coder_block::coder_block;
};

/*!
 * Turns LLRs of v (positive means 1) into x, up to \p threads frames at once. The first bit of each
 * frame has the tags mixed_ok (a bool) and mixed_iterations (a long).
 */
class TWOFACED_API mixed_decoder_fb : public frame_decoder_block
{
public:
    using sptr = std::shared_ptr<mixed_decoder_fb>;
    static sptr make(double p, int frame_len = 16384, const std::string& profile = "",
                     int max_iterations = 100, int threads = 1, bool flush = false);

protected:
    using frame_decoder_block::frame_decoder_block;
};

} // namespace gr::twofaced
