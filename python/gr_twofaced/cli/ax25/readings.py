"""From a recording or a pipe to what a demodulator takes: one channel of sound, or I and Q."""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import Samples
from gr_twofaced.storage.samples import Recording

Reading = Callable[[Samples], NDArray[Any]]

_PLAUSIBLE_FLOATS = 1e-12, 1e6
_HIGHEST_SOUND_RATE = 192_000  # of sound cards; faster stereo comes from a radio


def guess_bare_format(start: bytes) -> str:
    """Tell floats, as GNU Radio writes I and Q, from the 16-bit sound of rtl_fm."""
    sizes = np.abs(np.frombuffer(start[: len(start) // 4 * 4], "<f4"))
    least, most = _PLAUSIBLE_FLOATS
    with np.errstate(invalid="ignore"):
        is_float = sizes.any() and np.all((sizes == 0) | ((least < sizes) & (sizes < most)))
    return "cf32" if is_float else "mono-s16"


def readings_of(recording: Recording, rate: float, args: argparse.Namespace) -> list[Reading]:
    """Return each way to read the samples. Stereo may be I and Q, or sound in either channel."""
    says_iq = args.offset_hz or args.format == "wav-iq"
    if recording.channels == 1:
        if says_iq:
            raise ValueError("the input has one channel, so it is sound and has no I and Q.")
        return [np.real]
    if args.format == "wav-audio":
        return [np.real, np.imag]
    is_open = recording.may_be_sound and not says_iq and rate <= _HIGHEST_SOUND_RATE
    return [np.asarray, np.real, np.imag] if is_open else [np.asarray]
