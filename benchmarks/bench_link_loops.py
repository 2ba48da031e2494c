"""How many frames GNU Radio's tracking loops hold, beside the link's own synchroniser."""

import sys

import numpy as np
from gnuradio import blocks, channels, gr
from numpy.typing import NDArray
from rich.console import Console
from rich.table import Table
from scipy.signal import correlate

from gr_twofaced.codes.checks import Bits
from gr_twofaced.modem.header import HEAD_LEN
from gr_twofaced.modem.pulse import AMPLITUDE, TAIL, Modulator, Samples
from gr_twofaced.modem.synchroniser import Synchroniser
from link_bench import frames_of, stock_receiver

POINTS_DB = (4, 1, -2, -4)
BANDWIDTHS = (0.0628, 0.02, 0.01, 0.005)
SLACK = 2000  # symbols by which the loops may have slipped


def through(samples: Samples, *chain: object) -> Samples:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples), *chain, sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


def snr_db(soft: NDArray[np.float32], payload: Bits) -> float:
    """Return the Es/N0 at which a payload stands in soft symbols, at the best delay and sign."""
    signs = 2.0 * payload - 1
    start = np.abs(correlate(soft, signs, "valid")).argmax()
    aligned = soft[start : start + signs.size] * signs
    return float(10 * np.log10(aligned.mean() ** 2 / (2 * aligned.var())))


def compare(title: str, frames: list[Bits], gap: int) -> None:
    """Print how many of the frames, sent `gap` symbols apart, each receiver gets within 1 dB."""
    modulator, period = Modulator(), frames[0].size + gap
    parts = []
    for bits in frames:
        parts.append(modulator.push(bits))
        if gap:
            parts.append(np.pad(modulator.finish(), (0, 4 * (gap - TAIL))))
    clean = np.concatenate([*parts, modulator.finish()])
    drifting = through(clean, channels.channel_model(0, 0.005 / 4, 1.00005, [1j]))
    # That block draws its noise from a small pool, whose power is too rough to measure a loss by.
    noise = (
        np.random.default_rng(0).standard_normal(2 * drifting.size, np.float32).view(np.complex64)
    )
    payloads = [bits[HEAD_LEN:] for bits in frames]
    loops = (f"loops at {width:g}" for width in BANDWIDTHS)
    table = Table("Es/N0", "the link's mean loss", "the link", *loops, title=title)
    for esn0_db in POINTS_DB:
        samples = drifting + noise * AMPLITUDE * (2 / 10 ** (esn0_db / 10)) ** 0.5
        captures = Synchroniser().push(samples)
        snrs = [[snr_db(c.llr, payloads[c.header.sequence]) for c in captures]]
        for width in BANDWIDTHS:
            soft = np.pad(through(samples, *stock_receiver(width)).real, SLACK)
            near = (soft[i * period :][: period + 2 * SLACK] for i in range(len(frames)))
            snrs.append(list(map(snr_db, near, payloads)))
        held = (str(sum(snr > esn0_db - 1 for snr in row)) for row in snrs)
        table.add_row(f"{esn0_db:+d} dB", f"{esn0_db - np.mean(snrs[0]):.2f} dB", *held)
    Console(width=110).print(table)


def main() -> int:
    data = np.random.default_rng(0).bytes(90_000)
    for title, frame_len, gap in (
        ("Frames held, of 40 in one burst", 16384, 0),
        ("Frames held, of 40 short bursts with noise between them", 1024, 10000),
    ):
        compare(
            title,
            [bits for _, bits in frames_of(data, code="uncoded", frame_len=frame_len)[:40]],
            gap,
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
