#pragma once

#include "registry.h"

#include <gnuradio/twofaced/coder_block.h>

// The framing as Python passes it: (frame_len, reset_tag, flush, length_tag).
using FramingTuple = std::tuple<int, std::string, bool, std::string>;

inline gr::twofaced::framing to_framing(const FramingTuple& words)
{
    return {std::get<0>(words), std::get<1>(words), std::get<2>(words), std::get<3>(words)};
}

template <class Block>
using BlockClass = py::class_<Block, gr::twofaced::coder_block, std::shared_ptr<Block>>;
