"""Read a CSV in any of the forms in which spreadsheets save one."""

import codecs
import csv
import io
import math
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

LARGEST_FILE = 1 << 24
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'\u2019\s])\d{3}(\1\d{3})*")


class Sheet(NamedTuple):
    columns: list[str]
    records: list[tuple[int, dict[str, str]]]
    """The number of each row's line, and its cells by column."""
    has_notes: bool
    """Whether there is text outside the table."""


def read(path: str | os.PathLike[str], required: Sequence[str]) -> Sheet:
    """Return the table under the first line that names all the required columns."""
    with open(path, "rb") as file:
        data = file.read(LARGEST_FILE + 1)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook or an archive. Save it as CSV.")
    if len(data) > LARGEST_FILE:
        raise ValueError(f"{path} is too large for a results file: over {LARGEST_FILE >> 20} MiB.")
    text = _decode(data)
    missing = list(required)
    for delimiter in ",;\t|":
        lines = _split(text, delimiter)
        for position, (_, cells) in enumerate(lines):
            names = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]
            missing = min(missing, [name for name in required if name not in names], key=len)
            if not missing:
                return _sheet(path, names, lines[position + 1 :], titled=position > 0)
    raise ValueError(
        f"{path} is not a results file: it lacks the columns {', '.join(missing)}. "
        "Name one that `gr-twofaced ber --csv` wrote, or a new file."
    )


def number(text: str) -> float:
    """Return a finite number, written with a decimal point or a decimal comma."""
    plain = text.replace("\u2212", "-").replace(",", ".")
    value = float(plain[:-1]) / 100 if plain.endswith("%") else float(plain)
    if not math.isfinite(value):
        raise ValueError(text)
    return value + 0.0


def whole_number(text: str) -> int:
    """Return a count, whose thousands may be grouped and which may have an exponent."""
    digits = re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text
    if digits.isdecimal():
        return int(digits)
    value = number(text)
    if value < 0 or not value.is_integer():
        raise ValueError(text)
    return int(value)


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Only a file's name, shown in the title of a plot, can depend on this guess.
        return data.decode("cp1252", "replace")


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Return the lines that hold anything, each with its number."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip(" \t\xa0\x1a") for cell in row]) for row in reader]
    except csv.Error:
        return []
    return [(line, cells) for line, cells in lines if any(cells)]


def _sheet(
    path: object, names: list[str], lines: list[tuple[int, list[str]]], titled: bool
) -> Sheet:
    columns = [name for name in names if name]
    if len(set(columns)) < len(columns):
        raise ValueError(f"{path} has two columns of one name. Rename or delete one.")
    records, notes = [], titled
    for line, cells in lines:
        if sum(map(bool, cells)) == 1:  # a remark under or between the rows
            notes = True
            continue
        if any(cells[len(names) :]):
            raise ValueError(
                f"{path}, line {line}, has more cells than the header. With decimal commas, save "
                "it with semicolons between the cells."
            )
        record = dict.fromkeys(columns, "") | dict(zip(names, cells, strict=False))
        notes |= any(cell for name, cell in zip(names, cells, strict=False) if not name)
        records.append((line, record))
    return Sheet(columns, records, notes)
