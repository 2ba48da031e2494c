"""From a recording or a pipe to what a demodulator takes: one channel of sound, or I and Q."""

import argparse
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.checks import check_real
from gr_twofaced.modem.passband import carrier
from gr_twofaced.storage.samples import Recording

_FEWEST_TO_JUDGE = 4096  # samples of stereo
_SILENCE = 1e-8  # as a power: above the dither of 16 bits
# I and Q fill a circle, and sound that both channels share lies along a line. This is the ratio of
# the powers across and along it, below which stereo is sound. Strong BPSK is nearly a line too.
_FLATNESS = {"fsk": 0.25, "afsk": 0.25, "bpsk": 1e-3}
_PLAUSIBLE_FLOATS = 1e-12, 1e6


def guess_bare_format(start: bytes) -> str:
    """Tell floats, as GNU Radio writes I and Q, from the 16-bit sound of rtl_fm."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(np.frombuffer(start[: len(start) // 4 * 4], "<f4"))
        least, most = _PLAUSIBLE_FLOATS
        is_float = sizes.any() and np.all((sizes == 0) | ((least < sizes) & (sizes < most)))
    return "cf32" if is_float else "mono-s16"


class SignalSource:
    """Settles the sample rate, and whether two channels are I and Q."""

    def __init__(self, recording: Recording, args: argparse.Namespace) -> None:
        if not (rate := args.sample_rate or recording.sample_rate):
            raise ValueError(
                "the input does not state its sample rate. Pass --sample-rate, such as 48k."
            )
        self.sample_rate: float = check_real("--sample-rate", rate, 1, 1e8)
        offset = check_real("--offset-hz", args.offset_hz or 0, -rate / 2, rate / 2)
        self._cycles, self._flatness = -offset / rate, _FLATNESS[args.modulation]
        self.seconds = self.skipped = 0.0
        """How much has been read, and how much of that was left out: silence that opens stereo."""
        self.is_live = recording.is_live
        self.is_stereo = recording.channels == 2 and recording.may_be_sound
        self._axis: complex | None = 1 if recording.channels == 1 else None
        if self._axis and (offset or args.format == "wav-iq"):
            raise ValueError("the input has one channel, so it is sound and has no I and Q.")
        if self.is_stereo and args.format == "wav-audio":
            self._axis = 1 + 1j
        self._is_settled = (
            not self.is_stereo or bool(offset) or args.format in ("wav-iq", "wav-audio")
        )

    def convert(self, chunks: Iterable[Samples]) -> Iterator[NDArray[Any]]:
        """Yield real sound, or complex I and Q with the signal at the centre."""
        held, count = np.zeros(0, np.complex64), 0
        for chunk in chunks:
            if not self._is_settled:
                chunk, held = np.concatenate([held, chunk]), held[:0]
                if chunk.size < _FEWEST_TO_JUDGE:
                    held = chunk
                    continue
                self._settle(chunk)
            first, count = count, count + chunk.size
            self.seconds = count / self.sample_rate
            if not self._is_settled:
                self.skipped = self.seconds
            elif self._axis:
                yield (chunk / np.complex64(self._axis)).real
            else:
                yield chunk * carrier(self._cycles, first, chunk.size) if self._cycles else chunk

    def _settle(self, chunk: Samples) -> None:
        pairs = np.nan_to_num(chunk, posinf=0, neginf=0).astype(np.complex128)
        pairs -= pairs.mean()
        power, square = np.mean(np.abs(pairs) ** 2), np.mean(pairs**2)
        self._is_settled = bool(power > _SILENCE)
        if self._is_settled and power - abs(square) < self._flatness * (power + abs(square)):
            self._axis = complex(np.sqrt(square / abs(square)))
