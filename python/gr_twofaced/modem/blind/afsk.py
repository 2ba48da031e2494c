"""Bell 202 AFSK: tones of 1,200 and 2,200 Hz, which modulate an FM carrier."""

import numpy as np

from gr_twofaced.modem.blind import multisymbol
from gr_twofaced.modem.blind.band import bands
from gr_twofaced.modem.blind.clock import Clock
from gr_twofaced.modem.blind.fsk import discriminated
from gr_twofaced.modem.blind.multisymbol import Keying
from gr_twofaced.modem.blind.runs import Run
from gr_twofaced.modem.blind.window import Window

BAUD = 1200

_CENTRE = 1700 / BAUD
_KEYING = Keying(1000 / BAUD, 0.05)
_TONES_WIDTH = 2.4
_CHANNEL_WIDTH = 11_000 / BAUD  # Carson's rule, for a deviation of 3.3 kHz


class AfskReceiver:
    """Receives AFSK from a discriminator's sound or from I and Q."""

    def __init__(self) -> None:
        self._clock = Clock()

    def __call__(self, window: Window) -> list[Run]:
        sounds = [window]
        if np.iscomplexobj(window.samples):
            sounds = [
                discriminated(part.filtered(_CHANNEL_WIDTH, centre, 2 * _CHANNEL_WIDTH))
                for part, centre in bands(window, _CHANNEL_WIDTH)
            ]
        runs = []
        for sound in sounds:
            tones = sound.filtered(_TONES_WIDTH, _CENTRE)
            bursts = self._clock.bursts(multisymbol.timing_feature(tones, _KEYING))
            runs += [multisymbol.detect(tones, burst, _KEYING) for burst in bursts]
        return runs
