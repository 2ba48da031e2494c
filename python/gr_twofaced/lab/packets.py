"""Streams of packets in the lab: cutting a file into them, and counting their losses."""

import hashlib
import os
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, islice
from pathlib import Path

import numpy as np

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import check_int, check_real, check_seed
from gr_twofaced.codes.theory import uncoded_ber
from gr_twofaced.lab.link import simulate_packets
from gr_twofaced.lab.results.rows import Row, name_cell
from gr_twofaced.lab.results.settings import PACKETS, Case, Settings
from gr_twofaced.lab.sweep.contenders import Experiment
from gr_twofaced.lab.sweep.plan import make_row
from gr_twofaced.lab.sweep.tally import Counts
from gr_twofaced.lab.sweep.trial import VERSION
from gr_twofaced.link.format2.framer import ESN0_RANGE
from gr_twofaced.link.packets import LARGEST_PACKET
from gr_twofaced.storage.packet_logs import cut_packets


def read_packets(path: str | os.PathLike[str], length: int | None, most_bits: int) -> list[bytes]:
    """Return the first packets of a file: of this length, or if None as its format has them."""
    return first_packets(Path(path), length, most_bits)[0]


def first_packets(path: Path, length: int | None, most_bits: int) -> tuple[list[bytes], str]:
    """Return the packets that `read_packets` does, and how the file was cut."""
    if length is None:
        packets, how = cut_packets(path, -(-most_bits // 8))
    else:
        check_int("the packets' length", length, 1, LARGEST_PACKET)
        with path.open("rb") as file:
            pieces = iter(partial(file.read, length), b"")
            packets, how = list(islice(pieces, -(-most_bits // (8 * length)))), "records"
    if not packets:
        raise ValueError(f"{path} is empty. Name a file that holds some of your packets.")
    count = bisect_left(list(accumulate(8 * len(packet) for packet in packets)), most_bits) + 1
    return packets[:count], how


def sweep_packets(
    packets: Sequence[bytes],
    points: Iterable[float],
    *,
    design_db: float | None = None,
    drop: float = 0.0,
    seed: int = 0,
    name: str = "",
    backend: str = "auto",
) -> Iterator[Row]:
    """Return two rows for each Es/N0: the packets over our link, and uncoded in Gaussian noise.

    The sender is told `design_db`, or else each point. A share `drop` of the bursts never arrives,
    and is left out of the counts. A frame is a packet, taken to have the mean length, and one that
    is not delivered counts as all wrong.
    """
    span = ESN0_RANGE if design_db is None else (-20, 60)
    levels = [check_real("a point", point, *span) for point in points]
    impairments = f"drop={check_real('drop', drop, 0, 0.9):g}"
    if design_db is not None:
        impairments += f" esn0={check_real('the Es/N0 to size for', design_db, *ESN0_RANGE):g}"
    digest = "sha256:" + hashlib.sha256(b"".join(packets)).hexdigest()[:16]
    bits = round(8 * sum(map(len, packets)) / len(packets))
    used = "cpp" if kernels(backend) else "numpy"
    settings = Settings(
        PACKETS, digest, 0, bits, check_seed(seed), used, VERSION, impairments=impairments
    )

    def row(code: str, point: float, errors: Iterable[int], cost: float, cluster: int) -> Row:
        counts = Counts()
        for wrong in errors:
            counts = counts.plus(int(wrong), 0)
        job = Experiment(settings, Case(code, 0.5, 0, point), "", round(cost, 6))
        return make_row(job, counts, cluster, stopped_by="bits", input=name_cell(name))

    def rows() -> Iterator[Row]:
        for point in levels:
            told = point if design_db is None else design_db
            outcome = simulate_packets(
                packets, told, channel_db=point, drop=drop, seed=seed, backend=backend
            )
            lost = ~outcome.delivered[~outcome.dropped]
            if not lost.size:
                raise ValueError("every burst was dropped. Send more packets, or drop fewer.")
            yield row("packets", point, bits * lost, outcome.symbols_per_bit, bits)
            crossover = uncoded_ber(0.5, "awgn", point)
            flips = np.random.default_rng(seed).binomial(bits, crossover, lost.size)
            yield row("uncoded", point, flips, 1, 1)

    return rows()
