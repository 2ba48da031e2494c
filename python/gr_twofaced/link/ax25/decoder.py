"""Soft symbols to AX.25 frames: plain decoding first, and then repair."""

import logging
from collections import deque
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Llrs, as_llrs, check_real
from gr_twofaced.link.ax25.frame import Ax25Frame, as_frame
from gr_twofaced.link.ax25.hdlc import HdlcDeframer
from gr_twofaced.link.ax25.repair import Repairer
from gr_twofaced.modem.eye import EyeTracker

DEFAULT_MIN_PROBABILITY = 0.999
LEAST_MIN_PROBABILITY = 0.95  # the search lists no frame that would be less likely

_PIECE = 1 << 14  # symbols at a time, which bounds the temporaries


class Ax25Decoder:
    """Decodes AX.25 from soft symbols of any scale, sign and offset, one for each bit on the air.

    `scrambled` is for the G3RUH scrambler, which FSK and BPSK mostly have and AFSK has not. With
    `repair`, frames of 15 to 2,048 bytes that have errors are searched for, and given out if their
    probability of being right is at least `min_probability`. The search needs the C++ backend.
    `calibrated` promises that the symbols are true LLRs, so that their scale need not be estimated.
    """

    def __init__(
        self,
        scrambled: bool = True,
        *,
        repair: bool = True,
        min_probability: float = DEFAULT_MIN_PROBABILITY,
        calibrated: bool = False,
        backend: str = "auto",
    ) -> None:
        for name, value in {"scrambled": scrambled, "repair": repair}.items():
            if value not in (True, False):
                raise TypeError(f"{name} must be True or False, got {value!r}.")
        least = check_real("min_probability", min_probability, LEAST_MIN_PROBABILITY, 1)
        self._scrambled = bool(scrambled)
        self._eye = None if calibrated else EyeTracker()
        cpp = kernels(backend) if repair else None
        self._repairer = Repairer(cpp, self._scrambled, least) if cpp else None
        if repair and not cpp:
            _announce_plain()
        self._restart()

    def push(self, soft: ArrayLike) -> list[Ax25Frame]:
        """Return the frames that these symbols complete. A repaired one takes up to 750 more."""
        array = np.asarray(soft)
        symbols = as_llrs(array.astype(np.float32) if array.dtype.kind in "bu" else array, "soft")
        frames = []
        for start in range(0, symbols.size, _PIECE):
            piece = symbols[start : start + _PIECE]
            llrs = self._eye.push(piece) if self._eye else np.nan_to_num(piece)
            frames += self._decode(self._as_sliced.push(piece), llrs)
        return frames

    def finish(self) -> list[Ax25Frame]:
        """Return the last frames, and begin a new stream. What was learnt stays."""
        frames = self._decode([], self._eye.finish()) if self._eye else []
        if self._repairer:
            frames += self._repairer.finish()
        self._restart()
        return frames

    def learn(self, frame: bytes) -> None:
        """Learn from an earlier frame, without its FCS. Give the oldest first."""
        data = as_frame(frame)
        if self._repairer:
            self._repairer.learn(data)

    def _restart(self) -> None:
        # The first does just what other decoders do, so that we never get fewer frames than they.
        self._as_sliced = HdlcDeframer(self._scrambled)
        self._centred = HdlcDeframer(self._scrambled)
        self._plain: deque[Ax25Frame] = deque(maxlen=_PIECE // 64)

    def _decode(self, plain: list[Ax25Frame], llrs: Llrs) -> list[Ax25Frame]:
        self._plain += plain
        if self._eye and llrs.size:
            centred = self._centred.push(llrs)
            plain += [frame for frame in centred if not any(map(frame.overlaps, self._plain))]
        repaired = self._repairer.push(llrs, plain) if self._repairer else []
        return sorted(plain + repaired, key=lambda frame: frame.start)


@cache
def _announce_plain() -> None:
    logging.getLogger("gr_twofaced").warning(
        "gr-twofaced decodes AX.25 plainly, and repairs no frame: that needs the C++ backend."
    )
