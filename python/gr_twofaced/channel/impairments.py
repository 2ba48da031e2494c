"""What real radios and the air do to a recording, by name.

Each impairment has one number for its strength; its other properties are keywords or are drawn
from the seed. Times are in symbols, frequencies in symbol rates, and levels in decibels against
the wanted signal.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from gr_twofaced.channel.signals import Samples, interpolate, turns
from gr_twofaced.codes.checks import check_real, check_seed

_DC_WANDER = 0.3  # the RMS of the part that moves, as a share of the offset
_DC_BANDWIDTH = 1e-4
_KNOTS_PER_CYCLE = 32


@dataclass(frozen=True)
class Air:
    """What every impairment may need to know. The wanted signal has a power of 1."""

    sps: float
    rng: np.random.Generator

    def times(self, samples: Samples) -> NDArray[np.float64]:
        """Return each sample's time."""
        return np.arange(samples.size) / self.sps

    def noise(self, count: int, db: float) -> Samples:
        """Return white Gaussian noise."""
        parts = self.rng.standard_normal(2 * count, np.float32)
        return parts.view(np.complex64) * np.float32(_amplitude(db) / 2**0.5)

    def scatter(self, samples: Samples, doppler: float) -> Samples:
        """Return the gain of many paths that arrive from all sides (Clarke), of mean power 1."""
        places = self.times(samples) * doppler * _KNOTS_PER_CYCLE
        size = fft.next_fast_len(int(places[-1]) + 64 * _KNOTS_PER_CYCLE)
        # A path from the angle a is shifted by doppler * cos(a), so arcsin gives each bin's share.
        edges = (fft.fftfreq(size) + np.array([[-0.5], [0.5]]) / size) * _KNOTS_PER_CYCLE
        shares = np.diff(np.arcsin(np.clip(edges, -1, 1)), axis=0)[0]
        knots = fft.ifft(self.noise(size, 0) * np.sqrt(shares)).astype(np.complex64)
        return interpolate(_unit_power(knots), places + 1.0)


def _amplitude(db: float) -> float:
    return 10 ** (db / 20)


def _unit_power(samples: Samples) -> Samples:
    return samples / np.sqrt(np.mean(np.abs(samples) ** 2))


def _turned(samples: Samples, cycles: NDArray[np.float64]) -> Samples:
    return samples * turns(cycles % 1)


def _clock_error(samples: Samples, air: Air, ppm: float) -> Samples:
    # A cubic is exact enough only between samples that are close together.
    size = fft.next_fast_len(samples.size + 64)
    spectrum = np.insert(fft.fft(samples, size), size // 2, np.zeros(size, np.complex64))
    stretch = 1 + ppm * 1e-6
    places = np.arange(int(samples.size * stretch)) / stretch
    return interpolate(2 * fft.ifft(spectrum), 2.0 * places)


def _echo(samples: Samples, air: Air, db: float, delay: float = 2) -> Samples:
    size = fft.next_fast_len(samples.size + int(abs(delay) * air.sps) + 64)
    path = _amplitude(db) * turns((air.rng.random() - fft.fftfreq(size) * delay * air.sps) % 1)
    both = fft.ifft(fft.fft(samples, size) * (1 + path))[: samples.size]
    return both * np.sqrt(np.sum(np.abs(samples) ** 2) / np.sum(np.abs(both) ** 2))


def _fading(
    samples: Samples, air: Air, doppler: float, direct: float = 0, scaled: bool = True
) -> Samples:
    gains = (direct**0.5 + air.scatter(samples, doppler)) / (1 + direct) ** 0.5
    return samples * (_unit_power(gains) if scaled else gains)


def _carrier(samples: Samples, air: Air, offset: float) -> Samples:
    return _turned(samples, air.rng.random() + offset * air.times(samples))


def _drift(samples: Samples, air: Air, rate: float) -> Samples:
    return _turned(samples, rate / 2 * air.times(samples) ** 2)


def _retuning(samples: Samples, air: Air, jump: float, period: float = 10_000) -> Samples:
    sawtooth = (air.times(samples) / period + air.rng.random()) % 1 - 0.5
    return _turned(samples, np.cumsum(-jump * sawtooth) / air.sps)


def _phase_noise(samples: Samples, air: Air, linewidth: float) -> Samples:
    steps = air.rng.standard_normal(samples.size) * np.sqrt(linewidth / air.sps / (2 * np.pi))
    return _turned(samples, np.cumsum(steps))


def _spur(samples: Samples, air: Air, db: float, frequency: float | None = None) -> Samples:
    if frequency is None:
        frequency = air.rng.uniform(-0.5, 0.5)
    return samples + _carrier(np.full_like(samples, _amplitude(db)), air, frequency)


def _impulses(
    samples: Samples, air: Air, db: float, length: float = 4, share: float = 0.01
) -> Samples:
    width = max(round(length * air.sps), 1)
    starts = np.flatnonzero(air.rng.random(samples.size) < share / width)
    hit = np.unique(starts[:, None] + np.arange(width))
    hit = hit[hit < samples.size]
    samples = samples.copy()
    samples[hit] += air.noise(hit.size, db)
    return samples


def _dc(samples: Samples, air: Air, db: float) -> Samples:
    offset = _amplitude(db) * (1 + _DC_WANDER * air.scatter(samples, _DC_BANDWIDTH))
    return samples + _carrier(offset.astype(np.complex64), air, 0)


def _gain_steps(samples: Samples, air: Air, db: float, period: float = 10_000) -> Samples:
    raised = (air.times(samples) / period + 2 * air.rng.random()) % 2 < 1
    return np.where(raised, samples * _amplitude(db), samples)


def _clipping(samples: Samples, air: Air, db: float) -> Samples:
    parts = samples.view(np.float32)
    limit = float(np.sqrt(np.mean(parts**2))) / _amplitude(db)
    return np.clip(parts, -limit, limit).view(np.complex64)


def _dropped(samples: Samples, air: Air, count: float, period: float = 50_000) -> Samples:
    starts = np.arange(air.rng.random() * period, samples.size / air.sps, period) * air.sps
    lost = (starts.astype(np.intp)[:, None] + np.arange(int(count))).ravel()
    return np.delete(samples, lost[lost < samples.size])


class Impairment(NamedTuple):
    """A row of the table."""

    apply: Callable[..., Samples]
    meaning: str
    """What its strength is."""
    limits: tuple[float, float]
    typical: float
    after_noise: bool = False


IMPAIRMENTS = {
    "clock_error": Impairment(_clock_error, "a longer symbol, in ppm", (-1e4, 1e4), 50),
    "echo": Impairment(_echo, "a second path, in dB", (-100, 20), -3),
    "fading": Impairment(_fading, "Rayleigh fading's Doppler, in symbol rates", (1e-7, 0.05), 1e-3),
    "carrier": Impairment(_carrier, "the carrier's offset, in symbol rates", (-128, 128), 0.005),
    "drift": Impairment(_drift, "the carrier's rate, in symbol rates a symbol", (-1, 1), 2e-6),
    "retuning": Impairment(_retuning, "a tracker's jumps, in symbol rates", (-1, 1), 0.016),
    "phase_noise": Impairment(_phase_noise, "the linewidth, in symbol rates", (0, 1), 1e-3),
    "spur": Impairment(_spur, "a steady carrier in the band, in dB", (-100, 100), 20),
    "impulses": Impairment(_impulses, "bursts of noise, in dB", (-100, 100), 20),
    "dc": Impairment(_dc, "a DC offset that wanders, in dB", (-100, 100), 20, True),
    "gain_steps": Impairment(_gain_steps, "the steps of an AGC, in dB", (-100, 100), 6, True),
    "clipping": Impairment(_clipping, "the RMS over full scale, in dB", (-100, 100), 0, True),
    "dropped": Impairment(_dropped, "the samples lost at each overflow", (0, 1e6), 1000, True),
}
"""In the order in which they act."""

Strength = float | tuple[float, Mapping[str, Any]]
"""A number, or a number and the impairment's keywords."""


def impaired(
    samples: ArrayLike,
    esn0_db: float,
    sps: float = 4,
    seed: int = 0,
    *,
    power: float = 0.25,
    **strengths: Strength,
) -> Samples:
    """Return a whole recording, whose signal has this `power`, with noise and these impairments.

    For example, `impaired(samples, 3, drift=2e-6, echo=(-3, {"delay": 1.5}))`. The keywords are
    `delay` of an echo; `direct`, Rice's factor, of fading; `frequency` of a spur; `length` and
    `share` of impulses; and `period` of retuning, gain steps and dropped samples. Fading is
    `scaled` to a mean power of 1 over the recording; if not, only the mean over all seeds is 1.
    """
    if unknown := strengths.keys() - IMPAIRMENTS.keys():
        raise ValueError(
            f"there is no impairment {min(unknown)!r}. Choose from: {', '.join(IMPAIRMENTS)}."
        )
    noise_db = 10 * np.log10(sps) - check_real("esn0_db", esn0_db, -100, 100)

    def air(stream: int) -> Air:
        # A stream for each, so that adding an impairment leaves the others as they were.
        return Air(sps, np.random.default_rng([check_seed(seed), stream]))

    def stage(signal: Samples, after_noise: bool) -> Samples:
        for stream, (name, row) in enumerate(IMPAIRMENTS.items(), 1):
            if name in strengths and row.after_noise == after_noise and signal.size:
                given = strengths[name]
                strength, keywords = given if isinstance(given, tuple) else (given, {})
                strength = check_real(f"{name}, {row.meaning},", strength, *row.limits)
                signal = row.apply(signal, air(stream), strength, **keywords)
                signal = signal.astype(np.complex64, copy=False)
        return signal

    signal = stage(np.asarray(samples, np.complex64) / np.float32(power**0.5), False)
    return stage(signal + air(0).noise(signal.size, noise_db), True) * np.float32(power**0.5)
