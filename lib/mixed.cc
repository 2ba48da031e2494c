#include <gnuradio/twofaced/mixed.h>

#include "frame_shell.h"

namespace gr::twofaced {

mixed_encoder_bb::sptr mixed_encoder_bb::make(double p, int frame_len, const std::string& profile,
                                              bool flush)
{
    return make_frame_encoder<mixed_encoder_bb>("mixed", {p, frame_len, profile}, {0, "", flush});
}

mixed_decoder_fb::sptr mixed_decoder_fb::make(double p, int frame_len, const std::string& profile,
                                              int max_iterations, int threads, bool flush)
{
    return gnuradio::make_block_sptr<frame_decoder_shell<mixed_decoder_fb>>(
        "mixed", kernels::MixedGraph(p, frame_len, profile), p, max_iterations, threads,
        framing{0, "", flush});
}

} // namespace gr::twofaced
