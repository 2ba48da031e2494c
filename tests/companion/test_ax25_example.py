import re

import numpy as np
import soundfile

import keying
from ax25_support import beacons, hdlc_bits, line
from grc import compile_example, run_python


def test_the_example_repairs_frames_behind_stock_blocks(tmp_path):
    bursts = (keying.fsk(line(hdlc_bits([frame], flags=40)), 9600, 48_000) for frame in beacons(20))
    clean = np.concatenate([np.pad(burst, 2000) for burst in bursts])
    heard = clean + np.random.default_rng(0).normal(0, 0.5, 2 * clean.size).view(complex)
    soundfile.write(tmp_path / "pass.wav", keying.discriminator(heard, 48_000) / 4, 48_000)
    output = run_python(tmp_path, compile_example("ax25_sound", tmp_path))
    assert len(re.findall(r"^0000: 86 a2 40", output, re.MULTILINE)) >= 18
    assert output.count("probability") >= 5
