"""What two separate radios and the air between them do to samples."""

from collections.abc import Iterable, Iterator

import numpy as np

from gr_twofaced.channel.signals import Samples, interpolate, turns
from gr_twofaced.codes.checks import check_real, check_seed


def impair(
    chunks: Iterable[Samples],
    esn0_db: float,
    *,
    carrier: float = 0.005,
    clock_error: float = 50e-6,
    seed: int = 0,
    sps: float = 4,
    power: float = 0.25,
) -> Iterator[Samples]:
    """Pass chunks of a signal of this mean `power` through a drifting and noisy channel.

    The gain, the phase and the start time are drawn from the seed. `carrier` is in symbol rates.
    """
    noise_power = power * sps / 10 ** (check_real("esn0_db", esn0_db, -100, 100) / 10)
    rng = np.random.default_rng(check_seed(seed))
    gain = np.complex64(10 ** rng.uniform(-2, 2) * np.exp(2j * np.pi * rng.random()))
    step = 1 / (1 + check_real("clock_error", clock_error, -0.1, 0.1))
    held = np.zeros(rng.integers(100, 4000), np.complex64)
    position, cycles = 1 + rng.random(), 0.0
    for chunk in chunks:
        held = np.concatenate([held, chunk])
        indices = np.arange(int((held.size - 2 - position) / step))
        samples = interpolate(held, position + step * indices)
        samples *= turns((cycles + carrier / sps * indices) % 1)
        noise = rng.standard_normal(2 * samples.size, np.float32).view(np.complex64)
        yield gain * (samples + (noise_power / 2) ** 0.5 * noise)
        cycles += carrier / sps * samples.size
        position += step * samples.size
        spent = int(position) - 1
        held, position = held[spent:], position - spent
