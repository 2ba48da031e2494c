#include "block.h"

#include <gnuradio/twofaced/mixed.h>
#include <gnuradio/twofaced/mixed_fec.h>

TWOFACED_BIND(mixed, m)
{
    using namespace gr::twofaced;

    BlockClass<mixed_encoder_bb>(m, "mixed_encoder_bb").def(py::init(&mixed_encoder_bb::make));
    BlockClass<mixed_decoder_fb, frame_decoder_block>(m, "mixed_decoder_fb")
        .def(py::init(&mixed_decoder_fb::make));
    bind_fec<mixed_fec_encoder, mixed_fec_decoder>(m, "mixed_fec_encoder", "mixed_fec_decoder");
}
