"""How the C sender sizes its frames: the twin of firmware/twofaced_tx.c, which explains it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gr_twofaced.codes.elastic.designs import DESIGNS, find_design
from gr_twofaced.codes.elastic.matrix import elastic_shape
from gr_twofaced.link.format2.framer import PRIORS, source_bits
from gr_twofaced.modem.headers.format2 import Format2Header

KEYS, _USUAL_FLIP, _NEW_FLIP, _DECAY_16THS = 3, 2, 4, 14


class CodeGraph(NamedTuple):
    """All that a code's addresses depend on."""

    design: int
    lanes: int
    rows: int
    classes: int
    is_even: bool


def graph_of(code: Format2Header) -> CodeGraph:
    bits = source_bits(code.length)
    design = DESIGNS.index(find_design(bits, code.frame_len, PRIORS[code.prior]))
    lanes, rows, classes = elastic_shape(bits, code.frame_len)
    return CodeGraph(design, lanes, rows, classes, bits == lanes * classes)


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
        change = _USUAL_FLIP * (flips & track.moving).bit_count()
        change += _NEW_FLIP * (flips & ~track.moving).bit_count()
        allowance = max(change, track.allowance * _DECAY_16THS // 16)
        track = replace(track, last=bits, used=now, moving=track.moving | flips, age=track.age + 1)
        tracks[track.label] = replace(track, allowance=allowance)
        yield tracks[track.label]


def frame_symbols(rule: SizingRule, packets: Iterable[bytes]) -> Iterator[int]:
    """Yield the length of each packet's frame, with its sync word, header and CRC."""
    for track in follow(rule, packets):
        rungs = rule.ladders[track.length] if track.age >= KEYS else []
        code = next((c for most, c in rungs if most >= track.allowance), rule.keys[track.length])
        yield code.head_len + code.frame_len
