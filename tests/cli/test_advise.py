"""`gr-twofaced advise`, and whether its predictions come true."""

import re

import numpy as np
import pytest
from gnuradio import twofaced

import gr_twofaced as tf
from flow import run_blocks
from gr_twofaced import lab
from gr_twofaced.codes.mixed import find_profile
from gr_twofaced.lab import advice
from gr_twofaced.lab.sweep.sources import FileSource
from gr_twofaced.link.simulation import simulate
from lab_support import cli
from reference import awgn_llr, biased

ORDINARY = "would serve you better"


def records(count, ones=0.07):
    """Records of 100 bytes, each of which differs from the one before in a share of its bits."""
    rng = np.random.default_rng(1)
    changes = np.packbits(rng.random((count, 800)) < ones, axis=1)
    changes[0] = rng.integers(0, 256, 100)
    return np.bitwise_xor.accumulate(changes).tobytes()


@pytest.fixture
def advise(tmp_path, capsys, monkeypatch):
    """Returns the advice on some bytes or a value of p, as one line."""

    def run(source, options=""):
        if isinstance(source, bytes):
            (tmp_path / "my data").write_bytes(source)
        named = "'my data'" if isinstance(source, bytes) else f"--p {source}"
        status, output, errors = cli(capsys, f"advise {named} {options}")
        assert (status, errors) == (0, "")
        assert not re.search(r"\b(nan|inf)\b", output)
        return " ".join(output.split())

    monkeypatch.chdir(tmp_path)
    return run


def printed_block(text, name):
    """Make the block exactly as the advice prints it."""
    return eval(re.search(rf"{name}\(.*?\)", text)[0], dict(vars(twofaced)))


def column(text, way):
    return [float(cell) for cell in re.search(rf"{way} ([\d.]+) (\S+) dB", text).groups()]


def test_records_are_found_and_get_no_blocks_that_would_need_their_xor(advise):
    text = advise(records(600))
    assert float(re.search(r"100 bytes, of whose bits ([\d.]+)%", text)[1]) == pytest.approx(
        7, 0.02
    )
    assert "packet_tx(4, esn0_db=-1)" in text
    unrelated = advise(np.random.default_rng(0).bytes(60000), "--record-bytes 100")
    assert column(text, "record by record")[0] < column(unrelated, "record by record")[0]
    assert "mixed_encoder_bb" not in text
    assert "records none" in advise(records(600), "--record-bytes 0")


def test_the_blocks_that_it_prints_for_a_file_carry_that_file(advise):
    bits = np.concatenate([biased(50_000, 0.98, seed=1), biased(30_000, 0.88, seed=2)])
    text = advise(np.packbits(bits).tobytes())
    sent = run_blocks(bits, printed_block(text, "mixed_encoder_bb"))
    llr = awgn_llr(sent, column(text, "mixed blocks")[1], seed=3).astype(np.float32)
    assert np.array_equal(run_blocks(llr, printed_block(text, "mixed_decoder_fb"))[:80_000], bits)


def test_a_sparse_file_that_resonates_with_the_mixed_code_gets_no_blocks(advise):
    places = np.arange(8 * 16384)
    classes = (places + places // 64) % 64
    weights = np.array([len(rows) for rows in find_profile(0.88).addresses])
    busy = np.isin(classes, np.argsort(weights)[-16:])
    bits = busy & (np.random.default_rng(0).random(places.size) < 0.5)
    code = tf.MixedCode(0.87)
    assert not code.decode_frames(tf.hard_to_llr(code.encode(bits), 0.001), "estimate").ok.all()
    assert "mixed_encoder_bb" not in advise(np.packbits(bits).tobytes(), "--record-bytes 0")


@pytest.mark.parametrize("p", [0.5, 0.9, 0.99])
def test_the_elastic_blocks_that_it_prints_work_at_the_snr_that_was_named(advise, p):
    text, bits = advise(p, "--esn0 -3"), biased(20 * 16384, p, seed=4)
    sent = run_blocks(bits, printed_block(text, "elastic_encoder_bb"))
    llr = awgn_llr(sent, -3, seed=5).astype(np.float32)
    wrong = run_blocks(llr, printed_block(text, "elastic_decoder_fb")) != bits
    assert wrong.reshape(20, -1).any(axis=1).sum() <= 1


def test_it_says_when_an_ordinary_code_is_better(advise):
    assert ORDINARY in advise(np.random.default_rng(0).bytes(30000))
    assert ORDINARY in advise(b"\0")
    ramps = (np.arange(3000)[:, None] * np.arange(1, 26) * 977).astype(">u4").tobytes()
    assert ORDINARY not in advise(ramps)


def test_the_commands_that_it_prints_run_and_tx_spends_what_it_said(advise, capsys, tmp_path):
    text = advise(records(300), "--esn0 2")
    send = re.search("file gr-twofaced (.*) packets", text)[1]
    assert cli(capsys, f"{send} --repair 0")[0] == 0
    spent = (tmp_path / "out.cf32").stat().st_size / (8 * 4) / (8 * 30000)
    assert column(text, "tx --esn0") == [pytest.approx(spent, rel=0.005), 2]
    measure = re.search("to measure gr-twofaced (.*)", advise(0.9))[1]
    assert cli(capsys, f"{measure} --max-bits 1 --workers 1")[0] == 0


def test_a_long_file_is_sampled_without_losing_its_records(tmp_path):
    costs = []
    for count in (3000, 15000):
        (tmp_path / "data").write_bytes(records(count))
        costs.append(advice.for_file(FileSource(tmp_path / "data"), -1).format1)
    assert costs[1].symbols_per_bit == pytest.approx(costs[0].symbols_per_bit, rel=0.01)


@pytest.mark.parametrize("p", [0.78, 0.9, 0.96, 0.99])
def test_the_mixed_code_needs_the_snr_that_is_predicted(p):
    esn0_db = advice.mixed_esn0([p], advice.FRAMES_LOST)
    points, limits = [esn0_db - 0.9, esn0_db + 0.1], {"max_frame_errors": 4, "max_bits": 50 * 16384}
    below, at = lab.Sweep("mixed", "awgn", points, p=p, **limits).run(workers=1)
    assert below.fer_low > advice.FRAMES_LOST >= at.fer_low


@pytest.mark.parametrize("ones", [0.07, 0.5])
def test_the_link_needs_the_snr_that_is_predicted(tmp_path, ones):
    (tmp_path / "data").write_bytes(data := records(150, ones))
    esn0_db = advice.for_file(FileSource(tmp_path / "data"), -1).format1.esn0_db
    assert simulate(data, esn0_db + 0.2).ok
    assert not simulate(data, esn0_db - 1.2).ok


def test_the_public_files(advise, public_data):
    fax, telemetry = (
        advise((public_data / name).read_bytes()) for name in ("fax-page.bin", "telemetry.tlm")
    )
    assert "records 216 bytes, of whose bits 2.18% change" in fax
    assert "records 146 bytes, of whose bits 7.59% change" in telemetry
    assert "less energy than xz" in telemetry


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "one of the arguments FILE --p is required"),
        ("missing", "missing: No such file"),
        (".", "Is a directory"),
        ("empty", "empty is empty"),
        ("short --record-bytes 9", "record_bytes must be from 0 to 3"),
        ("short --p 0.9", "not allowed with"),
        ("--p 0.1", "pass p=0.9"),
        ("--p 0.9 --esn0 9", "--esn0 must be from -6 to 6"),
        ("--p nan", "must be from 0 to 1"),
        ("--p 0.9 --record-bytes 2", "is for a FILE"),
    ],
)
def test_bad_input_is_explained(tmp_path, capsys, monkeypatch, line, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").touch()
    (tmp_path / "short").write_bytes(b"abcd")
    status, output, errors = cli(capsys, f"advise {line}")
    assert (status, output) == (2, "")
    assert message in errors
