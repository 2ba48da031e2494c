"""Slips of the phase by 180 degrees: mend those in fades, and say where others are likely.

The codes end in an accumulator, so a slip among sure symbols spoils just one check. Inside a fade
it spoils every check of the fade, unless the decoder knows that it may be there.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from gr_twofaced.modem.track.gain import GainFit
from gr_twofaced.modem.track.smoothing import TINY, Reals, window_mean

_LEAST_CHANCE = 2e-4  # it covers slips that nothing foretells, and costs a code about 0.04 dB
_JUMP_DOUBT = 8  # symbols; a jump of the carrier that is misplaced by a few turns the phase round
_DIP = 0.4  # of the energy nearby; in a shallower fade the phase does not slip
_REACH, _DEGREE = 7, 5  # of the curve through a fade, whose reach is in widths of the window
_NARROWEST = 16  # a window below this means phase noise, under which no curve fits


def mend_slips(fit: GainFit) -> GainFit:
    """Return the fit, turned round behind each fade in which its phase has slipped.

    A fading gain that passes close to zero comes out on the other side, which its square does not
    show. But the gain is smooth, so a polynomial fits it better with the right sign.
    """
    if fit.width < _NARROWEST:
        return fit
    near, far = _energies(fit)
    dips = (near == ndimage.minimum_filter1d(near, 2 * fit.width + 1)) & (near < _DIP * far)
    if not dips.any():
        return fit
    reach, signs = _REACH * fit.width, np.ones_like(near)
    gains = np.pad(fit.symbols * fit.phase * (np.tanh(fit.llr / 2) / np.sqrt(fit.variance)), reach)
    # Orthonormal, so that the energy of a fit is that of its coefficients.
    curves = np.polynomial.legendre.legvander(np.linspace(-1, 1, 2 * reach), _DEGREE)
    curves /= np.linalg.norm(curves, axis=0)
    for dip in np.flatnonzero(dips):
        terms = gains[dip : dip + 2 * reach, None] * curves
        if np.vdot(terms[:reach].sum(axis=0), terms[reach:].sum(axis=0)).real < 0:
            gains[dip + reach :] *= -1
            signs[dip:] *= -1
    return replace(fit, symbols=fit.symbols * signs, phase=fit.phase * signs)


def slip_chances(fit: GainFit, jumps: tuple[int, ...]) -> Reals:
    """Return the probability of a slip just before each symbol, given the carrier's jumps.

    With no signal, the phase slips about once in a window. The chance falls with the SNR of the
    squares in the window, by a law that was fitted to simulated fading and phase noise.
    """
    near, _ = _energies(fit)
    snr = np.maximum(near, 0) / (2 * fit.floor + np.float32(TINY))
    squares_snr = fit.width * snr**2 / (1 + 2 * snr)
    chances = _LEAST_CHANCE + 0.7 / fit.width * (1 / (1 + squares_snr)) ** 3
    for jump in jumps:
        chances[max(jump - _JUMP_DOUBT, 0) : jump + _JUMP_DOUBT] += 1 / (8 * _JUMP_DOUBT)
    return chances


def _energies(fit: GainFit) -> tuple[Reals, Reals]:
    """Return the signal's energy close to each symbol, and further around it."""
    energy = (fit.symbols**2).real
    return window_mean(energy, max(fit.width // 2, 8)), window_mean(energy, 3 * fit.width)
