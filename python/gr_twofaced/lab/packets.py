"""Streams of packets in the lab: cutting a file into them, and counting their losses."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import check_int, check_real, check_seed
from gr_twofaced.codes.theory import uncoded_ber
from gr_twofaced.lab.link import simulate_packets
from gr_twofaced.lab.results.rows import Row, name_cell
from gr_twofaced.lab.results.settings import PACKETS, Case, Settings
from gr_twofaced.lab.sweep.contenders import Design, Job
from gr_twofaced.lab.sweep.plan import make_row
from gr_twofaced.lab.sweep.tally import Counts
from gr_twofaced.lab.sweep.trial import VERSION
from gr_twofaced.link.format2.framer import ESN0_RANGE
from gr_twofaced.link.packets import LARGEST_PACKET

_CCSDS_HEADER = 6


def read_packets(path: str | os.PathLike[str], length: int | None, most_bits: int) -> list[bytes]:
    """Return the first packets of a file: of this length, or if None CCSDS space packets."""
    if length is not None:
        check_int("the packets' length", length, 1, LARGEST_PACKET)
    packets, bits = list[bytes](), 0
    with open(path, "rb") as file:
        while bits < most_bits and (packet := file.read(length or _CCSDS_HEADER)):
            if length is None:
                size = int.from_bytes(packet[4:], "big") + _CCSDS_HEADER + 1
                packet += file.read(size - _CCSDS_HEADER)
                if packet[0] >> 5 or len(packet) < size:
                    raise ValueError(
                        f"{path} does not hold CCSDS space packets: number {len(packets)} has "
                        "another version or is cut short. Give their length with --record-bytes."
                    )
            packets.append(packet)
            bits += 8 * len(packet)
    if not packets:
        raise ValueError(f"{path} is empty. Name a file that holds some of your packets.")
    return packets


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
        job = Job(settings, Case(code, 0.5, 0, point), Design("", round(cost, 6)))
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
