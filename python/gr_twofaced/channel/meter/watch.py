"""Notice, at little cost, that two aligned streams may have slipped.

On sparse data a slip adds few errors, but it loses nearly all of the ones. So the sent zeros and
the sent ones each have an error rate of their own. Page's test (CUSUM) adds up, block by block, the
log-likelihood ratio of worse rates against the present ones, and starts again whenever the sum is
negative. An alarm only starts a search, so a false one costs nothing but time.
"""

import math
from collections.abc import Iterator

import numpy as np

from gr_twofaced.codes.checks import Bits

BLOCK = 1024

_ALARM = 6.0
# Rates rest on about this many of the latest sent zeros, and as many ones.
_MEMORY = 8192
# Below this rate, a lone error would raise the alarm.
_LEAST_RATE = 1e-4
# Records that look alike still agree in most bits after a slip by a whole record, and so
# do long runs after a slip by one bit. So a rate counts as worse long before it is that of chance.
_WORSE_FACTOR, _WORSE_STEP = 3, 0.01

_Block = tuple[int, int, int, int]
"""The sent zeros, how many of them are wrong, the sent ones, and how many of those are."""


class SlipWatch:
    """Starts from the error rates of a stretch that is known to be aligned."""

    def __init__(self, sent: Bits, received: Bits) -> None:
        zeros, wrong_zeros, ones, wrong_ones = map(sum, zip(*_blocks(sent, received), strict=True))
        self._counts = [min(zeros + 1, _MEMORY), min(ones + 1, _MEMORY)]
        self._rates = [(wrong_zeros + 0.5) / (zeros + 1), (wrong_ones + 0.5) / (ones + 1)]
        self._share_of_ones = (ones + 0.5) / (zeros + ones + 1)
        edges = np.count_nonzero(sent[1:] != sent[:-1]) / len(sent)
        self._step = min(_WORSE_STEP, edges / 2)
        self._sum = 0.0
        self.doubtful = 0
        """How many of the latest bits may lie behind a slip."""

    @property
    def is_alarmed(self) -> bool:
        return self._sum > _ALARM

    def follow(self, sent: Bits, received: Bits) -> int:
        """Take bits until the alarm is raised, and return how many that were."""
        taken = 0
        for block in _blocks(sent, received):
            size = block[0] + block[2]
            taken += size
            self._sum = max(self._sum + self._evidence(block), 0)
            self.doubtful = self.doubtful + size if self._sum else 0
            if self.is_alarmed:
                break
            if not self._sum:
                self._learn(block)
        return taken

    def calm_down(self, sent: Bits, received: Bits) -> bool:
        """End the alarm if these bits are plainly as good as those before it, and say so."""
        if sum(map(self._evidence, _blocks(sent, received))) < -_ALARM:
            self._sum, self.doubtful = 0, 0
        return not self.is_alarmed

    def _evidence(self, block: _Block) -> float:
        share, (false_ones, lost_ones) = self._share_of_ones, self._rates
        heard_ones = (1 - share) * false_ones + share * (1 - lost_ones)
        evidence = _log_ratio(*block[:2], false_ones, heard_ones, self._step)
        return evidence + _log_ratio(*block[2:], lost_ones, 1 - heard_ones, self._step)

    def _learn(self, block: _Block) -> None:
        for bit, (count, wrong) in enumerate((block[:2], block[2:])):
            self._counts[bit] = min(self._counts[bit] + count, _MEMORY)
            self._rates[bit] += (wrong - count * self._rates[bit]) / self._counts[bit]


def _log_ratio(count: int, wrong: int, rate: float, chance: float, step: float) -> float:
    """Return the evidence for a worse rate, which is at most that of unrelated streams."""
    rate = max(rate, _LEAST_RATE)
    worse = min(_WORSE_FACTOR * rate + step, chance, 1 - _LEAST_RATE)
    if worse <= rate:
        return 0
    return wrong * math.log(worse / rate) + (count - wrong) * math.log((1 - worse) / (1 - rate))


def _blocks(sent: Bits, received: Bits) -> Iterator[_Block]:
    starts = np.arange(0, len(sent), BLOCK)
    wrong = (sent != received).view(np.uint8)
    ones, errors, wrong_ones = (
        np.add.reduceat(bits, starts, dtype=np.uint16) for bits in (sent & 1, wrong, wrong & sent)
    )
    columns = np.diff(starts, append=len(sent)) - ones, errors - wrong_ones, ones, wrong_ones
    return zip(*(column.tolist() for column in columns), strict=True)
