"""What each way of sending some data would cost, in symbols and in SNR."""

import io
import lzma
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gr_twofaced.channel.models import gaussian_llrs
from gr_twofaced.codes.checks import Bits
from gr_twofaced.codes.elastic import symbols_needed
from gr_twofaced.codes.mixed.code import DEFAULT_FRAME_LEN, MixedCode
from gr_twofaced.codes.theory import entropy
from gr_twofaced.lab.rivals import dvbs2
from gr_twofaced.lab.sweep.sources import FileSource, bernoulli_sample
from gr_twofaced.link.format1.files.sender import describe_file, file_frames
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.link.format1.packing import used_bits
from gr_twofaced.link.format2.files.transmission import Transmission
from gr_twofaced.link.packets import PacketSender
from gr_twofaced.link.packets.parts import LONGEST_WHOLE
from gr_twofaced.modem.headers.format1 import HEAD_LEN, Format1Header
from gr_twofaced.modem.pulse import TAIL, short_tail
from gr_twofaced.source.records import count_ones

FRAMES_LOST = 0.01
_FILES_LOST = 0.1
_SYNC_COST_DB, _SYNC_FLOOR_DB = 0.1, -5.0
_PACKETS = 224
_TRIED_FRAMES, _TRIAL_STEP_DB, _TRIAL_STEPS = 64, 0.5, 5

# Es/N0 in dB at which the mixed code loses 1% of 16,384-bit frames, in the default profile for p.
# Measured with `gr-twofaced ber --code mixed --p P` on up to 800 frames a point, at each profile's
# own p and at the ends of its range. The tests check it against the code.
_MIXED = {
    0.75: 2.3,
    0.775: 1.9,
    0.8: 0.9,
    0.825: 0.6,
    0.85: -0.6,
    0.875: -1.2,
    0.9: -2.2,
    0.925: -3.0,
    0.95: -5.0,
    0.965: -5.9,
    0.98: -8.1,
    0.985: -8.8,
    0.99: -10.1,
    0.9925: -10.8,
    0.995: -12.2,
    0.998: -14.7,
    0.9995: -17.6,
}
LEAST_P = min(_MIXED)
_WATERFALL_DB = 0.12
"""The standard deviation of the SNR at which a frame just decodes."""
_SHORT_FRAME_DB = {1024: 1.3, 4096: 0.5, 16384: 0.0}


class Cost(NamedTuple):
    symbols_per_bit: float
    esn0_db: float

    @property
    def ebn0_db(self) -> float:
        """The energy for each bit of the data, by which ways of sending it compare."""
        return self.esn0_db + 10 * math.log10(self.symbols_per_bit)


@dataclass(frozen=True)
class Advice:
    """The cost of each way, or None where the data does not suit it."""

    files: Cost
    """Frame format 2, with no repair frames."""
    format1: Cost
    rival: Cost
    """xz and DVB-S2's LDPC code, with no sync word or header."""
    packets: Cost | None = None
    """Frame format 2, with each record as a packet."""
    elastic: Cost | None = None
    mixed: Cost | None = None
    """The mixed blocks, on the bits exactly as they are."""
    mixed_p: float = 0.5
    """The p to give those blocks."""


def for_bernoulli(p: float, esn0_db: float) -> Advice:
    advice = _for_bytes(b"".join(bernoulli_sample(p, DEFAULT_FRAME_LEN)), 0, esn0_db)
    # Frames vary in their share of ones, so size them for one that is 2 deviations denser.
    dense_p = max(p - 2 * math.sqrt(p * (1 - p) / DEFAULT_FRAME_LEN), 0.5)
    symbols = symbols_needed(DEFAULT_FRAME_LEN, entropy(dense_p), esn0_db)
    mixed_db = mixed_esn0([p], FRAMES_LOST)
    return replace(
        advice,
        elastic=Cost(symbols / DEFAULT_FRAME_LEN, esn0_db),
        mixed=Cost(1, mixed_db) if math.isfinite(mixed_db) else None,
        mixed_p=p,
    )


def for_file(file: FileSource, esn0_db: float) -> Advice:
    sample, record = file.raw_sample(), file.record_bytes
    advice = _for_bytes(sample, record, esn0_db, file.size / len(sample))
    mixed, mixed_p = _mixed(file.raw)
    packets = _packets(file.raw, record, esn0_db) if 0 < record <= LONGEST_WHOLE else None
    return replace(advice, packets=packets, mixed=mixed, mixed_p=mixed_p)


def mixed_esn0(ps: ArrayLike, lost: float, frame_lens: ArrayLike = 16384) -> float:
    """Return the Es/N0 at which this share of frames with these priors is lost, or infinity."""
    from scipy.optimize import brentq
    from scipy.special import logit, ndtr, ndtri

    odds = logit(np.array(list(_MIXED)))
    needs = np.interp(logit(ps), odds, list(_MIXED.values()), left=np.inf)
    needs = needs + np.vectorize(_SHORT_FRAME_DB.get)(frame_lens)

    def share(db: float) -> float:
        return np.mean(ndtr((needs - db) / _WATERFALL_DB + ndtri(0.01)))

    return math.inf if share(30) > lost else brentq(lambda db: share(db) - lost, -30, 30)


def _xz_and_ldpc(data: bytes) -> Cost:
    """Return the rival's cost, at the standard's threshold. Its last block counts in part."""
    size = min(len(lzma.compress(data, preset=6)), len(data))
    rate = dvbs2.SOURCE_BITS[dvbs2.NORMAL] / dvbs2.NORMAL
    return Cost(size / len(data) / rate, dvbs2.PUBLISHED_ESN0_DB)


def _for_bytes(data: bytes, record_bytes: int, esn0_db: float, scale: float = 1) -> Advice:
    with Transmission(io.BytesIO(data), esn0_db, repair=0, record_bytes=record_bytes) as sending:
        symbols = sum(header.head_len + header.frame_len for header, _ in sending.contents())
    files = Cost((symbols + TAIL) / (8 * len(data)), esn0_db)
    return Advice(files, _format1(data, record_bytes, scale), _xz_and_ldpc(data))


def _packets(data: bytes, record_bytes: int, esn0_db: float) -> Cost:
    sender = PacketSender(esn0_db, key_seconds=float("inf"))
    starts = range(0, len(data) - record_bytes + 1, record_bytes)[:_PACKETS]
    sizes = [sender.encode(data[start : start + record_bytes]).size for start in starts]
    symbols = sum(size + short_tail(size) for size in sizes)
    return Cost(symbols / (8 * record_bytes * len(sizes)), esn0_db)


def _mixed(data: bytes) -> tuple[Cost | None, float]:
    """Return the cost of the mixed blocks and their p, if they can carry every frame.

    The shares of ones predict an SNR, but not whether the data's structure suits the code. So the
    densest frames, and others from all over the data, are tried from that SNR upwards.
    """
    width = DEFAULT_FRAME_LEN // 8
    frames = np.frombuffer(data + bytes(-len(data) % width), np.uint8).reshape(-1, width)
    ones = count_ones(frames.ravel()).reshape(frames.shape).sum(axis=1, dtype=np.int32)
    priors = 1 - np.maximum(ones, 0.5) / DEFAULT_FRAME_LEN
    p = float(f"{min(priors.min(), 0.999):.4g}")
    if p < LEAST_P:
        return None, p
    spread = np.linspace(0, len(frames) - 1, _TRIED_FRAMES).astype(int)
    bits = np.unpackbits(frames[np.union1d(np.argsort(priors)[:_TRIED_FRAMES], spread)])
    code, rng = MixedCode(p), np.random.default_rng(0)
    sent, predicted = code.encode(bits), mixed_esn0([p], FRAMES_LOST)
    for esn0_db in predicted + _TRIAL_STEP_DB * np.arange(_TRIAL_STEPS):
        if code.decode_frames(gaussian_llrs(sent, 10 ** (esn0_db / 10), rng), "estimate").ok.all():
            return Cost(frames.size / len(data), float(esn0_db)), p
    return None, p


class _Planner(Framer):
    """The transmitter's framer, with the encoding left out."""

    def build(self, header: Format1Header, data: bytes) -> Bits:
        return np.empty(0, np.uint8)


def _format1(data: bytes, record_bytes: int, scale: float) -> Cost:
    """Return what `tx` spends on the data, and the SNR for a file of `scale` times as much."""
    source = io.BytesIO(data)
    frames = file_frames(source, describe_file(source, record_bytes), _Planner())
    headers = [header for header, _, _ in frames]
    lengths = [header.frame_len for header in headers]
    priors = [1 - (1 - header.p) * used_bits(header) / header.frame_len for header in headers]
    esn0_db = mixed_esn0(priors, _FILES_LOST / (scale * len(headers)), lengths)
    symbols = sum(lengths) + HEAD_LEN * len(headers) + TAIL
    return Cost(symbols / (8 * len(data)), max(esn0_db + _SYNC_COST_DB, _SYNC_FLOOR_DB))
