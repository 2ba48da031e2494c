"""The table of frame formats. Each has a folder, with its framer and its decoder."""

from gr_twofaced.link.format1.decoder import Format1Decoder
from gr_twofaced.link.format2.decoder import Format2Decoder
from gr_twofaced.link.recovery import FrameDecoder

FORMATS: dict[int, type[FrameDecoder]] = {1: Format1Decoder, 2: Format2Decoder}
"""The decoder for each `version` of a header."""
