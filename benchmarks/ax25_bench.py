"""What the AX.25 benchmarks share: frames to send, and the sound of a pass in each mode."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gr_twofaced.lab.demo import satellite, telemetry
from gr_twofaced.link.ax25.receiver import Ax25Mode
from gr_twofaced.modem.pulse import Modulator
from gr_twofaced.storage.packet_logs import read_packet_log

PASSES = {
    Ax25Mode("fsk", 9600, True): 15.0,
    Ax25Mode("bpsk", 9600, True): 12.0,
    Ax25Mode("bpsk", 1200, True): 12.0,
    Ax25Mode("afsk", 1200, False): 22.0,
}
"""Each mode, and the Eb/N0 at the top of a pass of which today's decoders get about a third."""


def archives() -> dict[str, list[bytes]]:
    """Return the frames of satellites in the public data, or else made-up telemetry."""
    folder = os.environ.get("TWOFACED_DATA")
    logs = sorted(Path(folder, "sky").glob("*.kiss")) if folder else []
    made_up = [satellite.HEADER + packet for packet in telemetry.make_up(seed=1)]
    return {log.stem: read_packet_log(log)[0] for log in logs} or {"made up": made_up}


def sound_of(
    frames: list[bytes], mode: Ax25Mode, ebn0_db: satellite.Wave, rng: np.random.Generator
) -> NDArray[Any]:
    """Return what an FM receiver gives, or for BPSK a sideband's."""
    bursts = [_burst(frame, mode) for frame in frames]
    tuned = [
        burst * satellite.modulated(np.full(burst.size, rng.uniform(-20, 20))) for burst in bursts
    ]
    samples = satellite.in_noise(tuned, ebn0_db, mode.baud, rng)
    if mode.modulation != "bpsk":
        return satellite.discriminated(samples)
    spectrum = np.fft.fft(samples)
    spectrum[np.abs(np.fft.fftfreq(samples.size, 1 / satellite.SAMPLE_RATE)) > 1.1 * mode.baud] = 0
    return (
        np.fft.ifft(spectrum) * satellite.modulated(np.full(samples.size, 1.25 * mode.baud))
    ).real


def _burst(frame: bytes, mode: Ax25Mode) -> NDArray[Any]:
    if mode.modulation == "fsk":
        return satellite.fsk_burst(frame)
    symbols = satellite.line_symbols(frame, mode.scrambled)
    sps = round(satellite.SAMPLE_RATE / mode.baud)
    if mode.modulation == "afsk":
        tones = satellite.modulated(1700 + 500 * np.repeat(symbols, sps)).real
        return satellite.modulated(3000 * tones)
    modulator = Modulator(sps)
    body = modulator.push((symbols > 0).view(np.uint8))
    return np.concatenate([body, modulator.finish()]) / body.std()
