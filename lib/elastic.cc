#include <gnuradio/twofaced/elastic.h>

#include "frame_shell.h"
#include "kernels/elastic_graph.h"

namespace gr::twofaced {

elastic_encoder_bb::sptr elastic_encoder_bb::make(int bits, int symbols, double p,
                                                  const framing& words)
{
    return make_frame_encoder<elastic_encoder_bb>("elastic",
                                                  kernels::elastic_graph(bits, symbols, p), words);
}

elastic_decoder_fb::sptr elastic_decoder_fb::make(int bits, int symbols, double p,
                                                  int max_iterations, int threads,
                                                  const framing& words)
{
    return gnuradio::make_block_sptr<frame_decoder_shell<elastic_decoder_fb>>(
        "elastic", kernels::elastic_graph(bits, symbols, p), p, max_iterations, threads, words);
}

} // namespace gr::twofaced
