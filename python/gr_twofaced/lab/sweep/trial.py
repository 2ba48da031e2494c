"""Send frames through a code and a channel. This is all that a worker does."""

import struct
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gr_twofaced import __version__
from gr_twofaced.codes.checks import Bits, Llrs
from gr_twofaced.lab.sweep.channels import make_channel
from gr_twofaced.lab.sweep.contenders import Experiment
from gr_twofaced.lab.sweep.link import Link
from gr_twofaced.lab.sweep.sources import bernoulli, prior_for

VERSION = f"v{__version__}"  # with a letter, or a spreadsheet may take it for a date


class Trial(NamedTuple):
    """One frame at each stage, and the prior that its decoder was given."""

    sent: Bits
    symbols: Bits
    llr: Llrs
    decoded: Bits
    p: float


class Batch(NamedTuple):
    """Some frames of one point, with all that a worker on another machine needs to run them."""

    experiment: Experiment
    indices: range
    payloads: Sequence[bytes]
    """The bytes of each frame if they come from a file, and otherwise empty."""


class BatchErrors(NamedTuple):
    errors: list[int]
    """The wrong bits of each frame."""
    seconds: float


def frames_of(batch: Batch) -> Iterator[Trial]:
    """Yield the frames. Each depends on the seed, the point and its index, and on no other frame.

    The code is no part of the seed, so that all codes meet the same data and the same noise.
    """
    settings, case, _, symbols_per_bit = batch.experiment
    channel = make_channel(settings)
    point_words = struct.unpack("<2I", struct.pack("<d", case.point))
    for position, index in enumerate(batch.indices):
        rng = np.random.default_rng([settings.seed, *point_words, index])
        if batch.payloads:
            sent = np.unpackbits(np.frombuffer(batch.payloads[position], np.uint8))
            p = prior_for(np.count_nonzero(sent), len(sent))
        else:
            sent, p = bernoulli(case.p, settings.frame_len, rng), case.p
        code = batch.experiment.code(p)
        symbols = code.encode(sent)
        if isinstance(channel, Link) and case.code == "mixed":
            llr, decoded = channel.send_mixed(symbols, p, case.point, rng)
        else:
            llr = channel.send(symbols, case.point, 1 / symbols_per_bit, rng)
            decoded = code.decode(llr, p)
        yield Trial(sent, symbols, llr, decoded, p)


def run_batch(batch: Batch) -> BatchErrors:
    if (version := batch.experiment.settings.version) != VERSION:
        raise ValueError(
            f"a worker has gr-twofaced {VERSION}, and the sweep {version}. "
            "Install the same version on every machine."
        )
    start = time.perf_counter()
    errors = [int(np.count_nonzero(frame.sent != frame.decoded)) for frame in frames_of(batch)]
    return BatchErrors(errors, time.perf_counter() - start)
