"""The head of frame format 2: its specification, its golden vectors, and its decoder."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import digital

from gr_twofaced.codes.whitening import noise_bits
from gr_twofaced.modem.acquire.format2 import decode
from gr_twofaced.modem.headers.format2 import (
    GRADES,
    PAYLOAD_LENS,
    Format2Header,
    grade_for,
    parse_header,
    size_for,
)

EXAMPLE = Format2Header(1, 71, 105, 9, 300, grade=2, track=5, count=12)
CRC = digital.crc(16, 0x1021, 0xFFFF, 0, False, False)


def random_header(rng, grade):
    kind, length, size, prior, sequence, *rest = rng.integers([8, 8192, 385, 16, 512, 16, 16, 4])
    return Format2Header(kind, length + 1, size, prior, sequence, grade, *rest)


def soft_bits(header):
    return 2.0 * header.bits()[header.sync_len :] - 1


@pytest.mark.parametrize(
    ("grade", "sync_len", "coded_len"),
    [(0, 32, 96), (1, 64, 128), (2, 112, 192), (3, 192, 384), (4, 256, 672), (5, 256, 1536)],
)
def test_the_head_is_what_the_specification_says(grade, sync_len, coded_len):
    fields = f"{0:02b}{1:03b}{9:04b}{105:09b}{71 - 1:013b}{300:09b}{5:04b}{12:04b}"
    as_bytes = int(fields, 2).to_bytes(6, "big")
    message = [int(bit) for bit in f"{fields}{CRC.compute([grade, *as_bytes]):016b}"]
    lags = [(0, 2, 3, 5, 6), (0, 1, 2, 3, 6), (0, 1, 2, 4, 6)]
    bits = [0] * sync_len
    for j in range(coded_len):
        t = 8 * (j % 8) + (0, 4, 2, 6, 1, 5, 3, 7)[j // 8 % 8]
        bits.append(sum(message[t - lag] for lag in lags[j // 64 % 3]) % 2)
    header = replace(EXAMPLE, grade=grade)
    assert header.to_bytes() == as_bytes
    assert (header.frame_len, header.head_len) == (656, sync_len + coded_len)
    assert (header.bits() ^ noise_bits(256 + coded_len)[256 - sync_len :]).tolist() == bits


def test_golden_vectors():
    assert np.packbits(EXAMPLE.bits()).tobytes().hex() == (
        "f8c5a1c0e333b90a8930b75e4cb9376dca1d601491387ede64bf365472d3d5502e587757379f"
    )
    extremes = [(0, 1, 0, 0, 0, 0, 0, 0), (7, 8192, 384, 15, 511, 15, 15, 3)]
    heads = [Format2Header(*v[:5], grade, *v[5:]).bits() for v in extremes for grade in range(6)]
    assert hashlib.sha256(np.packbits(np.concatenate(heads))).hexdigest()[:16] == "339a6bebfc224467"


def test_any_length_has_a_size_that_wastes_little():
    for symbols in [64, 65, 650.5, 965, 4096, 4097, 100_000, 2**18]:
        assert symbols <= PAYLOAD_LENS[size_for(symbols)] < symbols * 33 / 32
    assert size_for(1) == 0
    with pytest.raises(ValueError, match="at most 262144 symbols"):
        size_for(2**18 + 1)


def test_a_link_gets_the_shortest_head_that_holds():
    assert [grade_for(db) for db in (6, 5, 4.9, 0, -1, -1.1, -6, -7, -9)] == [
        0,
        0,
        1,
        2,
        2,
        3,
        4,
        5,
        5,
    ]


@pytest.mark.parametrize("change", [{"length": 0}, {"size": 385}, {"kind": 8}, {"grade": -1}])
def test_a_field_that_does_not_fit_is_named(change):
    with pytest.raises(ValueError, match=f"the header's {next(iter(change))} is"):
        replace(EXAMPLE, **change).bits()


@pytest.mark.parametrize("grade", range(len(GRADES)))
def test_headers_arrive_at_their_grades_snr(grade, backend):
    rng = np.random.default_rng(grade)
    for _ in range(40):
        header = random_header(rng, grade)
        soft = rng.normal(soft_bits(header), (0.5 / 10 ** (GRADES[grade].esn0_db / 10)) ** 0.5)
        assert decode(soft, GRADES[grade], backend) == header


def test_noise_and_the_heads_of_other_grades_are_no_header():
    rng = np.random.default_rng(0)
    for grade, (*_, coded_len) in enumerate(GRADES[:-1]):
        for _ in range(100):
            longer = soft_bits(random_header(rng, grade + 1))
            assert decode(longer[:coded_len], GRADES[grade]) is None
            assert decode(rng.standard_normal(coded_len), GRADES[grade]) is None


def test_any_fields_with_a_good_crc_are_refused_or_can_be_sent_again():
    rng, refused = np.random.default_rng(1), 0
    for _ in range(2000):
        fields = rng.bytes(6)
        header = parse_header(int.from_bytes(fields, "big") << 16 | CRC.compute([3, *fields]), 3)
        refused += header is None
        assert header is None or (header.to_bytes() == fields and header.frame_len <= 2**18)
    assert refused == pytest.approx(2000 * 127 / 512, rel=0.15)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("value", [0, np.nan, np.inf, 3e38])
def test_wild_soft_bits_are_no_header(value, backend):
    assert decode(np.full(192, value), GRADES[2], backend) is None
    with pytest.raises(ValueError, match="has 192 soft bits, got 191"):
        decode(np.full(191, value), GRADES[2], backend)
