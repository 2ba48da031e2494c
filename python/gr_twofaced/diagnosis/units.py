"""Put the modem's units, symbols and symbol rates, into the user's."""

from dataclasses import dataclass
from math import log10

_EXAMPLE_BAUD = 9600  # the usual rate of amateur satellites


@dataclass(frozen=True)
class Units:
    """How the samples that the receiver sees relate to the recording."""

    baud: float | None = None
    centre: float = 0.0
    """Where their centre lies in the recording, in symbol rates."""
    decimation: float = 1.0
    """The recording's samples for each of theirs."""
    is_sound: bool = False
    stated: frozenset[str] = frozenset()
    """The options that were given, such as "sps", and "sample_rate" if the recording has one."""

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

    def options(self, sps: float, slower: float, place: float | None) -> str:
        """Return what to add to the command line for symbols that last `slower` times as long.

        `place` is the carrier, if it must be named. An option that is repeated replaces the first,
        so these are the ones that were given, and they clash with none.
        """
        baud, options = self.baud or 0, []
        # A known sample rate is believed, and then it is the baud that was wrong.
        is_rate_known = "sample_rate" in self.stated
        if slower != 1 and (not is_rate_known or "sps" in self.stated):
            found = f"{sps * self.decimation * slower:.6g}"
            slower = float(found) / (sps * self.decimation)  # as rounded, for the baud to agree
            options.append(f"--sps {found}")
        if slower != 1 and is_rate_known:
            baud /= slower
            if not options or "baud" in self.stated:
                options.append(f"--baud {baud:.{9 if options else 5}g}")
        if place is not None:
            place = (place + self.centre) * slower
            is_hertz = baud and "offset" not in self.stated
            options.append(
                f"--offset-hz={place * baud:.0f}" if is_hertz else f"--offset={place:.3f}"
            )
        return " ".join(options)


def decibels(ratio: float) -> float:
    return 10 * log10(max(ratio, 1e-9))
