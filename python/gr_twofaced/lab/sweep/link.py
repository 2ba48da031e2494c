"""The channel `link`: each frame goes alone through our own modem, and the impairments."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from gr_twofaced.channel.impairments import IMPAIRMENTS, impaired
from gr_twofaced.channel.models import Awgn
from gr_twofaced.codes.checks import FRAME_LENS, Bits, Llrs, check_real
from gr_twofaced.lab.link import SPS, burst
from gr_twofaced.lab.recorded.pattern import Pattern
from gr_twofaced.lab.results.settings import Settings
from gr_twofaced.link.fields import Family
from gr_twofaced.link.format1.decoder import improve
from gr_twofaced.link.format1.payload import decode_mixed
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.synchroniser import DEFAULT_MAX_OFFSET, LARGEST_MAX_OFFSET, Synchroniser

_LEAD_SAMPLES = (1000, 2000)  # of noise before the frame, so that its start is unknown


def impairments_cell(strengths: Mapping[str, float]) -> str:
    """Return checked impairments as a cell of the results, such as "echo=-3 spur=20"."""
    if not isinstance(strengths, Mapping):
        raise TypeError(f"impairments must be like {{'echo': -3}}, got {strengths!r}.")
    if unknown := [name for name in strengths if name not in IMPAIRMENTS]:
        raise ValueError(
            f"there is no impairment {unknown[0]!r}. Choose from: {', '.join(IMPAIRMENTS)}."
        )
    return " ".join(
        f"{name}={check_real(f'{name}, {row.meaning},', strengths[name], *row.limits) + 0:.9g}"
        for name, row in IMPAIRMENTS.items()
        if name in strengths
    )


class Link(Awgn):
    """The receiver finds the frame and its channel by itself. A lost frame's LLRs are 0.

    A point is the payload's Es/N0: the energy of the frame's head is not charged.
    """

    span = -30, 60

    def __init__(self, settings: Settings) -> None:
        self._backend, pairs = settings.backend, settings.impairments.split()
        super().__init__(", ".join(["our own modem", *pairs]))
        given = {name: float(value) for name, value in (pair.split("=") for pair in pairs)}
        # Even a carrier with no offset has a phase, which the receiver does not know.
        self._strengths: dict[str, Any] = {"carrier": 0.0} | given
        if "fading" in given:  # A frame may lie wholly inside a fade.
            self._strengths["fading"] = given["fading"], {"scaled": False}
        is_far = abs(self._strengths["carrier"]) > DEFAULT_MAX_OFFSET
        self._max_offset = LARGEST_MAX_OFFSET if is_far else DEFAULT_MAX_OFFSET

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        llrs = []
        for part in np.split(bits, range(FRAME_LENS[-1], len(bits), FRAME_LENS[-1])):
            pattern = Pattern(0.5, next(size for size in FRAME_LENS if size >= len(part)))
            heard = self._hear(part, pattern, Family.UNCODED, point + 10 * math.log10(energy), rng)
            llr = pattern.unwhitened(heard.llr) if heard else np.zeros(len(part), np.float32)
            llrs.append(llr[: len(part)])
        return np.concatenate(llrs)

    def send_mixed(self, bits: Bits, p: float, point: float, rng: Generator) -> tuple[Llrs, Bits]:
        """Return the LLRs and the source bits of a mixed frame, whose decoder aids the receiver."""
        pattern = Pattern(p, len(bits))
        if heard := self._hear(bits, pattern, Family.MIXED, point, rng):
            decoded = decode_mixed(heard.format1, heard.llr, heard.slips, p, self._backend)
            return pattern.unwhitened(heard.llr), decoded.bits
        return np.zeros(len(bits), np.float32), np.zeros_like(bits)

    def _hear(
        self, bits: Bits, pattern: Pattern, family: Family, esn0_db: float, rng: Generator
    ) -> Capture | None:
        header = pattern.header(family)
        payload = np.pad(bits, (0, pattern.frame_len - len(bits))) ^ pattern.whitening()
        lead = np.zeros(rng.integers(*_LEAD_SAMPLES), np.complex64)
        sent = np.concatenate([lead, *burst([np.concatenate([header.bits(), payload])])])
        heard = impaired(sent, esn0_db, SPS, int(rng.integers(2**63)), **self._strengths)
        receiver = Synchroniser(SPS, 0, self._max_offset, backend=self._backend)
        for capture in [*receiver.push(heard), *receiver.finish()]:
            if capture.header == header:
                improve(capture, pattern.p, self._backend)
                return capture
        return None
