"""The GNU Radio blocks, which users import as ``gnuradio.twofaced``."""

import sys

try:
    from gnuradio import gr as _gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"The gr-twofaced blocks need GNU Radio 3.10, which {sys.executable} cannot import "
        f"({error}). Install it (Debian: apt install gnuradio) and use its Python, or a venv made "
        "from that with --system-site-packages. `import gr_twofaced` works without it."
    ) from error

from gr_twofaced.blocks.channels import bernoulli_source_b, bsc_bb, erasure_channel_bb
from gr_twofaced.blocks.decoders import map_decoder_fb, map_decoder_ff, ml_decoder_fb
from gr_twofaced.blocks.fec import mixed_fec_decoder, mixed_fec_encoder
from gr_twofaced.blocks.meter import ber_meter_b
from gr_twofaced.blocks.mixed import mixed_decoder_fb, mixed_encoder_bb
from gr_twofaced.blocks.packets import packet_rx, packet_tx
from gr_twofaced.blocks.paper import bsc_decoder_bb, encoder_bb, erasure_decoder_bb, inverse_bb
from gr_twofaced.blocks.soft import (
    erasure_slicer_fb,
    hard_llr_bf,
    llr_cf,
    llr_ff,
    uncoded_slicer_fb,
)
from gr_twofaced.codes.random_bits import random_word

__all__ = [
    "ber_meter_b",
    "bernoulli_source_b",
    "bsc_bb",
    "bsc_decoder_bb",
    "encoder_bb",
    "erasure_channel_bb",
    "erasure_decoder_bb",
    "erasure_slicer_fb",
    "hard_llr_bf",
    "inverse_bb",
    "llr_cf",
    "llr_ff",
    "map_decoder_fb",
    "map_decoder_ff",
    "mixed_decoder_fb",
    "mixed_encoder_bb",
    "mixed_fec_decoder",
    "mixed_fec_encoder",
    "ml_decoder_fb",
    "packet_rx",
    "packet_tx",
    "random_word",
    "uncoded_slicer_fb",
]
