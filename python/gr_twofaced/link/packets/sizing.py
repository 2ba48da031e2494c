"""How much information each packet holds for a receiver, as its sender reckons it.

The sender runs the receiver's model itself, and gives a frame only the symbols for what that model
cannot predict: Slepian-Wolf coding, with the earlier packets as the side information.
"""

from collections import deque
from collections.abc import Callable
from math import inf, sqrt

import numpy as np

from gr_twofaced.source.packets.model import PacketModel, surprise

# A real receiver has lost other packets than those that the sender pictures, so its surprise may be
# higher by some share. The code's own margin, which grows as the root of the information, more than
# covers that in a short packet. The two terms cancel at 640 bits.
_MISMATCH, _SPARE = 1.15, 3.8
# The share of a surprise that the next packet is sized for too. If a receiver missed every packet
# that could tell it of a change, it would fail on all that follow.
_CARRIED_OVER = 0.8
# After the keys, the information allowed for falls by no more than a factor for each packet,
# so that a receiver which is a few packets behind can catch up. The factor goes from the first of
# these to the second as the information nears a key's: such data takes more packets to learn.
_DESCENT = (0.7, 0.98)
# A kind with fewer packets in an interval gets two keys, not three. The third would cost it much,
# and the link has the keys of other kinds.
_FREQUENT = 12


class _Listener:
    """The sender's picture of a receiver of one track, which lacks the last `lag` packets.

    It never gets the first `missed` packets.
    """

    def __init__(self, model: PacketModel, lag: int, missed: int = 0) -> None:
        self._model, self._lag = model, lag
        self._lacking: deque[bytes] = deque()
        self.heard = -missed

    def hear(self, packet: bytes) -> float:
        """Return the packet's surprise in bits, which is infinite while nothing is known."""
        index, bits = self.heard, inf
        if index > self._lag:
            bits = surprise(self._model.predict(index, len(packet)), packet)
        self.heard += 1
        if index >= 0:
            self._lacking.append(packet)
        if index >= self._lag:
            self._model.learn(index - self._lag, self._lacking.popleft())
        return bits


class TrackSizer:
    """Sizes the packets of one track for two receivers.

    One has heard every packet. The other joined late, during the last keys, and keeps losing
    packets. The keys are the packets that come while it knows nothing. Neither receiver always has
    the harder task, since knowledge can go out of date.
    """

    def __init__(
        self, new_model: Callable[[], PacketModel], key_interval: int, key_seconds: float
    ) -> None:
        self._new_model = new_model
        self._key_interval, self._key_seconds = key_interval, key_seconds
        self._from_start = _Listener(new_model(), lag=0)
        # Every receiver must learn a new kind, so its first interval allows for longer gaps.
        self._late = _Listener(new_model(), lag=2)
        self._joined = 0
        self._last_time = self._key_time = self._last_surprise = 0.0
        self._least: float | None = None
        """The least information for each bit of the next packet, or None just after a key."""

    def information(self, packet: bytes, number: int, time: float) -> float | None:
        """Return the bits to size the packet for, or None for a key.

        `number` counts the sender's packets of all tracks, and `time` is in seconds.
        """
        # The next packet is taken to come after as long again, and may be too late for a key.
        wait = 2 * time - self._last_time - self._key_time
        if not self._from_start.heard:
            self._joined = number
        elif number - self._joined >= self._key_interval or wait > self._key_seconds:
            missed = 1 if self._late.heard >= _FREQUENT else 0
            self._late, self._joined = _Listener(self._new_model(), 1, missed), number
        self._last_time = time
        bits = max(self._from_start.hear(packet), self._late.hear(packet))
        if bits == inf:
            self._key_time, self._last_surprise, self._least = time, 0.0, None
            return None
        share = bits / (8 * len(packet)) if self._least is None else self._least
        self._least = share * float(np.interp(share, (0, 1), _DESCENT))
        information = max(bits, _CARRIED_OVER * self._last_surprise, share * 8 * len(packet))
        self._last_surprise = bits
        return max(_MISMATCH * information - _SPARE * sqrt(information), 0)
