"""Pass samples to the receiver, and its frames to the user."""

import argparse
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta, timezone
from itertools import product
from math import floor

import numpy as np

from gr_twofaced.channel.signals import Samples
from gr_twofaced.cli.ax25.kiss import KissFile, KissServer
from gr_twofaced.cli.ax25.other_modes import Highlights, options_that_work
from gr_twofaced.cli.ax25.readings import Reading, readings_of
from gr_twofaced.codes.checks import check_real
from gr_twofaced.link.ax25.frame import Ax25Frame, monitor_text
from gr_twofaced.link.ax25.receiver import Ax25Mode, Ax25Receiver
from gr_twofaced.modem.passband import carrier
from gr_twofaced.storage.samples import Recording


class Station:
    """Runs a receiver on each reading of the input, and keeps the first that finds a frame."""

    def __init__(self, args: argparse.Namespace, recording: Recording, old: list[bytes]) -> None:
        if not (rate := args.sample_rate or recording.sample_rate):
            raise ValueError("the input states no sample rate. Pass --sample-rate, such as 48k.")
        self._rate = check_real("--sample-rate", rate, 1, 1e8)
        self._offset = check_real("--offset-hz", args.offset_hz or 0, -rate / 2, rate / 2) / rate
        is_afsk = args.modulation == "afsk"
        baud = (1200 if is_afsk else 9600) if args.baud is None else args.baud
        self._mode = Ax25Mode(args.modulation, baud, not (is_afsk or args.no_scrambler))
        self._args, self._is_live = args, recording.is_live
        self._receivers = {
            reading: self._receiver(reading, old) for reading in readings_of(recording, rate, args)
        }
        self._highlights, self._samples = Highlights(rate), 0
        self.repaired: Counter[bool] = Counter()
        """How many frames were repaired, and how many were not."""

    def listen(self, chunks: Iterable[Samples], outputs: Sequence[KissFile | KissServer]) -> None:
        """Decode to the end of the input."""
        for chunk in chunks:
            if self._offset:
                chunk = chunk * carrier(-self._offset, self._samples, chunk.size)
            self._samples += chunk.size
            if not self.repaired:
                self._highlights.push(chunk)
            heard = {read: receiver.push(read(chunk)) for read, receiver in self._receivers.items()}
            self._deliver(heard, outputs)
        self._deliver({read: r.finish() for read, r in self._receivers.items()}, outputs)

    def advice(self) -> str:
        """Say why no frame may have been found."""
        stretches = [stretch for stretch in self._highlights.stretches() if stretch.any()]
        if not stretches:
            return "the input is empty or silent. Check the sound's source, and the squelch."
        for stretch, read in product(stretches, self._receivers):
            if options := options_that_work(read(stretch), self._mode, self._rate):
                return f"another mode finds frames. Pass {options}"
        return (
            "the usual modes find no frame in the likeliest seconds either. Check the sample rate "
            "and the frequency, and that the station sends AX.25."
        )

    def _receiver(self, reading: Reading, old: list[bytes]) -> Ax25Receiver:
        receiver = Ax25Receiver(
            self._mode,
            self._rate,
            iq=reading is np.asarray,
            repair=not self._args.plain,
            min_probability=self._args.min_probability,
            backend=self._args.backend,
        )
        for frame in old:
            receiver.decoder.learn(frame)
        return receiver

    def _deliver(
        self, heard: dict[Reading, list[Ax25Frame]], outputs: Sequence[KissFile | KissServer]
    ) -> None:
        best = max(heard, key=lambda reading: len(heard[reading]))
        if heard[best]:
            self._receivers = {best: self._receivers[best]}
        for frame in heard[best]:
            for output in outputs:
                output.send(frame)
            self.repaired[frame.repaired] += 1
            time = self._clock(self._receivers[best].seconds_at(frame.start))
            mark = f"[repaired, p={floor(frame.probability * 1e5) / 1e5:.5f}] " * frame.repaired
            text = frame.hex() if self._args.hex else monitor_text(frame)
            print(f"{time} {mark}{text}", flush=True)

    def _clock(self, seconds: float) -> str:
        """Return the time since the input began, and for a pipe also the time of day."""
        minutes, rest = divmod(round(max(seconds, 0), 2), 60)
        elapsed = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:05.2f}"
        heard = datetime.now(timezone.utc) - timedelta(seconds=self._samples / self._rate - seconds)
        return f"{heard:%Y-%m-%dT%H:%M:%SZ} {elapsed}" if self._is_live else elapsed
