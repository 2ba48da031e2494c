"""Finds where in the spectrum a signal lies, to about a tenth of its width."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from gr_twofaced.modem.blind.clock import OVERHANG
from gr_twofaced.modem.blind.paths import best_path, spectrogram, stretches
from gr_twofaced.modem.blind.window import Window
from gr_twofaced.modem.track.smoothing import TINY

_DOPPLER_HERTZ = 12_000  # a low orbit shifts 437 MHz by 10 kHz, and crystals add to it
_BINS_A_SYMBOL_RATE = 16
_FRAME_SYMBOLS = 64
_JUMP_COST = 2.0  # in frames of a strong signal
_SPUR = 4  # a bin so many times above its neighbours is cut down to that


def bands(window: Window, width: float) -> Iterator[tuple[Window, float]]:
    """Yield each part of the window in which the strongest band stays put, and its centre."""
    size = 1 << int(np.ceil(np.log2(_BINS_A_SYMBOL_RATE * window.sps)))
    powers = spectrogram(window.samples, size, size, size)
    merged = max(round(_FRAME_SYMBOLS * window.sps / size), 1)
    powers = np.add.reduceat(powers, np.arange(0, len(powers), merged))
    bins = width * size / window.sps
    levels = ndimage.gaussian_filter1d(powers, bins / 3, axis=1, mode="wrap")
    centres = (np.arange(size) / size - 0.5) * window.sps
    if np.iscomplexobj(window.samples):
        allowed = np.abs(centres) <= max(_DOPPLER_HERTZ / window.baud, 1)
    else:
        allowed = (width / 2 <= centres) & (centres <= (window.sps - width) / 2)
    centres, levels = centres[allowed], levels[:, allowed]
    # Widened in time, so that the frame in which a burst begins goes with the burst.
    levels = ndimage.maximum_filter1d(levels, 3, axis=0)
    scores = levels / (levels.max(axis=1, keepdims=True) + np.float32(TINY))
    path = best_path(scores, np.inf, _JUMP_COST)
    frame = merged * size / window.sps
    for first, last in stretches(np.diff(path) != 0):
        start, stop = window.start + first * frame, window.start + last * frame
        if start < window.span[1] and stop > window.span[0]:
            centre = centres[levels[first:last].sum(axis=0).argmax()]
            yield window.cut(start - OVERHANG / 2, stop + OVERHANG / 2), float(centre)
