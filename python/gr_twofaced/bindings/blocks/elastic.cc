#include "block.h"

#include <gnuradio/twofaced/elastic.h>
#include <gnuradio/twofaced/elastic_fec.h>

TWOFACED_BIND(elastic, m)
{
    using namespace gr::twofaced;

    BlockClass<elastic_encoder_bb>(m, "elastic_encoder_bb")
        .def(py::init([](int bits, int symbols, double p, const FramingTuple& words) {
            return elastic_encoder_bb::make(bits, symbols, p, to_framing(words));
        }));
    BlockClass<elastic_decoder_fb, frame_decoder_block>(m, "elastic_decoder_fb")
        .def(py::init([](int bits, int symbols, double p, int max_iterations, int threads,
                         const FramingTuple& words) {
            return elastic_decoder_fb::make(bits, symbols, p, max_iterations, threads,
                                            to_framing(words));
        }));
    bind_fec<elastic_fec_encoder, elastic_fec_decoder>(m, "elastic_fec_encoder",
                                                       "elastic_fec_decoder");
}
