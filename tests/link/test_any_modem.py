"""The packet decoder behind modems that are not ours."""

from dataclasses import replace

import numpy as np
import pytest

from gr_twofaced.link.fields import Kind
from gr_twofaced.link.format2.framer import ElasticFramer
from gr_twofaced.link.packets import PacketDecoder
from packet_streams import noise, text
from packet_support import decode, encode, soft

PACKETS = text(5)
BITS = np.concatenate(encode(PACKETS, 2))


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("mirror", [np.asarray, np.conj])
def test_qpsk_in_each_lock_and_mirrored(turns, mirror):
    q, i = soft(BITS, 2.5).reshape(-1, 2).T
    symbols = mirror(i + 1j * q) * 1j**turns
    values = np.column_stack([symbols.imag, symbols.real]).ravel()
    assert decode(values, 777, bits_per_symbol=2) == PACKETS


@pytest.mark.parametrize(
    "values",
    [
        soft(BITS, 5) > 0,
        np.clip(128 + 40 * soft(BITS, 2.5), 0, 255).round(),
        soft(BITS, 3) + np.linspace(3, 1, BITS.size),
    ],
    ids=["bits of 0 and 1", "soft bytes", "a discriminator that drifts off tune"],
)
def test_values_that_are_not_centred(values):
    assert decode(values.astype(float)) == PACKETS


def test_soft_values_with_clicks_beat_their_own_signs():
    rng, bits = np.random.default_rng(0), np.concatenate(encode(noise(16), 2))
    values = soft(bits, 3) - 4 * (2.0 * bits - 1) * (rng.random(bits.size) < 0.03)
    assert len(decode(values)) >= len(decode(np.sign(values))) + 6


@pytest.mark.parametrize("esn0_db", [0, 7])
@pytest.mark.parametrize("sliced", [np.asarray, np.sign])
def test_the_snr_is_true_for_soft_and_for_hard_bits(esn0_db, sliced):
    values = soft(np.concatenate(encode([b"short"] * 60, esn0_db - 1)), esn0_db)
    found = PacketDecoder().push(sliced(values))
    measured = [10 * np.log10(packet.capture.snr) for packet in found[40:]]
    assert np.mean(measured) == pytest.approx(esn0_db, abs=0.5)


@pytest.mark.parametrize(("esn0_db", "unknown"), [(6, 20), (0, 0)])
def test_only_a_head_beyond_chance_is_taken_for_a_newer_format(esn0_db, unknown):
    """A short head at 0 dB fits its values about as well as the best header fits noise."""
    header, decoder = ElasticFramer(6).plan(1, Kind.PACKET), PacketDecoder()
    head = np.pad(replace(header, layout=1).bits(), (0, header.frame_len))
    decoder.push(soft(np.tile(head, 20), esn0_db))
    assert (decoder.statistics.found, decoder.statistics.unknown) == (unknown, unknown)
