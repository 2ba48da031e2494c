"""The AX.25 deframer as a block."""

from collections.abc import Iterable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gr_twofaced.blocks.pdu_sink import PduSink, make_pdu
from gr_twofaced.link.ax25.decoder import DEFAULT_MIN_PROBABILITY, Ax25Decoder
from gr_twofaced.link.ax25.frame import Ax25Frame
from gr_twofaced.link.ax25.repair import worth_learning
from gr_twofaced.storage.packet_logs import read_packet_log

__all__ = ["ax25_deframer_f"]


class ax25_deframer_f(PduSink):
    """Turns soft symbols of any scale, sign and offset into AX.25 frames without their FCS.

    The PDUs leave on the port "out", as from other deframers, and on "pdus", as from our other
    decoders. A frame with no error has no metadata. A repaired one has "repaired", "probability",
    and "late" if it took a second look. `learn` is earlier frames of the station, or the name of a
    log of them. The other arguments are those of `gr_twofaced.Ax25Decoder`.
    """

    def __init__(
        self,
        scrambled: bool = True,
        learn: str | PathLike[str] | Iterable[bytes] | None = None,
        *,
        repair: bool = True,
        min_probability: float = DEFAULT_MIN_PROBABILITY,
        calibrated: bool = False,
        backend: str = "auto",
    ) -> None:
        decoder = Ax25Decoder(
            scrambled,
            repair=repair,
            min_probability=min_probability,
            calibrated=calibrated,
            backend=backend,
        )
        if isinstance(learn, str | PathLike):
            learn = read_packet_log(Path(learn).expanduser())[0] if learn else None
        for frame in worth_learning(learn or ()):
            decoder.learn(frame)
        take = partial(_take, decoder)
        super().__init__("ax25_deframer_f", np.float32, take, backend, ports=("out", "pdus"))


def _take(decoder: Ax25Decoder, items: memoryview, ended: bool) -> tuple[list[Any], list[str]]:
    frames = decoder.push(np.frombuffer(items, np.float32))
    if ended:
        frames += decoder.finish()
    return [make_pdu(frame, _metadata(frame)) for frame in frames], []


def _metadata(frame: Ax25Frame) -> dict[str, float]:
    if not frame.repaired:
        return {}
    return {"repaired": 1, "probability": frame.probability} | ({"late": 1} if frame.late else {})
