"""A BPSK channel built from GNU Radio's own modulator, channel model and tracking loops."""

import math
from typing import Any

import numpy as np
from gnuradio import analog, blocks, channels, digital, gr
from gnuradio.filter import fft_filter_ccf, fir_filter_ccf, firdes

from gr_twofaced.blocks.soft import llr_cf
from gr_twofaced.codes.checks import Bits, Llrs, check_real
from gr_twofaced.codes.random_bits import toss

_SPS = 4
_ROLL_OFF = 0.35
_CARRIER_OFFSET = 1e-4
"""In cycles for each symbol."""
_CLOCK_RATIO = 1 + 20e-6
_PREAMBLE, _TAIL, _MAX_DELAY = 4096, 256, 128


def through_modem(bits: Bits, esn0_db: float, seed: int) -> Llrs:
    """Send bits over a noisy, drifting channel, and return the receiver's LLR for each.

    A preamble lets the loops settle and shows the delay and the sign. The bits are whitened, so
    that sparse ones do not starve the clock recovery. A slip after the preamble is not repaired.
    """
    # GNU Radio's symbol_sync_cc never returns once noise drives its clock period below zero.
    check_real("esn0_db", esn0_db, -30, 100)
    count = _PREAMBLE + len(bits) + _TAIL
    known = toss(0, np.arange(count + -count % 8, dtype=np.int64))
    sent = known.copy()
    sent[_PREAMBLE : _PREAMBLE + len(bits)] ^= bits
    llr = np.zeros(len(sent) + _MAX_DELAY, np.float32)
    received = _run(np.packbits(sent), esn0_db, seed)[: len(llr)]
    llr[: len(received)] = received

    signs = 1 - 2 * known.astype(np.float32)
    settled = _PREAMBLE // 2
    match = -np.correlate(llr[settled : _PREAMBLE + _MAX_DELAY], signs[settled:_PREAMBLE])
    delay = int(np.abs(match).argmax())
    aligned = llr[delay : delay + len(signs)] * signs * np.sign(match[delay])
    return aligned[_PREAMBLE : _PREAMBLE + len(bits)]


def stock_receiver(
    sps: int = _SPS, bandwidth: float = 0.002, gain: float = 1.0, *, fast: bool = False
) -> list[Any]:
    """Return a matched filter, symbol_sync_cc and costas_loop_cc, for BPSK of RMS 1 / `gain`.

    `bandwidth` is the carrier loop's, in radians a symbol. The timing loop has half of it.
    The `fast` filter uses FFTs, and so rounds differently with each way of cutting the stream.
    """
    bpsk = digital.constellation_bpsk().base()
    matched = fft_filter_ccf if fast else fir_filter_ccf
    return [
        matched(1, firdes.root_raised_cosine(gain, sps, 1, _ROLL_OFF, 11 * sps)),
        digital.symbol_sync_cc(digital.TED_GARDNER, sps, bandwidth / 2, 1.0, 1.0, 0.001, 1, bpsk),
        digital.costas_loop_cc(bandwidth, 2),
    ]


def _run(packed: Bits, esn0_db: float, seed: int) -> Llrs:
    bpsk = digital.constellation_bpsk().base()
    # The modulator sends unit power, so Es is the number of samples in a symbol.
    noise = math.sqrt(_SPS / 10 ** (esn0_db / 10))
    # The channel model's own mixer rounds differently with each way of cutting the stream, and the
    # same seed has to give the same LLRs.
    mixer, sink = blocks.multiply_cc(), blocks.vector_sink_f()
    mixer.set_output_multiple(64)
    chain = [
        blocks.vector_source_b(packed),
        digital.generic_mod(bpsk, False, _SPS, True, _ROLL_OFF),
        # GNU Radio takes the seed 0 to mean the clock.
        channels.channel_model(noise, 0, _CLOCK_RATIO, [0.8 + 0.6j], seed or -1),
        mixer,
        *stock_receiver(),
        llr_cf(),
        sink,
    ]
    graph = gr.top_block()
    graph.connect(*chain)
    graph.connect(analog.sig_source_c(_SPS, analog.GR_COS_WAVE, _CARRIER_OFFSET, 1), (mixer, 1))
    graph.run()
    return np.array(sink.data(), np.float32)
