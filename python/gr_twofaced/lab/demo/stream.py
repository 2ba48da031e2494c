"""Sends bits through GNU Radio's modem, and counts the errors behind each of our decoder blocks."""

from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from gr_twofaced import blocks as twofaced
from gr_twofaced.blocks.meter import ber_meter_b
from gr_twofaced.codes import theory
from gr_twofaced.codes.checks import Bits
from gr_twofaced.lab.stock_modem import through_modem

FRAME_LEN = 1024
_ERASE_BELOW = 1.0

Meters = dict[str, Any]


def uncoded(bits: Bits, p: float, esn0_db: float, seed: int) -> Meters:
    """Return the meters of the baselines."""
    chains = {
        "uncoded, with the prior": [twofaced.uncoded_slicer_fb(p)],
        "uncoded, plain slicer": [digital.binary_slicer_fb()],
    }
    return _measure(bits, bits, esn0_db, seed, chains)


def coded(bits: Bits, p: float, order: int, esn0_db: float, seed: int) -> Meters:
    """Return the meters of the paper's code with each decoder."""
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b(bits), twofaced.encoder_bb(order), sink)
    graph.run()
    crossover = theory.uncoded_ber(0.5, "awgn", esn0_db)
    chains = {
        "paper's BSC decoder": [
            twofaced.uncoded_slicer_fb(0.5),
            twofaced.bsc_decoder_bb(order, p, crossover, flush=True),
            twofaced.inverse_bb(order),
        ],
        "paper's erasure decoder": [
            twofaced.erasure_slicer_fb(_ERASE_BELOW),
            twofaced.erasure_decoder_bb(order, flush=True),
            twofaced.inverse_bb(order),
        ],
        "MAP decoder": [twofaced.map_decoder_fb(order, p, flush=True)],
    }
    return _measure(bits, np.array(sink.data(), np.uint8), esn0_db, seed, chains)


def _measure(
    bits: Bits, sent: Bits, esn0_db: float, seed: int, chains: dict[str, list[Any]]
) -> Meters:
    graph, meters = gr.top_block(), {}
    reference = blocks.vector_source_b(bits)
    llr = blocks.vector_source_f(through_modem(sent, esn0_db, seed))
    for name, chain in chains.items():
        delay = sum(block.delay() for block in chain if hasattr(block, "delay"))
        meters[name] = ber_meter_b(frame_len=FRAME_LEN, delay=delay)
        graph.connect(reference, (meters[name], 0))
        graph.connect(llr, *chain, (meters[name], 1))
    graph.run()
    return meters
