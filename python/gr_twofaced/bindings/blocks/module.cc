#include "block.h"

PYBIND11_MODULE(_blocks, m)
{
    using gr::twofaced::coder_block;
    m.doc() = "The C++ blocks.";
    py::module_::import("gnuradio.gr");
    py::class_<coder_block, gr::block, gr::basic_block, std::shared_ptr<coder_block>>(m,
                                                                                      "coder_block")
        .def("delay", &coder_block::delay)
        .def("bad_items", &coder_block::bad_items)
        .def("backend", [](const coder_block&) { return "cpp"; });
    for (const Binder bind : binders())
        bind(m);
}
