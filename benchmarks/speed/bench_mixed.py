"""The speed of the mixed and elastic codes in source bits a second, beside gr-fec's coders."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr

from gr_twofaced import ElasticCode, theory
from gr_twofaced.blocks.frames import (
    elastic_decoder_fb,
    elastic_encoder_bb,
    mixed_decoder_fb,
    mixed_encoder_bb,
)
from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import Bits
from gr_twofaced.codes.mixed import MixedCode
from harness import Timer, in_turns, report, timer

P = 0.9
ESN0_DB = theory.shannon_limit(P) + 2
ELASTIC_ESN0_DB = -1.2
CC = (2048, 7, 2, [109, 79])
LDPC = Path(gr.prefix(), "share/gnuradio/fec/ldpc/n_1800_k_0902_gap_28.alist")
RNG = np.random.default_rng(0)


def received(bits: Bits, esn0_db: float) -> Any:
    noise = RNG.normal(0, (0.5 * 10 ** (-esn0_db / 10)) ** 0.5, len(bits))
    return (2.0 * bits - 1 + noise).astype(np.float32)


def received_llr(bits: Bits, esn0_db: float) -> Any:
    return received(bits, esn0_db) * np.float32(4 * 10 ** (esn0_db / 10))


def mixed_timer(x: Bits, frame_len: int, **options: Any) -> Timer:
    llr = received_llr(MixedCode(P, frame_len).encode(x), ESN0_DB)
    return timer(llr, lambda: [mixed_decoder_fb(P, frame_len, **options)])


def elastic_timer(bits: int, symbols: int) -> Timer:
    x = RNG.integers(0, 2, (1 << 20) // bits * bits, np.uint8)
    llr = received_llr(ElasticCode(bits, symbols).encode(x), ELASTIC_ESN0_DB)
    return timer(
        llr, lambda: [elastic_decoder_fb(bits, symbols, backend="cpp")], bits=bits / symbols
    )


def with_avx2(measure: Timer, cpp: Any) -> float:
    best = cpp.instruction_set()
    cpp.set_instruction_set("AVX2")
    rate = measure()
    cpp.set_instruction_set(best)
    return rate


def peer_timer(encoder: Any, make_decoder: Any, esn0_db: float) -> Timer:
    """Return a timer, in source bits, of a gr-fec decoder on its encoder's noisy output."""
    bits = RNG.integers(0, 2, 100 * encoder.get_input_size())
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b(bits.tolist()), fec.encoder(encoder, 1, 1), sink)
    graph.run()
    soft = received(np.array(sink.data(), np.uint8), esn0_db)
    if fec.get_decoder_input_conversion(make_decoder()) == "uchar":
        soft = np.clip(48 * soft + 128, 0, 255).astype(np.uint8)
    return timer(
        soft, lambda: [fec.decoder(make_decoder(), soft.itemsize, 1)], bits=len(bits) / len(soft)
    )


def main() -> int:
    x = (RNG.random(1 << 21) >= P).astype(np.uint8)
    cc_encoder = partial(fec.cc_encoder_make, *CC)
    timers = {
        "cc_encoder": timer(x, lambda: [fec.encoder(cc_encoder(), 1, 1)]),
        "encoder": timer(x, lambda: [mixed_encoder_bb(P, backend="cpp")]),
        "encoder, numpy": timer(x, lambda: [mixed_encoder_bb(P, backend="numpy")]),
        "cc_decoder": peer_timer(cc_encoder(), partial(fec.cc_decoder.make, *CC), 2),
    }
    if LDPC.exists():
        timers["ldpc_decoder (1800, 902)"] = peer_timer(
            fec.ldpc_encoder_make(str(LDPC)), partial(fec.ldpc_decoder.make, str(LDPC)), 2
        )
    timers["decoder"] = mixed_timer(x, 16384, backend="cpp")
    for frame_len in (1024, 4096, 65536):
        timers[f"decoder, {frame_len} bits"] = mixed_timer(x, frame_len, backend="cpp")
    timers["decoder, estimating p"] = mixed_timer(x, 16384, prior="estimate", backend="cpp")
    timers["decoder, 2 threads"] = mixed_timer(x, 16384, threads=2, backend="cpp")
    timers["decoder, numpy"] = mixed_timer(x, 16384, backend="numpy")
    timers["elastic encoder"] = timer(x, lambda: [elastic_encoder_bb(7200, 16200, backend="cpp")])
    timers["elastic decoder"] = elastic_timer(7200, 16200)
    timers["elastic decoder, 1000 bits"] = elastic_timer(1000, 2250)
    goals = {
        "encoder": ("cc_encoder", 1.0),
        "decoder": ("cc_decoder", 0.8),
        "decoder, 1024 bits": ("decoder", 0.5),
        "decoder, 65536 bits": ("decoder, 4096 bits", 0.8),
        "elastic decoder": ("cc_decoder", 0.5),
        "elastic decoder, 1000 bits": ("elastic decoder", 0.5),
    }
    cpp: Any = kernels("cpp")
    if "AVX2" in cpp.instruction_sets()[1:]:
        for name in (
            "decoder",
            "decoder, 1024 bits",
            "elastic decoder",
            "elastic decoder, 1000 bits",
        ):
            timers[f"{name}, AVX2"] = partial(with_avx2, timers[name], cpp)
    title = (
        f"With {cpp.instruction_set()}: the mixed code at p = {P}, 2 dB above the limit, and the "
        f"elastic code from 7200 to 16200 at {ELASTIC_ESN0_DB} dB"
    )
    return 0 if report(title, in_turns(timers), goals) else 1


if __name__ == "__main__":
    sys.exit(main())
