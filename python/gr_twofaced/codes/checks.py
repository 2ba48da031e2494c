"""Argument checks. Each returns the value in its working form, or says what is wrong with it."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bits = NDArray[np.uint8]
Llrs = NDArray[np.float32]

ERASURE = 2
FRAME_LENS = (1024, 4096, 16384, 65536)
MAX_ORDER = 65536
MAX_FRAME_LEN = 1 << 24


def check_int(name: str, value: object, low: int, high: int, advice: str = "") -> int:
    """Return a whole number from low to high. The advice follows an error about its size."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}.")
    if not low <= int(value) <= high:
        raise ValueError(
            f"{name} must be from {low} to {high}, got {_shown(value)}. {advice}".rstrip()
        )
    return int(value)


def check_real(name: str, value: object, low: float = -np.inf, high: float = np.inf) -> float:
    """Return a number from low to high, which rules out NaN."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} must fit a float, got a number of over 300 digits.") from None
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, got {_shown(value)}.")
    return number


def _shown(value: object) -> str:
    """Return a number for a message. Python refuses to print one of over 4,300 digits."""
    if isinstance(value, int) and abs(value) >= 10**30:
        return "a number of over 30 digits"
    return str(value)


def check_order(order: object) -> int:
    """Return the paper's l."""
    return check_int("order", order, 1, MAX_ORDER)


def check_seed(seed: object) -> int:
    """Return a seed that fits 64 bits."""
    return check_int("seed", seed, 0, 2**64 - 1)


def check_p(p: object) -> float:
    """Return the probability of a 0, which must be above 0.5 and below 1."""
    value = check_real("p, the probability of a 0,", p, 0, 1)
    if value <= 0.5:
        advice = (
            f"For {100 * value:g}% ones, pass p={1 - value:g}."
            if 0 < value < 0.5
            else "These codes need data with more zeros than ones."
        )
        raise ValueError(f"p is the probability of a 0 and must be above 0.5, got {p}. {advice}")
    if value == 1:
        raise ValueError("p must be below 1, or no 1 could be sent. For rare ones, pass p=0.9999.")
    return value


def check_crossover(crossover: object) -> float:
    """Return the probability that a BSC flips a bit, as a decoder may assume it."""
    return check_real("crossover, the probability that a bit is flipped,", crossover, 0, 0.5)


def _as_numbers(values: ArrayLike, name: str) -> NDArray[Any]:
    array = np.frombuffer(values, np.uint8) if isinstance(values, bytes) else np.asarray(values)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got complex values. For BPSK, take the real part.")
    if array.dtype.kind not in "biuf":
        got = array.dtype if isinstance(values, np.ndarray) else type(values).__name__
        raise TypeError(f"{name} must be an array or list of numbers, got {got}.")
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, got shape {array.shape}. Use ravel().")
    return array


def as_bits(bits: ArrayLike, name: str = "bits", erasures: bool = False) -> Bits:
    """Return contiguous unpacked bits, among which erasures may be allowed. It may be no copy."""
    array = _as_numbers(bits, name)
    largest = ERASURE if erasures else 1
    if array.dtype.kind == "f" or array.max(initial=0) > largest or array.min(initial=0) < 0:
        bad = np.flatnonzero(~np.isin(array, np.arange(largest + 1)))
        if len(bad):
            allowed = "0, 1 or 2 (an erasure)" if erasures else "0 or 1"
            if array.dtype.kind == "f" or array.min() < 0:
                advice = "Soft values go to decode_map."
            elif array.max() == ERASURE:
                advice = "If 2 marks an erasure, call correct_erasures first."
            else:
                advice = "Unpack bytes with numpy.unpackbits."
            raise ValueError(
                f"{name} must be {allowed}, got {array[bad[0]]} at index {bad[0]}. {advice}"
            )
    return np.ascontiguousarray(array, np.uint8)


def as_llrs(llr: ArrayLike, name: str = "llr") -> Llrs:
    """Return contiguous float32 LLRs. NaN and infinities stay, and it may be no copy."""
    array = _as_numbers(llr, name)
    if array.dtype.kind in "bu" and len(array):
        raise TypeError(
            f"{name} must be signed log-likelihood ratios, got {array.dtype}. "
            "Convert hard bits and erasures with hard_to_llr."
        )
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(array, np.float32)


def as_priors(p: ArrayLike, count: int) -> NDArray[np.float64]:
    """Return one probability of a 0 for each of count bits, anywhere from 0 to 1."""
    array = np.ascontiguousarray(_as_numbers(p, "p"), np.float64)
    if len(array) != count:
        raise ValueError(f"p must be a number or one for each of {count} bits, got {len(array)}.")
    bad = np.flatnonzero(~((array >= 0) & (array <= 1)))
    if len(bad):
        raise ValueError(f"p must be from 0 to 1, got {array[bad[0]]} at index {bad[0]}.")
    return array


def as_word(word: ArrayLike | None, order: object) -> Bits:
    """Return the start word, oldest bit first: zeros for None. Its length is the order."""
    length = check_order(order)
    if word is None:
        return np.zeros(length, np.uint8)
    bits = as_bits(word, "word")
    if len(bits) != length:
        raise ValueError(
            f"word must have order = {length} bits, got {len(bits)}. "
            "Pass None for zeros, or random_word(order, seed)."
        )
    return bits.copy()
