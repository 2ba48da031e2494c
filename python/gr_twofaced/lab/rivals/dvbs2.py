"""DVB-S2's LDPC codes of nominal rate 1/2: GNU Radio's encoder, and a sum-product decoder."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.codes.checks import Bits, Llrs

SHORT, NORMAL = 16200, 64800
SOURCE_BITS = {SHORT: 7200, NORMAL: 32400}
PUBLISHED_ESN0_DB = -2.0
"""For each bit of normal blocks. The standard states 1.00 dB for each QPSK symbol."""
ITERATIONS = 50
"""As in the standard's own figures."""

_GROUP = 360
_SUREST = 15.0


def encode(bits: Bits, symbols: int) -> Bits:
    """Return what gr-dtv's encoder sends for a whole number of blocks."""
    from gnuradio import blocks, dtv, gr

    size = dtv.FECFRAME_SHORT if symbols == SHORT else dtv.FECFRAME_NORMAL
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    encoder = dtv.dvb_ldpc_bb(dtv.STANDARD_DVBS2, size, dtv.C1_2, dtv.MOD_OTHER)
    graph.connect(blocks.vector_source_b(bits), encoder, sink)
    graph.run()
    return np.array(sink.data(), np.uint8)


def decode(llr: Llrs) -> Bits:
    """Return the source bits of one block, by layered belief propagation."""
    layers = _layers(len(llr))
    # Here a positive belief means 0. The extra one is the known zero before the first parity bit.
    beliefs = np.append(np.clip(-np.nan_to_num(llr), -_SUREST, _SUREST), 1e6).astype(np.float32)
    messages = [np.zeros(layer.shape, np.float32) for layer in layers]
    for _ in range(ITERATIONS):
        ones = beliefs < 0
        if not any(np.bitwise_xor.reduce(ones[layer]).any() for layer in layers):
            break
        for layer, old in zip(layers, messages, strict=True):
            halves = np.tanh((beliefs[layer] - old) / 2)
            halves[np.abs(halves) < 1e-6] = 1e-6
            new = 2 * np.arctanh(np.clip(halves.prod(axis=0) / halves, -0.999999, 0.999999))
            # Row by row, since a layer may meet a bit twice.
            for columns, change in zip(layer, new - old, strict=True):
                beliefs[columns] += change
            old[:] = new
    return (beliefs[: SOURCE_BITS[len(llr)]] < 0).view(np.uint8)


def symbols_for(bits: float) -> float:
    """Return the share of short blocks that these bits take. Other frames would fill the rest."""
    return bits * SHORT / SOURCE_BITS[SHORT]


def encode_any(bits: Bits) -> Bits:
    """Return the short blocks that hold any number of bits, and a 1 that marks their end."""
    marked = np.append(bits, np.uint8(1))
    return encode(np.pad(marked, (0, -len(marked) % SOURCE_BITS[SHORT])), SHORT)


def decode_any(llr: Llrs) -> Bits:
    """Undo `encode_any`."""
    marked = np.concatenate([decode(block) for block in llr.reshape(-1, SHORT)])
    return marked[: np.flatnonzero(marked).max(initial=0)]


@cache
def _layers(symbols: int) -> list[NDArray[np.intp]]:
    """Return the bits that the checks meet, as an array of 360 columns for each layer of checks.

    The parity bits are a running XOR of the checks' source bits, so encoding a lone 1 shows which
    checks it enters. The next 359 bits enter the same ones, each moved on by the number of layers.
    """
    bits = SOURCE_BITS[symbols]
    count, turn = (symbols - bits) // _GROUP, np.arange(_GROUP)
    firsts = np.arange(0, bits, _GROUP)
    lone_ones = (np.arange(bits) == firsts[:, None]).view(np.uint8)
    parities = encode(lone_ones.ravel(), symbols).reshape(-1, symbols)[:, bits:]
    rows = [
        [bits + layer + count * turn, bits + layer - 1 + count * turn] for layer in range(count)
    ]
    rows[0][1][0] = symbols
    for group, check in zip(*np.nonzero(np.diff(parities, prepend=0)), strict=True):
        rows[check % count].append(firsts[group] + (turn - check // count) % _GROUP)
    return [np.array(layer) for layer in rows]
