"""Find out what two channels hold by trying each reading of them until one gives a frame.

A reading is I and Q (None), or sound along an axis u of the complex plane: Re(samples / u).
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from gr_twofaced.channel.signals import Samples
from gr_twofaced.diagnosis.excerpt import loudness
from gr_twofaced.modem.synchroniser import Synchroniser

Axis = complex | None
SOUND_AXES: tuple[Axis, ...] = (1, 1j, 1 + 1j, 1 - 1j)
"""Left, right, their sum and their difference."""

_BETTER = 10 ** (1 / 10)  # a later reading must gain 1 dB: a sum of two microphones has echoes


def try_readings(
    chunks: Iterable[Samples],
    readings: Mapping[Axis, tuple[Callable[[Samples], Samples], Synchroniser]],
) -> tuple[list[Axis], Samples]:
    """Return the best reading, if any finds a frame, and the loudest chunk so far.

    Each reading is a way to baseband, and a receiver for that.
    """
    loudest = np.zeros(0, np.complex64)
    snrs: dict[Axis, list[float]] = {axis: [] for axis in readings}
    for chunk in chunks:
        for axis, (convert, receiver) in readings.items():
            snrs[axis] += [capture.snr for capture in receiver.push(convert(chunk))]
        loudest = max(loudest, chunk, key=loudness)
        if any(snrs.values()):
            break
    best: list[Axis] = []
    needed = 0.0
    for axis, (_, receiver) in readings.items():
        snr = max(snrs[axis] + [capture.snr for capture in receiver.finish()], default=0)
        if snr > needed:
            best, needed = [axis], _BETTER * snr
    return best, loudest
