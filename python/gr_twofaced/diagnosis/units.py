"""Put the modem's units, symbols and symbol rates, into the user's."""

from dataclasses import dataclass
from math import log10

_EXAMPLE_BAUD = 9600


@dataclass(frozen=True)
class Units:
    """How the samples that the receiver sees relate to the recording."""

    baud: float | None = None
    centre: float = 0.0
    """Where their centre lies in the recording, in symbol rates."""
    decimation: float = 1.0
    """The recording's samples for each of theirs."""
    is_sound: bool = False

    def frequency(self, place: float) -> str:
        """Return a place in the spectrum."""
        place += self.centre
        if not self.baud:
            return f"{place:+.3f} symbol rates"
        return f"{place * self.baud:.0f} Hz" if self.is_sound else f"{place * self.baud:+.0f} Hz"

    def width(self, width: float) -> str:
        return f"{width * self.baud:.0f} Hz" if self.baud else f"{width:.2g} symbol rates"

    def drift(self, rate: float) -> str:
        if self.baud:
            return f"{rate * self.baud**2:+.{0 if abs(rate) * self.baud**2 > 10 else 2}f} Hz/s"
        return (
            f"{rate:+.2g} symbol rates a symbol ({rate * _EXAMPLE_BAUD**2:+.0f} Hz/s at "
            f"{_EXAMPLE_BAUD} baud; --baud gives yours)"
        )

    def delay(self, symbols: float) -> str:
        return f"{1000 * symbols / self.baud:.3g} ms" if self.baud else f"{symbols:.3g} symbol(s)"

    def time(self, symbols: float) -> str:
        return f"{symbols / self.baud:.1f} s" if self.baud else f"symbol {symbols:.0f}"

    def offset_option(self, place: float) -> str:
        place += self.centre
        return f"--offset-hz={place * self.baud:.0f}" if self.baud else f"--offset={place:.3f}"

    def rate_option(self, found_sps: float, assumed_sps: float) -> str:
        if self.baud and (self.is_sound or self.decimation > 1):
            return f"--baud {self.baud * assumed_sps / found_sps:.5g}"
        return f"--sps {found_sps:.5g}"


def decibels(ratio: float) -> float:
    return 10 * log10(max(ratio, 1e-9))
