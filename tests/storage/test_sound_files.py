"""Sound files as recorders, stations and pipes leave them give back their samples, or are named."""

import gzip
import io
import os
import struct
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

from gr_twofaced.storage.recording import read_recording

TIME = np.arange(120_000) / 48000
SOUND = 0.3 * np.sin(2 * np.pi * (500 + 300 * TIME) * TIME)
SHORTS = np.random.default_rng(0).integers(-30000, 30000, 6000).astype("<i2")
VALUES = SHORTS / np.float32(32767)


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name, data=None, **options):
    if data is not None:
        Path(name).write_bytes(data)
    with read_recording(name, **options) as recording:
        return np.concatenate(list(recording)), recording


def encoded(form, subtype=None, sound=SOUND, **options):
    soundfile.write(out := io.BytesIO(), sound, 48000, subtype, format=form, **options)
    return out.getvalue()


def piped(data, piece=1 << 16):
    os.mkfifo("pipe")

    def write():
        with open("pipe", "wb", buffering=0) as out:
            for start in range(0, len(data), piece):
                out.write(data[start : start + piece])

    threading.Thread(target=write, daemon=True).start()
    return "pipe"


def chunk(tag, body, length=None):
    return tag + struct.pack("<I", len(body) if length is None else length) + body


def wav(chunks, *, rate=8000, bits=16, width=2, start=b"RIFF"):
    fields = struct.pack("<HHIIHH", 1, 1, rate, rate * width, width, bits)
    return chunk(start, b"WAVE" + chunk(b"fmt ", fields) + chunks)


CODINGS = [
    ("OGG", "VORBIS"),
    ("OGG", "OPUS"),
    ("MP3", None),
    ("FLAC", None),
    ("AIFF", None),
    ("W64", None),
    ("WAV", "IMA_ADPCM"),
    ("WAV", "ULAW"),
    ("RF64", "PCM_24"),
]


@pytest.mark.parametrize(("form", "subtype"), CODINGS)
@pytest.mark.parametrize("way", ["file", "pipe", "gzip"])
def test_sound_is_known_by_its_content_and_comes_whole(form, subtype, way):
    data = encoded(form, subtype, SOUND[:30_000])
    if way == "pipe":
        samples, recording = read(piped(data))
    else:
        samples, recording = read("a", gzip.compress(data, 1) if way == "gzip" else data)
    assert (recording.sample_rate, recording.channels, recording.notes) == (48000, 1, [])
    assert abs(samples[:30_000] - SOUND[:30_000])[1000:-1000].max() < 0.03


def test_a_big_endian_wav_is_read():
    assert np.allclose(read("a.wav", encoded("WAV", endian="BIG"))[0], SOUND, atol=1e-4)


@pytest.mark.parametrize("form", ["FLAC", "OGG"])
def test_cut_off_sound_keeps_what_came_before(form):
    noisy = SOUND + np.random.default_rng(0).normal(0, 0.01, SOUND.size)
    data = encoded(form, sound=noisy)
    samples, recording = read("a", data[: len(data) * 3 // 4])
    assert samples.size > 60_000 and abs(samples - SOUND[: samples.size]).max() < 0.1
    assert "cut off" in recording.notes[0]


@pytest.mark.parametrize("form", ["FLAC", "OGG", "MP3"])
def test_compressed_sound_that_is_joined_on_is_not_dropped_in_silence(form):
    noise = np.random.default_rng(0).normal(0, 0.1, 100_000)
    samples, recording = read("a", encoded(form, sound=noise) + encoded(form, sound=noise))
    assert samples.size == noise.size and "joined" in recording.notes[0]


@pytest.mark.parametrize("form", ["WAV", "FLAC"])
def test_one_channel_of_several_is_taken(form):
    data = encoded(form, sound=np.outer(SOUND, [0, -1, 1]))
    samples, recording = read("a", data, channel=2)
    assert recording.channels == 1 and np.allclose(samples, -SOUND, atol=1e-4)
    for channel in (None, 0, 4):
        with pytest.raises(ValueError, match=r"has 3 channel.*--sound-channel"):
            read("a", channel=channel)


@pytest.mark.parametrize(("form", "data"), [("mono-s16", SHORTS), ("mono-f32", VALUES)])
def test_sound_with_no_header(form, data):
    samples, recording = read("a.raw", data.tobytes(), form=form)
    assert recording.channels == 1 and np.array_equal(samples, VALUES)


@pytest.mark.parametrize(("form", "head"), [("mono-s16", b""), (None, wav(chunk(b"data", b"")))])
def test_a_pipes_samples_come_before_it_closes(form, head, monkeypatch):
    out, into = os.pipe()
    os.write(into, head + SHORTS[:200].tobytes())
    with open(out) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        with read_recording("-", form) as recording:
            assert next(iter(recording)).size > 190
            os.close(into)


@pytest.mark.parametrize("through_pipe", [False, True])
def test_every_data_chunk_is_read_though_the_file_is_cut_off(through_pipe):
    parts = [chunk(b"kiwi", bytes(10)) + chunk(b"data", p.tobytes()) for p in np.split(SHORTS, 12)]
    data = wav(b"".join(parts) + chunk(b"kiwi", b"abcd", 10))
    samples, recording = read(piped(data, 7)) if through_pipe else read("a.wav", data)
    assert np.array_equal(samples, VALUES) and not recording.notes


@pytest.mark.parametrize("layout", ["standard", "ALSA", "ALSA with no sign"])
def test_24_bits_in_4_bytes(layout):
    numbers = np.random.default_rng(0).integers(-(1 << 23), 1 << 23, 999).astype("<i4")
    stored = {"standard": numbers << 8, "ALSA": numbers}.get(layout, numbers & 0xFFFFFF)
    samples, _ = read("a.wav", wav(chunk(b"data", stored.tobytes()), bits=24, width=4))
    assert np.allclose(samples, numbers / 2**23, atol=1e-7)


def test_rf64_ends_where_its_ds64_chunk_says():
    sizes = chunk(b"ds64", struct.pack("<QQQI", 0, SHORTS.nbytes, SHORTS.size, 0))
    rest = chunk(b"data", SHORTS.tobytes(), 0xFFFFFFFF) + chunk(b"LIST", b"x" * 400)
    assert np.array_equal(read("a.wav", wav(sizes + rest, start=b"RF64"))[0], VALUES)


@pytest.mark.parametrize("stated", [None, 0, 100, 0x7FFFFFFF, 0xFFFFFFFF])
@pytest.mark.parametrize("through_pipe", [False, True])
def test_joined_wavs_are_read_in_turn_whatever_length_they_state(stated, through_pipe):
    tail = chunk(b"LIST", b"abcd") if stated is None else b""
    data = 3 * wav(chunk(b"data", SHORTS[:300].tobytes(), stated) + tail)
    samples, recording = read(piped(data, 5)) if through_pipe else read("a.wav", data)
    assert np.array_equal(samples, np.tile(VALUES[:300], 3)) and not recording.notes


def test_a_wav_that_is_cut_inside_a_sample_does_not_shift_the_next():
    whole = wav(chunk(b"data", SHORTS.tobytes()))
    assert np.array_equal(read("a.wav", whole[:-1] + whole)[0], np.append(VALUES[:-1], VALUES))


def test_a_joined_wav_of_another_rate_is_left_out_and_named():
    samples = chunk(b"data", SHORTS.tobytes())
    samples, recording = read("a.wav", wav(samples) + wav(samples, rate=48000))
    assert np.array_equal(samples, VALUES) and "second WAV" in recording.notes[0]


@pytest.mark.parametrize("start", [b"\0\0\0\x1cftypM4A ", b"\x1a\x45\xdf\xa3\x8b", b"OggS"])
def test_sound_that_is_not_read_is_sent_to_ffmpeg(start):
    with pytest.raises(ValueError, match=r"not read.*ffmpeg -i"):
        read("memo", start + bytes(999))


def test_without_soundfile_plain_wav_is_read_and_the_rest_says_what_to_install(monkeypatch):
    plain, packed = encoded("WAV"), encoded("FLAC")
    monkeypatch.setitem(sys.modules, "soundfile", None)
    assert read("a", plain)[0].size == SOUND.size
    with pytest.raises(ImportError, match="python3-soundfile"):
        read("a", packed)
