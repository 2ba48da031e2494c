"""The choice between numpy and C++."""

import importlib
import logging
from functools import cache
from types import ModuleType

BACKENDS = ("auto", "numpy", "cpp")


def kernels(backend: str) -> ModuleType | None:
    """Return the C++ kernels if this choice of backend means them, and None for numpy."""
    return choose("_kernels", backend)


def choose(extension: str, backend: str) -> ModuleType | None:
    """Return a C++ extension, or None for numpy. "auto" says once why it had to fall back."""
    if not isinstance(backend, str) or backend not in BACKENDS:
        raise ValueError(f"backend must be 'auto', 'numpy' or 'cpp', got {backend!r}.")
    if backend == "numpy":
        return None
    loaded = load(extension)
    if not isinstance(loaded, str):
        return loaded
    reason = f"{loaded}. `gr-twofaced doctor` shows the fix."
    if backend == "cpp":
        raise ImportError(f"backend='cpp' is not available: {reason} Or pass backend='auto'.")
    _announce_fallback(reason)
    return None


@cache
def load(extension: str) -> ModuleType | str:
    """Return the extension "_kernels" or "_blocks", or why it does not load."""
    name = f"gr_twofaced.{extension}"
    try:
        return importlib.import_module(name)
    except ImportError as error:
        if isinstance(error, ModuleNotFoundError) and error.name == name:
            cause = "were not built for this Python"
        elif "unknown base type" in str(error):
            cause = "were built with another pybind11 or compiler than GNU Radio was"
        else:
            cause = f"do not load ({error})"
        return f"the C++ {extension[1:]} {cause}"


@cache
def _announce_fallback(reason: str) -> None:
    logging.getLogger("gr_twofaced").warning("gr-twofaced is using numpy, because %s", reason)
