"""Checks of a sweep's options. Each says what is wrong before any work starts."""

import importlib
import itertools
import os
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, TypeVar

from gr_twofaced.codes.checks import check_int, check_p, check_real
from gr_twofaced.lab.results.rows import MAX_ROWS
from gr_twofaced.lab.results.settings import Case, Settings
from gr_twofaced.lab.sweep.channels import make_channel
from gr_twofaced.lab.sweep.contenders import CONTENDERS, FOR_ANY_DATA, RIVALS
from gr_twofaced.lab.sweep.sources import FileSource

MAX_FRAME_LEN = 1 << 20

_Item = TypeVar("_Item")
_OWNERS = {
    "fade_len": "rayleigh",
    "burst_len": "burst",
    "burst_crossover": "burst",
    "gap_crossover": "burst",
    "impairments": "link",
}


def each(name: str, values: object, check: Callable[[Any], _Item]) -> list[_Item]:
    """Return one value or several as a checked list with no repeats."""
    several = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    checked = [check(value) for value in itertools.islice(several, MAX_ROWS + 1)]
    if not 0 < len(checked) <= MAX_ROWS:
        raise ValueError(f"{name} must have from 1 to {MAX_ROWS} values.")
    return list(dict.fromkeys(checked))


def known(kind: str, names: Collection[str], name: object) -> str:
    if not isinstance(name, str) or name not in names:
        raise ValueError(f"there is no {kind} {name!r}. Choose from: {', '.join(names)}.")
    return name


def check_frame_len(frame_len: object) -> int:
    length = check_int("frame_len", frame_len, 8, MAX_FRAME_LEN)
    if length % 8:
        raise ValueError(f"frame_len must be whole bytes, a multiple of 8, got {length}.")
    return length


def check_prior(codes: Iterable[str], p: object) -> float:
    if p == 0.5 and all(code in FOR_ANY_DATA for code in codes):
        return 0.5
    return check_p(tidy(check_p(p)))


def check_symbols(codes: Collection[str], symbols: object) -> int:
    if symbols is None:
        return 0
    if "elastic" not in codes:
        raise ValueError("symbols is for the code elastic. The others have no choice.")
    return check_int("symbols", symbols, 1, MAX_FRAME_LEN)


def check_point(settings: Settings, point: object) -> float:
    channel = make_channel(settings)
    name = f"on the channel {settings.channel}, a point, the {channel.axis},"
    return tidy(check_real(name, point, *channel.span))


def check_channel(settings: Settings) -> None:
    for name, owner in _OWNERS.items():
        if settings.channel != owner and getattr(settings, name) != getattr(Settings, name):
            subject = settings.impairments.split("=")[0] if name == "impairments" else name
            raise ValueError(f"{subject} is for the channel {owner}, not for {settings.channel}.")
    if settings.gap_crossover >= settings.burst_crossover:
        raise ValueError(
            f"burst_crossover must be above gap_crossover, got {settings.burst_crossover:g} and "
            f"{settings.gap_crossover:g}. For no bursts, use the channel bsc."
        )


def check_gnuradio(codes: Iterable[str], channel: str) -> None:
    needy = [f"the code {name}" for name in codes if name in RIVALS]
    if channel == "flowgraph":
        needy.append(f"the channel {channel}")
    if not needy:
        return
    try:
        importlib.import_module("gnuradio.gr")
    except ImportError as error:
        raise ImportError(
            f"GNU Radio is needed for {' and '.join(needy)}, and {sys.executable} cannot import it "
            f"({error}). Use the Python that it was installed for. The other codes and channels "
            "work without it."
        ) from error


def open_file(
    path: str | os.PathLike[str] | None, p: object, record_bytes: int | None, frame_len: int
) -> FileSource | None:
    if path is None:
        if record_bytes is not None:
            raise ValueError("record_bytes is for an input file. Name one, or leave it out.")
        return None
    if p is not None:
        raise ValueError("p is measured from the input file. Give an input or p, not both.")
    file = FileSource(path, record_bytes)
    if 8 * file.size < frame_len:
        raise ValueError(
            f"{path} has {8 * file.size} bits, less than a frame of {frame_len}. "
            "Lower frame_len, or name a longer file."
        )
    return file


def list_cases(
    codes: Sequence[str], priors: Sequence[float], orders: Sequence[int], points: Sequence[float]
) -> list[Case]:
    every = (
        Case(code, p, order, point)
        for p, code in itertools.product(priors, codes)
        for order in (orders if CONTENDERS[code].has_order else [0])
        for point in points
    )
    cases = list(itertools.islice(every, MAX_ROWS + 1))
    if len(cases) > MAX_ROWS:
        raise ValueError(f"a sweep has at most {MAX_ROWS} rows. Split it, or use fewer points.")
    return cases


def tidy(value: float) -> float:
    """Drop the dust of numpy.arange and the sign of a zero: a point is a seed and a row's key."""
    return float(f"{round(value, 14):.9g}") + 0.0
