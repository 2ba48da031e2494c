"""What each way of sending some data would cost, in symbols and in SNR."""

import io
import lzma
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gr_twofaced.codes.checks import Bits
from gr_twofaced.codes.mixed.code import DEFAULT_FRAME_LEN
from gr_twofaced.lab.rivals import baseline
from gr_twofaced.lab.sweep.sources import FileSource, bernoulli_sample
from gr_twofaced.lab.thresholds import LEAST_P, convolutional_esn0, mixed_esn0
from gr_twofaced.link.files.sender import describe_file, file_frames
from gr_twofaced.link.framer import Framer
from gr_twofaced.link.packing import used_bits
from gr_twofaced.modem.header import HEAD_LEN, Header
from gr_twofaced.modem.pulse import TAIL
from gr_twofaced.source.compressors import best_compressor

FRAMES_LOST = 0.01
_FILES_LOST = 0.1
_SYNC_COST_DB, _SYNC_FLOOR_DB = 0.1, -5.0


class Cost(NamedTuple):
    symbols_per_bit: float
    esn0_db: float

    @property
    def ebn0_db(self) -> float:
        """The energy for each bit of the data, by which ways of sending it compare."""
        return self.esn0_db + 10 * math.log10(self.symbols_per_bit)


@dataclass(frozen=True)
class Advice:
    p: float
    design_p: float
    """The p to give the mixed code: that of the densest frames that it can carry."""
    mixed: Cost | None
    """The mixed code on the bits as they are, or None if too many frames are too dense."""
    link: Cost
    compressor: str
    compressed: float
    """The size after compressing each frame alone, as a share of the size before."""
    convolutional: Cost
    xz_then_link: Cost | None = None

    @property
    def margin_db(self) -> float:
        """How much less energy the mixed code needs than compression and a convolutional code."""
        return self.convolutional.ebn0_db - self.mixed.ebn0_db if self.mixed else -math.inf


def for_bernoulli(p: float) -> Advice:
    frames = bernoulli_sample(p, DEFAULT_FRAME_LEN)
    return Advice(p, p, _mixed([p]), _link(b"".join(frames), 0), *_compression(frames))


def for_file(file: FileSource) -> Advice:
    priors = file.priors(DEFAULT_FRAME_LEN)
    mixed = _mixed(list(priors), len(priors) * DEFAULT_FRAME_LEN / (8 * file.size))
    sample = file.raw_sample()
    scale = file.size / len(sample)
    packed = lzma.compress(sample, filters=[{"id": lzma.FILTER_LZMA2, "dict_size": 1 << 21}])
    symbols, esn0_db = _link(packed, 0, scale)
    return Advice(
        file.p,
        float(priors.min(where=priors >= LEAST_P, initial=0.999)),
        mixed,
        _link(sample, file.record_bytes, scale),
        *_compression(file.spread(DEFAULT_FRAME_LEN)),
        Cost(symbols * len(packed) / len(sample), esn0_db) if len(packed) < len(sample) else None,
    )


def _mixed(priors: list[float], padding: float = 1) -> Cost | None:
    esn0_db = mixed_esn0(priors, FRAMES_LOST)
    return Cost(padding, esn0_db) if math.isfinite(esn0_db) else None


def _compression(frames: list[bytes]) -> tuple[str, float, Cost]:
    name, size = best_compressor(frames)
    symbols, width = baseline.CONVOLUTIONAL.symbols_for(size), len(frames[0])
    return name, size / width, Cost(symbols / (8 * width), convolutional_esn0(symbols, FRAMES_LOST))


class _Planner(Framer):
    """The transmitter's framer, with the encoding left out."""

    def build(self, header: Header, data: bytes) -> Bits:
        return np.empty(0, np.uint8)


def _link(data: bytes, record_bytes: int, scale: float = 1) -> Cost:
    """Return what `tx` spends on the data, and the SNR for a file of `scale` times as much."""
    source = io.BytesIO(data)
    frames = file_frames(source, describe_file(source, record_bytes), _Planner())
    headers = [header for header, _, _ in frames]
    lengths = [header.frame_len for header in headers]
    priors = [1 - (1 - header.p) * used_bits(header) / header.frame_len for header in headers]
    esn0_db = mixed_esn0(priors, _FILES_LOST / (scale * len(headers)), lengths)
    symbols = sum(lengths) + HEAD_LEN * len(headers) + TAIL
    return Cost(symbols / (8 * len(data)), max(esn0_db + _SYNC_COST_DB, _SYNC_FLOOR_DB))
