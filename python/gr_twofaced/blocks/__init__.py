"""The GNU Radio blocks, which users import as ``gnuradio.twofaced``.

Each module here lists its public blocks in its own ``__all__``.
"""
# ruff: noqa: F403

import sys

try:
    from gnuradio import gr as _gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"The gr-twofaced blocks need GNU Radio 3.10, which {sys.executable} cannot import "
        f"({error}). Install it (Debian: apt install gnuradio) and use its Python, or a venv made "
        "from that with --system-site-packages. `import gr_twofaced` works without it."
    ) from error

from gr_twofaced.blocks.ax25 import *
from gr_twofaced.blocks.channels import *
from gr_twofaced.blocks.decoders import *
from gr_twofaced.blocks.fec import *
from gr_twofaced.blocks.frames import *
from gr_twofaced.blocks.fsk import *
from gr_twofaced.blocks.meter import *
from gr_twofaced.blocks.packets import *
from gr_twofaced.blocks.paper import *
from gr_twofaced.blocks.soft import *
from gr_twofaced.blocks.sync import *
from gr_twofaced.codes.random_bits import random_word as random_word

__all__ = sorted(name for name, value in globals().items() if callable(value))
