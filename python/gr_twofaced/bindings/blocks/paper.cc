#include "block.h"

#include <gnuradio/twofaced/paper.h>

TWOFACED_BIND(paper, m)
{
    using namespace gr::twofaced;
    using Word = std::vector<uint8_t>;

    BlockClass<encoder_bb>(m, "encoder_bb")
        .def(py::init([](int order, const Word& word, const FramingTuple& words) {
            return encoder_bb::make(order, word, to_framing(words));
        }));
    BlockClass<inverse_bb>(m, "inverse_bb")
        .def(py::init([](int order, const Word& word, const FramingTuple& words) {
            return inverse_bb::make(order, word, to_framing(words));
        }));
    BlockClass<erasure_decoder_bb>(m, "erasure_decoder_bb")
        .def(py::init([](int order, const Word& word, uint64_t seed, const FramingTuple& words) {
            return erasure_decoder_bb::make(order, word, seed, to_framing(words));
        }));
    BlockClass<bsc_decoder_bb>(m, "bsc_decoder_bb")
        .def(py::init(
            [](int order, double p, double crossover, const Word& word, const FramingTuple& words) {
                return bsc_decoder_bb::make(order, p, crossover, word, to_framing(words));
            }))
        .def("p", &bsc_decoder_bb::p, without_gil())
        .def("crossover", &bsc_decoder_bb::crossover, without_gil())
        .def("set_p", &bsc_decoder_bb::set_p, py::arg("p"), without_gil())
        .def("set_crossover", &bsc_decoder_bb::set_crossover, py::arg("crossover"), without_gil());
}
