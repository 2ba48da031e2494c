"""Where the carrier is likely to be, from where it was in the last frames.

Times are in symbols, frequencies in symbol rates, and rates in symbol rates a symbol.
"""

from typing import NamedTuple

from gr_twofaced.modem.track.frequency import STEEPEST_RATE

LARGEST_REACH = 0.1
"""Farther from its centre than this, the matched filter would lose too much."""
JUMP = 0.03
"""How far the carrier may be from where it is expected, as when a tracker retunes the radio."""

_LEAST_BEND = 2.0  # a rate times a frame's length squared; noise makes 0.4 of it at 0 dB
_LEAST_CHANGE = 0.002  # of the carrier between frames; noise makes a tenth of it
_PLAIN_RATE = 2e-5  # no phase noise that leaves a frame readable looks so steep
_ACCELERATION = 64  # a satellite's rate overhead, against that 8 degrees above the horizon
_LINEAR_TIME = 1 << 19  # a minute at 9,600 baud, beyond which a straight line says nothing
_MEMORY = 1 << 23  # a whole pass at 9,600 baud


class CarrierRange(NamedTuple):
    """Carriers to search."""

    centre: float
    reach: float


class CarrierForecast:
    """Lets the search follow a carrier that has left the range where it was first found."""

    def __init__(self, home: CarrierRange) -> None:
        self._home = home
        self.carrier = home.centre
        """Where it was last seen."""
        self.rate = 0.0
        """It stays 0 until two measurements agree: a second sender looks like a move as well."""
        self.frame_rate = 0.0
        """That within the last frame, if it showed. It holds for a frame that follows at once."""
        self._time, self._latest_rate = -2.0 * _MEMORY, 0.0
        self._pace = 0.0  # the size of `rate`, which outlasts a measurement that disagrees
        self._anchor = (self._time, self.carrier)

    def observe(self, time: float, carrier: float, rate: float = 0, symbols: int = 0) -> None:
        """Take the carrier at a time, and if it is known, its rate over so many symbols before."""
        self._time, self.carrier = time, carrier
        self.frame_rate = rate if abs(rate) * symbols**2 > _LEAST_BEND else 0.0
        if not symbols:
            return
        elapsed, change = time - self._anchor[0], carrier - self._anchor[1]
        if not self.frame_rate:  # then only the way from an earlier frame shows it
            if max(abs(change), abs(self._latest_rate) * elapsed / 2) < _LEAST_CHANGE:
                self._anchor = self._anchor if elapsed < _MEMORY else (time, carrier)
                return
            is_drift = elapsed < _MEMORY and abs(change) < STEEPEST_RATE * elapsed
            rate = change / elapsed if is_drift else 0.0
        elif abs(rate) > _PLAIN_RATE:
            self._latest_rate = rate
        self.rate = rate if abs(rate - self._latest_rate) < abs(rate) / 2 else 0.0
        self._latest_rate, self._anchor = rate, (time, carrier)
        self._pace = abs(self.rate) or self._pace / 2

    def expected(self, time: float) -> float:
        """Return the carrier at this time, if it goes on as it did."""
        return self.carrier + self._latest_rate * (time - self._time)

    def farthest(self, time: float) -> float:
        """Return how far a moving carrier may have got by this time from where it was last seen."""
        elapsed = time - self._time
        return min(_ACCELERATION * self._pace, STEEPEST_RATE) * elapsed * (elapsed < _MEMORY)

    def ranges(self, start: float, end: float) -> list[CarrierRange]:
        """Return one or two ranges to search between these times.

        The user's range is always in them: the sender may have started again, or be another one.
        """
        if start - self._time > _LINEAR_TIME:
            return [self._home]
        ahead = [CarrierRange(self.expected(time), JUMP) for time in (start, end)]
        near = [*ahead, CarrierRange(self.carrier, JUMP)]
        if (both := _around([*near, self._home])).reach < 1.001 * LARGEST_REACH:
            return [both]
        centre, reach = _around(near if _around(near).reach < LARGEST_REACH else ahead)
        return [self._home, CarrierRange(centre, min(reach, LARGEST_REACH))]


def _around(ranges: list[CarrierRange]) -> CarrierRange:
    low, high = min(x.centre - x.reach for x in ranges), max(x.centre + x.reach for x in ranges)
    return CarrierRange((low + high) / 2, (high - low) / 2)
