"""The samples that the receiver may still need."""

from math import ceil, floor, remainder, tau

import numpy as np

from gr_twofaced.channel.signals import Samples
from gr_twofaced.codes.backend import kernels
from gr_twofaced.modem.frontend.notch import Notch, NotchTuning, Spur
from gr_twofaced.modem.frontend.spikes import SpikeBlanker, has_spikes
from gr_twofaced.modem.frontend.spurs import find_spurs
from gr_twofaced.modem.polyphase import Excerpt
from gr_twofaced.modem.pulse import FILTER_SPAN

SPECTRUM_SYMBOLS = 1024
"""How many symbols one look for spurs takes in."""
# The intervals between the looks grow with the stream's age, until they cost little.
_FIRST_LOOK, _LONGEST_INTERVAL = 256, 16 * SPECTRUM_SYMBOLS
_SPIKE_SAMPLES = 2048  # enough to hold some spikes wherever they are dense enough to matter


class SampleBuffer:
    """Holds the samples from some time on, as they came and with spikes and spurs taken out.

    Times are in symbols from the start of the stream.
    """

    def __init__(self, sps: float, backend: str) -> None:
        self.count = 0
        """How many samples have come."""
        self.ended = False
        """No more will come."""
        self.spurs: list[Spur] = []
        self.next_look: float = _FIRST_LOOK
        """The time at which `look_for_spurs` is due."""
        self._sps, self._module = sps, kernels(backend)
        self._blanker: SpikeBlanker | None = None
        self._notches: list[Notch] = []
        self._raw = self._clean = np.empty(0, np.complex64)
        self._first = 0  # the index in the stream of the arrays' first sample
        self._kept = 0  # and of the first that is still needed

    def append(self, samples: Samples) -> int:
        """Take contiguous samples, and return how many were not finite. Those count as 0."""
        if self.count + samples.size > self._first + self._raw.size:
            self._make_room(samples.size)
        new = slice(self.count - self._first, self.count - self._first + samples.size)
        self.count += samples.size
        self._raw[new], bad = samples, 0
        if not np.isfinite(self._raw[new].view(np.float32)).all():
            wild = ~np.isfinite(samples)
            self._raw[new][wild], bad = 0, np.count_nonzero(wild)
        if self._clean is not self._raw:
            self._clean_up(new)
        return int(bad)

    def held(self) -> Excerpt:
        """Return all that is held, without spurs. It is valid until the next `append`."""
        return self._clean[: self.count - self._first], self._first

    def between(self, start: float, end: float) -> Excerpt:
        """Return what the matched filter needs for these times, as far as the stream has it."""
        first = max(floor((start - FILTER_SPAN) * self._sps), self._kept)
        last = max(min(self.needed_for(end), self.count), first)
        return self._clean[first - self._first : last - self._first], first

    def needed_for(self, time: float) -> int:
        """Return how many samples must have come for the matched filter's output at this time."""
        return ceil((time + FILTER_SPAN) * self._sps) + 1

    def forget(self, time: float) -> None:
        """Let go of the samples before this time."""
        self._kept = max(self._kept, min(floor(time * self._sps), self.count))
        for notch in self._notches:
            notch.forget(self._kept)

    def look_for_spurs(self, time: float, carrier: float) -> bool:
        """Set the notches and the spike blanker by the samples just before `time`.

        Return whether they changed. If so, they apply to all that is held.
        """
        self.next_look = time + min(3 * time, _LONGEST_INTERVAL)
        end = min(floor(time * self._sps), self.count)
        start = min(max(end - round(SPECTRUM_SYMBOLS * self._sps), self._kept), end)
        excerpt = self._raw[start - self._first : end - self._first]
        was_spiky = self._blanker is not None
        if is_spiky := has_spikes(excerpt[-_SPIKE_SAMPLES:], had_them=was_spiky):
            excerpt = excerpt.copy()
            SpikeBlanker().apply(excerpt)
        known = {self._as_at(notch, (start + end) // 2): notch for notch in self._notches}
        self.spurs = find_spurs(excerpt, self._sps, carrier, list(known))
        if set(self.spurs) == set(known) and is_spiky == was_spiky:
            return False
        self._blanker, self._notches = SpikeBlanker() if is_spiky else None, []
        self._clean = self._raw.copy() if self.spurs or is_spiky else self._raw
        held = self._clean[self._kept - self._first : self.count - self._first]
        if self._blanker:
            self._blanker.apply(held)
        tunings = {s: NotchTuning(self._kept, tau * s.frequency / self._sps, 0) for s in self.spurs}
        # A spur that has been followed was elsewhere when the held samples began.
        for old, notch in known.items():
            near = [s for s in self.spurs if abs(s.frequency - old.frequency) < old.width]
            if old.followed and len(near) == 1:
                tunings[near[0]] = notch.tuning_at(self._kept)
        for spur, tuning in tunings.items():
            level = max(float(np.median(np.abs(excerpt.astype(complex)))), self.spurs[0].amplitude)
            self._notches.append(Notch(spur, self._sps, level, tuning, self._module))
            self._notches[-1].settle(held[: end - self._kept])
            self._notches[-1].apply(held)
        return True

    def _as_at(self, notch: Notch, index: int) -> Spur:
        """Return a notch's spur, with the frequency that it had at this sample."""
        cycles = remainder(notch.tuning_at(index).turn / tau, 1)
        return notch.spur._replace(frequency=cycles * self._sps)

    def _clean_up(self, part: slice) -> None:
        self._clean[part] = self._raw[part]
        if self._blanker:
            self._blanker.apply(self._clean[part])
        for notch in self._notches:
            notch.apply(self._clean[part])

    def _make_room(self, more: int) -> None:
        """Move what is needed to the front, of new arrays if these are much too small or large."""
        needed = slice(self._kept - self._first, self.count - self._first)
        size = self.count - self._kept + more
        fits = 2 * size <= self._raw.size <= 16 * size

        def moved(old: Samples) -> Samples:
            new = old if fits else np.empty(3 * size, np.complex64)
            new[: size - more] = old[needed]
            return new

        self._raw = moved(self._raw)
        self._clean = moved(self._clean) if self._notches or self._blanker else self._raw
        self._first = self._kept
