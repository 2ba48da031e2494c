"""Samples to AX.25 frames, each with its time."""

from bisect import bisect_right
from collections import deque
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from gr_twofaced.link.ax25.decoder import Ax25Decoder
from gr_twofaced.link.ax25.frame import Ax25Frame
from gr_twofaced.modem.demodulators import make_demodulator
from gr_twofaced.modem.symbols import SoftSymbols

_CLOCK_SLACK = 0.005  # seconds by which the symbols may drift before their time is noted again
_CLOCK_NOTES = 1 << 12


@dataclass(frozen=True)
class Ax25Mode:
    """How a station sends AX.25."""

    modulation: str
    baud: float
    scrambled: bool


class Ax25Receiver:
    """A demodulator and a decoder, for one stream. `options` are those of `Ax25Decoder`."""

    def __init__(self, mode: Ax25Mode, sample_rate: float, *, iq: bool, **options: Any) -> None:
        self._demodulator = make_demodulator(mode.modulation, mode.baud, sample_rate, iq=iq)
        self.decoder = Ax25Decoder(mode.scrambled, calibrated=True, **options)
        self._baud, self._symbols = mode.baud, 0
        self._clock = deque([(0, 0.0)], _CLOCK_NOTES)

    def push(self, samples: NDArray[Any]) -> list[Ax25Frame]:
        """Return the frames that these samples complete."""
        return self._decode(self._demodulator.push(samples))

    def finish(self) -> list[Ax25Frame]:
        """Return the last frames."""
        return self._decode(self._demodulator.finish()) + self.decoder.finish()

    def seconds_at(self, symbol: int) -> float:
        """Return the time from the first sample to a symbol, such as a frame's `start`."""
        index = max(bisect_right(self._clock, symbol, key=lambda note: note[0]) - 1, 0)
        noted, seconds = self._clock[index]
        return seconds + (symbol - noted) / self._baud

    def _decode(self, symbols: SoftSymbols) -> list[Ax25Frame]:
        if not symbols.values.size:
            return []
        if abs(self.seconds_at(self._symbols) - symbols.times[0]) > _CLOCK_SLACK:
            self._clock.append((self._symbols, float(symbols.times[0])))
        self._symbols += symbols.values.size
        return self.decoder.push(symbols.values)
