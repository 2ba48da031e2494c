"""Sorts a sender's packets into kinds, by their likeness alone."""

from collections import deque
from dataclasses import dataclass, field

_REMEMBERED = 4  # packets of each track: enough to see two kinds that take turns in it
_UNLIKE = 0.35  # a share of differing bits that no two packets of a kind have; chance gives 0.5
_LEEWAY = 0.04  # so that a kind which has never changed may still change a few bytes
_RATE = 1 / 8  # of the running mean; one odd packet then widens a track only a little
_GRACE = 64  # packets by which a track that has been matched outlives one that has not


def size_class(length: int) -> int:
    """Return the power of two, from 64 up, that holds so many bytes. Each has its own tracks."""
    return max(64, 1 << (length - 1).bit_length())


@dataclass
class _Track:
    recent: deque[bytes] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))
    usual: float = _UNLIKE
    """The mean distance from a packet to the nearest of the few before it."""
    claim: int = 0
    """The track with the least is the next to be replaced."""


class TrackSorter:
    """Gives each packet one of `labels` labels, which it shares with like packets of its size.

    A packet joins the track whose last packet is nearest, unless that is over twice as far as is
    usual there. Since "usual" looks a few packets back, two kinds that share a track part again.
    """

    def __init__(self, labels: int) -> None:
        self._labels = labels
        self._tracks: dict[int, list[_Track]] = {}
        self._packets = 0

    def sort(self, packet: bytes) -> tuple[int, bool]:
        """Return the packet's label, and whether it is the first of a new kind."""
        self._packets += 1
        tracks = self._tracks.setdefault(size_class(len(packet)), [])
        fitting = [
            (distance, label)
            for label, track in enumerate(tracks)
            if (distance := _distance(packet, track.recent[-1]))
            < min(2 * track.usual + _LEEWAY, _UNLIKE)
        ]
        if fitting:
            _, label = min(fitting)
            track = tracks[label]
            nearest = min(_distance(packet, other) for other in track.recent)
            rate = _RATE if len(track.recent) == _REMEMBERED else 1 / 2
            track.usual += rate * (nearest - track.usual)
            track.claim = self._packets + _GRACE
        else:
            if len(tracks) < self._labels:
                tracks.append(_Track())
            label = min(range(len(tracks)), key=lambda label: tracks[label].claim)
            tracks[label] = _Track(claim=self._packets)
        tracks[label].recent.append(packet)
        return label, not fitting


def _distance(one: bytes, other: bytes) -> float:
    """Return the share of bits that differ, as far as both packets go."""
    length = min(len(one), len(other))
    differing = int.from_bytes(one[:length], "big") ^ int.from_bytes(other[:length], "big")
    return differing.bit_count() / (8 * length)
