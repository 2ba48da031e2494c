"""How the C sender sizes its frames: the twin of c/twofaced_tx.c, which explains it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from gr_twofaced.modem.headers.format2 import Format2Header

KEYS = 3  # in a row: a slope takes two packets to learn, and one may be lost
# The change that a flipped bit stands for, in about the bits that it costs a receiver. A noisy bit
# costs 1 and flips half the time; one that has long been steady had odds of 1 in 16 or less.
USUAL_FLIP, NEW_FLIP = 2, 4
DECAY_16THS = 14  # the allowance halves in five packets, which outlasts most runs of losses


@dataclass(frozen=True)
class SizingRule:
    """A sender's settings. A header stands for a code: its length, size, prior and grade."""

    keys: dict[int, Format2Header]
    """For each length that can be sent, the code that suits any data."""
    key_interval: int
    kinds: int = 1
    unlike_32nds: int = 0
    """Packets that differ in this share of their bits are of two kinds."""
    ladders: dict[int, list[tuple[int, Format2Header]]] = field(default_factory=dict)
    """For some lengths, shorter codes in rising order, each with the most change that it takes."""


@dataclass(frozen=True)
class KindState:
    """A track just after a packet. Label 0 is for lengths that have no ladder."""

    label: int = 0
    length: int = 0
    last: int = 0
    keyed: int = 0
    used: int = 0
    moving: int = 0
    allowance: int = 0
    age: int = 0
    """The track's packets since the first of its last keys."""


def follow(rule: SizingRule, packets: Iterable[bytes]) -> Iterator[KindState]:
    """Yield the state of each packet's track."""
    tracks = {label: KindState(label) for label in range(1, rule.kinds + 1)}
    for now, packet in enumerate(packets, 1):
        length, bits = len(packet), int.from_bytes(packet, "big")
        if length not in rule.ladders:
            yield KindState(length=length)
            continue
        alike = [((bits ^ t.last).bit_count(), n) for n, t in tracks.items() if t.length == length]
        known = alike and min(alike)[0] < length * rule.unlike_32nds // 4
        track = tracks[min(alike)[1]] if known else min(tracks.values(), key=lambda t: t.used)
        if not known or now - track.keyed >= rule.key_interval:
            track = KindState(track.label, length, bits, keyed=now, age=-1)
        flips = bits ^ track.last
        change = USUAL_FLIP * (flips & track.moving).bit_count()
        change += NEW_FLIP * (flips & ~track.moving).bit_count()
        allowance = max(change, track.allowance * DECAY_16THS // 16)
        track = replace(track, last=bits, used=now, moving=track.moving | flips, age=track.age + 1)
        tracks[track.label] = replace(track, allowance=allowance)
        yield tracks[track.label]


def frame_symbols(rule: SizingRule, packets: Iterable[bytes]) -> Iterator[int]:
    """Yield the length of each packet's frame, with its sync word, header and CRC."""
    for track in follow(rule, packets):
        rungs = rule.ladders[track.length] if track.age >= KEYS else []
        code = next((c for most, c in rungs if most >= track.allowance), rule.keys[track.length])
        yield code.head_len + code.frame_len
