"""One frame through the impairments, with the lock that a perfect search would give."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from gr_twofaced.channel.impairments import impaired
from gr_twofaced.modem.acquire.reader import Lock
from gr_twofaced.modem.pulse import SPAN, Baseband, MatchedFilter, Modulator

LEAD = 50


@dataclass
class Head:
    """All that the demodulator asks of a header."""

    head_len: int
    frame_len: int

    def bits(self):
        return np.random.default_rng(99).integers(0, 2, self.head_len, np.uint8)


def received(esn0_db, seed=0, head_len=960, frame_len=8192, **impairments):
    """Return the baseband, the lock, and the payload's symbols as +-1."""
    head, modulator = Head(head_len, frame_len), Modulator(4)
    payload = np.random.default_rng(seed).integers(0, 2, frame_len, np.uint8)
    sent = np.concatenate([modulator.push(np.append(head.bits(), payload)), modulator.finish()])
    sent, start = np.pad(sent, (4 * LEAD, 0)), LEAD + SPAN
    moving = {name: impairments[name] for name in {"drift", "retuning"} & impairments.keys()}
    tone = impaired(np.ones(sent.size), 100, 4, seed, **moving)[4 * start :]
    carrier = np.angle(tone[4] / tone[0]) / (2 * np.pi)
    samples = impaired(sent, esn0_db, 4, seed, **impairments)
    values = MatchedFilter(4)((samples, 0), LEAD, 1 / 3, 3 * (head_len + frame_len + 20), carrier)
    return Baseband(values, LEAD, 1 / 3, carrier), Lock(head, start, carrier), 2.0 * payload - 1


def worth_db(llr, sent):
    """Return the Es/N0 at which ideal LLRs would say as much. Slips are forgiven."""
    agreement = llr * sent
    votes = np.convolve(np.tanh(agreement / 2), np.hanning(129), "same")
    loss = np.mean(np.logaddexp(0, -agreement * np.sign(votes)))
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)

    def excess(db):
        mean = 4 * 10 ** (db / 10)
        ideal = np.logaddexp(0, -mean - np.sqrt(2 * mean) * nodes)
        return np.average(ideal, weights=weights) - loss

    return brentq(excess, -30, 20) if excess(-30) > 0 > excess(20) else np.sign(excess(0)) * np.inf
