"""What `rx --json` prints: the reception and each frame, as plain numbers."""

import json
from math import isfinite
from typing import Any

from gr_twofaced.cli.rx.report import RecordingReport
from gr_twofaced.diagnosis.frames import LoggedFrame
from gr_twofaced.diagnosis.units import Units, decibels

VERSION = 1


def document(reports: list[RecordingReport], file: dict[str, Any] | None) -> str:
    """Return the report of the last recording, with those of any others in a list."""
    *earlier, last = map(_recording, reports)
    others = {"earlier_recordings": earlier} if earlier else {}
    return json.dumps(_plain({"version": VERSION, "file": file, **last, **others}), indent=1)


def _recording(report: RecordingReport) -> dict[str, Any]:
    """Frequencies are in symbol rates and times in symbols, unless a key names its unit."""
    diagnosis, counts = report.diagnosis, report.counts
    survey, units = diagnosis.survey()[0], diagnosis.units
    drift = None if survey.path is None else survey.drift
    return {
        "causes": [cause._asdict() for cause in report.causes],
        "counts": {"good": counts.good, "bad": counts.bad, "not_found": counts.missed},
        "signal": {
            "sps": diagnosis.synchroniser.sps * units.decimation,
            "baud": units.baud,
            "snr_db": decibels(survey.snr) if survey.is_bpsk else None,
            **_frequency("carrier", survey.carrier, units),
            **_drift(drift, units),
            "faults": [fault._asdict() for fault in diagnosis.faults()],
            "clipped_share": survey.clipped,
            "impulse_share": survey.impulses.share if survey.impulses else 0,
            "spurs": [
                _frequency("frequency", spur.frequency, units) | {"db": decibels(spur.power)}
                for spur in survey.spurs
            ],
        },
        "frames": [_frame(entry, units) for entry in diagnosis.frames.recent],
    }


def _frame(entry: LoggedFrame, units: Units) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "sequence": entry.header.sequence,
        "format": entry.header.version,
        "ok": entry.ok,
        "cut_short": entry.cut_short,
        "time": entry.time,
        "seconds": entry.time / units.baud if units.baud else None,
        "symbols": entry.symbols,
        "snr_db": decibels(entry.snr),
        **_frequency("carrier", entry.carrier, units),
        **_drift(entry.drift, units),
        "clock_ppm": entry.clock_error * 1e6,
    }
    if seen := entry.conditions:
        fields |= {
            "fading_db": seen.fading_db,
            "gain_step_db": seen.gain_step_db,
            "phase_noise": seen.phase_noise,
            "impulse_share": seen.impulse_share,
            "echoes": [{"delay": delay, "db": db} for delay, db in seen.echoes],
            "jumps": [{"time": time, "size": size} for time, size in seen.jumps],
            "timing_jump": seen.timing_jump,
        }
    return fields


def _frequency(name: str, place: float | None, units: Units) -> dict[str, float | None]:
    if place is None:
        return {name: None, f"{name}_hz": None}
    place += units.centre
    return {name: place, f"{name}_hz": place * units.baud if units.baud else None}


def _drift(rate: float | None, units: Units) -> dict[str, float | None]:
    in_hertz = rate * units.baud**2 if units.baud and rate is not None else None
    return {"drift": rate, "drift_hz_per_s": in_hertz}


def _plain(value: Any) -> Any:
    """Return the value with Python's own numbers for numpy's, and None for a NaN."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float):
        return float(f"{value:.10g}") if isfinite(value) else None
    return value
