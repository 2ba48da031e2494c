"""The sync blocks beside gr-fec's convolutional decoder, and what they pass from noise."""

import sys
from functools import partial

import numpy as np
from gnuradio import fec, twofaced

from gr_twofaced.modem.soft_sync.frames import Finder, Inserter
from harness import in_turns, report, timer

FRAME, FRAMES, CC_FRAME = 16384, 32, 4096
CC = "fec.cc_decoder, K=7"
NOISE_VALUES = 1 << 28


def false_frames(rng: np.random.Generator) -> int:
    finder, chunk = Finder(FRAME, qpsk=True), 1 << 20
    noise = (rng.standard_normal(chunk, np.float32) for _ in range(NOISE_VALUES // chunk))
    return sum(len(finder.push(values)) for values in noise)


def main() -> int:
    rng = np.random.default_rng(0)
    bits = (rng.random(FRAME * FRAMES) > 0.95).view(np.uint8)
    sent = Inserter(FRAME).push(bits)
    noise = rng.normal(0, (10**0.4 / 2) ** 0.5, len(sent)).astype(np.float32)
    soft = noise + 2 * sent - 1
    turned = np.column_stack([soft[1::2], -soft[::2]]).ravel()
    code = fec.cc_decoder.make(CC_FRAME, 7, 2, [79, 109], 0, -1, fec.CC_STREAMING, False)
    offset_binary = np.clip(128 + 32 * soft, 0, 255).astype(np.uint8)
    bpsk, qpsk = (partial(twofaced.sync_find_ff, FRAME, count) for count in (1, 2))
    ours = {
        "sync_insert_bb": timer(bits, partial(twofaced.sync_insert_bb, FRAME)),
        "sync_find_ff, BPSK at -4 dB": timer(soft, bpsk),
        "sync_find_ff, QPSK, 90 degrees off": timer(turned, qpsk),
        "sync_find_ff, BPSK, searching noise": timer(noise, bpsk),
        "sync_find_ff, QPSK, searching noise": timer(noise, qpsk),
    }
    peer = timer(offset_binary, partial(fec.decoder, code, 1, 1), bits=1 / 2)
    met = report("Sync blocks", in_turns({CC: peer, **ours}), dict.fromkeys(ours, (CC, 0.334)))
    passed = false_frames(rng)
    print(f"Frames from {NOISE_VALUES:,} values of noise: {passed} (goal: 0)")
    return not met or passed > 0


if __name__ == "__main__":
    sys.exit(main())
