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

from gr_twofaced.blocks.paper import bsc_decoder_bb, encoder_bb, erasure_decoder_bb, inverse_bb
from gr_twofaced.codes.coin import random_word

__all__ = [
    "bsc_decoder_bb",
    "encoder_bb",
    "erasure_decoder_bb",
    "inverse_bb",
    "random_word",
]
