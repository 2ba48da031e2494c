"""A satellite's carrier at 1,200 baud, where it moves by 0.13 symbol rates in a second."""

import numpy as np
import pytest

from gr_twofaced.channel.impairments import impaired
from gr_twofaced.modem.acquire.forecast import CarrierForecast, CarrierRange
from gr_twofaced.modem.headers.format2 import Format2Header, size_for
from gr_twofaced.modem.pulse import Modulator
from gr_twofaced.modem.synchroniser import Synchroniser
from tracking_support import worth_db

SPS = 8
OVERHEAD = -157 / 1200**2


def send(pauses, symbols=600, grade=2):
    """Return the samples of a burst behind each pause, and each payload's signs."""
    rng, parts, payloads = np.random.default_rng(0), [], []
    for number, pause in enumerate(pauses):
        header, modulator = (
            Format2Header(1, 50, size_for(symbols), 0, number, grade),
            Modulator(SPS),
        )
        bits = rng.integers(0, 2, header.frame_len, np.uint8)
        parts += [np.zeros(pause * SPS), modulator.push(np.append(header.bits(), bits))]
        parts.append(modulator.finish(32))
        payloads.append(2.0 * bits - 1)
    return np.concatenate(parts), payloads


def receive(samples, chunk=1 << 20, **options):
    synchroniser = Synchroniser(SPS, **options)
    parts = np.split(samples, range(chunk, samples.size, chunk))
    return [found for part in parts for found in synchroniser.push(part)] + synchroniser.finish()


def worths(captures, payloads):
    """Return the Es/N0 that each frame is worth to a decoder, by its number."""
    for capture in captures:
        capture.demodulator.refine(capture)
    return {c.header.sequence: worth_db(c.llr, payloads[c.header.sequence]) for c in captures}


@pytest.mark.parametrize(("grade", "esn0_db"), [(0, 7), (2, 1), (3, 0)])
def test_separate_bursts_are_followed_from_a_cold_start_overhead(grade, esn0_db):
    samples, payloads = send([0, 120, 120, 3000, 120, 9000], grade=grade)
    captures = receive(impaired(samples, esn0_db, SPS, drift=OVERHEAD), max_offset=0.1)
    found = worths(captures, payloads)
    assert list(found) == list(range(6))
    assert min(found.values()) > esn0_db - 1.5
    assert captures[-1].rate == pytest.approx(OVERHEAD, rel=0.02)


def test_a_carrier_that_changed_its_rate_unheard_is_found_again_however_the_stream_is_cut():
    samples, _ = send([0, 2000, 2000, 2000, 40_000, 500, 500])
    times = np.arange(samples.size) / SPS
    carrier = (
        -2e-6 * times - 1.5e-14 * times**3
    )  # it ends 1.8 symbol rates beyond the straight line
    samples = impaired(samples * np.exp(2j * np.pi * np.cumsum(carrier) / SPS), 1, SPS)
    whole, cut = receive(samples), receive(samples, 1001)
    assert [capture.header.sequence for capture in whole] == list(range(7))
    assert whole[-1].carrier < -2
    assert all(np.array_equal(a.llr, b.llr) for a, b in zip(whole, cut, strict=True))


def test_one_odd_measurement_does_not_stop_the_search_for_a_moving_carrier():
    forecast = CarrierForecast(CarrierRange(0, 0.02))
    for number, rate in enumerate([3e-6, 3e-6, 9e-6]):
        forecast.observe(5000 * number, 0.015 * number, rate, 2000)
    assert forecast.rate == 0
    assert forecast.farthest(50_000) > 1


def test_senders_that_stand_still_do_not_lead_the_search_to_a_neighbour():
    ours = [impaired(send([2000])[0], 10, SPS, i, carrier=0.015 * (-1) ** i) for i in range(5)]
    neighbour = impaired(send([30_000, 500])[0], 10, SPS, carrier=1.5)
    assert len(receive(np.concatenate([*ours, neighbour]))) == len(ours)


def test_a_jump_may_fall_anywhere_in_a_frame():
    samples, payloads = send([60] * 24, symbols=800)
    # The jumps come 37 symbols later in each frame.
    retuning = (-OVERHEAD * 1200, {"period": samples.size / SPS / 24 + 37})
    captures = receive(impaired(samples, 6, SPS, retuning=retuning), max_offset=0.1)
    assert sum(db > 3.5 for db in worths(captures, payloads).values()) >= 23


@pytest.mark.parametrize(
    "motion", [{"drift": OVERHEAD}, {"retuning": (-OVERHEAD * 1200, {"period": 1200})}]
)
def test_a_long_frame_keeps_its_worth_whether_the_radio_is_retuned_or_not(motion):
    samples, payloads = send([0], symbols=12_000)
    captures = receive(impaired(samples, 3, SPS, 1, **motion), max_offset=0.1)
    assert worths(captures, payloads)[0] > 2
