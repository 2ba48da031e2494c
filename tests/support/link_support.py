"""Data, transmitters and an independent channel for the tests of the link."""

import io

import numpy as np
from gnuradio import blocks, channels, gr

from gr_twofaced.link.format1.files.sender import describe_file, file_frames
from gr_twofaced.link.format1.framer import Framer
from gr_twofaced.modem.pulse import Modulator


def drifting_records(record_bytes, count, flips=0.05, seed=0):
    """Records whose bits flip at these rates, one for all or one for each, from one to the next."""
    rng = np.random.default_rng(seed)
    changes = rng.random((count, 8 * record_bytes)) < flips
    changes[0] = rng.random(8 * record_bytes) < 0.5
    return np.packbits(np.logical_xor.accumulate(changes)).tobytes()


def telemetry(count, seed=0):
    """Records of 100 bytes in which only the low bits of each 16-bit word are noisy."""
    return drifting_records(100, count, np.tile([0.002] * 13 + [0.3, 0.5, 0.5], 50), seed)


def biased(size, ones, seed=0):
    return np.packbits(np.random.default_rng(seed).random(8 * size) < ones).tobytes()


def frames_of(data, record_bytes=None, **framing):
    """Return (header, span, bits) for each frame of a file."""
    source = io.BytesIO(data)
    return list(file_frames(source, describe_file(source, record_bytes), Framer(**framing)))


def modulate(frames, sps=4):
    modulator = Modulator(sps)
    return np.concatenate([*map(modulator.push, frames), modulator.finish()])


def transmit(data, sps=4, **options):
    return modulate([bits for _, _, bits in frames_of(data, **options)], sps)


def through_channel(samples, esn0_db, sps=4, carrier=0.005, ppm=50, seed=1, idle=3001):
    """GNU Radio's channel model, with noise before and after the burst."""
    power = np.mean(np.abs(samples[samples != 0]) ** 2)
    noise = float(np.sqrt(power * sps / 10 ** (esn0_db / 10)))
    channel = channels.channel_model(
        noise, carrier / sps, 1 + ppm * 1e-6, [np.exp(2j * seed)], seed
    )
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(np.pad(samples, idle)), channel, sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


def with_noise(samples, esn0_db, sps=4, seed=0):
    noise = np.random.default_rng(seed).standard_normal(2 * samples.size, np.float32)
    return samples + noise.view(np.complex64) * (0.25 * sps / 10 ** (esn0_db / 10) / 2) ** 0.5
