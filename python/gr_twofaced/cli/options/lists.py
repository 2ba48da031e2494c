"""Numbers, lists and ranges on the command line, as argparse types."""

import math
from argparse import ArgumentTypeError

_LONGEST_RANGE = 5000
_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def names(text: str) -> list[str]:
    return [name.strip().lower() for name in text.split(",")]


def numbers(text: str) -> list[float]:
    """Return the values of a comma-separated list of numbers and ranges."""
    return [value for item in text.split(",") for value in _item(item)]


def whole_numbers(text: str) -> list[int]:
    return [_whole(value) for value in numbers(text)]


def whole_number(text: str) -> int:
    """Return a whole number, which may be written as 1e9."""
    return _whole(_number(text))


def hertz(text: str) -> float:
    """Return a frequency or a rate, which may be written as 9600, 9.6k or 2.4M."""
    try:
        if text[-1:] in _PREFIXES:
            return round(_number(text[:-1]) * _PREFIXES[text[-1]], 6)
        return _number(text)
    except ArgumentTypeError:
        raise ArgumentTypeError(f"{text!r} is not a number such as 9600, 9.6k or 2.4M") from None


def _item(text: str) -> list[float]:
    """Return NUMBER, FIRST:LAST, FIRST:LAST:STEP or FIRST:LAST:xFACTOR. A range includes LAST."""
    if ":" not in text:
        return [_number(text)]
    first_text, last_text, step_text = [*text.split(":", 2), "1"][:3]
    first, last, step = _number(first_text), _number(last_text), _number(step_text.lstrip("x"))
    geometric = step_text.startswith("x")
    try:
        steps = math.log(last / first, step) if geometric else (last - first) / step
    except (ValueError, ZeroDivisionError):
        steps = -1
    if not 0 <= steps < _LONGEST_RANGE or (0 < steps < 1 - 1e-9):
        raise ArgumentTypeError(
            f"a range is FIRST:LAST:STEP or FIRST:LAST:xFACTOR, and gets from first to last in at "
            f"most {_LONGEST_RANGE} steps, got {text!r}. Examples: -3:2:0.5 and 0.001:0.1:x2"
        )
    indices = range(int(steps + 1e-9) + 1)
    return [round(first * step**i if geometric else first + step * i, 14) for i in indices]


def _number(text: str) -> float:
    try:
        value = float(text.replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a number. Write a list as 0.01,0.02")
    return value


def _whole(value: float) -> int:
    if not value.is_integer():
        raise ArgumentTypeError(f"{value:g} is not a whole number")
    return int(value)
