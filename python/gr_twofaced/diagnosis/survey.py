"""Examine a stretch of samples in which no frame need be readable."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.channel.signals import Samples
from gr_twofaced.diagnosis import disturbances, modulation
from gr_twofaced.diagnosis.disturbances import Impulses, SpectralLine
from gr_twofaced.diagnosis.modulation import Echo
from gr_twofaced.modem.pulse import MatchedFilter
from gr_twofaced.modem.track.frequency import follow_carrier
from gr_twofaced.modem.track.gain import steady_squares
from gr_twofaced.modem.track.smoothing import block_sums

JITTERY = 7e-4
"""The linewidth from which phase noise costs the receiver several decibels."""

_FEWEST_SYMBOLS = 256  # fewer give no spectrum to speak of
_BEST_SNR = 1e6  # beyond it, the pulse's own skirts are the noise
_ROUNDING = 1e-12  # of the peak power: what single precision leaves of a spur
_OCCUPIED = 2.5  # times the floor, which noise averaged over 64 spectra never reaches
_SAME_SPS = 3e-4  # the clock error that the modem follows
_READABLE_SPS_ERROR = 0.01  # with more, no head would have been read
_FEWEST_LEVELS = 5  # two bits and a zero
_SHORTEST_GAP = 16  # symbols of exact zeros, which no live converter gives
_NOISELESS = 1e4  # an Es/N0 that only a transmitter's own output has
_FADING_PEAKS = 14.0  # fast fading has peaks that stand so far above its median


@dataclass
class Survey:
    """What the samples show. Frequencies are in symbol rates and times in symbols."""

    clipped: float = 0.0
    """The share of the values at the converter's limits."""
    levels: int | None = None
    """How many values the samples take, if those are too few to carry a signal well."""
    gaps: float = 0.0
    """The share of the samples that were replaced by zeros."""
    spurs: list[SpectralLine] = field(default_factory=list)
    """Their powers are ratios to the signal's, or to the noise in its band if that is more."""
    impulses: Impulses | None = None
    occupied: tuple[float, float] | None = None
    """The centre and the width of what stands above the noise."""
    sps: float | None = None
    """The signal's samples per symbol, if it shows a symbol rate."""
    carrier: float | None = None
    """None unless the signal is BPSK."""
    snr: float = 0.0
    """Es/N0 against the noise beside the signal."""
    path: NDArray[np.float64] | None = None
    """Two rows: times, and the carrier at each."""
    drift: float = 0.0
    """In symbol rates for each symbol, between any jumps."""
    jump: float = 0.0
    """The carrier's largest."""
    linewidth: float = 0.0
    fading_db: float = 0.0
    echo: Echo | None = None
    timing_jumps: int = 0

    @property
    def is_bpsk(self) -> bool:
        return self.carrier is not None

    @property
    def is_mangled(self) -> bool:
        """So much had to be taken out that what is left shows faults that it does not have."""
        strong_spurs = sum(spur.power > 1 for spur in self.spurs)
        impulse_share = self.impulses.share if self.impulses else 0
        return bool(self.levels) or self.clipped > 0.3 or impulse_share > 0.1 or strong_spurs > 3


def examine(
    samples: Samples, sps: float, offset: float, *, is_ours: bool, quiet_until: float = 1.0
) -> Survey:
    """Return what these samples show of a signal that is expected at `offset`.

    If `is_ours`, heads were read there, so its modulation is not in doubt. The noise is white
    up to `quiet_until` from the carrier.
    """
    parts = samples.view(np.float32)
    survey = Survey(disturbances.clipped_share(parts))
    if samples.size < _FEWEST_SYMBOLS * sps or np.all(samples == samples[0]):
        return survey
    levels = np.unique(parts[:: 1 + 2 * (parts.size >> 16)]).size
    if levels <= _FEWEST_LEVELS and np.mean(parts == np.median(parts)) > 0.6:
        return Survey(levels=levels)
    exact = samples.astype(np.complex128)  # whose sums no sample can overflow
    exact[exact != 0] -= exact[exact != 0].mean()
    exact /= np.abs(exact).max() or 1
    wave, spurs = disturbances.remove_spurs(exact.astype(np.complex64))
    # Where a spur starts or stops, some of it is left.
    remnant = sum(spur.power for spur in spurs) / 4
    wave, survey.impulses = disturbances.remove_impulses(wave, sps, remnant)

    sweep = modulation.find_sweep(modulation.without_empty_bands(wave), sps)
    steady = modulation.without_sweep(wave, sps, sweep)
    survey.occupied = _occupied(steady, sps)
    found, line = modulation.find_lines(modulation.without_empty_bands(steady))
    if found:
        close = (near for near in (sps, round(found)) if abs(near / found - 1) < _SAME_SPS)
        survey.sps = next(close, found)
    carrier = survey.occupied[0] if survey.occupied and found else offset
    if is_ours and not sweep:
        carrier = offset
    elif line is not None:
        carrier = line * sps
    if is_ours or line is not None:
        survey.carrier = carrier
    if is_ours and (not found or abs(found / sps - 1) > _READABLE_SPS_ERROR):
        survey.sps = sps
    level = _measure(survey, steady, sps, carrier, sweep, quiet_until)
    if survey.fading_db and survey.impulses and survey.impulses.over_rest < _FADING_PEAKS:
        survey.impulses = None
    if not (survey.impulses or survey.occupied or survey.is_bpsk):
        survey.impulses = disturbances.find_dense_impulses(wave)
    survey.spurs = [SpectralLine(spur.frequency * sps, spur.power / level) for spur in spurs]
    if survey.snr < _NOISELESS:  # a transmitter's own output has zeros between its bursts
        runs = np.diff(np.flatnonzero(samples)) - 1
        survey.gaps = float(runs[runs >= _SHORTEST_GAP * sps].sum() / samples.size)
    return survey


def _measure(
    survey: Survey, wave: Samples, sps: float, carrier: float, sweep: float, quiet_until: float
) -> float:
    """Measure the signal around `carrier`. Return its power, or the noise's if that is more."""
    symbols = int(wave.size / sps)
    values = MatchedFilter(sps)((wave, 0), 0, 0.25, 4 * symbols, carrier)
    start, stop = (edge // 2 for edge in modulation.on_air(values[::2]))
    if stop - start < _FEWEST_SYMBOLS:
        start, stop = 0, symbols
    on_air = wave[int(start * sps) : int(stop * sps)]
    power, noise = modulation.levels(on_air, sps, carrier, quiet_until)
    noise = max(noise, power / _BEST_SNR, _ROUNDING)
    survey.snr = power / noise
    if survey.sps != sps or not power:
        return max(power, noise)

    values = values[4 * start : 4 * stop] * np.float32((power + noise) ** -0.5)
    track = follow_carrier(block_sums(steady_squares(values[::2]), 2))
    filtered = values[::2] * track.turns(2)
    linewidth = modulation.linewidth(filtered)
    if survey.is_bpsk or np.isfinite(linewidth):
        times = np.arange(start, stop)
        carriers = carrier + track.frequencies + sweep * (times - symbols / 2)
        survey.path, survey.carrier = np.array([times, carriers]), float(np.median(carriers))
        survey.jump = max((abs(carriers[k] - carriers[k - 1]) for k in track.jumps if k), default=0)
        survey.linewidth = linewidth if np.isfinite(linewidth) else 0.0
        survey.fading_db = modulation.fading_db(filtered, 1 / (1 + survey.snr))
        # A carrier that fades or jitters has a slope in any stretch, so only a lasting one counts.
        drift = sweep + (0 if survey.fading_db or survey.linewidth > JITTERY else track.rate)
        # It must also go beyond the blur of phase noise, and of the spectrum's resolution.
        if abs(drift) * times.size > 3 * survey.linewidth + 2 / times.size:
            survey.drift = drift
        survey.timing_jumps = modulation.count_timing_jumps(values)
        survey.echo = modulation.find_echo(filtered, 1 / (1 + survey.snr))
    return max(power, noise)


def _occupied(wave: Samples, sps: float) -> tuple[float, float] | None:
    """Return the band that stands above the floor, unless that is most of a radio's passband."""
    power = disturbances.density(wave, int(np.clip(wave.size // 64, 16, 1024)))
    is_above = power > _OCCUPIED * max(np.quantile(power, 0.2), power.max() / 1000)
    if not 0 < is_above.mean() < 0.7:
        return None
    turns = np.exp(2j * np.pi * fft.fftfreq(power.size))
    centre = np.angle(np.sum((power * turns)[is_above])) / (2 * np.pi)
    return float(centre * sps), float(is_above.mean() * sps)
