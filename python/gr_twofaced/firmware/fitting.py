"""Fits the C sender's rule to a sample of packets, with the receiver's own model as the judge."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gr_twofaced.codes.elastic.designs import DESIGNS, SHARES
from gr_twofaced.firmware.rule import KEYS, SizingRule, follow, frame_symbols, graph_of
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format2.framer import ElasticFramer
from gr_twofaced.modem.headers.format2 import Format2Header
from gr_twofaced.source.packets.model import PacketModel, surprise
from gr_twofaced.source.packets.tracks import size_class

MOST_KINDS = 4  # unless more are asked for: so many of 146 bytes fit 2 kB of RAM
FEWEST_PACKETS = 20  # of one length, its first keys included, from which anything is fitted
_UNLIKE_32NDS = (11, 6, 3)  # the first parts only strangers; kinds with many zeros lie closer
_RUNGS, _RUNGS_OF_A_LENGTH = 12, (3, 8)  # each takes about 200 bytes of flash
_MOST_ADDRESSES = 850  # of a code for up to 146 bytes: half a million instructions draw so many
_CROWDING = 1.7  # a power that sets the low rungs close together: most packets use those
_COVERED = 0.7  # of the sample, just after a loss; the code's own margin covers the rest
_UNUSUAL_COST = 1.3  # bits for each unit of change beyond the usual, which no model foresees
_MOST_CHANGE = 0xFFFF  # that a rung can state


def make_rule(
    lengths: range, esn0_db: float, key_interval: int, like: Sequence[bytes], kinds: int | None
) -> SizingRule:
    """Return the cheapest rule for packets like these. With none, every frame is a key."""
    framer = ElasticFramer(esn0_db)
    rules = [SizingRule({n: framer.plan(n, Kind.PACKET) for n in lengths}, key_interval)]
    counts = Counter(map(len, like))
    common = sorted(counts, key=lambda length: -length * counts[length])[: kinds or MOST_KINDS]
    for unlike in _UNLIKE_32NDS:
        rule = replace(rules[0], kinds=kinds or MOST_KINDS, unlike_32nds=unlike)
        samples = _measure(replace(rule, ladders={length: [] for length in common}), like)
        rungs = int(np.clip(_RUNGS // max(len(samples), 1), *_RUNGS_OF_A_LENGTH))
        ladders = {n: _ladder(rule.keys[n], framer, pairs, rungs) for n, pairs in samples.items()}
        rule = replace(rule, ladders={n: ladder for n, ladder in ladders.items() if ladder})
        learnt = {track.label for track in follow(rule, like) if track.age >= KEYS}
        # One to spare, so that a stray packet displaces no kind.
        rules.append(replace(rule, kinds=kinds or min(len(learnt) + 1, MOST_KINDS)))
    return min(rules, key=lambda rule: sum(frame_symbols(rule, like)))


def _measure(rule: SizingRule, packets: Sequence[bytes]) -> dict[int, list[tuple[int, float]]]:
    """Return, by length, the change and the information of each packet that is no key.

    The information is that for a receiver which joined at the last keys, and lost the last packet.
    """
    pairs, models, lost = defaultdict(list), {}, dict[int, bytes]()
    for packet, track in zip(packets, follow(rule, packets), strict=True):
        if not track.age:
            models[track.label] = PacketModel(size_class(track.length))
        else:
            if track.age >= KEYS:
                p = models[track.label].predict(track.age, track.length)
                pairs[track.length].append((track.allowance, surprise(p, packet)))
            models[track.label].learn(track.age - 1, lost[track.label])
        lost[track.label] = packet
    return {n: found for n, found in pairs.items() if len(found) >= FEWEST_PACKETS - KEYS}


def _ladder(
    key: Format2Header, framer: ElasticFramer, pairs: list[tuple[int, float]], rungs: int
) -> list[tuple[int, Format2Header]]:
    """Return codes shorter than the key, each with the most change whose information it carries."""
    changes, information = np.array(pairs).T
    cost = np.quantile(information / np.maximum(changes, 1), _COVERED)
    every = np.arange(_MOST_CHANGE)
    unusual = np.maximum(every - np.median(changes), 0)
    allowed = cost * np.maximum(every, 1) + max(_UNUSUAL_COST - cost, 0) * unusual
    least = allowed[int(min(np.quantile(changes, 0.25), every[-1]))]
    ladder = {}
    for bits in least * (8 * key.length / least) ** ((np.arange(rungs) / rungs) ** _CROWDING):
        code = framer.plan(key.length, Kind.PACKET, surprise=bits)
        while code.prior and not _is_quick(code):
            code = replace(code, prior=code.prior - 1)  # a lighter graph, for a slight loss
        if code.prior and code.size < key.size:
            ladder[code] = int(np.searchsorted(allowed, bits, "right")) - 1
    return [(most, code) for code, most in ladder.items()]


def _is_quick(code: Format2Header) -> bool:
    graph = graph_of(code)
    weight = sum(share * (light + heavy) for share, light, heavy in DESIGNS[graph.design].columns)
    return weight / SHARES * graph.classes <= _MOST_ADDRESSES * max(code.length / 146, 1)
