"""Decode the header of frame format 1.

`salvage` is for a carrier that is not steady, or words that are missing. A word is short enough to
have one gain and one carrier. So each of its 128 values gets those that suit it best (per-survivor
processing), and a cost in nats for what it leaves unexplained. Two neighbours cost more if the gain
or the carrier leaps between them, which is all that tells a word from its inverse. A beam search
finds the cheapest fields, and the CRC and the parity that follow from them then choose.
"""

from dataclasses import replace
from functools import reduce
from operator import xor

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gr_twofaced.channel.signals import Samples, turns
from gr_twofaced.modem.headers.format1 import (
    HEADER_SIGNS,
    SEQUENCES,
    VERSION,
    WALSH,
    WIDTHS,
    WORD_LEN,
    WORDS,
    Format1Header,
    parse_header,
    word_values,
)
from gr_twofaced.modem.headers.interface import SYNC, SYNC_LEN, Header, HeadShape

Costs = NDArray[np.float32]

_CARRIERS = np.linspace(-0.036, 0.036, 37, dtype=np.float32)
_MIXERS = turns(-np.outer(np.arange(WORD_LEN) - (WORD_LEN - 1) / 2, _CARRIERS))
_USUAL_CARRIER_CHANGE = 0.003  # from word to word: the noise of a weak word's estimate
_USUAL_GAIN_CHANGE = 0.15  # as a share of the power, in fading at 10 Hz and 9,600 baud
_LEAP = 7.0  # the most that a change costs: fades and retuning do happen
_LEAST_NOISE = 0.1  # as a share of the power; it stands for all that the model leaves out
# The best values explain about 75 times the noise of a symbol on noise, and 105 on other BPSK.
_LEAST_EVIDENCE = 150.0
# Behind a sync word, a header much like the last one has had less choice, and needs less.
_LEAST_EVIDENCE_AS_EXPECTED = 65.0
_BEAMS = (8, 1024)  # the narrow one is quick, and mostly enough
# The log-odds that a header needs against all others. If it has the kind, the size and the number
# that were due, a mistake costs only a frame that was lost anyway.
_LEAST_ODDS, _LEAST_ODDS_AS_EXPECTED = 5.0, -15.0

_FIELD_BITS = sum(WIDTHS.values())
_FIELD_WORDS = 8  # the first words, which hold all the fields
# What it costs for a bit to differ from the last frame's header, with its sequence advanced.
_CHANGE_COSTS = {"variant": 1.5, "ones": 1.0, "length": 1.0}
_RARE_CHANGE_COST = 3.0  # for the fields that a sender keeps, or counts up
_STEADY_BITS = int(
    "".join(str(int(name not in _CHANGE_COSTS)) * n for name, n in WIDTHS.items()), 2
)
# The words are an affine function of the fields: these are its constant and its columns.
_NO_FIELDS = np.array(word_values(0))
_EACH_BIT = np.array([word_values(1 << bit) for bit in range(_FIELD_BITS)]) ^ _NO_FIELDS


def decode(soft: ArrayLike, shape: HeadShape, backend: str = "auto") -> Format1Header | None:
    """Return the header in the whitened soft bits that follow the sync word, or None."""
    words = (np.asarray(soft, np.float32) * HEADER_SIGNS).reshape(WORDS, WORD_LEN)
    # Not `@`, which wakes the BLAS threads and leaves them spinning on the other cores.
    correlations = np.einsum("wt,vt->wv", words, WALSH)
    scores = np.concatenate([correlations, -correlations], axis=1)
    values = scores.argmax(axis=1)
    # Wagner's rule: if the words do not XOR to zero, change the one that costs least to change.
    if parity := reduce(xor, values.tolist()):
        rows = np.arange(WORDS)
        values[np.argmin(scores[rows, values] - scores[rows, values ^ parity])] ^= parity
    number = reduce(lambda high, low: high << 7 | low, values.tolist()[:_FIELD_WORDS])
    fields = number >> 7 * _FIELD_WORDS - _FIELD_BITS
    return parse_header(fields) if word_values(fields) == values.tolist() else None


def salvage(
    symbols: Samples, shape: HeadShape, last: Header | None, sighted: bool, backend: str
) -> Format1Header | None:
    """Return the header in a head's symbols, of unit power, or None.

    `last` is that of the frame before, and `sighted` tells that the sync word showed.
    """
    last = last if isinstance(last, Format1Header) else None
    words = symbols[SYNC_LEN - WORD_LEN :] * np.append(SYNC[-WORD_LEN:], HEADER_SIGNS)
    words = words.reshape(1 + WORDS, WORD_LEN)
    # Blanked symbols do not count.
    alive = np.maximum(np.sum(np.abs(words) > 0.01, axis=1), 1)[:, None].astype(np.float32)
    sums = _correlate(words.T[:, :, None] * _MIXERS[:, None]).transpose(1, 2, 0)
    sums[0] = -sums[0, :, :1]  # the end of the sync word leads the way, and has only one value
    explained = (sums.real**2 + sums.imag**2) / alive[:, None]
    most = explained.max(axis=(1, 2))
    noise = max(float(np.sum(np.abs(words) ** 2) - most.sum()) / alive.sum(), _LEAST_NOISE)
    least = _LEAST_EVIDENCE_AS_EXPECTED if last and sighted else _LEAST_EVIDENCE
    if most[1:].sum() < least * noise:
        return None

    carriers = _choose_carriers(explained / noise)
    gains = np.take_along_axis(sums, carriers[:, None], 1)[:, 0] / alive
    scores = np.abs(gains) ** 2 * alive / noise
    links = _link_costs(gains, _CARRIERS[carriers], scores, noise / alive, 1 - noise)
    priors, usual = _prior_costs(last)
    rivals = _cost_of_rivals(links, priors)
    for beam in _BEAMS:
        fields, values = _cheapest_fields(links, priors, beam)
        unusual = np.take_along_axis(priors, values[:_FIELD_WORDS], 1).sum(axis=0)
        costs = links[np.arange(WORDS)[:, None], np.roll(values, 1, axis=0), values].sum(axis=0)
        best = np.argmin(costs + unusual)
        odds = rivals - costs[best] - unusual[best]
        evidence = scores[1 + np.arange(WORDS), values[:, best] % WORD_LEN].sum()
        as_expected = beam == _BEAMS[-1] and last and not (fields[best] ^ usual) & _STEADY_BITS
        if odds > (_LEAST_ODDS_AS_EXPECTED if as_expected else _LEAST_ODDS) and evidence > min(
            least + 2 * unusual[best], _LEAST_EVIDENCE
        ):
            header = parse_header(int(fields[best]))
            return header if header.version == VERSION else None
    return None


def _cost_of_rivals(links: Costs, priors: Costs) -> float:
    """Return the cost of all wrong headers together: any words, times their chance to check out."""
    weights = np.eye(1, 128)[0]
    for word, link in enumerate(links):
        weights = np.einsum("u,uv->v", weights, np.exp(-link))
        if word < _FIELD_WORDS:
            weights *= np.exp(-priors[word])
    return float((7 * WORDS - _FIELD_BITS) * np.log(2) - np.log(weights.sum()))


def _correlate(words: Samples) -> Samples:
    """Return the correlation with each Walsh function along the first axis: the fast transform."""
    sums = np.negative(words, order="C")
    for bit in range(WORD_LEN.bit_length() - 1):
        low, high = sums.reshape(1 << bit, 2, -1).swapaxes(0, 1)
        low[:], high[:] = low + high, low - high
    return sums


def _choose_carriers(scores: Costs) -> NDArray[np.intp]:
    """Return a carrier for each word and value, leaning to those that suit the word's neighbours.

    `scores` are by word, carrier and value.
    """
    profile = scores.max(axis=2)
    profile = np.pad(np.maximum(profile - profile.max(axis=1, keepdims=True), -_LEAP), [(1,), (0,)])
    return (scores + (profile[:-2] + profile[2:])[:, :, None] / 2).argmax(axis=1)


def _link_costs(
    gains: Samples, carriers: Costs, scores: Costs, spread: Costs, power: float
) -> Costs:
    """Return for each word the cost of each value (column) after each value of the last (row).

    The arguments are by word and upright value, and `spread` is the variance of a word's gains.
    """
    half_turns = turns(carriers.astype(np.float64) * WORD_LEN / 2)
    before, after = (gains * half_turns)[:-1, :, None], (gains * half_turns.conj())[1:, None]
    both = np.abs(before) ** 2 + np.abs(after) ** 2
    agreement = 2 * (before.real * after.real + before.imag * after.imag)
    variance = _USUAL_GAIN_CHANGE * (both + max(power, 0)) / 3
    variance += 2 * (spread[:-1] + spread[1:])[:, None]
    retuning = (carriers[:-1, :, None] - carriers[1:, None]) / _USUAL_CARRIER_CHANGE
    # A word with a jump inside fits the model badly however strong it is, so large costs shrink.
    shortfalls = _LEAP * np.log1p((scores.max(axis=1)[:, None] - scores) / _LEAP)
    common = shortfalls[1:, None] + np.minimum(retuning**2 / 2, _LEAP / 2)
    kept, flipped = (
        common + np.minimum((both + sign * agreement) / variance, _LEAP) for sign in (-1, 1)
    )
    links = np.block([[kept, flipped], [flipped, kept]])
    links[0] = links[0, 0]
    return links


def _prior_costs(last: Format1Header | None) -> tuple[Costs, int]:
    """Return the prior cost of each value of the fields' words, and the likeliest fields."""
    weights = np.zeros(7 * _FIELD_WORDS, np.float32)
    weights[: WIDTHS["version"]] = _RARE_CHANGE_COST
    usual = VERSION << _FIELD_BITS - WIDTHS["version"]
    if last:
        following = replace(last, sequence=(last.sequence + 1) % SEQUENCES)
        usual = int.from_bytes(following.to_bytes(), "big")
        priors = [_CHANGE_COSTS.get(name, _RARE_CHANGE_COST) for name in WIDTHS]
        weights[:_FIELD_BITS] = np.repeat(priors, list(WIDTHS.values()))
    changes = np.array(word_values(usual)[:_FIELD_WORDS])[:, None] ^ np.arange(128)
    changed = changes[:, :, None] >> np.arange(6, -1, -1) & 1
    return np.einsum("wvb,wb->wv", changed.astype(np.float32), weights.reshape(-1, 7)), usual


def _cheapest_fields(
    links: Costs, priors: Costs, beam: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return some likely fields, and in a column for each the values of all its words."""
    paths, costs = np.zeros(1, np.int64), np.zeros(1, np.float32)
    for link, prior in zip(links, priors, strict=False):
        kept, costs = _cheapest(costs[:, None] + link[paths & 127] + prior, beam)
        paths = paths[kept >> 7] << 7 | kept & 127
    fields = np.unique(paths >> 7 * _FIELD_WORDS - _FIELD_BITS)
    # Bit by bit, since all at once would take 10 MB.
    values = np.tile(_NO_FIELDS, (fields.size, 1))
    for bit, column in enumerate(_EACH_BIT):
        values ^= (fields[:, None] >> bit & 1) * column
    return fields, values.T


def _cheapest(costs: Costs, count: int) -> tuple[NDArray[np.intp], Costs]:
    """Return the flat indices of so many of the lowest costs, and those costs."""
    kept = np.argpartition(costs, min(count, costs.size - 1), axis=None)[:count].copy()
    return kept, costs.take(kept)
