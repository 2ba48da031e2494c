"""Examine a stretch of samples in which no frame need be readable."""

from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from gr_twofaced.channel.signals import Samples
from gr_twofaced.diagnosis import disturbances, modulation
from gr_twofaced.diagnosis.disturbances import Impulses, SpectralLine, Wave
from gr_twofaced.diagnosis.modulation import CarrierPath, Echo

FEWEST_SYMBOLS = 256
_BEST_SNR = 1e6
_OCCUPIED = 2.5  # times the floor
_SAME_SPS = 3e-4
_READABLE_SPS_ERROR = 0.01
_FEWEST_LEVELS = 5
_SHORTEST_GAP = 16  # symbols
_NOISELESS = 1e4
_FADING_PEAKS = 14.0  # fast fading has peaks that stand so far above its median
_WIDE_SWEEP = 0.2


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
    is_bpsk: bool = False
    carrier: float | None = None
    snr: float = 0.0
    """Es/N0 against the noise beside the signal."""
    track: CarrierPath | None = None
    linewidth: float = 0.0
    fading_db: float = 0.0
    echo: Echo | None = None
    timing_jumps: int = 0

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
    survey = Survey(disturbances.clipped_share(samples.view(np.float32)))
    wave = samples.astype(np.complex128)
    if wave.size < FEWEST_SYMBOLS * sps or np.all(wave == wave[0]):
        return survey
    parts = samples.view(np.float32)
    levels = np.unique(parts[:: 1 + 2 * (parts.size >> 16)]).size
    if levels <= _FEWEST_LEVELS and np.mean(parts == np.median(parts)) > 0.6:
        return Survey(levels=levels)
    gaps = disturbances.gap_share(wave, round(_SHORTEST_GAP * sps))
    wave[wave != 0] -= wave[wave != 0].mean()
    wave, spurs = disturbances.remove_spurs(wave / np.abs(wave).max())
    # Where a spur starts or stops, some of it is left.
    remnant = sum(spur.power for spur in spurs) / 4
    wave, survey.impulses = disturbances.remove_impulses(wave, sps, remnant)
    survey.occupied = _occupied(wave, sps)

    carrier = _identify(survey, wave, sps, offset)
    if is_ours:
        carrier, survey.carrier, survey.is_bpsk = offset, offset, True
        if not survey.sps or abs(survey.sps / sps - 1) > _READABLE_SPS_ERROR:
            survey.sps = sps
    power, noise = _measure(survey, wave, sps, carrier, quiet_until)
    if survey.track and abs(survey.track.drift) * wave.size / sps > _WIDE_SWEEP:
        power, noise = _measure_swept(survey, wave, sps, quiet_until)
    if survey.fading_db and survey.impulses and survey.impulses.over_rest < _FADING_PEAKS:
        survey.impulses = None
    if not (survey.impulses or survey.occupied or survey.is_bpsk):
        survey.impulses = disturbances.find_dense_impulses(wave)
    survey.spurs = [
        SpectralLine(spur.frequency * sps, spur.power / max(power, noise)) for spur in spurs
    ]
    # A transmitter's own output has zeros between its bursts, and no noise.
    survey.gaps = gaps if survey.snr < _NOISELESS else 0.0
    return survey


def _identify(survey: Survey, wave: Wave, sps: float, offset: float) -> float:
    """Note the signal's rate and any steady carrier, and return where to look at it."""
    lines = modulation.find_lines(wave)
    if lines.symbol_rate:
        found = 1 / lines.symbol_rate
        close = (near for near in (sps, round(found)) if abs(near / found - 1) < _SAME_SPS)
        survey.sps = next(close, found)
    if lines.is_two_tone:
        survey.sps = None
    elif lines.carrier is not None:
        survey.is_bpsk, survey.carrier = True, lines.carrier * sps
        return survey.carrier
    return survey.occupied[0] if survey.occupied and survey.sps else offset


def _measure(
    survey: Survey,
    wave: Wave,
    sps: float,
    carrier: float,
    quiet_until: float,
) -> tuple[float, float]:
    """Measure the signal around `carrier`, and return its power and the noise in its band."""
    band = modulation.baseband(wave, sps, carrier)
    span = modulation.on_air(modulation.matched(band))
    if span.stop - span.start < 2 * FEWEST_SYMBOLS:
        span = slice(0, band.size)
    band = band[span]
    track = None
    if survey.sps == sps:
        track = modulation.follow_carrier(band) or modulation.follow_carrier(
            modulation.matched(band)
        )
    if track:
        band = modulation.steadied(band, track)
        survey.track = track._replace(
            times=track.times + span.start / 2, carriers=track.carriers + carrier
        )
        survey.carrier = float(np.median(survey.track.carriers))
    power, noise = modulation.levels(band, quiet_until)
    noise = max(noise, power / _BEST_SNR, 1e-30)
    survey.snr = power / noise
    if survey.sps != sps or not power:
        return power, noise

    filtered = modulation.matched(band)
    linewidth = modulation.linewidth(filtered)
    if survey.is_bpsk or track or np.isfinite(linewidth):
        survey.is_bpsk = True
        survey.carrier = carrier if survey.carrier is None else survey.carrier
        survey.linewidth = linewidth if np.isfinite(linewidth) else 0.0
        survey.fading_db = modulation.fading_db(filtered, noise)
        survey.timing_jumps = modulation.count_timing_jumps(filtered)
        survey.echo = modulation.find_echo(filtered, power, noise)
    return power, noise


def _measure_swept(
    survey: Survey, wave: Wave, sps: float, quiet_until: float
) -> tuple[float, float]:
    """Measure again with the drift taken out: the signal ran out of the band that was looked at."""
    assert survey.track
    drift, middle = survey.track.drift, float(np.median(survey.track.times))
    steady = wave * np.exp(-1j * np.pi * drift * (np.arange(wave.size) / sps - middle) ** 2)
    carrier = (_occupied(steady, sps) or (survey.carrier or 0.0,))[0]
    first_track, survey.track = survey.track, None
    levels = _measure(survey, steady, sps, carrier, quiet_until)
    survey.track = first_track if survey.track is None else _with_drift(survey.track, drift, middle)
    return levels


def _with_drift(track: CarrierPath, drift: float, middle: float) -> CarrierPath:
    carriers = track.carriers + drift * (track.times - middle)
    return track._replace(carriers=carriers, drift=track.drift + drift)


def _occupied(wave: Wave, sps: float) -> tuple[float, float] | None:
    """Return the band that stands above the floor, unless that is most of a radio's passband."""
    power = disturbances.density(wave, int(np.clip(wave.size // 64, 16, 1024)))
    is_above = power > _OCCUPIED * max(np.quantile(power, 0.2), power.max() / 1000)
    if not 0 < is_above.mean() < 0.7:
        return None
    turns = np.exp(2j * np.pi * fft.fftfreq(power.size))
    centre = np.angle(np.sum((power * turns)[is_above])) / (2 * np.pi)
    return float(centre * sps), float(is_above.mean() * sps)
