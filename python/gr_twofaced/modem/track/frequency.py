"""Follow a carrier that runs away or jumps within a frame.

The squares of BPSK symbols carry no data: they are a tone at twice the carrier. Its ridge in their
spectrogram gives a rough track and the jumps. Between jumps, a search for the strongest chirp makes
the track exact. Frequencies are in symbol rates, and rates in symbol rates a symbol.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.pulse import without_chirp
from gr_twofaced.modem.track.smoothing import TINY, best_direction, block_sums

Floats = NDArray[np.float64]

STEEPEST_RATE = 1.6e-4
"""An overhead pass at 435 MHz and 1,200 baud, from a height of 350 km."""

_SEGMENT = 128  # the ridge stands out down to -5 dB, and may climb at up to 1.5e-5
_BINS = 2 * _SEGMENT
# In nats. A tone that is 6 dB above a bin's noise scores 4 times the bin's amplitude.
_AMPLITUDE_SCORE, _MOVE_COST, _JUMP_COST = 4.0, 1.5, 13.0
# Handicaps, as shares of a perfect score: a freer track also follows the noise.
_STEEP, _JUMPING, _FREE = 0.01, 0.015, 0.035
_CHIRP_BLOCK = 32  # symbols that are summed first; the reach below hardly turns them
_CHIRP_REACH = 2e-3  # how far the rough track of the squares may be off at either end
_TYPICAL_RATE_ERROR = 2e-6  # what a lock's guess leaves: a pass at 9,600 baud
# A steep rate is tried on a few segments, and must raise their peaks by so many times the noise.
_RATE_SEGMENT, _RATE_SEGMENTS, _RATE_GAIN = 256, 8, 10.0
_SPLIT_STEP = 16  # symbols between the trial places of a lone jump
_JUMP_GAIN = 12.0  # times the squares' power; the best of all wrong carriers gains about 8


class CarrierTrack(NamedTuple):
    """The carrier over a frame."""

    frequencies: Floats
    """One for each symbol."""
    rate: float
    """Between the jumps."""
    jumps: tuple[int, ...] = ()
    """The first symbol after each."""

    def turns(self, per_symbol: int = 1, margin: int = 0) -> Samples:
        """Return the factors that take this carrier out, for `margin` more symbols each way."""
        frequencies = np.pad(self.frequencies, margin, "edge") if margin else self.frequencies
        cycles = np.cumsum(frequencies)
        cycles -= cycles[margin]
        cycles -= np.rint(cycles)
        return turns(
            -cycles[:, None] - np.outer(frequencies, np.arange(per_symbol) / per_symbol)
        ).ravel()


def follow_carrier(squares: Samples) -> CarrierTrack:
    """Return the track under which the squares of the symbols are most coherent."""
    tracks = _likely_tracks(squares)
    if rate := steep_rate(squares):
        gentle = _likely_tracks(without_chirp(squares, 2 * rate, 0))
        tracks += [(_with_rate(track, rate), handicap + _STEEP) for track, handicap in gentle]
    perfect = np.sqrt(squares.size * np.sum(np.abs(squares) ** 2)) + TINY
    scores = [
        best_direction(squares * x.turns() ** 2, 32)[1] / perfect - cost for x, cost in tracks
    ]
    track = tracks[int(np.argmax(scores))][0]
    # The ridge cannot see a jump that less than a segment or two follow.
    start = max(squares.size - 3 * _SEGMENT, 0)
    if last := lone_jump((squares * track.turns() ** 2)[start:]):
        frequencies = track.frequencies + np.pad(last.frequencies, (start, 0))
        return CarrierTrack(frequencies, track.rate, (*track.jumps, start + last.jumps[0]))
    return track


def lone_jump(squares: Samples) -> CarrierTrack | None:
    """Return the likeliest track of two steady carriers, if it fits much better than one."""
    count, size = squares.size, fft.next_fast_len(4 * squares.size)
    splits = np.arange(_SPLIT_STEP, count - _SPLIT_STEP + 1, _SPLIT_STEP)[:, None]
    before = fft.fft(squares * (np.arange(count) < splits), size)
    early = np.abs(before) ** 2 / splits
    late = np.abs(fft.fft(squares, size) - before) ** 2 / (count - splits)
    apart = early.max(axis=1) + late.max(axis=1)
    best = apart.argmax()
    if apart[best] - np.max(early[best] + late[best]) <= _JUMP_GAIN * np.mean(np.abs(squares) ** 2):
        return None
    first, second = fft.fftfreq(size)[[early[best].argmax(), late[best].argmax()]] / 2
    place = _jump_place(squares, np.full(count, first), np.full(count, second))
    return CarrierTrack(np.where(np.arange(count) < place, first, second), 0, (place,))


def steep_rate(squares: Samples) -> float:
    """Return the carrier's rate between its jumps, or 0 if it is too gentle to show so soon."""
    length = min(_RATE_SEGMENT, squares.size)
    count = min(-(-squares.size // length), _RATE_SEGMENTS)
    starts = np.linspace(0, min(squares.size, count * length) - length, count).astype(np.intp)
    segments = squares[starts[:, None] + np.arange(length)]
    segments /= np.linalg.norm(segments, axis=1, keepdims=True) + TINY
    step = 0.5 / length**2  # turns a segment's ends by an eighth of a cycle
    reach = int(STEEPEST_RATE / step) + 1
    rates = step * np.arange(-reach, reach + 1)
    chirps = turns(-np.outer(rates, (np.arange(length) - length / 2) ** 2) % 1)
    peaks = np.abs(fft.fft(segments * chirps[:, None], 2 * length)).max(axis=2)
    scores = np.sum(peaks**2, axis=1)
    return float(rates[scores.argmax()]) if scores.max() > scores[reach] + _RATE_GAIN else 0.0


def _likely_tracks(squares: Samples) -> list[tuple[CarrierTrack, float]]:
    """Return a straight track, one with jumps and a free one, each with its handicap."""
    tracks = [(_strongest_chirp(squares, 0, 0), 0.0)]
    if squares.size >= 3 * _SEGMENT:
        ridge, weights, jumps = _ridge(squares)
        tracks.append((_chirps(squares, ridge, weights, jumps), _JUMPING))
        tracks.append((_curve(ridge, weights, squares.size), _FREE))
    return tracks


def _with_rate(track: CarrierTrack, rate: float) -> CarrierTrack:
    """Return the track with a chirp put back."""
    frequencies = track.frequencies + rate * np.arange(track.frequencies.size)
    # The squares leave half a symbol rate open, so each jump is taken as the smallest that fits.
    return CarrierTrack(np.unwrap(frequencies, period=0.5), track.rate + rate, track.jumps)


def _ridge(squares: Samples) -> tuple[Floats, Floats, list[int]]:
    """Return each segment's carrier and its weight, and the segments that follow a jump."""
    segments = squares[: squares.size // _SEGMENT * _SEGMENT].reshape(-1, _SEGMENT)
    powers = np.abs(fft.fftshift(fft.fft(segments, _BINS), axes=1)) ** 2
    powers /= powers.mean(axis=1, keepdims=True) + TINY
    scores = _AMPLITUDE_SCORE * np.sqrt(powers)

    # Viterbi's algorithm. The header was read at the middle bin.
    totals = np.full((len(scores) + 1, _BINS + 2), -np.inf, np.float32)
    totals[0, 1 + _BINS // 2] = 0
    for before, after, score in zip(totals, totals[1:], scores, strict=False):
        best = np.maximum(np.maximum(before[:-2], before[2:]) - _MOVE_COST, before[1:-1])
        after[1:-1] = np.maximum(best, before.max() - _JUMP_COST) + score
    path, jumps = [int(totals[-1].argmax())], []
    for index in range(len(scores) - 1, 0, -1):
        here, far = path[-1], int(totals[index].argmax())
        below, level, above = totals[index, here - 1 : here + 2].tolist()
        near = max((level, here), (below - _MOVE_COST, here - 1), (above - _MOVE_COST, here + 1))
        if totals[index, far] - _JUMP_COST > near[0]:
            jumps.append(index)
            path.append(far)
        else:
            path.append(near[1])

    bins = np.array(path[::-1])[:, None] - 1 + np.arange(-1, 2)
    around = np.take_along_axis(powers, bins % _BINS, axis=1) + TINY
    centres = np.sum(around * bins, axis=1) / around.sum(axis=1)
    return (centres / _BINS - 0.5) / 2, around[:, 1].astype(np.float64), jumps[::-1]


def _curve(ridge: Floats, weights: Floats, count: int) -> CarrierTrack:
    """Return the ridge itself, a little smoothed, for a carrier that wobbles."""
    kernel, middles = [1, 2, 1], _SEGMENT * (np.arange(ridge.size) + 0.5)
    smooth = np.convolve(ridge * weights, kernel, "same") / np.convolve(weights, kernel, "same")
    rate = float(np.median(np.diff(smooth))) / _SEGMENT
    return CarrierTrack(np.interp(np.arange(count), middles, smooth), rate)


def _chirps(squares: Samples, ridge: Floats, weights: Floats, jumps: list[int]) -> CarrierTrack:
    """Return a straight track from each jump to the next."""
    frequencies, times = np.zeros(squares.size), np.arange(squares.size)
    places, rates = [0], []
    for first, last in pairwise([0, *jumps, ridge.size]):
        start, stop = first * _SEGMENT, last * _SEGMENT if last < ridge.size else squares.size
        middles = _SEGMENT * (np.arange(last - first) + 0.5)
        shares = weights[first:last] / weights[first:last].sum()
        centre, mean = np.sum(shares * middles), np.sum(shares * ridge[first:last])
        spread = np.sum(shares * (middles - centre) ** 2) + _SEGMENT**2 / 12
        rate = np.sum(shares * (middles - centre) * ridge[first:last]) / spread
        chirp = _strongest_chirp(squares[start:stop], mean - rate * centre, rate)
        rates.append((stop - start, chirp.rate))

        # Both lines run on past the jump, until its exact place is known.
        near = slice(max(start - 2 * _SEGMENT, places[-1]), stop + 2 * _SEGMENT)
        line = chirp.frequencies[0] + chirp.rate * (times[near] - start)
        skip = 0
        if first:
            both = slice(near.start, min(start + 2 * _SEGMENT, stop))
            skip = _jump_place(squares[both], frequencies[both], line[: both.stop - both.start])
            places.append(near.start + skip)
        frequencies[near][skip:] = line[skip:]
    return CarrierTrack(frequencies, max(rates)[1], tuple(places[1:]))


def _jump_place(squares: Samples, before: Floats, after: Floats) -> int:
    """Return where to change from one track to the other, with no step in the phase."""
    early, late = (turns(-2 * np.cumsum(track) % 1) for track in (before, after))
    heads, tails = np.cumsum(squares * early), np.cumsum(squares * late)
    return int(np.abs(heads + (tails[-1] - tails) * early * late.conj()).argmax())


def _strongest_chirp(squares: Samples, frequency: float, rate: float) -> CarrierTrack:
    """Return the likeliest straight track near the one that starts at `frequency`."""
    count = squares.size
    times = np.arange(count)
    rough = frequency + rate * times
    blocks = block_sums(squares * turns(-2 * np.cumsum(rough) % 1), _CHIRP_BLOCK)
    middles = _CHIRP_BLOCK * (np.arange(blocks.size) + 0.5) - count / 2

    # One step of the rate turns the ends by a quarter of a cycle against the middle.
    reach = min(int(_CHIRP_REACH * count) + 1, 64)
    rates = np.arange(-reach, reach + 1) * 2 / count**2
    size = fft.next_fast_len(4 * blocks.size)
    spectra = fft.fft(blocks * turns(-np.outer(rates, middles**2 / 2) % 1), size)
    scores = np.abs(spectra) ** 2 / (np.sum(np.abs(blocks) ** 2) + TINY)
    scores -= ((rates / 2 / _TYPICAL_RATE_ERROR) ** 2 / 2)[:, None]
    row, column = np.unravel_index(scores.argmax(), scores.shape)
    offset = np.fft.fftfreq(size, _CHIRP_BLOCK)[column] + rates[row] * (times - count / 2)
    return CarrierTrack(rough + offset / 2, float(rate + rates[row] / 2))
