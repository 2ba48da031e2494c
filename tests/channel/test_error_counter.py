"""The meter's alignment, against counts made with the alignment known."""

import numpy as np
import pytest

from gr_twofaced.channel.meter.counter import RECEIVED, SENT, ErrorCounter
from gr_twofaced.channel.meter.looped import PatternCounter
from gr_twofaced.source.pattern import looped_pattern
from reference import biased, erased, flipped


def count(sent, received, max_delay=16384, chunk=30_000):
    counter = ErrorCounter(max_delay, 1024, 0, None)
    for start in range(0, max(len(sent), len(received)), chunk):
        counter.push(SENT, sent[start : start + chunk])
        counter.push(RECEIVED, received[start : start + chunk])
    counter.settle()
    return counter


def delayed(bits, delay):
    return np.append(np.zeros(delay, np.uint8), bits) if delay >= 0 else bits[-delay:]


def drifting_rows(rows, width, seed):
    """Rows that each differ a little from the last, as on a scanned page."""
    changes = biased(rows * width, 0.99, seed).reshape(rows, width)
    return np.bitwise_xor.accumulate(changes).ravel()


def records(rows, width, seed):
    """Rows that are the same but for one field."""
    table = np.tile(biased(width, 0.7, seed), (rows, 1))
    table[:, :64] = biased(rows * 64, 0.5, seed + 1).reshape(rows, 64)
    return table.ravel()


def runs(count, seed):
    """Rare runs of ones."""
    marks = np.convolve(biased(count, 0.9995, seed), np.ones(30), "same")
    return (marks > 0).view(np.uint8)


SOURCES = {
    "dense": biased(200_000, 0.5, 1),
    "sparse": biased(200_000, 0.99, 2),
    "looped": np.tile(biased(50_000, 0.9, 3), 4),
    "rows": drifting_rows(400, 500, 4),
    "records": records(200, 1000, 5),
    "runs": runs(200_000, 7),
}
each_source = pytest.mark.parametrize("sent", SOURCES.values(), ids=SOURCES)


@each_source
@pytest.mark.parametrize("delay", [-16384, -1, 0, 3000])
def test_a_late_or_an_early_receiver_gets_the_true_count(sent, delay):
    received = flipped(sent, 0.01, 8)
    counter, first = count(sent, delayed(received, delay)), max(-delay, 0)
    assert (counter.delay, counter.score.slips) == (delay, 0)
    assert counter.score.bits == len(sent) - first
    assert counter.score.errors == np.count_nonzero((sent != received)[first:])


@each_source
@pytest.mark.parametrize("shift", [-25_000, 17_000, 30_000])
def test_a_delay_out_of_reach_gets_no_score(sent, shift):
    counter = count(sent, np.roll(sent, shift))
    assert (counter.delay, counter.score.bits) == (None, 0)


def test_it_says_why_there_is_no_score():
    sent = SOURCES["dense"]
    assert "17000" in count(sent, delayed(sent, 17_000)).hint
    assert "inverted" in count(sent, 1 - sent).hint


@pytest.mark.parametrize("period", [2, 8, 127, 1000, 20_000])
@pytest.mark.parametrize("length", [3000, 100_000])
@pytest.mark.parametrize("delay", [0, 700])
def test_a_short_pattern_is_counted_and_a_decoders_lead_is_not(period, length, delay):
    sent = np.resize(np.append(np.uint8([1, 0]), biased(period - 2, 0.8, 9)), length)
    received = sent.copy()
    received[1500::997] ^= 1
    score = count(sent, delayed(received, delay)).score
    assert score.errors == np.count_nonzero(sent != received)
    assert score.bits >= length - 2 * period


def test_a_pattern_is_scored_while_it_runs():
    sent = np.resize(biased(100, 0.8, 9), 60_000)
    counter = ErrorCounter(16384, 1024, 0, None)
    counter.push(SENT, sent)
    counter.push(RECEIVED, sent)
    assert counter.score.bits > 55_000


@pytest.mark.parametrize("name", [name for name in SOURCES if name != "runs"])
@pytest.mark.parametrize("crossover", [0, 0.02])
def test_it_locks_again_after_each_slip(name, crossover):
    sent = SOURCES[name]
    received = flipped(sent, crossover, 10)
    kept = np.ones(len(sent), bool)
    kept[9000] = kept[60_000:62_000] = kept[100_000:116_384] = False
    pieces = np.split(received[kept], [140_000])
    counter = count(sent, np.concatenate([pieces[0], biased(5000, 0.5, 11), pieces[1]]))
    score = counter.score
    assert (score.slips, score.slipped_bits, counter.delay) == (4, 23_385, -13_385)
    assert score.bits == np.count_nonzero(kept)
    # Where both delays fit the bits beside a slip, nothing shows which of them were lost.
    true = np.count_nonzero((sent != received)[kept])
    assert score.errors == pytest.approx(true, rel=0.01)


@pytest.mark.parametrize("lost", [1, 500])
def test_a_slip_is_noticed_on_data_that_seldom_changes(lost):
    sent = SOURCES["runs"]
    score = count(sent, np.delete(sent, np.s_[90_000 : 90_000 + lost])).score
    assert (score.errors, score.slips) == (0, 1)


def test_many_frames_may_be_lost_at_once():
    sent = biased(400_000, 0.95, 21)
    score = count(sent, np.delete(sent, np.s_[80_000:280_000])).score
    assert (score.bits, score.errors, score.slipped_bits) == (200_000, 0, 200_000)


def test_a_slip_just_before_the_end_is_no_burst_of_errors():
    sent = SOURCES["dense"]
    score = count(sent, np.delete(sent, -300)).score
    assert (score.errors, score.slips) == (0, 1)


@pytest.mark.parametrize("outage", [slice(0, 150_000), slice(50_000, 120_000), slice(90_000, None)])
@pytest.mark.parametrize("share_of_zeros", [0.5, 1])
def test_an_outage_is_counted_wherever_it_lies(outage, share_of_zeros):
    sent = biased(200_000, 0.9, 12)
    received = sent.copy()
    received[outage] = biased(len(sent), share_of_zeros, 13)[outage]
    score = count(sent, delayed(received, 40)).score
    assert (score.bits, score.errors, score.slips) == (200_000, np.sum(sent != received), 0)
    assert score.unmatched_bits == pytest.approx(len(sent[outage]), rel=0.5)


def test_an_outage_too_long_to_hold_is_counted_too(monkeypatch):
    monkeypatch.setattr("gr_twofaced.channel.meter.counter._MOST_HELD", 50_000)
    sent = biased(700_000, 0.9, 14)
    received = np.where(np.arange(len(sent)) < 400_000, 0, sent).astype(np.uint8)
    assert count(sent[:400_000], received[:400_000]).score.bits == 0
    score = count(sent, received).score
    assert (score.bits, score.errors) == (700_000, sent[:400_000].sum())


def test_erasures_are_errors():
    sent = SOURCES["sparse"]
    received = erased(sent, 0.3, 15)
    assert count(sent, delayed(received, 9)).score.errors == np.sum(received == 2)


def test_the_count_does_not_depend_on_chunk_size():
    sent = biased(120_000, 0.95, 16)
    received = np.delete(flipped(sent, 0.05, 17), [20_000, 70_000, 70_001])
    received[40_000:50_000] = 0
    assert count(sent, received, chunk=777).score == count(sent, received, chunk=10**6).score


def test_errors_from_before_a_reset_stay_out_of_the_count():
    sent, counter = SOURCES["dense"], ErrorCounter(100, 1024, 0, None)
    counter.push(SENT, sent)
    counter.push(RECEIVED, flipped(sent[:100_000], 0.1, 18))
    counter.reset()
    counter.push(RECEIVED, sent[100_000:])
    counter.settle()
    assert (counter.score.bits, counter.score.errors) == (100_000, 0)


@pytest.mark.parametrize("lead", [0, 300])
def test_the_pattern_is_found_at_any_place_and_after_lost_frames(lead):
    pattern = looped_pattern(0.95, 16384, 0)
    start = int(pattern[5000:].argmax()) + 5000
    sent = np.delete(np.tile(pattern, 12), np.r_[:start, 40_960:45_056, 81_920:94_208])
    received = sent.copy()
    received[100:] = flipped(sent[100:], 0.01, 19)
    received[120_000:124_096] = biased(4096, 0.9, 20)
    counter = PatternCounter(pattern, 4096, 0)
    counter.push(RECEIVED, delayed(received, lead))
    counter.settle()
    assert (counter.score.bits, counter.score.slips) == (len(sent), 2)
    assert counter.score.errors == pytest.approx(np.sum(sent != received), abs=2)


def metered(received, p=0.95, period=16384):
    counter = PatternCounter(looped_pattern(p, period, 0), 1024, 0, seed=0)
    for start in range(0, len(received), 8191):
        counter.push(RECEIVED, received[start : start + 8191])
    counter.settle()
    return counter


@pytest.mark.parametrize("noise", [0, 0.03])
@pytest.mark.parametrize(
    ("p", "period"), [(0.96, 16384), (0.9, 16384), (0.95, 8192), (0.95, 16000), (0.9, 32768)]
)
def test_a_pattern_of_another_p_or_period_is_named_and_gets_no_score(p, period, noise):
    sent = np.resize(looped_pattern(p, period, 0), 85_000)[5000:]
    counter = metered(flipped(sent, noise, 1))
    assert counter.score.bits == 0 and not counter.is_locked
    assert f"p = {p} and a period of {period}" in counter.mismatch


OUR_PATTERN = {
    "noise": lambda x: flipped(x, 0.2, 1),
    "lost ones": lambda x: x & biased(len(x), 0.5, 2),
    "the same errors in each period": lambda x: x & np.resize(biased(16384, 0.3, 3), len(x)),
    "a slip in each period": lambda x: np.delete(x, np.s_[8000::16384]),
    "regular slips": lambda x: np.delete(x, np.s_[::20_000]),
    "lost frames": lambda x: np.delete(x.reshape(-1, 4096), [2, 3, 6, 9, 15], 0).ravel(),
}


@pytest.mark.parametrize("fault", OUR_PATTERN)
def test_no_fault_of_the_link_is_taken_for_another_pattern(fault):
    counter = metered(OUR_PATTERN[fault](np.tile(looped_pattern(0.95, 16384, 0), 5)))
    assert not counter.mismatch and counter.score.bits > 55_000


def test_another_pattern_gets_no_score():
    counter = PatternCounter(looped_pattern(0.95, 4096, 0), 1024, 0)
    counter.push(RECEIVED, np.tile(looped_pattern(0.95, 4096, 1), 100))
    counter.settle()
    assert (counter.delay, counter.score.bits) == (None, 0)


@pytest.mark.parametrize("seed", [*range(40), 729])
def test_no_input_makes_it_raise_or_count_a_bit_twice(seed):
    """An exception in a block would hang its flowgraph."""
    rng = np.random.default_rng(seed)
    period, length = (int(2 ** rng.uniform(0, 16)) for _ in range(2))
    sent = np.resize(biased(period, rng.choice([0.01, 0.5, 0.9, 0.999]), seed), length)
    pieces = []
    for piece in np.split(sent, np.sort(rng.integers(length + 1, size=4))):
        damaged = piece, piece[rng.integers(300) :], np.r_[piece, piece], 1 - piece, 0 * piece + 2
        pieces.append(damaged[rng.choice(5, p=[0.4, 0.3, 0.1, 0.1, 0.1])])
    streams = {SENT: sent[: rng.choice([length, length // 2])], RECEIVED: np.concatenate(pieces)}
    skip = int(rng.choice([0, 0, 5000]))
    counter = ErrorCounter(int(rng.choice([0, 1, 400, 16384])), 7, skip, None)
    if rng.random() < 0.25:
        counter = PatternCounter(np.resize(sent, max(period, 256)), 7, skip)
        del streams[SENT]
    for side, bits in streams.items():
        for chunk in np.array_split(bits, 3):
            counter.push(side, chunk)
            if rng.random() < 0.1:
                counter.reset()
    counter.settle()
    assert counter.score.errors <= counter.score.bits <= min(map(len, streams.values()))
