#pragma once

#include "registry.h"

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/twofaced/coder_block.h>

// The framing as Python passes it: (frame_len, reset_tag, flush, length_tag).
using FramingTuple = std::tuple<int, std::string, bool, std::string>;

inline gr::twofaced::framing to_framing(const FramingTuple& words)
{
    return {std::get<0>(words), std::get<1>(words), std::get<2>(words), std::get<3>(words)};
}

template <class Block, class Base = gr::twofaced::coder_block>
using BlockClass = py::class_<Block, Base, std::shared_ptr<Block>>;

template <class Encoder, class Decoder>
void bind_fec(py::module_& m, const char* encoder, const char* decoder)
{
    py::module_::import("gnuradio.fec");
    BlockClass<Encoder, gr::fec::generic_encoder>(m, encoder).def(py::init(&Encoder::make));
    BlockClass<Decoder, gr::fec::generic_decoder>(m, decoder)
        .def(py::init(&Decoder::make))
        .def("frames", &Decoder::frames)
        .def("failed_frames", &Decoder::failed_frames);
}
