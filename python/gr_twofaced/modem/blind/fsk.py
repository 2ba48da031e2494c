"""Binary FSK, from an FM discriminator's sound or from I and Q."""

import numpy as np

from gr_twofaced.modem.blind import linear, multisymbol
from gr_twofaced.modem.blind.band import bands
from gr_twofaced.modem.blind.clock import Clock
from gr_twofaced.modem.blind.multisymbol import Keying
from gr_twofaced.modem.blind.runs import Run
from gr_twofaced.modem.blind.window import SPS, Window

_BLUR = 0.265  # BT = 0.5, which lies between what senders use
_NARROW, _WIDE = 1.2, 2.0


class DiscriminatorReceiver:
    """Receives FSK from a discriminator's sound."""

    def __init__(self) -> None:
        self._clock = Clock()

    def __call__(self, sound: Window) -> list[Run]:
        narrow = sound.filtered(_NARROW)
        narrow = narrow.holding(narrow.samples.real)
        bursts = self._clock.bursts(linear.timing_feature(narrow))
        if not bursts:
            return []
        wide = sound.filtered(_WIDE)
        wide = wide.holding(wide.samples.real)
        return [linear.detect(wide, narrow, burst) for burst in bursts]


class IqReceiver:
    """Receives FSK from I and Q."""

    def __init__(self) -> None:
        self._clock = Clock()

    def __call__(self, window: Window) -> list[Run]:
        runs = []
        for part, centre in bands(window, 1.8):
            signal, keying = part.filtered(SPS, centre), Keying(0.7, _BLUR)
            bursts = self._clock.bursts(multisymbol.timing_feature(signal, keying))
            runs += [multisymbol.detect(signal, burst, keying) for burst in bursts]
        return runs


def discriminated(signal: Window) -> Window:
    """Return the frequency of a complex signal, in radians a sample."""
    steps = np.angle(signal.samples[1:] * signal.samples[:-1].conj())
    return Window(steps, signal.sps, signal.baud, signal.span, signal.start + 0.5 / signal.sps)
