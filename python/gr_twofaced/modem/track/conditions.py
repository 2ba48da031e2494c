"""What the channel did to one frame, for a diagnosis or a plot."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.acquire.reader import Lock
from gr_twofaced.modem.track.equaliser import EARLIEST, LATEST, Paths
from gr_twofaced.modem.track.gain import BEST_SNR, GainFit
from gr_twofaced.modem.track.robust import RobustTracker
from gr_twofaced.modem.track.smoothing import TINY, block_sums
from gr_twofaced.modem.track.timing import LINE_BLOCK

TRACK_STEP = 128
"""The symbols for each point of a track."""

_SHOWN_SYMBOLS = 512  # enough for a plot, in 4 kB
_FAINTEST_ECHO = 0.18  # -15 dB; a fainter one is no cause of losses
_MOST_ECHOES = 4  # more would tell a user nothing
_DELAY_STEP = 1 / 8  # symbols, about as fine as the noise allows
_MEDIAN_SQUARE = 0.455  # of a Gaussian with a variance of 1
_STRONG = 6.0  # the envelope of pure noise suggests an Es/N0 of 2.3
_SILENT = 0.1  # of the mean magnitude; noise alone is seldom below it for long
_PHASE_LAG = 64  # symbols, longer than the phase's window where it matters
_TIMING_EVIDENCE = 20.0  # nats; the best of all splits of a steady clock gains a few


@dataclass(frozen=True)
class Conditions:
    """Times are in symbols from the frame's start, and frequencies in symbol rates."""

    snr: float
    """Es/N0 as a ratio, against the steady noise: echoes, bursts and bad tracking do not count."""
    snr_track: NDArray[np.float64]
    """What the decoder got instead, for each `TRACK_STEP` symbols."""
    carrier_track: NDArray[np.float64]
    rate: float
    """Of the carrier between its jumps, in symbol rates a symbol."""
    jumps: tuple[tuple[int, float], ...]
    """The time and size of each jump of the carrier."""
    phase_noise: float
    """The linewidth that would move the phase as much as it moved. Fading moves it too."""
    fading_db: float
    """How far the signal fell below its mean, against the noise, for a fiftieth of the time."""
    gain_step_db: float
    """The range of the noise's level, which only the receiver's own gain changes."""
    echoes: tuple[tuple[float, float], ...]
    """The delay of each, and its level in dB against the strongest path. The loudest is first."""
    impulse_share: float
    """Of the symbols, in bursts of noise that were not blanked."""
    timing_jump: int | None
    """When the symbols' timing jumped, as it does if samples are dropped."""
    symbols: Samples
    """Some of them, without carrier and echoes, and with a mean amplitude of 1."""


def describe(tracker: RobustTracker, lock: Lock) -> Conditions:
    """Return the conditions that a tracker has found."""
    fit, track = tracker.fit, tracker.track
    times = np.arange(0, fit.symbols.size, TRACK_STEP)
    lengths = np.diff(times, append=fit.symbols.size)
    energy = fit.amplitude.astype(np.float64) ** 2
    heard = _heard(fit)
    above_floor = (energy / fit.floor)[:heard]
    lowest, highest = np.quantile(fit.floor[:heard], [0.05, 0.95])
    shown = fit.symbols[:: -(-fit.symbols.size // _SHOWN_SYMBOLS)]
    return Conditions(
        snr=floor_snr(tracker),
        snr_track=block_sums(energy / fit.variance, TRACK_STEP) / (2 * lengths),
        carrier_track=lock.carrier + lock.rate * times + track.frequencies[times],
        rate=lock.rate + track.rate,
        jumps=tuple(
            (k, float(track.frequencies[k] - track.frequencies[k - 1])) for k in track.jumps if k
        ),
        phase_noise=_linewidth(fit.phase),
        fading_db=_db(above_floor.mean() / np.quantile(above_floor, 0.02)),
        gain_step_db=_db(highest / lowest),
        echoes=_echoes(tracker.paths),
        impulse_share=float(fit.in_burst.mean()),
        timing_jump=_timing_jump(tracker.line),
        symbols=shown / fit.amplitude.mean(),
    )


def floor_snr(tracker: RobustTracker) -> float:
    """Return Es/N0 against the noise along Q or, if that is less, along the envelope.

    Bad timing leaves Q alone, and a lost carrier leaves the envelope alone. Echoes disturb both,
    but the head's fit accounts for them.
    """
    fit = tracker.fit
    by_head = tracker.head_snr if tracker.paths.matter else 0
    sizes = np.abs(fit.symbols[: _heard(fit)])
    noise = np.median(np.diff(sizes) ** 2) / _MEDIAN_SQUARE
    by_envelope = float(np.mean(sizes**2) / (noise + TINY))
    by_axis = float(np.sum(fit.amplitude[: sizes.size] ** 2) / np.sum(fit.floor[: sizes.size])) / 2
    return min(max(by_axis, by_head, by_envelope - 1 if by_envelope > _STRONG else 0), BEST_SNR)


def _heard(fit: GainFit) -> int:
    """Return the number of symbols before the silence that fills a frame which was cut off."""
    sizes = np.abs(fit.symbols)
    return max(int(np.flatnonzero(sizes >= _SILENT * sizes.mean())[-1]), TRACK_STEP)


def _db(ratio: float) -> float:
    return float(10 * np.log10(ratio))


def _linewidth(phase: Samples) -> float:
    """A random walk's step over a lag has the variance 2 pi linewidth lag."""
    # Squares ignore slips, and the second difference ignores what is left of the carrier.
    lag = min(_PHASE_LAG, phase.size // 4)
    steps = (phase[lag:] * phase[:-lag].conj()) ** 2
    bends = np.angle(steps[lag:] * steps[:-lag].conj()) / 2
    return float(np.median(bends**2)) / _MEDIAN_SQUARE / (4 * np.pi * lag)


def _echoes(paths: Paths) -> tuple[tuple[float, float], ...]:
    """Explain the channel's response by a few paths, whose delays may be fractions."""
    if not paths.matter:
        return ()
    delays = np.arange(EARLIEST, LATEST, _DELAY_STEP)
    frequencies = np.linspace(-0.5, 0.5, 2 * (LATEST - EARLIEST), endpoint=False)
    waves = turns(-np.outer(delays, frequencies))
    rest = np.einsum("p,pf->f", paths.gains, turns(-np.outer(paths.delays, frequencies)))

    def take_strongest() -> tuple[int, complex]:
        matches = np.einsum("df,f->d", waves, rest.conj()).conj() / frequencies.size
        best = int(np.abs(matches).argmax())
        rest[:] -= matches[best] * waves[best]
        return best, complex(matches[best])

    found = [take_strongest()]
    while len(found) <= _MOST_ECHOES:
        echo = take_strongest()
        if abs(echo[1]) <= _FAINTEST_ECHO * abs(found[0][1]):
            break
        found.append(echo)
        # Close paths pull at each other, so each is put back and found again.
        for index in 3 * list(range(len(found))):
            rest[:] += found[index][1] * waves[found[index][0]]
            found[index] = take_strongest()
    (main, level), *others = sorted(found, key=lambda path: -abs(path[1]))
    return tuple(((at - main) * _DELAY_STEP, _db(abs(gain / level) ** 2)) for at, gain in others)


def _timing_jump(line: Samples) -> int | None:
    """Return where a step in the timing explains the line much better than any steady clock."""
    count = line.size
    slopes = np.linspace(-0.1, 0.1, 2 * count + 1)  # cycles a block; the worst clock has 0.08
    sums = np.cumsum(line * turns(np.outer(slopes, np.arange(count))), axis=1)
    split = (np.abs(sums) + np.abs(sums[:, -1:] - sums)).max(axis=0)
    steady = split[-1]
    if split.max() - steady < max(_TIMING_EVIDENCE, 0.02 * steady):
        return None
    return LINE_BLOCK * (int(split.argmax()) + 1)
