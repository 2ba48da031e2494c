"""Files in frame format 2, above the frames: the specification, repair, salvage and fuzzing."""

import bz2
import hashlib
import io
import lzma
import struct
import sys
import tracemalloc
import zlib
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gr_twofaced.link.format2.files import pieces, transmission
from gr_twofaced.link.format2.files.rebuilding import ShardedFile
from gr_twofaced.link.format2.files.shards import (
    choose_shape,
    read_shard,
    repair_shards,
    sending_order,
)
from gr_twofaced.link.format2.files.transmission import Transmission
from link_support import biased, telemetry

NOISE = hashlib.shake_128(b"noise").digest(1_100_000)
TEXT = b"".join(b"line %d of the log\n" % (n * n % 977) for n in range(400))
GOLDEN_FRAMES = [  # rows 1, 3 and 4 of a block with three sources
    "01a47f77f38873dbec0000010e000000010200000000010323d63d7a63600003c6ff6008648108c6"
    "ff600c16000b42",
    "01a47f77f38873dbec0000010e00000001020000000003559d271d6c0290e87ecdb3d45b261a1ff7"
    "8c376eb517572a",
    "01a47f77f38873dbec0000010e0000000102000000000425a23d7b9ee2394b91c6ad9be3a8cf1402"
    "7b79288e70e0fc",
]


@cache
def contents(data, repair=10):
    with Transmission(io.BytesIO(data), -1, repair=repair) as sending:
        return [content for _, content in sending.contents()]


def rebuild(frames):
    shards = [*map(read_shard, frames)]
    file = ShardedFile(shards[0].cut, io.BytesIO())
    for shard in shards:
        file.add_shard(*shard[1:])
    return file


def restored(file):
    return b"".join(data for _, data in file.pieces())


def piece(file, offset, data, packed, method, stated=None):
    """A piece with no transform, as the specification has it."""
    fields = hashlib.sha256(file).digest()[:8]
    fields += struct.pack(">IIIBBBH", offset, stated or len(data), len(packed), method, 0, 0, 1)
    return fields + zlib.crc32(fields + data).to_bytes(4, "big") + packed


def one_frame(file, stream):
    label = b"\1" + hashlib.sha256(file).digest()[:8] + struct.pack(">IIBIB", len(file), 1, 0, 0, 0)
    return [label + stream]


def test_a_stored_file_is_what_the_specification_says():
    assert contents(b"Hi", 0) == one_frame(b"Hi", piece(b"Hi", 0, b"Hi", b"Hi", 0))
    assert contents(b"", 0) == one_frame(b"", b"\0")


def test_pieces_from_the_stock_compressors_are_read():
    parts = [TEXT[start : start + 2000] for start in range(0, 8000, 2000)]
    packed = [
        parts[0],
        zlib.compress(parts[1])[2:-4],
        bz2.compress(parts[2], 1),
        lzma.compress(parts[3], lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2}]),
    ]
    stream = b"".join(piece(TEXT, 2000 * n, parts[n], packed[n], n) for n in range(4))
    file = rebuild(one_frame(TEXT, stream + bytes(9)))
    assert file.is_whole() and restored(file) == TEXT


def test_golden_frames_are_read():
    """Compressors' output differs between releases, so this pins what a receiver must accept."""
    file = rebuild([bytes.fromhex(frame) for frame in GOLDEN_FRAMES])
    assert file.is_whole()
    assert restored(file) == b"".join(struct.pack(">HB", 7 * n * n, 9) for n in range(90))


def test_golden_vector_of_several_blocks():
    assert hashlib.sha256(b"".join(contents(NOISE))).hexdigest()[:16] == "f76109a5c42131ef"


def test_repair_shards_are_values_of_the_polynomial_through_the_sources():
    powers = [1]
    for _ in range(254):
        powers.append(powers[-1] << 1 ^ (0x11D if powers[-1] & 128 else 0))
    logs, points = {power: n for n, power in enumerate(powers)}, [0, *powers]
    sources = [3, 200, 77, 1, 90]
    for row, shard in enumerate(repair_shards([bytes([s]) for s in sources], 256), 5):
        value = 0
        for i, source in enumerate(sources):
            others = [points[j] for j in range(5) if j != i]
            log = logs[source] + sum(logs[points[row] ^ x] - logs[points[i] ^ x] for x in others)
            value ^= powers[log % 255]
        assert shard == bytes([value])


@pytest.mark.parametrize("repair", [10, 30])
@pytest.mark.parametrize("size", [0, 1, 3000, 40000, len(NOISE)])
def test_the_promised_share_may_be_lost(size, repair):
    frames = contents(NOISE[:size], repair)
    count, lost = len(frames), max(len(frames) * repair // 100, 1)
    losses = [range(start, start + lost) for start in (0, (count - lost) // 3, count - lost)]
    losses += [
        range(0, count, -(-100 // repair)),
        np.random.default_rng(0).permutation(count)[:lost],
    ]
    for loss in map(set, losses):
        file = rebuild([frame for n, frame in enumerate(frames) if n not in loss])
        assert file.is_whole() and restored(file) == NOISE[:size]


@pytest.mark.parametrize(("size", "most"), [(3 * 10**5, 1.13), (10**6, 1.18), (3 * 10**7, 1.21)])
def test_scattered_losses_rarely_overload_a_block_and_repair_stays_cheap(size, most):
    blocks, sources, rows, shard_bytes = choose_shape(size, 0.1, 2048, lambda size: size + 70)
    assert size <= blocks * sources * shard_bytes and rows < most * sources
    order = np.array([block for block, _ in sending_order(blocks, rows)])
    rng, lost = np.random.default_rng(1), order.size // 10

    def survives(loss):
        return np.bincount(loss).max() <= rows - sources

    assert sum(survives(rng.permutation(order)[:lost]) for _ in range(200)) >= 180
    assert all(survives(np.roll(order, n)[: lost + 1]) for n in rng.integers(order.size, size=99))


@given(st.integers(0, 2**32 + 2**24), st.sampled_from([0, 0.001, 0.1, 0.5, 0.75]))
def test_every_size_has_a_shape(size, loss):
    blocks, sources, rows, shard_bytes = choose_shape(size, loss, 2048, lambda size: size + 70)
    assert size <= blocks * sources * shard_bytes <= 1.01 * size + 256
    assert shard_bytes <= 2048 and loss * rows <= rows - sources and rows <= 256


def test_what_arrived_is_salvaged_at_its_offsets(monkeypatch):
    monkeypatch.setattr(transmission, "PIECE_BYTES", 20000)
    data = telemetry(800) + NOISE[:60000] + bytes(40000) + 3 * TEXT
    frames = contents(data, 0)
    for lost in range(0, len(frames), 4):
        file = rebuild(frames[:lost] + frames[lost + 1 :])
        got = dict(file.pieces())
        assert all(data[offset:].startswith(part) for offset, part in got.items())
        missing = sum(map(len, file.missing()))
        assert missing == len(data) - sum(map(len, got.values()))
        assert 0 < missing < len(data) / 2
        assert not file.is_whole() and "needs 1 more frame" in file.notes()[0]


def test_a_piece_that_expands_past_its_size_is_refused_and_the_next_is_kept():
    bomb = piece(TEXT, 0, TEXT[:1000], bz2.compress(bytes(1 << 22)), 2, stated=1000)
    file = rebuild(one_frame(TEXT, bomb + piece(TEXT, 1000, TEXT[1000:], TEXT[1000:], 0)))
    assert file.missing() == [range(1000)] and restored(file) == TEXT[1000:]
    assert "expands past its stated size of 1000 bytes" in file.notes()[0]


def test_wrong_bytes_with_right_crcs_are_not_whole():
    file = rebuild(one_frame(b"Hi", piece(b"Hi", 0, b"Ho", b"Ho", 0)))
    assert not file.missing() and not file.is_whole()


@pytest.mark.parametrize("size", [0, 1000, 2**32 - 1])
def test_a_label_cannot_claim_a_stream_far_longer_than_its_file(size):
    def frame(blocks):
        return b"\1" + bytes(8) + struct.pack(">IIBIB", size, blocks, 0, 0, 0) + bytes(8)

    most = (2 * size + 65536) // 8
    assert read_shard(frame(most)).cut.blocks == most and read_shard(frame(most + 1)) is None


def test_fuzzed_frames_never_raise_or_give_wrong_bytes():
    rng, refused = np.random.default_rng(2), 0
    for data in (TEXT[:900], telemetry(9), NOISE[:40], biased(3000, 0.005)):
        (frame,) = contents(data, 0)
        for _ in range(300):
            fuzzed = bytearray(frame[: rng.integers(len(frame))] if rng.random() < 0.1 else frame)
            for place in rng.integers(rng.choice([52, len(frame)]), size=rng.integers(1, 3)):
                fuzzed[place : place + 1] = [rng.choice([0, 1, 3, 255, rng.integers(256)])]
            if read_shard(bytes(fuzzed)) is None:
                continue
            file = rebuild([bytes(fuzzed)])
            refused += any("refused" in note for note in file.notes())
            assert restored(file) in (b"", data)
            assert not file.is_whole() or restored(file) == data
            assert sum(map(len, file.arrived() + file.missing())) == file.manifest.size
    assert refused > 300


def test_memory_does_not_grow_with_the_file():
    peaks = []
    for size in (1 << 20, 1 << 23):
        source = io.BytesIO(TEXT[:1024] * (size // 1024))
        tracemalloc.start()
        with Transmission(source, 3) as sending:
            assert rebuild([data for _, data in sending.contents()]).is_whole()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + (1 << 20)


def test_a_recipe_is_kept_only_while_the_data_is_alike():
    chunks = [telemetry(200), telemetry(200, seed=1), NOISE[:16000], 3 * TEXT]
    recipes = [recipe for recipe, *_ in pieces.write_pieces(chunks, bytes(8))]
    assert [recipe.transform.record_bytes == 100 for recipe in recipes] == [1, 1, 0, 0]
    assert [str(recipe) == "stored" for recipe in recipes] == [0, 0, 1, 0]


def test_without_zfec_only_repair_is_missing(monkeypatch):
    frames = contents(NOISE[:9000])
    monkeypatch.setitem(sys.modules, "zfec", None)
    with pytest.raises(ImportError, match=r"pip install zfec.*--repair 0"):
        Transmission(io.BytesIO(TEXT), 0)
    assert rebuild(contents(NOISE[:8999], 0)).is_whole()
    assert "need zfec" in rebuild(frames[1:]).notes()[-1]
    assert rebuild(frames[1:] + frames).is_whole()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"esn0_db": 6.5}, "Es/N0"),
        ({"esn0_db": 0, "repair": 76}, "percentage"),
        ({"esn0_db": 0, "repair": float("nan")}, "percentage"),
        ({"esn0_db": 0, "record_bytes": 65536}, "record_bytes"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Transmission(io.BytesIO(TEXT), **options)


def test_a_file_that_changes_is_not_sent():
    source = io.BytesIO(TEXT)
    with pytest.raises(ValueError, match="changed"):
        Transmission(source, 0, progress=lambda _: source.seek(0) + source.write(b"?"))
