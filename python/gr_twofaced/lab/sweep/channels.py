"""The channels of a sweep: the models, and the modems that need more than a model."""

import math

from numpy.random import Generator

from gr_twofaced.channel.models import Awgn, Bsc, Channel, Erasure, GilbertElliott, Rayleigh
from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.lab.results.settings import PACKETS, RECORDING, Settings
from gr_twofaced.lab.sweep.link import Link


class Flowgraph(Awgn):
    """Gaussian noise between GNU Radio's modulator and its timing and carrier loops."""

    title, needs_gnuradio = "BPSK flowgraph", True

    @property
    def span(self) -> tuple[float, float]:
        # The loops have long since lost lock here, and in far more noise the flowgraph never ends.
        return -20, 60

    def send(self, bits: Bits, point: float, energy: float, rng: Generator) -> Llrs:
        from gr_twofaced.lab.stock_modem import through_modem

        return through_modem(bits, point + 10 * math.log10(energy), int(rng.integers(1, 2**31)))


class Recorded(Awgn):
    """What a recording has been through. Only its limit is that of Gaussian noise."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.title = "a recording, with noise added" if settings.impairments else "as recorded"


class Bursts(Awgn):
    """What a stream of packets has been through."""

    title = "packets, a burst each"


CHANNELS: dict[str, type[Channel]] = {
    "bsc": Bsc,
    "erasure": Erasure,
    "awgn": Awgn,
    "rayleigh": Rayleigh,
    "burst": GilbertElliott,
    "flowgraph": Flowgraph,
    "link": Link,
}
"""Those that a sweep can simulate."""

RESULT_CHANNELS = CHANNELS | {RECORDING: Recorded, PACKETS: Bursts}


def make_channel(settings: Settings) -> Channel:
    return RESULT_CHANNELS[settings.channel](settings)
