"""What the link's benchmarks share: data to send, its samples, and GNU Radio's own receiver."""

import io
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gr_twofaced.channel.radio import impair
from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import Bits
from gr_twofaced.link.format1.files.sender import describe_file, file_frames
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.modem.headers.format1 import Format1Header
from gr_twofaced.modem.pulse import Modulator


def records(size: int) -> bytes:
    """Return records of 100 bytes, of whose 16-bit words only the low bits change much."""
    flips = np.tile([0.002] * 13 + [0.3, 0.5, 0.5], 50).astype(np.float32)
    changes = np.random.default_rng(0).random((size // 100, 800), np.float32) < flips
    return np.packbits(np.logical_xor.accumulate(changes)).tobytes()


def frames_of(data: bytes, **framing: Any) -> list[tuple[Format1Header, Bits]]:
    """Return each frame's header and bits."""
    source = io.BytesIO(data)
    frames = file_frames(source, describe_file(source), Framer(**framing))
    return [(header, bits) for header, _, bits in frames]


def on_air(
    frames: Iterable[tuple[object, Bits]], esn0_db: float, seed: int = 0
) -> Iterator[Samples]:
    """Yield the frames' samples with 0.5% of carrier offset, 50 ppm of clock error, and noise."""
    modulator = Modulator()

    def burst() -> Iterator[Samples]:
        yield from (modulator.push(bits) for _, bits in frames)
        yield modulator.finish()

    sign = -1 if seed % 2 else 1
    return impair(burst(), esn0_db, carrier=sign * 0.005, clock_error=sign * 50e-6, seed=seed)
