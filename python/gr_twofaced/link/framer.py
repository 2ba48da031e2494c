"""The documented home of format 1's `Framer`."""

from gr_twofaced.link.format1.framer import Framer

__all__ = ["Framer"]
