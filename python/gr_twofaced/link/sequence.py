"""Counts the frames that were missed, from the sequence numbers of those that were found.

A jump in the numbers may be an outage, a restart or another sender, and no header names its
sender. So each sender's numbering is followed by itself. A long jump counts as an outage only if
the time that passed fits it, and is otherwise reported as a break of unknown size.
"""

from dataclasses import dataclass, replace

from gr_twofaced.modem.demodulate import Capture

_MOST_NUMBERINGS = 32  # twice as many senders as the receiver keeps apart, to leave room for copies
# A step up to this is believed whatever the time. Another sender's number lies so close once in 16,
# and that is put right when the first sender is heard again.
_SHORT_STEP = 32
_PACE_FRAMES = 64  # over which the time from frame to frame is averaged
# The time must fit a long step to within this share, since frames vary in length, but also to
# within these frames, or some number of rounds of the sequence numbers would always fit.
_TOLERANCE, _MOST_TOLERANCE = 0.25, 64


@dataclass(eq=False)
class _Numbering:
    """Where one sender's numbers stand."""

    version: int
    sequence: int
    time: float
    steps: int = 0
    pace: float = 0.0
    """The mean time from one frame to the next, in symbols."""
    breaks: int = 0
    """Unexplained frames since its last. If it goes on, they were another sender's."""
    refund: int = 0
    """Set in a copy from before a gap: the frames counted there. If it goes on, there were none."""

    def step(self, capture: Capture) -> int | None:
        """Return how many frames on from here this one is, or None if it cannot be told."""
        header = capture.header
        if header.version != self.version:
            return None
        step = (header.sequence - self.sequence - 1) % header.sequences + 1
        if self.pace > 0:
            by_time = (capture.time - self.time) / self.pace
            timed = step + max(round((by_time - step) / header.sequences), 0) * header.sequences
            # A sender that only paused goes on with the next number, so that takes an exact fit.
            tolerance = 1 if step == 1 else min(1 + _TOLERANCE * by_time, _MOST_TOLERANCE)
            if abs(timed - by_time) <= tolerance:
                return timed
        return step if step == 1 or (step <= _SHORT_STEP and header.sequence) else None


class GapCounter:
    """Follows the sequence numbers of any number of senders, in any frame format."""

    def __init__(self) -> None:
        self.missed = 0
        """Frames that were sent between two that were found."""
        self.breaks = 0
        """Jumps that hide an unknown number of frames, which `missed` leaves out."""
        self._numberings: list[_Numbering] = []  # the last that was heard comes first

    def add(self, capture: Capture) -> int:
        """Note a frame, and return how many of its sender's were missed just before it."""
        header = capture.header
        steps = {one: step for one in self._numberings if (step := one.step(capture))}
        steps = {one: step for one, step in steps.items() if step <= _SHORT_STEP or not one.refund}
        if not steps:
            # Number 0 is a sender that has just started.
            if self._numberings and header.sequence:
                self._numberings[0].breaks += 1
                self.breaks += 1
            self._put_first(_Numbering(header.version, header.sequence, capture.time))
            return 0
        own = min(steps, key=lambda one: (steps[one] > _SHORT_STEP, one.refund > 0, steps[one]))
        gap = steps[own] - 1
        self.missed += gap - own.refund
        self.breaks -= own.breaks
        own.refund = own.breaks = 0
        self._numberings.remove(own)
        if gap:
            self._put_first(replace(own, refund=gap))
        weight = min(steps[own] / min(own.steps + steps[own], _PACE_FRAMES), 1)
        own.pace += weight * ((capture.time - own.time) / steps[own] - own.pace)
        own.sequence, own.time, own.steps = header.sequence, capture.time, own.steps + steps[own]
        self._put_first(own)
        return gap

    def _put_first(self, numbering: _Numbering) -> None:
        self._numberings.insert(0, numbering)
        # A sender that was taken for the end of a gap in another's numbers shows up within a round.
        copies = [one for one in self._numberings if one.refund][_MOST_NUMBERINGS // 4 :]
        self._numberings = [one for one in self._numberings if one not in copies][:_MOST_NUMBERINGS]
