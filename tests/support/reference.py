"""The paper's formulas as literal loops. Nothing here shares code with the product."""

from fractions import Fraction

import numpy as np


def bits(text):
    """Read the paper's notation, where * is an erasure."""
    return np.array([2 if letter == "*" else int(letter) for letter in text], np.uint8)


def biased(n, p, seed):
    return (np.random.default_rng(seed).random(n) >= p).astype(np.uint8)


def flipped(v, crossover, seed):
    return v ^ biased(len(v), 1 - crossover, seed)


def erased(v, probability, seed):
    return np.where(biased(len(v), 1 - probability, seed), 2, v).astype(np.uint8)


def awgn_llr(v, esn0_db, seed):
    variance = 10 ** (-esn0_db / 10) / 2
    noise = np.random.default_rng(seed).normal(0, variance**0.5, len(v))
    return (2 * (2.0 * v - 1 + noise) / variance).astype(np.float32)


def phi(x, word):
    v = [int(bit) for bit in word]
    for bit in x:
        v.append(int(bit) if sum(v[-len(word) :]) % 2 == 0 else 1 - int(bit))
    return v[len(word) :]


def psi(v, word):
    whole = [int(bit) for bit in (*word, *v)]
    return [sum(whole[i : i + len(word) + 1]) % 2 for i in range(len(v))]


def delta(order, p, crossover):
    """Equation (del), in exact arithmetic on the decimals as written."""
    p, pi = Fraction(str(p)), Fraction(str(crossover))
    q, n = 1 - p, order + 1
    return min(
        s for s in range(1, n + 1) if (1 - pi) * p**s * q ** (n - s) >= pi * q**s * p ** (n - s)
    )


def bsc_rule(received, word, p, crossover):
    order, whole = len(word), [*word, *received]
    threshold = delta(order, p, crossover)
    result = [int(bit) for bit in received]
    for i in range(len(received) - order):
        if psi(received[i : i + order + 1], whole[i : i + order]).count(0) < threshold:
            result[i] ^= 1
    return result


def erasure_rule(received, word, p=0.9):
    """Return the decisions, with None where the paper tosses a coin."""
    order, whole = len(word), [*word, *received]
    result = []
    for i, symbol in enumerate(received):
        before, after = whole[i : i + order], whole[i + order + 1 : i + 2 * order + 1]
        if symbol != 2:
            result.append(int(symbol))
        elif len(after) < order or 2 in before or 2 in after:
            result.append(None)
        else:
            nu = psi([1, *after], before).count(0)
            a, b = Fraction(p), 1 - Fraction(p)
            result.append(int(a**nu * b ** (order + 1 - nu) >= b**nu * a ** (order + 1 - nu)))
    return result


def every_word(llr, word, p):
    """Return all words x of this length, and the log of each one's posterior weight."""
    n = len(llr)
    xs = (np.arange(1 << n)[:, None] >> np.arange(n)) & 1
    return xs, np.array([log_weight(x, llr, word, p) for x in xs])


def log_weight(x, llr, word, p):
    """Return log P(x) + log P(received | x), up to a constant."""
    llr, p = np.asarray(llr, float), np.asarray(p, float)
    against = np.array(phi(x, word), bool) != (llr > 0)
    return np.log(np.where(x, 1 - p, p)).sum() - np.abs(llr[against]).sum()


def unwindowed_map(llr, order, p):
    """Return the posterior LLRs of frames (the rows of llr), by a plain BCJR from state 0."""
    frames, n = llr.shape
    states = np.arange(1 << order)
    parity = np.array([bin(state).count("1") % 2 for state in states])
    v = np.array([parity, 1 - parity])
    following = (2 * states + v) % len(states)
    leading = np.argsort(following, axis=1)
    one = 1 / (1 + np.exp(-np.clip(llr.astype(float), -60, 60)))
    zero = 1 / (1 + np.exp(np.clip(llr.astype(float), -60, 60)))

    def branch(t):
        return np.where(v[:, :, None], one[:, t], zero[:, t]) * np.array([p, 1 - p])[:, None, None]

    alphas = np.zeros((n + 1, len(states), frames))
    alphas[0, 0] = 1
    for t in range(n):
        flow = alphas[t] * branch(t)
        alphas[t + 1] = flow[0, leading[0]] + flow[1, leading[1]]
        alphas[t + 1] /= alphas[t + 1].sum(axis=0)
    beta, result = np.ones((len(states), frames)), np.empty((frames, n))
    for t in reversed(range(n)):
        onward = branch(t) * beta[following]
        weights = (alphas[t] * onward).sum(axis=1)
        result[:, t] = np.log(weights[1] / weights[0])
        beta = onward.sum(axis=0) / onward.sum(axis=(0, 1))
    return result
