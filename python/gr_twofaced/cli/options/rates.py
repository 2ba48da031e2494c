"""The rates of a signal, from whichever of --sps, --baud and --sample-rate are known."""

import argparse
from dataclasses import dataclass
from math import isclose

from gr_twofaced.cli.options.lists import hertz
from gr_twofaced.codes.checks import check_real
from gr_twofaced.modem.passband import AUDIO_BAUD, HALF_WIDTH, LARGEST_WIDE_SPS
from gr_twofaced.modem.pulse import check_sps

DEFAULT_SPS = 4
_HIGHEST_RATE = 1e12


@dataclass(frozen=True)
class Rates:
    sps: float
    sample_rate: float | None
    """In hertz, if known."""

    @property
    def baud(self) -> float | None:
        return self.sample_rate / self.sps if self.sample_rate else None

    def in_symbol_rates(self, option: str, hz: float) -> float:
        """Return a frequency that this option gave in hertz."""
        if not self.baud:
            raise ValueError(f"{option} is in hertz, so it needs --baud or --sample-rate.")
        return hz / self.baud

    def check_fits(self, offset: float, *, is_sound: bool) -> None:
        """Refuse a carrier that puts part of the signal outside the band of the samples."""
        low, high = 0 if is_sound else -self.sps / 2, self.sps / 2
        if self.baud and not low + HALF_WIDTH <= offset <= high - HALF_WIDTH:
            raise ValueError(
                f"{self.baud:g} baud on a carrier of {offset * self.baud:g} Hz fills "
                f"{(offset - HALF_WIDTH) * self.baud:g} to {(offset + HALF_WIDTH) * self.baud:g} "
                f"Hz, and the samples hold {low * self.baud:g} to {high * self.baud:g} Hz. Change "
                "--baud, --offset-hz or the sample rate."
            )


def add_arguments(parser: "argparse._ActionsContainer", sps_default: str) -> None:
    add = parser.add_argument
    add("--sps", type=float, help=f"samples per symbol, whole or not (default: {sps_default})")
    add("--baud", type=hertz, help=f"symbols a second (default for sound: {AUDIO_BAUD})")
    add(
        "--sample-rate",
        type=hertz,
        metavar="HZ",
        help="such as 48000 or 2.4M; any two of --sps, --baud and this give the third",
    )


def settle(
    args: argparse.Namespace,
    *,
    is_sound: bool,
    sample_rate: float | None = None,
    sps: float | None = None,
) -> Rates:
    """Return the rates. `sample_rate` and `sps` stand in where the options leave them open."""
    for option, value in (("--baud", args.baud), ("--sample-rate", args.sample_rate)):
        if value is not None:
            check_real(option, value, 1, _HIGHEST_RATE)
    baud, rate = args.baud, args.sample_rate or sample_rate
    if args.sps is not None:
        sps = check_sps(args.sps)
        if baud and args.sample_rate and not isclose(sps * baud, args.sample_rate, rel_tol=1e-6):
            raise ValueError(
                f"--sample-rate {rate:g} over --baud {baud:g} is {rate / baud:g}, not --sps "
                f"{sps:g}. Give two of the three."
            )
        return Rates(sps, sps * baud if baud else rate)
    if is_sound and not baud and not sps:
        baud = AUDIO_BAUD
    if is_sound and not rate:
        raise ValueError(
            "the recording holds sound at a rate that it does not state. Pass --sample-rate."
        )
    if baud and rate:
        name = f"the sample rate, {rate:g} Hz, over {baud:g} baud"
        return Rates(check_real(name, rate / baud, 2, LARGEST_WIDE_SPS), rate)
    sps = check_real("the recording's sps", sps or DEFAULT_SPS, 2, LARGEST_WIDE_SPS)
    return Rates(sps, sps * baud if baud else rate)
