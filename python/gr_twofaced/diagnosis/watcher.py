"""Watch a receiver's samples and frames, and say afterwards why frames were lost."""

from collections.abc import Iterator

import numpy as np

from gr_twofaced.channel.signals import Samples
from gr_twofaced.diagnosis import causes
from gr_twofaced.diagnosis.causes import Cause
from gr_twofaced.diagnosis.disturbances import is_one_channel
from gr_twofaced.diagnosis.excerpt import Excerpt, Passage
from gr_twofaced.diagnosis.frames import FrameLog, LoggedFrame
from gr_twofaced.diagnosis.no_frame import why_no_frame
from gr_twofaced.diagnosis.survey import Survey, examine
from gr_twofaced.diagnosis.units import Units, decibels
from gr_twofaced.modem.demodulate import Capture
from gr_twofaced.modem.synchroniser import Synchroniser

_QUIET_BESIDE_SOUND = 0.76  # symbol rates from the carrier, where a voice channel ends
_WILD_DECADES = 4  # by which integers that are read as floats vary in size, and no signal does


class Diagnosis:
    """Give `watch` the samples before the synchroniser has them, and `note` each frame after.

    That costs next to nothing: the samples are examined only when `explain` or `survey` is called.
    With `detailed`, every frame is kept for a report.
    """

    def __init__(
        self, synchroniser: Synchroniser, units: Units | None = None, *, detailed: bool = False
    ) -> None:
        self.synchroniser, self.units = synchroniser, units or Units()
        self.frames = FrameLog(detailed=detailed)
        self.clipped = 0.0
        """Set this to the share of clipped samples if a filter has since hidden them."""
        self._sps = synchroniser.sps
        self._excerpt = Excerpt(self._sps)
        self._at_loss: tuple[Passage, LoggedFrame] | None = None
        self._after_last: Passage | None = None
        self._surveyed: tuple[Survey, Samples, float] | None = None

    @property
    def symbols(self) -> float:
        """The length of the stream so far."""
        return self._excerpt.latest.end / self._sps

    def watch(self, samples: Samples) -> None:
        self._excerpt.watch(samples)
        last = self.frames.last
        silence = self._excerpt.latest.end - last.end * self._sps if last else 0
        if silence > self._excerpt.size and not self._after_last:
            self._after_last = self._excerpt.latest

    def note(self, capture: Capture) -> None:
        self._after_last = None
        frame = self.frames.add(capture, self.symbols)
        # A frame that a later try has recovered gives way to the next loss.
        if _shows_loss(frame) and not (self._at_loss and _shows_loss(self._at_loss[1])):
            self._at_loss = self._excerpt.latest, frame

    def survey(self) -> tuple[Survey, Samples, float]:
        """Return what the most telling stretch shows, its samples, and its start in symbols."""
        if not self._surveyed:
            last = self.frames.last
            stretch, frame = self._at_loss or (self._excerpt.loudest, last)
            carrier = frame.carrier if frame else self.synchroniser.offset
            samples = stretch.samples()
            survey = self._examine(samples, carrier, is_ours=last is not None)
            self._surveyed = survey, samples, stretch.start / self._sps
        return self._surveyed

    def explain(self, *, lacks_start: bool = False, lacks_end: bool = False) -> list[Cause]:
        """Return the causes of any loss, given which ends of the transmission did not arrive."""
        first, last = self.frames.first, self.frames.last
        if not first or not last:
            return list(self._no_frame())
        found = list(self._lost_frames())
        # In format 2, failed frames leave the end missing though the sender ended as it should.
        is_explained = found and not last.ok and last.header.version > 1
        if lacks_end and (last.cut_short or not is_explained):
            found += self._lost_end(last)
        if lacks_start and first.header.sequence:
            found += self._lost_start(first)
        first_of_each: dict[str, Cause] = {}
        for cause in found:
            first_of_each.setdefault(cause.name, cause)
        return list(first_of_each.values())

    def faults(self) -> list[Cause]:
        """Return what is wrong in the surveyed stretch, whether or not it cost a frame."""
        survey, units = self.survey()[0], self.units
        return [*causes.disturbances(survey, units), *causes.channel_faults(survey, units)]

    def _examine(self, samples: Samples, carrier: float, *, is_ours: bool) -> Survey:
        quiet_until = _QUIET_BESIDE_SOUND if self.units.is_sound else 1.0
        survey = examine(samples, self._sps, carrier, is_ours=is_ours, quiet_until=quiet_until)
        survey.clipped = max(survey.clipped, self.clipped)
        return survey

    def _no_frame(self) -> Iterator[Cause]:
        count, bad_samples = self._excerpt.latest.end, self.synchroniser.bad_samples
        loudest = self._excerpt.loudest.samples().astype(np.complex128)
        sizes = np.abs(loudest[loudest != 0])
        is_wild = sizes.size and np.log10(sizes).std() > _WILD_DECADES
        if versions := self.synchroniser.other_versions:
            yield causes.newer(f"the frames are of format version {max(versions)}")
        elif not count:
            yield Cause("empty", "the recording is empty.")
        elif not sizes.size and not bad_samples:
            yield Cause("empty", "every sample is zero. Was the radio running?")
        elif is_wild or bad_samples > count / 1000:
            cure = "Pass --format: cs16, cs8, cu8 or another, or mono-s16 for sound."
            yield Cause("format", f"these do not look like cf32 samples. {cure}")
        elif count > 1000 and is_one_channel(loudest):
            cure = "Pass --format mono-f32, or mono-s16 for 16 bits, and its --sample-rate."
            yield Cause("format", f"this looks like one channel of sound, not I and Q. {cure}")
        else:
            survey, samples, _ = self.survey()
            yield from why_no_frame(survey, samples, self.synchroniser, self.units)

    def _lost_frames(self) -> Iterator[Cause]:
        lost = [frame for frame in self.frames.failed() if not frame.cut_short]
        if not lost and not self.frames.gaps():
            return
        survey = self.survey()[0]
        if survey.sps and survey.sps != self._sps:
            option = self.units.options(self._sps, survey.sps / self._sps, None)
            yield Cause(
                "rate",
                f"the sender's clock is {(self._sps / survey.sps - 1) * 1e6:+.0f} ppm off, or "
                f"samples are dropped all the time. Pass {option}.",
            )
            return
        found = [*causes.slipped(self.frames.slips(), self._sps, self.units), *self.faults()]
        if not found:
            seen = [frame.conditions for frame in lost if frame.conditions]
            found += causes.frame_faults(seen, survey)
        yield from found
        if found and not lost:
            return  # every frame that was found was strong enough
        # A frame on which the receiver lost its hold seems weak. The spectrum is not misled so.
        judged = lost or self.frames.recent
        snr = max(survey.snr, float(np.median([frame.snr for frame in judged])))
        if judged[0].is_ample(decibels(snr)):
            if not found:
                yield causes.distorted(snr)
        elif not (found and survey.is_mangled):
            yield causes.weak(snr)

    def _lost_start(self, first: LoggedFrame) -> Iterator[Cause]:
        room = first.time / first.symbols + 0.1  # for so many frames before this one, at most
        if room < first.header.sequence:
            yield Cause("late-start", "the recording starts after the transmission did.")
        if room >= min(first.header.sequence, 2):
            yield Cause("lost", f"no frame was found before {self.units.time(first.time)}.")
            yield from self.faults()

    def _lost_end(self, last: LoggedFrame) -> Iterator[Cause]:
        if last.cut_short:
            yield Cause("cut-off", "the recording is cut off inside a frame.")
            return
        stretch = self._after_last or self._excerpt.latest
        samples = stretch.samples(round(last.end * self._sps))
        survey = self._examine(samples, last.carrier, is_ours=False)
        if not survey.is_bpsk and self.symbols < last.end + last.symbols:
            if last.ok:
                yield Cause("cut-off", "the recording is cut off before the transmission's end.")
            return
        yield Cause("lost", f"no frame was found after {self.units.time(last.end)}.")
        for cause in why_no_frame(survey, samples, self.synchroniser, self.units):
            if cause.name == "noise":
                yield Cause("gone", "the signal has faded away by then, or the sender stopped.")
            elif cause.name == "cut-off" or (cause.name == "foreign" and survey.is_bpsk):
                yield from self.faults()
            else:
                yield cause


def _shows_loss(frame: LoggedFrame) -> bool:
    return bool(frame.missed) or not (frame.ok or frame.cut_short)
