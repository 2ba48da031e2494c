"""Decode the header of frame format 1 when its carrier is not steady, or words are missing.

A word is short enough to have one gain and one carrier. So each of its 128 values gets the carrier
and the gain that suit it best, and a cost for what it leaves unexplained. Two neighbours cost more
if the gain or the carrier leaps between them, which is all that tells a word from its inverse. A
beam search finds the cheapest fields, and the CRC and the parity that follow from them then choose.

Costs are in nats.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.header import (
    HEADER_SIGNS,
    SEQUENCES,
    SYNC,
    SYNC_LEN,
    VERSION,
    WALSH,
    WIDTHS,
    WORD_LEN,
    WORDS,
    Header,
    parse_header,
    word_values,
)

Costs = NDArray[np.float64]

_CARRIERS = np.linspace(-0.036, 0.036, 37)
_MIXERS = turns(-np.outer(_CARRIERS, np.arange(WORD_LEN) - (WORD_LEN - 1) / 2))
_USUAL_CARRIER_CHANGE = 0.003
_USUAL_GAIN_CHANGE = 0.15  # as a share of the power
_LEAP = 7.0  # the most that a change costs: fades and retuning do happen
_LEAST_NOISE = 0.1  # as a share of the power; it stands for all that the model leaves out
# The best values explain about 75 times the noise of a symbol on noise, and 105 on other BPSK.
_LEAST_EVIDENCE = 150.0
_LARGEST_EXCESS = 30.0
_LEAST_MARGIN = 3.0
_BEAMS = (8, 1024)

_FIELD_BITS = sum(WIDTHS.values())
_FIELD_WORDS = 8
# What it costs for a bit to differ from the last frame's header, with its sequence advanced.
_HABITS = {"variant": 1.0, "ones": 0.7, "length": 0.5}
_STRONG_HABIT = 3.0
# The words are an affine function of the fields: these are its constant and its columns.
_NO_FIELDS = np.array(word_values(0))
_EACH_BIT = np.array([word_values(1 << bit) for bit in range(_FIELD_BITS)]) ^ _NO_FIELDS


def salvage_header(symbols: Samples, last: Header | None) -> Header | None:
    """Return the header in a head's symbols, of unit power. `last` is the frame's before it."""
    words = symbols[SYNC_LEN - WORD_LEN :] * np.append(SYNC[-WORD_LEN:], HEADER_SIGNS)
    words = words.reshape(1 + WORDS, WORD_LEN)
    # Blanked symbols do not count.
    alive = np.maximum(np.sum(np.abs(words) > 0.01, axis=1), 1)[:, None]
    sums = np.einsum("wct,vt->wcv", words[:, None] * _MIXERS, WALSH.astype(np.complex64))
    sums[0] = -sums[0, :, :1]  # the end of the sync word leads the way, and has only one value
    explained = np.abs(sums) ** 2 / alive[:, None]
    most = explained.max(axis=(1, 2))
    noise = max((np.sum(np.abs(words) ** 2) - most.sum()) / alive.sum(), _LEAST_NOISE)
    if most[1:].sum() < _LEAST_EVIDENCE * noise:
        return None
    links = _link_costs(sums / alive[:, None], explained / noise, noise / alive, 1 - noise)
    unbound = links[0][0]
    for link in links[1:]:
        unbound = (unbound[:, None] + link).min(axis=0)
    habits = _habit_costs(last)
    for beam in _BEAMS:
        fields, costs, usual = _cheapest_fields(links, habits, beam)
        best, second = np.argsort(costs + usual)[:2]
        excess = costs[best] - unbound.min()
        margin = costs[second] + usual[second] - costs[best] - usual[best]
        # A narrow beam may have lost the truth, so it must find a header that fits closely.
        if excess < (_LARGEST_EXCESS if beam == _BEAMS[-1] else 1) and margin > _LEAST_MARGIN:
            header = parse_header(int(fields[best]))
            return header if header.version == VERSION else None
    return None


def _link_costs(gains: Samples, scores: Costs, spread: Costs, power: float) -> list[Costs]:
    """Return for each word the cost of each value (column) after each value of the last (row).

    `gains` and `scores` are by word, carrier and value; `spread` is each word's gains' variance.
    """
    profile = scores.max(axis=2)
    profile = np.pad(np.maximum(profile - profile.max(axis=1, keepdims=True), -_LEAP), [(1,), (0,)])
    chosen = (scores + (profile[:-2] + profile[2:])[:, :, None] / 2).argmax(axis=1)
    gains = np.take_along_axis(gains, chosen[:, None], 1)[:, 0]
    scores = np.take_along_axis(scores, chosen[:, None], 1)[:, 0]
    carriers = np.tile(_CARRIERS[chosen], 2)
    gains = np.hstack([gains, -gains])
    gains[0] = gains[0, 0]
    # A word with a jump inside fits the model badly however strong it is, so large costs shrink.
    shortfalls = np.tile(_LEAP * np.log1p((scores.max(axis=1)[:, None] - scores) / _LEAP), 2)
    half_turns = turns(carriers * WORD_LEN / 2)
    starts, ends = gains * half_turns.conj(), gains * half_turns
    links = []
    for word in range(1, 1 + WORDS):
        before, after = ends[word - 1][:, None], starts[word]
        level = (np.abs(before) ** 2 + np.abs(after) ** 2 + max(power, 0)) / 3
        variance = _USUAL_GAIN_CHANGE * level + 2 * (spread[word - 1] + spread[word])
        retuning = (carriers[word - 1][:, None] - carriers[word]) / _USUAL_CARRIER_CHANGE
        leaps = np.minimum(np.abs(after - before) ** 2 / variance, _LEAP)
        links.append(shortfalls[word] + leaps + np.minimum(retuning**2 / 2, _LEAP / 2))
    return links


def _habit_costs(last: Header | None) -> Costs:
    """Return the prior cost of each value of the words that hold the fields."""
    weights = np.zeros(7 * _FIELD_WORDS)
    weights[: WIDTHS["version"]] = _STRONG_HABIT
    usual = VERSION << _FIELD_BITS - WIDTHS["version"]
    if last:
        following = replace(last, sequence=(last.sequence + 1) % SEQUENCES)
        usual = int.from_bytes(following.to_bytes(), "big")
        habits = [_HABITS.get(name, _STRONG_HABIT) for name in WIDTHS]
        weights[:_FIELD_BITS] = np.repeat(habits, list(WIDTHS.values()))
    changes = np.array(word_values(usual)[:_FIELD_WORDS])[:, None] ^ np.arange(128)
    changed = changes[:, :, None] >> np.arange(6, -1, -1) & 1
    return np.einsum("wvb,wb->wv", changed, weights.reshape(_FIELD_WORDS, 7))


def _cheapest_fields(
    links: list[Costs], habits: Costs, beam: int
) -> tuple[NDArray[np.int64], Costs, Costs]:
    """Return some likely fields, the costs of their whole headers, and their prior costs."""
    paths, costs = np.zeros(1, np.int64), np.zeros(1)
    for link, habit in zip(links, habits, strict=False):
        extended = (costs[:, None] + (link + habit)[paths & 127]).ravel()
        kept = np.argpartition(extended, min(beam, extended.size - 1))[:beam]
        paths, costs = paths[kept >> 7] << 7 | kept & 127, extended[kept]
    fields = np.unique(paths >> 7 * _FIELD_WORDS - _FIELD_BITS)
    bits = fields[:, None, None] >> np.arange(_FIELD_BITS)[:, None] & 1
    values = (np.bitwise_xor.reduce(bits * _EACH_BIT, axis=1) ^ _NO_FIELDS).T
    costs = np.array(links)[np.arange(WORDS)[:, None], np.roll(values, 1, axis=0), values]
    usual = np.take_along_axis(habits, values[:_FIELD_WORDS], 1)
    return fields, costs.sum(axis=0), usual.sum(axis=0)
