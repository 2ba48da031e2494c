"""Name the likely reason why a recording gave no frame."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.codes.checks import FRAME_LENS
from gr_twofaced.link.receiver import Receiver
from gr_twofaced.modem.demodulate import MAX_CLOCK_ERROR
from gr_twofaced.modem.header import HEAD_LEN, VERSION
from gr_twofaced.modem.pulse import LARGEST_SPS
from gr_twofaced.modem.synchroniser import Synchroniser

_KEPT_CHUNKS = 4
_LINE = 30.0  # times the mean power of the bins nearby; noise reaches about 15
_NEARBY = 256
_BANDS = 256


class Excerpt:
    """Keeps the loudest stretch of a recording, to examine it if no frame is found."""

    def __init__(self) -> None:
        self.samples = 0
        self._recent: list[tuple[float, NDArray[np.complex64]]] = []
        self._loudest = self._recent

    def watch(self, chunk: NDArray[np.complex64]) -> None:
        """Look at the next samples."""
        self.samples += chunk.size
        clean = np.where(np.isfinite(chunk), chunk, np.complex64(0))
        loudness = float(np.abs(clean.view(np.float32)).sum(dtype=np.float64))
        self._recent = [*self._recent[1 - _KEPT_CHUNKS :], (loudness, clean)]
        self._loudest = max(self._recent, self._loudest, key=lambda run: sum(x for x, _ in run))

    def explain(self, synchroniser: Synchroniser) -> str:
        """Return the likely cause, and what to try."""
        sps, bad_samples = synchroniser.sps, synchroniser.bad_samples
        if not self.samples:
            return "the recording is empty."
        samples = np.concatenate([chunk for _, chunk in self._loudest]).astype(np.complex128)
        if not samples.any() and not bad_samples:
            return "every sample is zero. Was the radio running?"
        sizes = np.abs(samples[samples != 0])
        if bad_samples > self.samples / 1000 or (sizes.size and np.log10(sizes).std() > 4):
            return "these do not look like cf32 samples. Pass --format (cs16, cs8, cu8...)."
        carrier, true_sps = _find_bpsk(samples) if samples.size > 2 * _NEARBY else (None, None)
        if true_sps and abs(true_sps / sps - 1) > MAX_CLOCK_ERROR:
            return (
                f"the signal seems to have {true_sps:.5g} samples per symbol, not {sps:g}. "
                f"Pass --sps {true_sps:.5g}."
            )
        if (
            carrier is not None
            and true_sps
            and abs(carrier * sps - synchroniser.offset) > synchroniser.max_offset
        ):
            return (
                f"the carrier seems to be {carrier * sps:+.3f} symbol rates off the centre. "
                f"Pass --offset={carrier * sps:.3f}."
            )
        if self.samples < (HEAD_LEN + FRAME_LENS[0]) * sps:
            return f"the recording is cut off: {self.samples} samples are less than one frame."
        if carrier is None:
            return (
                "the recording seems to hold only noise. Check the frequency, the antenna and the "
                "gain, and that --format and --sps are right."
            )
        return (
            "there is a signal, but no header could be read. It is too weak, cut off or not of "
            "this link, or --sps or --format is wrong."
        )


def explain_failure(receiver: Receiver[Any], excerpt: Excerpt) -> str:
    """Return why a receiver has no good frame, and what to try."""
    counts, versions = receiver.statistics, receiver.synchroniser.other_versions
    if versions:
        return (
            f"the frames are of format version {max(versions)}, and this receiver reads version "
            f"{VERSION}. Update gr-twofaced."
        )
    if counts.unknown:
        return "the frames use a newer format or code than this one knows. Update gr-twofaced."
    if counts.foreign:
        return "the recording holds packets, not a file. Use the block twofaced.packet_rx."
    if counts.cut_short and counts.bad == 1:
        return "the recording is cut off inside its only frame."
    if counts.bad:
        return (
            f"no frame could be decoded at Es/N0 = {counts.snr_db:+.1f} dB. The signal is too "
            "weak for its code (send with more power or a lower --density), or samples are "
            "being dropped, or --sps is slightly off."
        )
    return excerpt.explain(receiver.synchroniser)


def _find_bpsk(samples: NDArray[np.complex128]) -> tuple[float | None, float | None]:
    """Return the carrier, in cycles a sample, and the samples per symbol, where they show.

    The square of BPSK has a line at twice the carrier, and its power one at the symbol rate.
    """
    size = _BANDS * fft.next_fast_len(-(-samples.size // _BANDS))
    samples = samples - samples.mean()
    bands = fft.fft(samples / (np.abs(samples).max() or 1), size).reshape(_BANDS, -1)
    # Cut out spurs, and fade the bands that hold only noise: squaring would spread them about.
    power = np.abs(bands) ** 2
    bands[power > _LINE * np.median(power, axis=1, keepdims=True)] = 0
    density = np.mean(np.abs(bands) ** 2, axis=1, keepdims=True) + 1e-30
    weights = np.sqrt(np.maximum(1 - np.quantile(density, 0.2) / density, 0))
    samples = fft.ifft((bands * weights).ravel())

    doubled = _strongest_line(np.abs(fft.fft(samples**2)) ** 2)
    if doubled is None:
        return None, None
    # Two carriers, half the sample rate apart, have that square. The signal lies around one.
    carrier = doubled / size / 2
    if (np.sum(samples[1:] * samples[:-1].conj()) * np.exp(-2j * np.pi * carrier)).real < 0:
        carrier -= 0.5
    slowest = size // (LARGEST_SPS + 1) + 1
    rate = _strongest_line(np.abs(fft.rfft(np.abs(samples) ** 2)[slowest:]) ** 2)
    if rate is None:
        return carrier, None
    sps = size / (slowest + rate)
    return carrier, round(sps) if abs(round(sps) / sps - 1) < MAX_CLOCK_ERROR else sps


def _strongest_line(power: NDArray[np.float64]) -> int | None:
    """Return the strongest bin among those that stand far above their neighbours, if any."""
    padded = np.pad(power, (0, -power.size % _NEARBY), "reflect").reshape(-1, _NEARBY)
    means = np.median(padded, axis=1, keepdims=True) / np.log(2)
    lines = np.where(padded > _LINE * means, padded, 0).ravel()[: power.size]
    return int(lines.argmax()) if lines.any() else None
