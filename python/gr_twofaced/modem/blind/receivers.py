"""The chain of estimators and detectors for each modulation.

Where it is not known which detector suits a signal, each is run, and the best run is kept.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.channel.signals import turns
from gr_twofaced.modem.blind import linear, multisymbol
from gr_twofaced.modem.blind.carrier import bands, bpsk_carrier, centred
from gr_twofaced.modem.blind.clock import Burst, find_bursts
from gr_twofaced.modem.blind.multisymbol import Keying
from gr_twofaced.modem.blind.runs import Run, blend
from gr_twofaced.modem.blind.window import SPS, Window, limited
from gr_twofaced.modem.track.smoothing import box_mean

AFSK_BAUD = 1200

# Filters' widths in symbol rates: about matched to a pulse, and with room for an equaliser.
_MATCHED, _WIDE = 1.15, 2.0
_FSK_WIDTH = 2.0  # holds both tones up to an index of 1.2
# Above this index I and Q go through a discriminator, whose noise alone has a quality up to 0.5.
_WIDE_INDEX, _WIDE_QUALITY = 1.15, 0.6
_FM_CHANNEL_HERTZ = 11_000  # Carson's rule, for AFSK with a deviation of 3.3 kHz
_CARRIERS = np.linspace(-0.21, 0.21, 7)  # noise and unbalanced bits move the centroid so far
_GFSK = [Keying(index, c) for index in (0.35, 0.5, 0.65, 0.8, 1, 1.2) for c in _CARRIERS]
_TIMING = [Keying(0.5), Keying(0.8)]  # between them they fit 0.35 to 1.2
_AFSK = [Keying(1000 / 1200), Keying(1, 100 / 1200)]  # some send 2,400 Hz in place of 2,200
_TONES_WIDTH, _TONES_CENTRE = 2.4, 1700 / 1200  # Bell 202 has 1,200 and 2,200 Hz
_TWISTS = 0, -0.25, 0.25  # each raises one tone by about 6 dB over the other
_CLIP = 1.3  # of the mean magnitude: it costs clean tones little, and blunts clicks
_INDICES = np.geomspace(0.35, 1.8, 25)  # 7% apart, so a click is undone to within 12 degrees
# Added to a scale's quality, since below the true index clicks make errors that look sure.
_INDEX_BONUS, _PEAK_BONUS = np.interp(_INDICES, [0.35, 0.6, 1.8], [0, 0.15, 0.22]), 0.06
_LIMITED_TRUST = np.float32(0.5)  # measured: behind a limiter, the fitted LLRs are twice too sure
_OPEN_EYE = 0.92  # the quality above which there is hardly an error to mend
_TRIAL_SYMBOLS = 600  # a scale is tried on no more, which bounds the cost


class BlindReceiver:
    """Finds the runs in each window of one stream, and keeps what it learns of the radio."""

    def __init__(self) -> None:
        self._trials: list[tuple[NDArray[np.float64], list[float]]] = []
        self._sure_bursts = 0

    def fsk(self, window: Window) -> Iterator[Run]:
        """Receive binary FSK, from I and Q or from a discriminator's sound."""
        is_iq = np.iscomplexobj(window.samples)
        for part, centre in bands(window, _FSK_WIDTH) if is_iq else ():
            signal, present = centred(part.filtered(SPS, centre))
            if present.any():
                feature = multisymbol.timing_feature(signal, _TIMING)
                for burst in find_bursts(feature, present):
                    yield multisymbol.detect(signal, burst, _GFSK)
        for sound in _discriminated(window):
            narrow = sound.filtered(_MATCHED).real()
            for burst in find_bursts(linear.timing_feature(narrow)):
                run, level = linear.detect(sound.filtered(_WIDE).real(), narrow, burst)
                if not is_iq or (2 * level > _WIDE_INDEX and run.quality > _WIDE_QUALITY):
                    is_mendable = run.quality < _OPEN_EYE and (burst.is_sure or self._trials)
                    yield blend(run, self._from_phase(sound, burst, level)) if is_mendable else run

    def afsk(self, window: Window) -> Iterator[Run]:
        """Receive tones that modulate an FM carrier, from I and Q or a discriminator's sound."""
        for sound in _discriminated(window):
            swing = sound.samples - box_mean(sound.samples, round(16 * sound.sps) | 1)
            swing = limited(swing, _CLIP * box_mean(np.abs(swing), round(32 * sound.sps) | 1))
            tones = sound.holding(swing).filtered(_TONES_WIDTH, _TONES_CENTRE)
            slope = 1j * (np.roll(tones.samples, 1) - np.roll(tones.samples, -1))
            for burst in find_bursts(multisymbol.timing_feature(tones, _AFSK[:1])):
                for twist in _TWISTS:
                    level = tones.holding(tones.samples + np.float32(twist) * slope)
                    yield multisymbol.detect(level, burst, _AFSK)
                    yield multisymbol.detect(level, burst, _AFSK, 1)  # for a phase that breaks

    def bpsk(self, window: Window) -> Iterator[Run]:
        """Receive BPSK, from I and Q or from a sideband's sound."""
        if np.isrealobj(window.samples):  # a low carrier's filter would pass a sound card's DC
            window = window.holding(window.samples - window.samples.mean())
        for part, centre in bands(window, 1.0):
            matched = part.filtered(_MATCHED, centre)
            if (carrier := bpsk_carrier(matched)) is not None:
                narrow, wide = matched.real(carrier), part.filtered(_WIDE, centre).real(carrier)
                for burst in find_bursts(narrow.holding(np.abs(narrow.samples))):
                    yield linear.detect(wide, narrow, burst)[0]

    def _from_phase(self, sound: Window, burst: Burst, level: float) -> Run:
        """Integrate the sound back into phase, in which a click is a harmless whole turn.

        That needs the discriminator's scale, which is found by trial on every few bursts.
        """
        scales = _INDICES / (2 * level)
        self._sure_bursts += burst.is_sure
        if burst.is_sure and self._sure_bursts % 256 in (1, 2, 4, 12, 36, 128):
            times = burst.times[burst.core]
            trial = Burst(times[max(times.size - _TRIAL_SYMBOLS, 0) // 2 :][:_TRIAL_SYMBOLS])
            qualities = [_integrated(sound, trial, level, scale).quality for scale in scales[::2]]
            self._trials = [*self._trials[-4:], (scales[::2], qualities)]
        merits = np.mean([np.interp(scales, *trial) for trial in self._trials], axis=0)
        # An unfiltered discriminator, like that of rtl_fm, peaks at half a turn a sample.
        peak_scale = sound.sps / (2 * np.abs(sound.samples).max())
        merits += _INDEX_BONUS + _PEAK_BONUS * np.isclose(scales, peak_scale, rtol=0.04)
        return _integrated(sound, burst, level, float(scales[merits.argmax()]))


def _integrated(sound: Window, burst: Burst, level: float, scale: float) -> Run:
    """Detect on the phase, if a sound of 1 means a shift of `scale` symbol rates."""
    part = sound.cut(burst.times[0] - 4, burst.times[-1] + 4)
    swing = part.samples - sound.cut(*burst.times[burst.core][[0, -1]]).samples.mean()
    phasors = turns(np.cumsum(swing, dtype=np.float64) * scale / sound.sps)
    signal = replace(part, samples=phasors, start=part.start + 0.5 / part.sps).filtered(SPS)
    # Noise shrinks a discriminator's output, so the index may be above what the level says.
    keyings = [Keying(2 * level * scale * factor) for factor in (1, 1.15, 1.3)]
    run = multisymbol.detect(centred(signal)[0], burst, keyings)
    return run._replace(llr=run.llr * _LIMITED_TRUST)


def _discriminated(window: Window) -> Iterator[Window]:
    """Yield an FM receiver's sound for I and Q, in symbol rates. Sound passes as it is."""
    if not np.iscomplexobj(window.samples):
        yield window
        return
    width = max(_FM_CHANNEL_HERTZ / window.baud, 3)
    for part, centre in bands(window, width):
        signal = part.filtered(width, centre, 2 * width)
        steps = np.angle(signal.samples * np.roll(signal.samples, 1).conj())
        yield signal.holding(steps * np.float32(signal.sps / (2 * np.pi)))
