"""Recordings as other programs write them give back exactly their samples, or are named."""

import bz2
import gzip
import io
import json
import lzma
import shutil
import struct
import subprocess
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from scipy.io import wavfile

from gr_twofaced.storage.formats import format_to_write
from gr_twofaced.storage.recording import read_recording, write_recording

PAIRS = np.random.default_rng(0).integers(-30000, 30000, (5000, 2)).astype("<i2")
SAMPLES = (PAIRS / np.float32(32767)).astype(np.float32).view(np.complex64).ravel()


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name, form=None):
    with read_recording(name, form) as recording:
        return np.concatenate(list(recording)), recording


def holds(name, expected=SAMPLES, form=None):
    samples, recording = read(name, form)
    return np.array_equal(samples, expected) and not recording.notes


def meta(datatype="ci16_le", captures=(), **fields):
    fields = {f"core:{key}": value for key, value in (fields | {"datatype": datatype}).items()}
    return json.dumps({"global": fields, "captures": list(captures)}).encode()


def archive(name, members):
    if name.endswith(".zip"):
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as out:
            for path, data in members.items():
                out.writestr(path, data)
        return
    with tarfile.open(name, "w:" + name.partition(".sigmf")[2][1:]) as out:
        for path, data in members.items():
            entry = tarfile.TarInfo(path)
            entry.size = len(data)
            out.addfile(entry, io.BytesIO(data))


ARCHIVES = ["a.sigmf", "a.sigmf.gz", "a.sigmf.xz", "a.sigmf.bz2", "a.sigmf.zip"]


@pytest.mark.parametrize("name", ARCHIVES)
def test_an_archive_pairs_each_dataset_with_its_own_metadata(name):
    members = {
        "./r/a.sigmf-meta": meta(),
        "r/._a.sigmf-meta": b"\0\5",
        "r/b.dat": SAMPLES.tobytes() + b"footer",
        "r/b.sigmf-meta": meta("cf32_le", dataset="b.dat", trailing_bytes=6),
        "./r/a.sigmf-data": PAIRS[:77].tobytes(),
    }
    archive(name, members)
    samples, recording = read(name)
    assert np.array_equal(samples, np.append(SAMPLES[:77], SAMPLES))
    assert recording.samples == samples.size and "2 recordings" in recording.notes[0]


def test_the_parts_of_a_split_recording_are_joined_by_number():
    members = {}
    for number, part in enumerate(np.split(PAIRS, 4), 8):
        members |= {f"p{number}.sigmf-meta": meta(), f"p{number}.sigmf-data": part.tobytes()}
    archive("a.sigmf", members)
    assert np.array_equal(read("a.sigmf")[0], SAMPLES)


@pytest.mark.parametrize("name", ["a.sigmf-data", "a.sigmf-meta"])
def test_a_given_format_overrules_the_metadata_and_both_files_stay_inputs(name):
    Path("a.sigmf-data").write_bytes(PAIRS.tobytes())
    Path("a.sigmf-meta").write_bytes(b"{")
    assert holds(name, form="cs16")
    assert set(read(name, "cs16")[1].files) == {Path("a.sigmf-data"), Path("a.sigmf-meta")}


def test_a_format_that_is_forced_on_an_archive_is_remarked():
    archive("a.sigmf.zip", {"a.sigmf-meta": meta(), "a.sigmf-data": PAIRS.tobytes()})
    assert "in the zip format" in read("a.sigmf.zip", "cs16")[1].notes[0]


@pytest.mark.parametrize("first", [0, 10**6])
def test_every_captures_header_is_skipped(first):
    starts = [0, 1, 1000, 4990]
    parts = np.split(PAIRS, starts[1:])
    Path("x.dat").write_bytes(b"".join(bytes(3 + n) + p.tobytes() for n, p in enumerate(parts)))
    captures = [
        {"core:sample_start": first + start, "core:header_bytes": 3 + n}
        for n, start in enumerate(starts)
    ]
    Path("a.sigmf-meta").write_bytes(meta(captures=captures, dataset="x.dat", offset=first))
    assert holds("a.sigmf-meta")


@pytest.mark.parametrize("datatype", ["ci8", "ci8_le", "ci8_be"])
def test_bytes_may_be_given_an_order(datatype):
    Path("a.sigmf-data").write_bytes(bytes([127, 0, 0, 129]))
    Path("a.sigmf-meta").write_bytes(meta(datatype))
    assert holds("a.sigmf-data", [1, -1j])


@pytest.mark.parametrize(("ending", "module"), [("gz", gzip), ("xz", lzma), ("bz2", bz2)])
def test_compressed_samples_are_unpacked(ending, module):
    Path(f"a.cs16.{ending}").write_bytes(module.compress(PAIRS.tobytes()))
    assert holds(f"a.cs16.{ending}")


def test_a_cut_off_gzip_gives_what_it_has():
    Path("a.cs16.gz").write_bytes(gzip.compress(PAIRS.tobytes())[:15000])
    samples, recording = read("a.cs16.gz")
    assert samples.size > 3000 and np.array_equal(samples, SAMPLES[: samples.size])
    assert "cut off" in recording.notes[0]


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("shorts", [False, True])
def test_file_meta_sink(detached, shorts):
    extra = pmt.dict_add(pmt.make_dict(), pmt.intern("rx_freq"), pmt.from_double(4e8))
    size, kind = (4, blocks.GR_FILE_SHORT) if shorts else (8, blocks.GR_FILE_FLOAT)
    sink = blocks.file_meta_sink(size, "a.dat", 5e5, 1, kind, True, 1000, extra, detached)
    source = blocks.vector_source_s(PAIRS.ravel().tolist(), False, 2)
    graph = gr.top_block()
    graph.connect(source if shorts else blocks.vector_source_c(SAMPLES), sink)
    graph.run()
    sink.close()
    assert holds("a.dat") and read("a.dat")[1].sample_rate == 5e5


@pytest.mark.parametrize("vlen", [1, 64])
@pytest.mark.parametrize("packed", [(), ("a.dat",), ("a.dat", "a.dat.hdr")])
def test_file_meta_sinks_real_vectors_even_if_packed_beside_their_headers(vlen, packed):
    sound, kind = SAMPLES.real[:4096], blocks.GR_FILE_FLOAT
    sink = blocks.file_meta_sink(4 * vlen, "a.dat", 8e3, 1, kind, False, 999, pmt.make_dict(), True)
    graph = gr.top_block()
    graph.connect(blocks.vector_source_f(sound.tolist(), False, vlen), sink)
    graph.run()
    sink.close()
    for name in packed:
        Path(f"{name}.gz").write_bytes(gzip.compress(Path(name).read_bytes()))
        Path(name).unlink()
    assert holds("a.dat.gz" if packed else "a.dat", sound)


@pytest.mark.parametrize(("ending", "module"), [("gz", gzip), ("xz", lzma), ("bz2", bz2)])
@pytest.mark.parametrize("place", [0, 5, 9000])
def test_damage_in_a_later_stream_keeps_what_came_before(ending, module, place):
    whole = module.compress(PAIRS.tobytes())
    damaged = whole[:place] + b"\x55" * 40 + whole[place + 40 :]
    Path(f"a.cs16.{ending}").write_bytes(whole + damaged)
    samples, recording = read(f"a.cs16.{ending}")
    assert np.array_equal(samples[: SAMPLES.size], SAMPLES) and "damaged" in recording.notes[0]


def test_metadata_in_a_windows_code_page_is_read():
    Path("a.sigmf-data").write_bytes(PAIRS.tobytes())
    Path("a.sigmf-meta").write_bytes(meta(author="Ren?").replace(b"?", b"\xe9"))
    assert holds("a.sigmf-meta")


def test_an_archives_names_come_short_and_as_plain_text():
    stems = [f"\x1b[2J\n{number}" + "x" * 999 for number in range(50)]
    files = (("meta", meta()), ("data", bytes(4)))
    archive("a.zip", {f"{stem}.sigmf-{end}": data for stem in stems for end, data in files})
    (note,) = read("a.zip")[1].notes
    assert note.isprintable() and len(note) < 800


def test_a_given_format_overrules_a_file_meta_sinks_type_but_not_its_headers():
    sink = blocks.file_meta_sink(2, "a.dat", 1, 1, blocks.GR_FILE_SHORT, False, 999)
    graph = gr.top_block()
    graph.connect(blocks.vector_source_s(PAIRS.ravel().tolist()), sink)
    graph.run()
    sink.close()
    assert holds("a.dat", form="cs16")


@pytest.mark.parametrize("stated", [0, 4, 1001, 4000, 10**6, 2**32 - 1])
def test_a_wavs_stale_length_is_not_believed(stated):
    wavfile.write("a.wav", 8000, PAIRS)
    data = Path("a.wav").read_bytes()
    Path("a.wav").write_bytes(data[:40] + struct.pack("<I", stated) + data[44:])
    assert holds("a.wav")


def test_chunks_behind_a_wavs_samples_are_no_samples():
    wavfile.write("a.wav", 8000, PAIRS)
    with open("a.wav", "ab") as file:
        file.write(b"LIST\3\0\0\0abc\0id3 \2\0\0\0ab")
    assert holds("a.wav")


@pytest.mark.skipif(not shutil.which("sox"), reason="needs sox")
@pytest.mark.parametrize("law", ["u-law", "a-law"])
def test_telephone_wavs_expand_as_in_sox(law):
    wavfile.write("a.wav", 8000, PAIRS.ravel() // np.arange(1, 101, dtype="i2").repeat(100))
    subprocess.run(["sox", "a.wav", "-e", law, "b.wav"], check=True)
    subprocess.run(["sox", "b.wav", "-e", "float", "c.wav"], check=True)
    assert holds("b.wav", wavfile.read("c.wav")[1])


REFUSED = {
    "2 recordings that differ": (
        "a.sigmf",
        {f"{n}.sigmf-meta": meta(sample_rate=n) for n in (1, 2)}
        | {f"{n}.sigmf-data": b"" for n in (1, 2)},
    ),
    "core:dataset": ("a.sigmf", {"a.sigmf-meta": meta(dataset="absent")}),
    "no .sigmf-meta": ("a.zip", {"a.cf32": b""}),
    "2 channel": ("a.sigmf", {"a.sigmf-meta": meta(num_channels=2)}),
    "negative": ("a.sigmf", {"a.sigmf-meta": meta(trailing_bytes=-1)}),
    "damaged": ("a.sigmf.zip", b"PK\3\4" + bytes(99)),
    "nested too deeply": ("a.sigmf-meta", b"[" * 100_000),
    "more than 16777216 bytes of metadata": (
        "a.zip",
        {f"{n}.sigmf-meta": bytes(6 << 20) for n in range(3)},
    ),
    "more than 10000 files": ("a.zip", dict.fromkeys(map(str, range(10_001)), b"")),
    "header is over the limit": ("a.sigmf.gz", {"x" * 20_000: b""}),
    "damaged bzip2": ("a.cf32.bz2", b"BZh91AY&SY" + bytes(99)),
    ".br is not read": ("a.cf32.br", bytes(99)),
    "FLAC": ("a.dat", b"fLaC" + bytes(99)),
    "NumPy": ("a.npy", b"\x93NUMPY" + bytes(99)),
    "Zstandard": ("a.cf32.zst", b"\x28\xb5\x2f\xfd" + bytes(99)),
    "LZMA": ("a.cf32.lzma", lzma.compress(bytes(99), lzma.FORMAT_ALONE)),
    ".int16 is not read": ("a.int16", bytes(99)),
    ".cs12 is not read": ("a.cs12", bytes(99)),
    "a.sigmf-meta is missing": ("a.sigmf-data", bytes(99)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_read_is_named(cause):
    name, content = REFUSED[cause]
    if isinstance(content, dict):
        archive(name, content)
    else:
        Path(name).write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read(name)


@pytest.mark.parametrize(
    "ending",
    [
        "sigmf.gz",
        "cf32.xz",
        "zip",
        "txz",
        "cs12",
        "s16",
        "uint8",
        "complex128",
        "FLAC",
        "pcm",
        "npy",
    ],
)
def test_an_ending_of_another_format_is_not_written(ending):
    with pytest.raises(ValueError, match="is not written"):
        format_to_write(f"out.{ending}")


def test_the_bladerfs_format_has_twelve_bits():
    with write_recording("a.sc16q11", format_to_write("a.sc16q11"), 4) as write:
        write(np.array([1 - 2j, 0.25], np.complex64))
    assert np.fromfile("a.sc16q11", "<i2").tolist() == [2047, -2047, 512, 0]
