"""Closed forms: the paper's matrices and bounds, capacities, limits and the uncoded error rate.

A channel is "bsc", "erasure" or "awgn". Its point is the crossover probability, the erasure
probability, or Es/N0 in dB for BPSK.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import MAX_ORDER, check_int, check_order, check_p, check_real
from gr_twofaced.codes.paper.bsc import flip_threshold

__all__ = [
    "best_order",
    "bsc_bound",
    "capacity",
    "entropy",
    "erasure_bound",
    "flip_threshold",
    "hoeffding_estimate",
    "hoeffding_tail",
    "shannon_limit",
    "transition_matrix",
    "uncoded_ber",
]

_POINTS = {
    "bsc": ("the crossover probability", 0, 1),
    "erasure": ("the erasure probability", 0, 1),
    "awgn": ("Es/N0 in dB", -200, 200),
}


def transition_matrix(order: int, p: float) -> NDArray[np.float64]:
    """Return the top row of the paper's T_l: P(0) after each word, in lexicographic order.

    The result has 2^order entries, so the order is at most 24. Pass 1 - p for the barred matrix.
    """
    row = np.array([check_real("p", p, 0, 1)])
    for _ in range(check_int("order", order, 1, 24, "The matrix has 2^order columns.")):
        row = np.concatenate([row, 1 - row])
    return row


def erasure_bound(order: int, p: float, erasure: float, n: float = math.inf) -> float:
    """Return the bound of the paper's Theorem 2 on the BER of an n-bit word, as printed."""
    order, p, erasure = check_order(order), check_p(p), _check_point("erasure", erasure)
    tail = order / check_real("n", n, order)
    clear = (1 - erasure) ** (2 * order + 1)
    vote = _binomial_sum((order + 1) // 2, order, order + 1, p)
    return erasure * ((1 - tail) * clear * vote + (1 - clear + tail) / 2) * (order + 1)


def bsc_bound(order: int, p: float, crossover: float, n: float = math.inf) -> float:
    """Return the right side of the paper's Theorem 3, as printed.

    The decoder's BER often exceeds it: the proof takes the neighbours of a bit to be correct.
    """
    delta = flip_threshold(order, p, crossover)
    tail = order / check_real("n", n, order)
    flipped = (1 - crossover) * _binomial_sum(0, delta - 1, order + 1, p)
    missed = crossover * _binomial_sum(delta, order, order + 1, 1 - p)
    return ((flipped + missed) * (1 - tail) + crossover * tail) * (order + 1)


def best_order(
    p: float, channel: str, point: float, n: float = math.inf, max_order: int = 1024
) -> int:
    """Return the order, up to max_order and n, that minimises `erasure_bound` or `bsc_bound`.

    It minimises the printed formula, and not the measured BER. For an endless word Theorem 3 falls
    with the order until it underflows, so give n.
    """
    if channel not in ("bsc", "erasure"):
        raise ValueError(f"The paper has bounds for 'bsc' and 'erasure', got {channel!r}.")
    bound = bsc_bound if channel == "bsc" else erasure_bound
    last = int(min(check_int("max_order", max_order, 1, MAX_ORDER), check_real("n", n, 1)))
    return min(range(1, last + 1), key=lambda order: bound(order, p, point, n))


def hoeffding_tail(m: int, k: float, p: float) -> float:
    """Return exp(-2 m (k/m - p)^2), a bound on k or more successes in m trials for k >= m p."""
    m, p = check_int("m", m, 1, 2**63), check_real("p", p, 0, 1)
    return math.exp(-2 * m * (check_real("k", k, m * p, m) / m - p) ** 2)


def hoeffding_estimate(order: int, p: float, erasure: float) -> float:
    """Return the paper's estimate for rare erasures: pi exp(-2 (p - 1/2)^2 l) + (2 l + 1) pi."""
    order, erasure = check_order(order), _check_point("erasure", erasure)
    return erasure * (hoeffding_tail(order, order / 2, 1 - check_p(p)) + 2 * order + 1)


def entropy(p: float) -> float:
    """Return the entropy in bits of a bit that is 0 with probability p."""
    p = check_real("p", p, 0, 1)
    return sum((-share * math.log2(share) for share in (p, 1 - p) if share > 0), 0.0)


def capacity(channel: str, point: float) -> float:
    """Return the capacity in bits for each use of the channel."""
    point = _check_point(channel, point)
    if channel == "bsc":
        return 1 - entropy(point)
    if channel == "erasure":
        return 1 - point
    # The LLR of the sent bit is Gaussian, with a variance of twice its mean.
    mean = 4 * 10 ** (point / 10)
    z = np.linspace(-12, 12, 2401)
    loss = np.logaddexp(0, -mean - math.sqrt(2 * mean) * z) / math.log(2)
    return 1 - float(np.average(loss, weights=np.exp(-z * z / 2)))


def shannon_limit(p: float, channel: str = "awgn") -> float:
    """Return the point at which the capacity equals the entropy. Past it no rate-1 code works."""
    from scipy.optimize import brentq

    _check_point(channel, 0)
    needed = entropy(check_p(p))
    low, high = {"bsc": (0, 0.5), "erasure": (0, 1), "awgn": (-200, 30)}[channel]
    return float(brentq(lambda point: capacity(channel, point) - needed, low, high))


def uncoded_ber(p: float, channel: str, point: float) -> float:
    """Return the BER of sending x as it is, to a receiver that knows p and guesses with it."""
    p, point = check_real("p", p, 0, 1), _check_point(channel, point)
    q = min(p, 1 - p)
    if channel == "bsc":
        return min(point, 1 - point, q)
    if channel == "erasure" or q == 0:
        return point * q + 0.0
    mean, prior = 4 * 10 ** (point / 10), math.log((1 - q) / q)
    false_one, missed_one = (math.erfc((mean + s * prior) / (2 * mean**0.5)) / 2 for s in (1, -1))
    return (1 - q) * false_one + q * missed_one


def _check_point(channel: str, point: float) -> float:
    if not isinstance(channel, str) or channel not in _POINTS:
        raise ValueError(f"channel must be 'bsc', 'erasure' or 'awgn', got {channel!r}.")
    name, low, high = _POINTS[channel]
    return check_real(name, point, low, high)


def _binomial_sum(first: int, last: int, trials: int, success: float) -> float:
    """Return the probability of first to last successes."""
    from scipy.special import bdtr, bdtrc

    # Subtract within the smaller tail, where the difference keeps its digits.
    if first > trials * success:
        return float(bdtrc(first - 1, trials, success) - bdtrc(last, trials, success))
    return float(bdtr(last, trials, success) - (bdtr(first - 1, trials, success) if first else 0))
