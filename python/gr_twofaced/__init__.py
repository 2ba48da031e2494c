"""Error correction with the redundancy that data already has. This package needs no GNU Radio.

Bits are unpacked ``uint8``, an erasure is 2, a positive LLR means 1, and p is the probability of a
0. The blocks are in ``gnuradio.twofaced``.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gr_twofaced.channel.llr import hard_to_llr
from gr_twofaced.codes import theory
from gr_twofaced.codes.checks import ERASURE
from gr_twofaced.codes.elastic import ElasticCode, symbols_needed
from gr_twofaced.codes.mixed import MixedCode
from gr_twofaced.codes.paper.bcjr import decode_map, estimate_p
from gr_twofaced.codes.paper.bsc import correct_bsc
from gr_twofaced.codes.paper.erasure import correct_erasures
from gr_twofaced.codes.paper.ml import decode_ml
from gr_twofaced.codes.paper.transform import encode, invert
from gr_twofaced.codes.random_bits import random_word
from gr_twofaced.source.stretch import shrink, stretch

if TYPE_CHECKING:
    from gr_twofaced.link.ax25.decoder import Ax25Decoder
    from gr_twofaced.link.packets import PacketDecoder, PacketSender

__version__ = "0.1.0"

__all__ = [
    "ERASURE",
    "Ax25Decoder",
    "ElasticCode",
    "MixedCode",
    "PacketDecoder",
    "PacketSender",
    "correct_bsc",
    "correct_erasures",
    "decode_map",
    "decode_ml",
    "encode",
    "estimate_p",
    "hard_to_llr",
    "invert",
    "random_word",
    "shrink",
    "stretch",
    "symbols_needed",
    "theory",
]

_OF_THE_LINK = {
    "Ax25Decoder": "ax25.decoder",
    "PacketDecoder": "packets",
    "PacketSender": "packets",
}


def __getattr__(name: str) -> Any:
    # The link needs SciPy, which is slow to import, and which the doctor must be able to lack.
    if name in _OF_THE_LINK:
        return getattr(import_module(f"gr_twofaced.link.{_OF_THE_LINK[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
