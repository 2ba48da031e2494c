#include "block.h"

#include <gnuradio/twofaced/map_decoder.h>

template <class Block>
static void bind_map_block(py::module_& m, const char* name)
{
    BlockClass<Block>(m, name)
        .def(py::init([](int order, std::optional<double> p, const std::vector<uint8_t>& word,
                         int overlap, const FramingTuple& words) {
            return Block::make(order, p, word, overlap, to_framing(words));
        }))
        .def("p", &Block::p, without_gil())
        .def("set_p", &Block::set_p, py::arg("p"), without_gil());
}

TWOFACED_BIND(map_decoder, m)
{
    bind_map_block<gr::twofaced::map_decoder_fb>(m, "map_decoder_fb");
    bind_map_block<gr::twofaced::map_decoder_ff>(m, "map_decoder_ff");
}
