"""What `rx --plot` draws: the spectrum, the constellation, and SNR and carrier over time."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from gr_twofaced.diagnosis.causes import Cause
from gr_twofaced.diagnosis.disturbances import density
from gr_twofaced.diagnosis.frames import LoggedFrame
from gr_twofaced.diagnosis.units import decibels
from gr_twofaced.diagnosis.watcher import Diagnosis
from gr_twofaced.modem.passband import HALF_WIDTH
from gr_twofaced.modem.synchroniser import LARGEST_MAX_OFFSET
from gr_twofaced.modem.track.conditions import TRACK_STEP
from gr_twofaced.storage.output import replacing

# Okabe and Ito's colours, and markers that differ without them.
_STYLES = {True: ("#0072B2", "o", "good frames"), False: ("#D55E00", "X", "bad frames")}
_GREY = "#777777"
_SPECTRUM_BINS = 1024  # about one for each pixel
_MOST_DOTS = 3000  # more would make a blot
_LABELLED_SPURS = 3  # more labels would overlap
_LEAST_DB, _LEAST_CARRIER = 8.0, 0.004  # a panel's height: several times the estimates' jitter
_DPI = 110


def draw(path: Path, diagnosis: Diagnosis, title: str, causes: list[Cause]) -> None:
    """Save the four panels under a title and the causes of any loss."""
    from matplotlib.figure import Figure

    named = {cause.name for cause in causes}
    texts = [cause.text for cause in causes]
    texts += [f"also seen: {fault.text}" for fault in diagnosis.faults() if fault.name not in named]
    lines = [title, *(line for text in texts for line in textwrap.wrap(text, 140))]
    figure = Figure((11, 7 + 0.18 * len(lines)), constrained_layout=True)
    figure.suptitle("\n".join(lines).replace("$", r"\$"), x=0.01, ha="left", fontsize=10)
    grid = figure.add_gridspec(3, 3, height_ratios=(1.5, 1, 1))
    entries = list(diagnosis.frames.recent)
    _spectrum(figure.add_subplot(grid[0, :2]), diagnosis)
    _constellation(figure.add_subplot(grid[0, 2]), entries)
    snr_axes = figure.add_subplot(grid[1, :])
    _over_time(snr_axes, figure.add_subplot(grid[2, :], sharex=snr_axes), diagnosis, entries)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=_DPI)


def _spectrum(axes: Any, diagnosis: Diagnosis) -> None:
    survey, samples, start = diagnosis.survey()
    units, synchroniser = diagnosis.units, diagnosis.synchroniser
    scale, unit = (units.baud, "Hz") if units.baud else (1.0, "symbol rates")
    axes.set(xlabel=f"frequency ({unit})", ylabel="dB")
    if not samples.any():
        _say(axes, "no samples")
        return
    power = np.fft.fftshift(density(samples.astype(np.complex128), _SPECTRUM_BINS))
    places = np.fft.fftshift(np.fft.fftfreq(power.size, 1 / synchroniser.sps))
    if units.is_sound:  # beyond this lies only the receiver's own filter
        is_shown = np.abs(places) < HALF_WIDTH + LARGEST_MAX_OFFSET
        places, power = places[is_shown], power[is_shown]
    levels = 10 * np.log10(np.maximum(power, power.max() * 1e-9))
    axes.plot((places + units.centre) * scale, levels, color="black", linewidth=0.8)
    low, high = ((units.centre + synchroniser.offset + s * HALF_WIDTH) * scale for s in (-1, 1))
    axes.axvspan(low, high, color=_GREY, alpha=0.15, label="where the signal is expected")
    for spur in survey.spurs[:_LABELLED_SPURS]:
        place = (spur.frequency + units.centre) * scale, np.interp(spur.frequency, places, levels)
        axes.annotate(f"  spur at {units.frequency(spur.frequency)}", place, fontsize=8, va="top")
    end = start + samples.size / synchroniser.sps
    axes.set_title(f"spectrum from {units.time(start)} to {units.time(end)}", fontsize=9)
    axes.margins(x=0, y=0.15)
    axes.legend(fontsize=8, loc="upper left")


def _constellation(axes: Any, entries: list[LoggedFrame]) -> None:
    reach = 1.5
    for ok, (colour, _, _) in _STYLES.items():
        found = [e.conditions.symbols for e in entries if e.conditions and e.ok == ok]
        dots = np.concatenate([np.zeros(0, np.complex64), *found])
        dots = dots[np.isfinite(dots)][:: 1 + dots.size // _MOST_DOTS]
        if dots.size:
            axes.plot(dots.real, dots.imag, ".", color=colour, markersize=2, alpha=0.4)
            reach = max(reach, 1.2 * float(np.quantile(np.abs(dots), 0.99)))
    if not entries:
        _say(axes, "no frame was found")
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="I", ylabel="Q")
    axes.set_title("constellation", fontsize=9)


def _over_time(
    snr_axes: Any, carrier_axes: Any, diagnosis: Diagnosis, entries: list[LoggedFrame]
) -> None:
    units = diagnosis.units
    scale = units.baud or 1.0
    for ok, (colour, marker, label) in _STYLES.items():
        frames = [entry for entry in entries if entry.ok == ok]
        times, snrs, carriers = _tracks(frames)
        middles = np.array([(entry.time + entry.end) / 2 for entry in frames])
        means = np.array([(decibels(entry.snr), entry.carrier) for entry in frames]).reshape(-1, 2)
        for axes, track, mean in (
            (snr_axes, snrs, means[:, 0]),
            (carrier_axes, (carriers + units.centre) * scale, (means[:, 1] + units.centre) * scale),
        ):
            axes.plot(times / scale, track, color=colour, linewidth=0.6, alpha=0.6)
            axes.plot(middles / scale, mean, marker, color=colour, label=f"{len(frames)} {label}")

    survey, samples, start = diagnosis.survey()
    for index, gap in enumerate(diagnosis.frames.gaps()):
        name = "" if index else "frames not found"
        snr_axes.axvspan(*np.divide(gap, scale), color=_STYLES[False][0], alpha=0.12, label=name)
    is_covered = sum(entry.symbols for entry in entries) > diagnosis.symbols / 2
    if survey.path is not None and not is_covered:
        path = (start + survey.path[0]) / scale, (survey.path[1] + units.centre) * scale
        (line,) = carrier_axes.plot(*path, color=_GREY, linewidth=1, zorder=1)
        carrier_axes.legend([line], ["from the samples alone"], fontsize=8)
    if survey.is_bpsk and not entries:
        span = np.array([start, start + samples.size / diagnosis.synchroniser.sps]) / scale
        snr_axes.plot(span, [decibels(survey.snr)] * 2, color=_GREY, label="from the spectrum")
    _widen(snr_axes, _LEAST_DB)
    _widen(carrier_axes, _LEAST_CARRIER * scale)
    snr_axes.legend(fontsize=8, ncol=4, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    snr_axes.set(ylabel="Es/N0 (dB)", xlim=(0, max(diagnosis.symbols, 1) / scale))
    snr_axes.tick_params(labelbottom=False)
    carrier_axes.ticklabel_format(useOffset=False)
    carrier_axes.set_xlabel("time (s)" if units.baud else "time (symbols)")
    carrier_axes.set_ylabel("carrier (Hz)" if units.baud else "carrier (symbol rates)")


def _tracks(frames: list[LoggedFrame]) -> Any:
    """Return rows of times, SNRs in dB and carriers, with a NaN between frames."""
    parts = [np.zeros((3, 0))]
    for entry in frames:
        if seen := entry.conditions:
            times = entry.time + TRACK_STEP * (np.arange(seen.snr_track.size) + 0.5)
            snrs = 10 * np.log10(np.maximum(seen.snr_track, 0.01))
            parts += [np.array([times, snrs, seen.carrier_track]), np.full((3, 1), np.nan)]
    return np.concatenate(parts, axis=1)


def _widen(axes: Any, least: float) -> None:
    """Keep the measurement's own jitter from filling the panel of a steady signal."""
    low, high = axes.get_ylim()
    more = max(least - (high - low), 0) / 2
    axes.set_ylim(low - more, high + more)


def _say(axes: Any, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color=_GREY)
