"""The GNU Radio blocks of gr-twofaced. The array functions are in ``gr_twofaced``."""

from gr_twofaced.blocks import *  # noqa: F403
from gr_twofaced.blocks import __all__ as __all__
