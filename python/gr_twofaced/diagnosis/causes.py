"""The words for each cause: what was measured, and the cure."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gr_twofaced.diagnosis.survey import JITTERY, Survey
from gr_twofaced.diagnosis.units import Units, decibels
from gr_twofaced.link.format2.framer import ESN0_RANGE
from gr_twofaced.modem.track.conditions import Conditions

# Below these, an impairment costs the receiver too little to be worth the user's time.
_CLIPPED = 0.05  # of the values
_GAPS = 0.01  # of the samples
_SPUR_DB = -3.0  # against the signal
_FAR_SPUR_DB = 25.0  # outside the signal's band, where the matched filter takes that much off
_DRIFT = 2e-7  # symbol rates a symbol: a tenth of a 435 MHz pass at 9,600 baud
_FADING_DB = 4.0  # in the survey, where noise alone gives none
_FRAME_FADING_DB = 8.0  # in a weak frame, where noise alone gives several

_STRONG = 3.0  # the Es/N0, as a ratio, from which the survey sees any fading
_NEAR_ECHO = 2.0  # symbols; a neighbour's spectrum ripples as slowly as that of such an echo
_DC = 0.002  # symbol rates: the width of a wandering DC offset
_SPARE_DB = 1.0  # that an advised --esn0 keeps in hand, since the estimate may be that far off
_AGAINST_DROPS = "Lower the sample rate, or record to a faster disk"


class Cause(NamedTuple):
    name: str
    """A fixed word, for programs."""
    text: str


def disturbances(survey: Survey, units: Units) -> Iterator[Cause]:
    """Yield what is wrong with the samples, whatever signal they hold."""
    if survey.levels:
        yield Cause("gain", f"the samples take only {survey.levels} values. Raise the gain.")
    if survey.clipped > _CLIPPED:
        yield Cause(
            "clipping",
            f"the samples are clipped: {survey.clipped:.0%} sit at full scale. Lower the gain.",
        )
    if survey.gaps > _GAPS:
        yield Cause(
            "dropped",
            f"samples were dropped: {survey.gaps:.0%} are runs of zeros. Turn off any squelch, "
            "or lower the sample rate.",
        )
    yield from _spurs(survey, units)
    if impulses := survey.impulses:
        yield Cause(
            "impulses",
            f"impulses {decibels(impulses.over_rest):.0f} dB above the rest fill "
            f"{impulses.share:.1%} of the time. Move away from motors, switching supplies and "
            "other transmitters.",
        )


def channel_faults(survey: Survey, units: Units) -> Iterator[Cause]:
    """Yield what the way here has done to a BPSK signal of our rate."""
    if survey.is_mangled:
        return
    is_fading = survey.fading_db > _FADING_DB
    # Fading jitters the phase too, and either makes the carrier seem to jump.
    is_jittery = survey.linewidth > JITTERY and not is_fading and not survey.echo
    is_steady = not (is_fading or is_jittery or survey.echo)
    if survey.timing_jumps and is_steady and not survey.impulses:
        yield _timing_jumps()
    elif survey.jump and is_steady:
        yield Cause(
            "jumps",
            f"the carrier jumps by up to {units.width(survey.jump)}. Retune in smaller steps, or "
            "not at all.",
        )
    if abs(survey.drift) > _DRIFT:
        yield Cause(
            "drift",
            f"the carrier drifts by {units.drift(survey.drift)}, and passes "
            f"{units.frequency(survey.carrier or 0)}. Correct the Doppler shift, let the radios "
            "warm up, or raise the baud.",
        )
    if is_jittery:
        yield Cause(
            "phase-noise",
            f"phase noise makes the carrier {units.width(survey.linewidth)} wide. Raise the baud, "
            "or use a better oscillator.",
        )
    if is_fading:
        yield _fading(survey.fading_db)
    if echo := survey.echo:
        doubt = " (or another signal covers part of this one)" if echo.delay <= _NEAR_ECHO else ""
        cure = "Bring the microphone closer" if units.is_sound else "Move or aim the antenna"
        yield Cause(
            "echoes",
            f"an echo of {echo.level_db:.0f} dB comes {units.delay(echo.delay)} late{doubt}. "
            f"{cure}, or lower the baud.",
        )


def frame_faults(lost: list[Conditions], survey: Survey) -> Iterator[Cause]:
    """Yield what most of the lost frames show. They may lie outside the surveyed stretch."""
    if not lost:
        return
    depth = float(np.median([seen.fading_db for seen in lost]))
    # In a strong signal the survey sees any fading, and a frame seems to fade where it was lost.
    if depth > _FRAME_FADING_DB and survey.snr < _STRONG:
        yield _fading(depth)
    elif 2 * sum(seen.timing_jump is not None for seen in lost) > len(lost):
        yield _timing_jumps()


def slipped(slips: list[tuple[float, float]], sps: float, units: Units) -> Iterator[Cause]:
    """Yield what frames that came early or late say."""
    early = [(time, -late) for time, late in slips if late < 0]
    late = [(time, late) for time, late in slips if late > 0]
    for name, found, what, cure in (
        ("dropped", early, "were dropped", _AGAINST_DROPS),
        ("added", late, "were added", "The transmitter may have run out of samples, or paused"),
    ):
        if found:
            count = sum(symbols for _, symbols in found) * sps * units.decimation
            yield Cause(
                name,
                f"about {count:.0f} samples {what}, in {len(found)} frame(s) from "
                f"{units.time(found[0][0])} on. {cure}.",
            )


def weak(snr: float) -> Cause:
    snr_db, (lowest, highest) = decibels(snr), ESN0_RANGE
    cure = "Send with more power, or at a lower baud."
    if snr_db >= lowest:
        esn0 = min(max(math.floor(snr_db - _SPARE_DB), lowest), highest)
        cure = f"Send with more power, at a lower baud, or with tx --esn0 {esn0}."
    return Cause("weak", f"the signal is too weak, at Es/N0 = {snr_db:+.1f} dB. {cure}")


def newer(what: str) -> Cause:
    return Cause("version", f"{what}, which this receiver does not read. Update gr-twofaced.")


def distorted(snr: float) -> Cause:
    return Cause(
        "distortion",
        f"there is power enough, {decibels(snr):+.1f} dB over the noise, but the symbols are "
        "distorted. Another signal may overlap ours, or samples are being dropped. See --plot.",
    )


def _timing_jumps() -> Cause:
    return Cause("dropped", f"samples were dropped: the symbols' timing jumps. {_AGAINST_DROPS}.")


def _fading(depth_db: float) -> Cause:
    return Cause(
        "fading",
        f"the signal is fading, at times to {depth_db:.0f} dB below its mean. Turn off any AGC, "
        "and send with more --repair, which needs --esn0.",
    )


def _spurs(survey: Survey, units: Units) -> Iterator[Cause]:
    spurs = [
        spur
        for spur in survey.spurs
        if decibels(spur.power)
        > (_SPUR_DB if abs(spur.frequency - (survey.carrier or 0)) < 1 else _FAR_SPUR_DB)
    ]
    if not spurs:
        return
    frequency, power = spurs[0]
    what = "a wandering DC offset, or a spur," if abs(frequency) < _DC else "a spur"
    over = "signal" if survey.snr > 1 else "noise"
    more = f", and {len(spurs) - 1} more" if len(spurs) > 1 else ""
    yield Cause(
        "spur",
        f"there is {what} at {units.frequency(frequency)}, {decibels(power):+.0f} dB against the "
        f"{over}{more}. Move the signal away from it (--offset-hz), or remove its source.",
    )
