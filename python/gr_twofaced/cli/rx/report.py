"""What `rx` tells of a recording: a summary, and the causes of any loss."""

import sys
from collections.abc import Callable

from gr_twofaced.cli.options.reception import Reception
from gr_twofaced.diagnosis.causes import Cause, newer
from gr_twofaced.diagnosis.watcher import Diagnosis
from gr_twofaced.link.fields import Kind
from gr_twofaced.link.files.receiver import FileReceiver


def warn(text: str) -> None:
    print(f"gr-twofaced rx: {text}", file=sys.stderr)


class RecordingReport:
    """Follows a receiver through one recording. Its warnings start with `label`."""

    def __init__(
        self, recording: Reception, receiver: FileReceiver, label: str, *, detailed: bool
    ) -> None:
        self._recording, self._label = recording, label
        self.counts, self.causes = receiver.statistics, list[Cause]()
        self.diagnosis = Diagnosis(receiver.synchroniser, recording.units, detailed=detailed)
        receiver.listener = self.diagnosis.note

    @property
    def tally(self) -> str:
        counts, doubt = self.counts, "at least " if self.counts.breaks else ""
        return f"{counts.good} good, {counts.bad} bad, {doubt}{counts.missed} not found"

    def summarise(self, tell: Callable[[str], None]) -> None:
        """Print the signal, the counts, and what was odd about the recording."""
        counts, units = self.counts, self._recording.units
        if counts.found:
            carrier = f"offset {counts.carrier:+.3%} of the symbol rate"
            if units.centre:
                carrier = f"at {units.frequency(counts.carrier)}"
            elif units.baud:
                carrier += f" ({units.frequency(counts.carrier)})"
            tell(
                f"signal   {self._label}Es/N0 {counts.snr_db:+.1f} dB, carrier {carrier}, clock "
                f"error {round(counts.clock_error * 1e6):+d} ppm\nframes   {self.tally}"
            )
        for note in self._recording.notes:
            warn(note)
        if counts.good and (bad := self.diagnosis.synchroniser.bad_samples):
            warn(f"{self._label}{bad} sample(s) were NaN or infinite, and were taken as 0.")

    def explain(self, lacks_start: bool, lacks_end: bool) -> list[str]:
        """Find why frames were lost, given which ends of the file's transmission are missing."""
        self.diagnosis.clipped = self._recording.clipped
        self.causes = self._unusable()
        if not self.causes or self.counts.bad:
            self.causes[:0] = self.diagnosis.explain(lacks_start=lacks_start, lacks_end=lacks_end)
        elif self.counts.unknown == self.counts.found == 1:  # a mangled head can seem a new kind
            self.causes = self.diagnosis.faults() or self.causes
        texts = [cause.text for cause in self.causes]
        if texts and not self.counts.good:
            texts[0] = f"nothing received: {texts[0]}"
        return [self._label + text for text in texts]

    def _unusable(self) -> list[Cause]:
        """Return why frames that did arrive were of no use."""
        counts, last, found = self.counts, self.diagnosis.frames.last, []
        unknown = counts.unknown + self.diagnosis.synchroniser.other_versions.total()
        if counts.found and unknown > counts.bad:  # a mangled head can pass for a new one
            found.append(newer(f"{unknown} frame(s) use a newer format or code"))
        if counts.foreign and not counts.good:
            text = (
                "the recording holds a test pattern, not a file. Use gr-twofaced ber --recording."
                if last and last.header.kind == Kind.PATTERN
                else "the recording holds packets, not a file. Use the block twofaced.packet_rx."
            )
            found.append(Cause("no-file", text))
        return found
