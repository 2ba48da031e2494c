#include "block.h"

#include <gnuradio/twofaced/ml_decoder.h>

TWOFACED_BIND(ml_decoder, m)
{
    using gr::twofaced::ml_decoder_fb;
    BlockClass<ml_decoder_fb>(m, "ml_decoder_fb")
        .def(py::init(
            [](int order, double p, const std::vector<uint8_t>& word, const FramingTuple& words) {
                return ml_decoder_fb::make(order, p, word, to_framing(words));
            }))
        .def("p", &ml_decoder_fb::p, without_gil())
        .def("set_p", &ml_decoder_fb::set_p, py::arg("p"), without_gil());
}
