#include "registry.h"

#include <gnuradio/twofaced/elastic.h>
#include <gnuradio/twofaced/elastic_fec.h>
#include <gnuradio/twofaced/map_decoder.h>
#include <gnuradio/twofaced/mixed.h>
#include <gnuradio/twofaced/mixed_fec.h>
#include <gnuradio/twofaced/ml_decoder.h>
#include <gnuradio/twofaced/paper.h>

using namespace gr::twofaced;

template <class Block, class Base = coder_block>
static auto bind_block(py::module_& m, const char* name)
{
    return py::class_<Block, Base, std::shared_ptr<Block>>(m, name).def(py::init(&Block::make));
}

template <class Block>
static auto bind_with_p(py::module_& m, const char* name)
{
    return bind_block<Block>(m, name)
        .def("p", &Block::p, without_gil())
        .def("set_p", &Block::set_p, py::arg("p"), without_gil());
}

template <class Decoder, class Base>
static auto bind_counting(py::module_& m, const char* name)
{
    return bind_block<Decoder, Base>(m, name)
        .def("frames", &Decoder::frames)
        .def("failed_frames", &Decoder::failed_frames);
}

// Takes the Framing of blocks/shell.py.
static framing to_framing(const py::object& words)
{
    return {words.attr("frame_len").cast<int>(), words.attr("reset_tag").cast<std::string>(),
            words.attr("flush").cast<bool>(), words.attr("length_tag").cast<std::string>()};
}

// With the numpy block's checks, so that both take and refuse the same values.
template <class Block>
static void set_prior(Block& block, const py::object& prior)
{
    const auto as_prior = py::module_::import("gr_twofaced.codes.mixed.frames").attr("as_prior");
    const auto [values, estimate] = as_prior(prior, block.p(), block.frame_len(), block.frame_len())
                                        .template cast<std::pair<std::vector<double>, bool>>();
    const py::gil_scoped_release released;
    block.set_prior(values, estimate);
}

PYBIND11_MODULE(_blocks, m)
{
    m.doc() = "The C++ blocks.";
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.fec");
    py::class_<framing>(m, "framing").def(py::init(&to_framing));
    py::implicitly_convertible<py::object, framing>();
    py::class_<coder_block, gr::block, gr::basic_block, std::shared_ptr<coder_block>>(m,
                                                                                      "coder_block")
        .def("delay", &coder_block::delay)
        .def("bad_items", &coder_block::bad_items)
        .def("backend", [](const coder_block&) { return "cpp"; });

    bind_block<encoder_bb>(m, "encoder_bb");
    bind_block<inverse_bb>(m, "inverse_bb");
    bind_block<erasure_decoder_bb>(m, "erasure_decoder_bb");
    bind_with_p<bsc_decoder_bb>(m, "bsc_decoder_bb")
        .def("crossover", &bsc_decoder_bb::crossover, without_gil())
        .def("set_crossover", &bsc_decoder_bb::set_crossover, py::arg("crossover"), without_gil());
    bind_with_p<map_decoder_fb>(m, "map_decoder_fb");
    bind_with_p<map_decoder_ff>(m, "map_decoder_ff");
    bind_with_p<ml_decoder_fb>(m, "ml_decoder_fb");

    bind_block<mixed_encoder_bb>(m, "mixed_encoder_bb");
    bind_block<elastic_encoder_bb>(m, "elastic_encoder_bb");
    bind_counting<mixed_decoder_fb, coder_block>(m, "mixed_decoder_fb")
        .def("set_prior", &set_prior<mixed_decoder_fb>, py::arg("prior"));
    bind_counting<elastic_decoder_fb, coder_block>(m, "elastic_decoder_fb")
        .def("set_prior", &set_prior<elastic_decoder_fb>, py::arg("prior"));

    bind_block<mixed_fec_encoder, gr::fec::generic_encoder>(m, "mixed_fec_encoder");
    bind_block<elastic_fec_encoder, gr::fec::generic_encoder>(m, "elastic_fec_encoder");
    bind_counting<mixed_fec_decoder, gr::fec::generic_decoder>(m, "mixed_fec_decoder");
    bind_counting<elastic_fec_decoder, gr::fec::generic_decoder>(m, "elastic_fec_decoder");
    for (const Binder bind : binders())
        bind(m);
}
