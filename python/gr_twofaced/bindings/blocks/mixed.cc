#include "block.h"

#include <gnuradio/twofaced/mixed.h>
#include <gnuradio/twofaced/mixed_fec.h>

TWOFACED_BIND(mixed, m)
{
    using namespace gr::twofaced;

    BlockClass<mixed_encoder_bb>(m, "mixed_encoder_bb").def(py::init(&mixed_encoder_bb::make));
    BlockClass<mixed_decoder_fb>(m, "mixed_decoder_fb")
        .def(py::init(&mixed_decoder_fb::make))
        .def("frames", &mixed_decoder_fb::frames)
        .def("failed_frames", &mixed_decoder_fb::failed_frames)
        .def(
            "set_prior",
            [](mixed_decoder_fb& block, const py::object& prior) {
                // The numpy block's checks, so that both take and refuse the same values.
                const auto as_prior =
                    py::module_::import("gr_twofaced.codes.mixed.code").attr("as_prior");
                const auto [values, estimate] =
                    as_prior(prior, block.p(), block.frame_len(), block.frame_len())
                        .cast<std::pair<std::vector<double>, bool>>();
                const py::gil_scoped_release released;
                block.set_prior(values, estimate);
            },
            py::arg("prior"));

    py::module_::import("gnuradio.fec");
    py::class_<mixed_fec_encoder, gr::fec::generic_encoder, mixed_fec_encoder::sptr>(
        m, "mixed_fec_encoder")
        .def(py::init(&mixed_fec_encoder::make));
    py::class_<mixed_fec_decoder, gr::fec::generic_decoder, mixed_fec_decoder::sptr>(
        m, "mixed_fec_decoder")
        .def(py::init(&mixed_fec_decoder::make))
        .def("frames", &mixed_fec_decoder::frames)
        .def("failed_frames", &mixed_fec_decoder::failed_frames);
}
