#include "block.h"

using gr::twofaced::coder_block;
using gr::twofaced::frame_decoder_block;

// With the numpy block's checks, so that both take and refuse the same values.
static void set_prior(frame_decoder_block& block, const py::object& prior)
{
    const auto as_prior = py::module_::import("gr_twofaced.codes.mixed.frames").attr("as_prior");
    const auto [values, estimate] = as_prior(prior, block.p(), block.frame_len(), block.frame_len())
                                        .cast<std::pair<std::vector<double>, bool>>();
    const py::gil_scoped_release released;
    block.set_prior(values, estimate);
}

PYBIND11_MODULE(_blocks, m)
{
    m.doc() = "The C++ blocks.";
    py::module_::import("gnuradio.gr");
    py::class_<coder_block, gr::block, gr::basic_block, std::shared_ptr<coder_block>>(m,
                                                                                      "coder_block")
        .def("delay", &coder_block::delay)
        .def("bad_items", &coder_block::bad_items)
        .def("backend", [](const coder_block&) { return "cpp"; });
    BlockClass<frame_decoder_block>(m, "frame_decoder_block")
        .def("frames", &frame_decoder_block::frames)
        .def("failed_frames", &frame_decoder_block::failed_frames)
        .def("set_prior", set_prior, py::arg("prior"));
    for (const Binder bind : binders())
        bind(m);
}
