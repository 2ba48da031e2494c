"""Format 2 packets as soft bits, with no modem."""

from itertools import chain

import numpy as np

from gr_twofaced.link.packets import PacketDecoder, PacketSender


def soft(bits, esn0_db, seed=0):
    """BPSK on AWGN."""
    deviation = (2 * 10 ** (esn0_db / 10)) ** -0.5
    return 2.0 * bits - 1 + np.random.default_rng(seed).normal(0, deviation, bits.size)


def encode(packets, esn0_db=-1, **options):
    sender = PacketSender(esn0_db, clock=lambda: 0, **options)
    return [sender.encode(packet) for packet in packets]


def decode(values, chunk=10_000, **options):
    decoder = PacketDecoder(**options)
    found = [decoder.push(values[i : i + chunk]) for i in range(0, len(values), chunk)]
    return [packet.data for packet in chain(*found, decoder.finish())]
