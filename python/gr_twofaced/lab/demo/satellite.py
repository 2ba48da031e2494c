"""A satellite's pass as an FM receiver hears it: AX.25 in G3RUH FSK at 9,600 baud."""

import binascii
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import ndimage, signal

from gr_twofaced.link.ax25.frame import Ax25Frame
from gr_twofaced.link.ax25.receiver import Ax25Mode, Ax25Receiver

Wave = NDArray[np.float64]

SAMPLE_RATE = 48_000
MODE = Ax25Mode("fsk", 9600, scrambled=True)
HEADER = bytes(2 * letter for letter in b"CQ    0N0CALL") + b"\x61\x03\xf0"

_FLAG = "01111110"
_GAP = 3000  # samples of noise before and after each burst
_DEVIATION, _CHANNEL = 3000, 15_000  # hertz
_GAUSSIAN = 0.265  # symbols: the deviation of the pulse's filter at BT = 0.5


def line_symbols(frame: bytes, scrambled: bool = True, flags: int = 24) -> Wave:
    """Return a burst as plus and minus 1: flags, the stuffed frame and FCS, NRZI, the scrambler."""
    bits = np.unpackbits(np.frombuffer(frame, np.uint8), bitorder="little")
    fcs = binascii.crc_hqx(np.packbits(bits).tobytes(), 0xFFFF) ^ 0xFFFF
    body = ("".join(map(str, bits)) + f"{fcs:016b}").replace("11111", "111110")
    levels = np.cumsum([bit == "0" for bit in _FLAG * flags + body + _FLAG * 3]) % 2
    line = [0] * 17
    for level in levels.tolist():
        line.append(level ^ scrambled & (line[-12] ^ line[-17]))
    return 2.0 * np.array(line[17:]) - 1


def pass_levels(count: int, peak_db: float) -> Wave:
    """Return each frame's Eb/N0: 9 dB lower at the horizons, with fades of 4 dB from tumbling."""
    time = np.linspace(0, 1, count)
    return peak_db - 9 * (1 - np.sin(np.pi * time)) - 2 * (1 + np.cos(2 * np.pi * 7 * time))


def in_noise(
    bursts: Sequence[NDArray[np.complex128]], ebn0_db: Wave, baud: float, rng: np.random.Generator
) -> NDArray[np.complex128]:
    """Return I and Q of bursts of unit power, each at its Eb/N0, with gaps between them."""
    sizes = np.sqrt(10 ** (ebn0_db / 10) * baud / SAMPLE_RATE)
    clean = np.concatenate(
        [np.pad(a * burst, _GAP) for a, burst in zip(sizes, bursts, strict=True)]
    )
    return clean + rng.normal(0, 0.5**0.5, 2 * clean.size).view(complex)


def modulated(hertz: Wave) -> NDArray[np.complex128]:
    """Return a carrier that follows these frequencies."""
    return np.exp(2j * np.pi * np.cumsum(hertz) / SAMPLE_RATE)


def fsk_burst(frame: bytes) -> NDArray[np.complex128]:
    """Return a frame's I and Q."""
    sps = round(SAMPLE_RATE / MODE.baud)
    swing = ndimage.gaussian_filter1d(np.repeat(line_symbols(frame), sps), _GAUSSIAN * sps)
    return modulated(_DEVIATION * swing)


def discriminated(samples: NDArray[np.complex128]) -> NDArray[np.float32]:
    """Return the sound of an FM receiver, with a full scale of 1."""
    narrow = signal.oaconvolve(samples, signal.firwin(63, _CHANNEL / 2, fs=SAMPLE_RATE), "same")
    return (np.angle(narrow[1:] * narrow[:-1].conj()) / np.pi).astype(np.float32)


def receive(frames: Sequence[bytes], ebn0_db: Wave, seed: int) -> list[Ax25Frame]:
    """Return what a receiver that knows nothing yet makes of the pass."""
    samples = in_noise([*map(fsk_burst, frames)], ebn0_db, MODE.baud, np.random.default_rng(seed))
    receiver = Ax25Receiver(MODE, SAMPLE_RATE, iq=False)
    return receiver.push(discriminated(samples)) + receiver.finish()


def save_figure(ebn0_db: Wave, rows: dict[str, list[bool]], title: str, file: BinaryIO) -> None:
    """Write a PNG of the signal's strength, above a row for each decoder of the frames it got."""
    figure = Figure((9, 4), dpi=110, layout="constrained")
    figure.suptitle(title)
    above, below = figure.subplots(2, 1, sharex=True, gridspec_kw={"height_ratios": (2, 1)})
    above.plot(ebn0_db, color="#777777")
    above.set(ylabel="signal, Eb/N0 in dB")
    for row, (got, colour) in enumerate(zip(rows.values(), ("#0072B2", "#009E73"), strict=True)):
        below.bar(range(len(got)), 0.7, bottom=row - 0.35, color=np.where(got, colour, "#E4E4E4"))
    below.set_yticks(range(len(rows)), [f"{name}: {sum(got)}" for name, got in rows.items()])
    below.set(xlabel="frame (grey ones are lost)", ylim=(len(rows) - 0.5, -0.5))
    figure.savefig(file, format="png")
