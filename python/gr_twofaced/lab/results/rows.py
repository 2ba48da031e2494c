"""The results file: a CSV with a row for each point, which also holds all of its settings."""

import csv
import dataclasses
import io
import os
import re
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import quote, unquote

from gr_twofaced.lab.results import spreadsheet
from gr_twofaced.lab.results.settings import RECORDING, Case, Settings
from gr_twofaced.lab.sweep.channels import RESULT_CHANNELS
from gr_twofaced.lab.sweep.tally import Counts
from gr_twofaced.storage.output import printable

FORMAT = 2
"""The newest. A file is in format 1 unless its rows need more, so that any release can read it."""
MAX_ROWS = 5000

_IMPAIRMENTS = re.compile(r"(\w+=-?\d+(\.\d+)?(e[-+]\d+)?( |$))*")
_Part = TypeVar("_Part", Settings, Counts)


@dataclass(frozen=True)
class Row:
    """The result at one point. The fields are the file's columns: see docs/formats.md."""

    code: str
    channel: str
    point: float
    p: float
    order: int
    bits: int
    bit_errors: int
    frames: int
    frame_errors: int
    ber: float
    ber_low: float
    ber_high: float
    fer: float = 0.0
    fer_low: float = 0.0
    fer_high: float = 0.0
    symbols_per_bit: float = 1.0
    variant: str = ""
    stopped_by: str = ""
    failed_frames: tuple[int, ...] = ()
    squared_errors: int = 0
    seconds: float = 0.0
    max_frame_errors: int = 0
    max_bits: int = 0
    max_seconds: float = 0.0
    source: str = "bernoulli"
    input: str = ""
    record_bytes: int = 0
    frame_len: int = 0
    seed: int = 0
    fade_len: int = Settings.fade_len
    burst_len: float = Settings.burst_len
    burst_crossover: float = Settings.burst_crossover
    gap_crossover: float = Settings.gap_crossover
    backend: str = ""
    version: str = ""
    format: int = 1
    symbols: int = 0
    impairments: str = ""
    missed_frames: int = 0

    @property
    def case(self) -> Case:
        return Case(self.code, self.p, self.order, self.point)

    @property
    def identity(self) -> tuple[object, ...]:
        """What no two rows of a file share. A sweep's rows differ in their cases alone."""
        return self.case, self.settings, self.input if self.channel == RECORDING else ""

    @property
    def file_name(self) -> str:
        """The name of the input file, fit to be shown, or "" for a Bernoulli source."""
        name = unquote(self.input.removeprefix("file:"))
        return printable(name)

    @property
    def settings(self) -> Settings:
        return self._part(Settings)

    @property
    def counts(self) -> Counts:
        return self._part(Counts)

    def _part(self, kind: type[_Part]) -> _Part:
        return kind(**{field.name: getattr(self, field.name) for field in dataclasses.fields(kind)})


_KINDS = {field.name: field.type for field in dataclasses.fields(Row)}
REQUIRED = tuple(_KINDS)[:12]
_SINCE_FORMAT_2 = ("symbols", "impairments", "missed_frames")
_CHANNELS_OF_FORMAT_1 = ("bsc", "erasure", "awgn", "rayleigh", "burst", "flowgraph")


def in_oldest_format(row: Row) -> Row:
    """Return the row with the first format that can hold it."""
    is_new = any(getattr(row, name) for name in _SINCE_FORMAT_2)
    fits_first = row.channel in _CHANNELS_OF_FORMAT_1 and row.p > 0.5 and not is_new
    return dataclasses.replace(row, format=1 if fits_first else FORMAT)


def name_cell(name: str) -> str:
    """Return a file's name as a cell that no spreadsheet takes for a formula, number or date."""
    # A spreadsheet that splits at another separator than ours must not find a new cell inside.
    return "file:" + re.sub(
        r'[,;"%\x00-\x1f\ud800-\udfff]', lambda found: quote(os.fsencode(found[0])), name
    )


def to_text(rows: Iterable[Row]) -> str:
    text, rows = io.StringIO(), list(rows)
    writer, names = csv.writer(text, lineterminator="\n"), _columns(rows)
    writer.writerow([*names, "check"])
    writer.writerows([*(_cell(getattr(row, name)) for name in names), _check(row)] for row in rows)
    return text.getvalue()


def read(path: str | os.PathLike[str]) -> list[Row]:
    """Return the rows of a results file, even one that a spreadsheet has saved again."""
    return inspect(path)[0]


def inspect(path: str | os.PathLike[str]) -> tuple[list[Row], str]:
    """Return the rows, and why a sweep could not go on from them and write them back, or ""."""
    sheet = spreadsheet.read(path, REQUIRED)
    rows = [_row(path, line, cells) for line, cells in sheet.records]
    if sheet.has_notes or sorted(sheet.columns) != sorted([*_columns(rows), "check"]):
        return rows, "columns or notes have been added or removed"
    for row, (line, cells) in zip(rows, sheet.records, strict=True):
        if cells["check"].lower() != _check(row):
            return rows, f"line {line} has been edited or rounded"
    if len({row.identity for row in rows}) < len(rows):
        return rows, "it holds a point twice"
    return rows, ""


def _columns(rows: Iterable[Row]) -> list[str]:
    is_first = all(row.format == 1 for row in rows)
    return [name for name in _KINDS if not (is_first and name in _SINCE_FORMAT_2)]


def _cell(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(f"#{index}" for index in value)
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _check(row: Row) -> str:
    """Return a checksum of the cells from which a sweep goes on."""
    counts = row.frames, row.frame_errors, row.bit_errors, row.squared_errors, row.failed_frames
    settings, known = dataclasses.asdict(row.settings), _columns([row])
    cells = [*row.case, *counts, *(settings[name] for name in settings if name in known)]
    if row.format > 1:
        cells.append(row.missed_frames)
    return f"crc:{zlib.crc32(','.join(map(_cell, cells)).encode()):08x}"


def _row(path: object, line: int, cells: Mapping[str, str]) -> Row:
    try:
        if not cells["channel"]:
            raise ValueError("it has no channel. Delete rows of totals or units.")
        if _value("format", cells.get("format") or "1") > FORMAT:
            raise ValueError(
                f"it is in format {cells['format']}, and this release reads up to {FORMAT}. "
                "Upgrade gr-twofaced."
            )
        given = [name for name in _KINDS if cells.get(name) or name in REQUIRED]
        return _checked(Row(**{name: _value(name, cells[name]) for name in given}))
    except ValueError as error:
        raise ValueError(f"{path}, line {line}: {error}") from None


def _value(name: str, text: str) -> Any:
    kind = _KINDS[name]
    try:
        if not text:
            raise ValueError
        if kind is int:
            return spreadsheet.whole_number(text)
        if kind is float:
            return spreadsheet.number(text)
        return text if kind is str else tuple(int(index) for index in re.findall(r"\d+", text))
    except ValueError:
        wanted = {int: "a whole number", float: "a number"}.get(kind, "a name")  # type: ignore
        raise ValueError(
            f"{name} must be {wanted}, got {text!r}. Mend or delete the row."
        ) from None


def _checked(row: Row) -> Row:
    row = dataclasses.replace(row, code=row.code.lower(), channel=row.channel.lower())
    if row.channel not in RESULT_CHANNELS:
        names = ", ".join(RESULT_CHANNELS)
        raise ValueError(f"channel must be one of {names}, got {row.channel!r}.")
    if row.channel == "link" and not _IMPAIRMENTS.fullmatch(row.impairments):
        raise ValueError(f"impairments must be like echo=-3 spur=20, got {row.impairments!r}.")
    if not 0.5 <= row.p < 1:
        raise ValueError(f"p must be at least 0.5 and below 1, got {row.p:g}.")
    if not (row.bit_errors <= row.bits > 0 and row.frame_errors <= row.frames > 0):
        raise ValueError("it counts no bits or frames, or more errors than those.")
    # Leave room for a spreadsheet that kept three digits.
    if not 0 <= 0.99 * row.ber_low <= row.bit_errors / row.bits <= 1.01 * row.ber_high > 0:
        raise ValueError(
            f"{row.bit_errors} errors in {row.bits} bits are outside the interval {row.ber_low:g} "
            f"to {row.ber_high:g}. If a spreadsheet rounded it, save it in scientific format."
        )
    return row
