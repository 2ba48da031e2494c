"""What `rx` tells: a summary and the causes of any loss, and on request JSON and a plot."""

import json
import sys
from pathlib import Path
from typing import Any

from gr_twofaced.cli.options.reception import Reception
from gr_twofaced.diagnosis.causes import Cause
from gr_twofaced.diagnosis.watcher import Diagnosis
from gr_twofaced.link.receiver import Receiver


class Report:
    """Follows a receiver. Give `diagnosis.watch` the samples before the receiver has them."""

    def __init__(
        self,
        recording: Reception,
        receiver: Receiver[Any],
        *,
        stdout_is_taken: bool,
        as_json: bool,
        plot: Path | None,
    ) -> None:
        self._recording, self._receiver = recording, receiver
        self._as_json, self._plot = as_json, plot
        self._prose = sys.stderr if stdout_is_taken or as_json else sys.stdout
        self._causes: list[Cause] = []
        self.diagnosis = Diagnosis(
            receiver.synchroniser, recording.units, detailed=as_json or plot is not None
        )
        receiver.listener = self.diagnosis.note

    def tell(self, text: str) -> None:
        print(text, file=self._prose, flush=True)

    def warn(self, text: str) -> None:
        print(f"gr-twofaced rx: {text}", file=sys.stderr)

    def summarise(self) -> None:
        """Print the signal, the counts, and what was odd about the recording."""
        counts, units = self._receiver.statistics, self._recording.units
        if counts.found:
            carrier = f"offset {counts.carrier:+.3%} of the symbol rate"
            if units.centre:
                carrier = f"at {units.frequency(counts.carrier)}"
            elif units.baud:
                carrier += f" ({units.frequency(counts.carrier)})"
            self.tell(
                f"signal   Es/N0 {counts.snr_db:+.1f} dB, carrier {carrier}, clock error "
                f"{round(counts.clock_error * 1e6):+d} ppm\nframes   {self._counts()}"
            )
        for note in self._recording.notes():
            self.warn(note)
        if counts.good and (bad_samples := self._receiver.synchroniser.bad_samples):
            self.warn(f"{bad_samples} sample(s) were NaN or infinite, and were taken as 0.")

    def explain(self, *, end_is_missing: bool) -> None:
        """Print why the file did not arrive."""
        self._find_causes(end_is_missing)
        self._causes = self._causes or self.diagnosis.explain_start()
        is_nothing = not self._receiver.statistics.good
        for index, cause in enumerate(self._causes):
            self.warn(f"nothing received: {cause.text}" if is_nothing and not index else cause.text)

    def explain_mended(self) -> None:
        """Print why frames were lost, if any were, of a file that arrived all the same."""
        self._find_causes(end_is_missing=False)
        for cause in self._causes:
            self.tell(f"note     frames were lost: {cause.text}")

    def finish(self, name: str, file: dict[str, Any] | None) -> None:
        """Print the JSON and draw the plot, for the recording `name` and the file written."""
        if self._as_json:
            from gr_twofaced.cli.rx.json_report import document

            counts = self._receiver.statistics
            print(json.dumps(document(self.diagnosis, counts, self._causes, file), indent=1))
        if self._plot:
            from gr_twofaced.cli.rx.plot import draw

            draw(self._plot, self.diagnosis, f"{Path(name).name}: {self._counts()}", self._causes)
            self.tell(f"plot     {self._plot}")

    def _find_causes(self, end_is_missing: bool) -> None:
        self.diagnosis.clipped = self._recording.clipped
        self._causes = self._unusable()
        counts = self._receiver.statistics
        if not self._causes or counts.bad:
            self._causes[:0] = self.diagnosis.explain(end_is_missing=end_is_missing)
        elif counts.unknown == counts.found == 1:  # a fault can mangle a head into a new kind
            self._causes = self.diagnosis.faults() or self._causes

    def _counts(self) -> str:
        counts = self._receiver.statistics
        return f"{counts.good} good, {counts.bad} bad, {counts.missed} not found"

    def _unusable(self) -> list[Cause]:
        """Return why frames that did arrive were of no use."""
        counts, found = self._receiver.statistics, []
        newer = counts.unknown
        if counts.found:
            newer += self._receiver.synchroniser.other_versions.total()
        if newer > counts.bad:  # a mangled head now and then passes for a new one
            text = f"{newer} frame(s) use a newer format or code than this one knows."
            found.append(Cause("version", f"{text} Update gr-twofaced."))
        if counts.foreign and not counts.good:
            text = (
                "the recording holds a test pattern, not a file. Use gr-twofaced ber --recording."
                if self.diagnosis.frames.last and self.diagnosis.frames.last.is_pattern
                else "the recording holds packets, not a file. Use the block twofaced.packet_rx."
            )
            found.append(Cause("no-file", text))
        return found
