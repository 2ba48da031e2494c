"""Why a stretch of samples gave not even a frame's head."""

from collections.abc import Iterator

from gr_twofaced.channel.signals import Samples
from gr_twofaced.diagnosis import causes
from gr_twofaced.diagnosis.causes import Cause
from gr_twofaced.diagnosis.survey import Survey
from gr_twofaced.diagnosis.units import Units, decibels
from gr_twofaced.modem.passband import HALF_WIDTH
from gr_twofaced.modem.pulse import LARGEST_SPS
from gr_twofaced.modem.synchroniser import Synchroniser

_HEADS_HOLD_DB = -4.0  # the heads of format 1 are found from here up
_MEASURABLE_DB = -20.0  # a line in the square of anything fainter is not from a signal
_NEAR_RATE = 0.02  # no two usual rates are so close, so lost samples explain it better
_SHORTEST_FRAME = 1984  # symbols, in format 1


def why_no_frame(
    survey: Survey, samples: Samples, synchroniser: Synchroniser, units: Units
) -> Iterator[Cause]:
    """Yield the causes. A guess at the rate or the carrier is tried before it is offered."""
    sps = synchroniser.sps
    retuning = _retuning(survey, synchroniser, units)
    if retuning and _finds_a_head(survey, samples, synchroniser):
        yield retuning
        yield from causes.channel_faults(survey, units)
        return
    if samples.size < _SHORTEST_FRAME * sps:
        yield Cause(
            "cut-off", f"the recording is cut off: {samples.size} samples are less than one frame."
        )
        return

    found = [*causes.disturbances(survey, units), *causes.channel_faults(survey, units)]
    yield from found
    if found and (survey.is_mangled or (survey.impulses and not survey.is_bpsk)):
        return  # under these, the signal cannot be judged
    snr_db = decibels(survey.snr)
    if survey.is_bpsk and snr_db > _MEASURABLE_DB and (survey.sps or snr_db < _HEADS_HOLD_DB):
        yield from _unread_bpsk(survey, sps, retuning, is_explained=bool(found))
    elif survey.occupied and not units.is_sound:
        centre, width = survey.occupied
        is_near = abs(centre - synchroniser.offset) < width / 2 + HALF_WIDTH
        doubt = " (it may cover ours)" if is_near else ""
        yield Cause(
            "foreign",
            f"there is a signal, {units.width(width)} wide at {units.frequency(centre)}, but it is "
            f"not ours{doubt}. Check the frequency.",
        )
    elif units.is_sound:
        yield Cause(
            "noise",
            f"the sound holds only noise or a signal that is not ours, and no {units.baud:g} baud "
            f"at {units.frequency(0)}. Check the input device and its level, and that --baud and "
            "--offset-hz are the sender's.",
        )
    else:
        yield Cause(
            "noise",
            f"the {'rest' if found else 'recording'} seems to hold only noise. Check the "
            "frequency, the antenna and the gain, and that --format, the byte order and --sps "
            "are right.",
        )


def _unread_bpsk(
    survey: Survey, sps: float, retuning: Cause | None, *, is_explained: bool
) -> Iterator[Cause]:
    is_weak = decibels(survey.snr) < _HEADS_HOLD_DB and survey.sps in (None, sps)
    if is_weak:
        yield causes.weak(survey.snr)
    if retuning and (is_weak or is_explained) and not survey.drift:  # it would run away again
        yield retuning
    elif not is_weak and not is_explained and 0 < abs((survey.sps or 0) / sps - 1) < _NEAR_RATE:
        yield Cause(
            "dropped",
            f"the signal has nearly our rate, at {survey.sps:.5g} samples per symbol, but no head "
            "can be read: samples are dropped all the time, or it is not ours.",
        )
    elif not is_weak and not is_explained:
        rate = "our rate" if survey.sps == sps else f"{survey.sps:.5g} samples per symbol"
        hint = f" If it is ours, {retuning.text}" if retuning else ""
        yield Cause(
            "foreign",
            f"there is a signal like BPSK at {rate}, with no head of this link in it: it is not "
            f"ours, or every head was cut off or lost samples.{hint}",
        )


def _retuning(survey: Survey, synchroniser: Synchroniser, units: Units) -> Cause | None:
    """Return the options that would put the receiver on the signal, if it is not."""
    sps, carrier = synchroniser.sps, survey.carrier
    if carrier is None or not survey.sps:
        return None
    slower = survey.sps / sps
    is_off = abs(carrier - synchroniser.offset) * slower > synchroniser.max_offset
    if slower != 1:
        found, assumed = (value * units.decimation for value in (survey.sps, sps))
        # An offset that was given in symbol rates means another frequency at the new rate.
        is_named = is_off or synchroniser.offset or "offset" in units.stated
        options = units.options(sps, slower, carrier if is_named else None)
        text = f"the signal has {found:.5g} samples per symbol, not {assumed:g}."
        return Cause("rate", f"{text} Pass {options}.")
    text = f"the carrier is at {units.frequency(carrier)}, outside the range that was searched."
    return Cause("offset", f"{text} Pass {units.options(sps, 1, carrier)}.") if is_off else None


def _finds_a_head(survey: Survey, samples: Samples, synchroniser: Synchroniser) -> bool:
    assert survey.sps and survey.carrier is not None
    cycles = (survey.carrier / synchroniser.sps + 0.5) % 1 - 0.5
    sps = min(max(survey.sps, 2), LARGEST_SPS)
    trial = Synchroniser(sps, cycles * sps)
    return bool(trial.push(samples) or trial.finish() or trial.other_versions)
