"""The channels of a sweep: the models, and the modems that need more than a model."""

import math
from collections.abc import Callable

from numpy.random import Generator

from gr_twofaced.channel.models import Awgn, Bsc, Channel, Erasure, GilbertElliott, Rayleigh
from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.lab.results.settings import PACKETS, RECORDING, Settings
from gr_twofaced.lab.sweep.link import Link


class Flowgraph(Awgn):
    """Gaussian noise between GNU Radio's modulator and its timing and carrier loops."""

    # The loops have long since lost lock here, and in far more noise the flowgraph never ends.
    span = -20, 60

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        from gr_twofaced.lab.stock_modem import through_modem

        return through_modem(bits, point + 10 * math.log10(energy), int(rng.integers(1, 2**31)))


CHANNELS: dict[str, Callable[[Settings], Channel]] = {
    "bsc": lambda _: Bsc(),
    "erasure": lambda _: Erasure(),
    "awgn": lambda _: Awgn(),
    "rayleigh": lambda s: Rayleigh(s.fade_len),
    "burst": lambda s: GilbertElliott(s.burst_len, s.burst_crossover, s.gap_crossover),
    "flowgraph": lambda _: Flowgraph("BPSK flowgraph"),
    "link": Link,
}
"""Those that a sweep can simulate."""

RESULT_CHANNELS = CHANNELS | {
    RECORDING: lambda s: Awgn("a recording, with noise added" if s.impairments else "as recorded"),
    PACKETS: lambda _: Awgn("packets, a burst each"),
}
"""Also what a recording or packets went through. Only their limit is that of Gaussian noise."""


def make_channel(settings: Settings) -> Channel:
    return RESULT_CHANNELS[settings.channel](settings)
