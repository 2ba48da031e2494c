"""Cut out tones that are too brief for a notch, such as a spur's remains after a step of the gain.

The square of a tone is a tone, so the carrier's tracker would take one for a strong signal. But
whitened symbols have a flat spectrum, from which a tone stands out even in a short segment.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from gr_twofaced.modem.pulse import Baseband

_SEGMENT = 512  # values, which is 170 symbols: a tone 7 dB under the signal stands out
_SILENT = 0.02  # of the mean magnitude: what the matched filter leaves in a blanked gap
_FLAT_BAND = 0.4  # symbol rates on each side, where the signal's spectrum is level
# Times the upper quartile of the bins' powers, which an echo's ripple hardly moves.
_TONE, _SKIRT = 20.0, 3.0


def without_tones(baseband: Baseband) -> Baseband:
    """Return the baseband, less whatever towers over its short-time spectrum."""
    values, hop = baseband.values, _SEGMENT // 2
    padded = np.pad(values, (hop, hop + -values.size % hop))
    # The squares of two overlapping halves of this window sum to 1.
    window = np.sin(np.pi * (np.arange(_SEGMENT, dtype=np.float32) + 0.5) / _SEGMENT)
    spectra = fft.fft(sliding_window_view(padded, _SEGMENT)[::hop] * window)
    powers = np.abs(spectra) ** 2
    flat = np.abs(fft.fftfreq(_SEGMENT, baseband.step)) < _FLAT_BAND
    levels = np.quantile(powers[:, flat], 0.75, axis=1)
    hit = np.flatnonzero(powers.max(axis=1) > _TONE * levels)
    if not hit.size:
        return baseband
    tones = fft.ifft(spectra[hit] * (powers[hit] > _SKIRT * levels[hit, None])) * window
    halves = padded.reshape(-1, hop)
    halves[hit] -= tones[:, :hop]
    halves[hit + 1] -= tones[:, hop:]
    # Where a blanker left silence there is no tone to take out, and doing so would put one in.
    sizes = np.abs(values)
    return baseband._replace(values=padded[hop:][: values.size] * (sizes > _SILENT * sizes.mean()))
