"""`gr-twofaced ax25`, on signals from Dire Wolf's gen_packets and from the tests' own sender."""

import re
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

import keying
from ax25_support import beacons, hdlc_bits, header, line
from cli_support import COMMAND, cli_fixture  # noqa: F401
from gr_twofaced.cli.ax25.kiss import KissServer
from gr_twofaced.storage.packet_logs import kiss_frame, read_packet_log

RATE, FRAMES = 48_000, beacons(30)


def on_air(frames, ebn0_db=25, send=keying.fsk, baud=9600, rate=RATE, scrambled=True):
    """Return I and Q, with a burst each 0.2 s at 9,600 baud."""
    period = round(1920 * rate / baud)
    clean = np.zeros((len(frames) + 1, period), complex)
    for row, frame in zip(clean, frames, strict=False):
        burst = send(line(hdlc_bits([frame], flags=24), scrambled), baud, rate)
        row[period // 4 :][: burst.size] = burst
    noise = np.random.default_rng(0).standard_normal(2 * clean.size).view(complex)
    return clean.ravel() + noise * np.sqrt(rate / baud / 2 / 10 ** (ebn0_db / 10))


def sound(frames, ebn0_db=25):
    return keying.discriminator(on_air(frames, ebn0_db), RATE) / 4


def kiss(name="out.kiss"):
    return read_packet_log(Path(name))[0]


@pytest.mark.skipif(not shutil.which("gen_packets"), reason="needs Dire Wolf")
@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("-B 1200 -r 44100", "--modulation afsk --baud 1200"),
        ("-B 9600 -r 48000", "--modulation fsk --baud 9600"),
        ("-g -b 19200 -r 96000", "--baud 19.2k"),
    ],
)
def test_dire_wolfs_frames_are_printed_as_they_were_typed(cli, theirs, ours):
    lines = ["AB1CD-7>APRS,WIDE1-1*,WIDE2-2:!4903.50N/07201.75W-Test", "N0CALL>CQ:73<0x0d> de us"]
    for text in lines:
        Path("typed").write_text(text)
        subprocess.run(["gen_packets", *theirs.split(), "-o", "in.wav", "typed"], check=True)
        status, output = cli(f"ax25 in.wav {ours}")
        assert status == 0
        assert re.fullmatch(rf"0:00:00.\d\d {re.escape(text)}\n1 frame.*\n", output)


def test_repairs_are_marked_counted_timed_and_written(cli):
    soundfile.write("in.wav", sound(FRAMES, 8.5), RATE)
    status, output = cli("ax25 in.wav --kiss-out out.kiss --hex")
    rows = re.findall(r"^0:00:(\S+) (?:\[repaired, p=(\S+)\] )?(\w+)$", output, re.MULTILINE)
    assert status == 0 and [bytes.fromhex(row[2]) for row in rows] == kiss()
    assert set(kiss()) <= set(FRAMES) and len(set(kiss())) == len(rows) >= 27
    for seconds, _, data in rows:
        sent = 0.2 * FRAMES.index(bytes.fromhex(data)) + 0.05 + (17 + 24 * 8) / 9600
        assert float(seconds) == pytest.approx(sent, abs=0.012)
    repaired = sum(float(row[1]) >= 0.999 for row in rows if row[1])
    plain = len(rows) - repaired
    assert repaired > 5
    assert output.endswith(f"{len(rows)} frames: {plain} plain, {repaired} repaired\n")
    assert cli("ax25 in.wav --plain")[1].endswith(f" {plain} plain, 0 repaired\n")


def test_a_stations_own_archive_helps_and_a_wrong_one_does_no_harm(cli):
    soundfile.write("in.wav", sound(FRAMES[20:], 4), RATE)
    export = [
        f"2024-01-01 00:00:{n:02}|{frame.hex().upper()}" for n, frame in enumerate(FRAMES[:20])
    ]
    Path("own.csv").write_text("\r\n".join(reversed(export)))
    Path("wrong.kiss").write_bytes(b"".join(map(kiss_frame, beacons(50, seed=9))))
    cold, own, wrong = (
        int(re.search(r"^(\d+) frames?:", cli(f"ax25 in.wav {option}")[1], re.MULTILINE)[1])
        for option in ("", "--learn own.csv", "--learn wrong.kiss")
    )
    assert own >= wrong + 4 and wrong >= cold


def write_iq(name, offset=0, rate=RATE):
    samples = on_air(FRAMES[:3], rate=rate) / 4
    samples *= keying.modulated(np.full(samples.size, offset), rate)
    if name.endswith(".wav"):
        soundfile.write(name, np.column_stack([samples.real, samples.imag]), rate)
    else:
        np.pad(samples, (5000, 0)).astype(np.complex64).tofile(name)


def write_stereo(name, left, right):
    soundfile.write(name, np.outer(np.pad(sound(FRAMES[:3]), (70_000, 0)), [left, right]), RATE)


WRITERS = {
    "in.ogg": lambda name: soundfile.write(name, sound(FRAMES[:3]), RATE),
    "both.wav": lambda name: write_stereo(name, 1, -0.5),
    "right.wav": lambda name: write_stereo(name, 0, 1),
    "two-radios.wav": lambda name: soundfile.write(
        name, np.column_stack([sound(FRAMES[3:6], -30), sound(FRAMES[:3])]), RATE
    ),
    "sideband.wav --modulation bpsk --baud 1200": lambda name: soundfile.write(
        name, np.outer(sideband(True, 3), [1, 1]), RATE
    ),
    "iq.wav": write_iq,
    "iq.raw --sample-rate 48k": write_iq,
    "iq.cf32 --sample-rate 240k --offset-hz -70k": lambda name: write_iq(name, -70e3, 240_000),
    "fm.raw --sample-rate 48k": lambda name: (sound(FRAMES[:3]) * 2e4).astype("<i2").tofile(name),
}


@pytest.mark.parametrize("words", WRITERS)
def test_the_recordings_that_people_have_are_read(cli, words):
    WRITERS[words](words.split()[0])
    assert cli(f"ax25 {words} --kiss-out out.kiss")[0] == 0
    assert kiss() == FRAMES[:3]


def sideband(scrambled, count=2):
    samples = on_air(FRAMES[:count], 9, keying.bpsk, 1200, scrambled=scrambled)
    return keying.sideband(keying.lowpass(samples, 1300, RATE, 201), RATE, 1500) / 4


def late_in_a_long_recording():
    noise = keying.discriminator(on_air([b""] * 40, -30), RATE) / 4
    return np.concatenate([noise, sound(FRAMES[:2]), noise[::-1]])


def beside_a_long_lull():
    """The lull differs more from the rest than the frames do."""
    frames, hiss = sideband(True), np.random.default_rng(0).normal(0, 0.005, 8 * RATE)
    return np.concatenate([hiss, frames + hiss[: frames.size], hiss, hiss / 1000, hiss])


def behind_a_squelch():
    closed = np.zeros(6 * RATE + 777)
    return np.concatenate([closed, sound(FRAMES[:2])[: RATE * 2 // 5], closed])


@pytest.mark.parametrize(
    ("make", "wrong"),
    [
        (lambda: sideband(False), "--modulation bpsk --baud 1200"),
        (lambda: sideband(True), ""),
        (late_in_a_long_recording, "--modulation afsk"),
        (beside_a_long_lull, ""),
        (behind_a_squelch, "--baud 2400"),
    ],
    ids=["scrambler", "modulation", "long", "lull", "squelch"],
)
def test_with_no_frame_it_names_options_that_work(cli, make, wrong):
    soundfile.write("in.wav", make(), RATE)
    Path("out.kiss").write_bytes(b"old")
    status, output = cli(f"ax25 in.wav {wrong} --kiss-out out.kiss")
    assert (status, Path("out.kiss").read_bytes()) == (1, b"old")
    advice = re.search(r"Pass (.*)", output)[1]
    assert cli(f"ax25 in.wav {advice} --kiss-out out.kiss")[0] == 0
    assert kiss() == FRAMES[:2]


@pytest.mark.parametrize(("samples", "cause"), [(np.zeros(9000), "silent"), ([], "empty")])
def test_silence_is_named(cli, samples, cause):
    soundfile.write("in.wav", samples, RATE)
    status, output = cli("ax25 in.wav")
    assert status == 1 and cause in output


def test_an_archive_can_grow_but_is_never_lost(cli):
    soundfile.write("in.wav", sound(FRAMES[1:3]), RATE)
    Path("out.kiss").write_bytes(kiss_frame(FRAMES[0]))
    status, output = cli("ax25 in.wav --learn out.kiss --kiss-out out.kiss")
    assert status == 2 and "--append" in output
    assert cli("ax25 in.wav --learn out.kiss --kiss-out out.kiss --append")[0] == 0
    assert kiss() == FRAMES[:3]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("absent.wav", "No such file"),
        ("small", "--sample-rate"),
        ("in.wav --kiss-out in.wav", "would be lost"),
        ("in.wav --kiss-out absent/out", "does not exist"),
        ("in.wav --learn in.wav", "holds no packets"),
        ("in.wav --baud 38400", "samples a second"),
        ("in.wav --modulation afsk --baud 9600", "1200"),
        ("in.wav --min-probability 0.5", "from 0.95 to 1"),
        ("in.wav --offset-hz 3k", "one channel"),
        ("in.wav --kiss-server 99999", "PORT"),
    ],
)
def test_bad_input_is_refused_in_one_line(cli, words, cause):
    soundfile.write("in.wav", np.ones(100) / 2, RATE)
    status, output = cli(f"ax25 {words}")
    assert (status, output.count("\n")) == (2, 1) and cause in output


def test_a_live_pipe_is_served_as_it_comes_and_ctrl_c_keeps_it(tmp_path):
    options = f"ax25 - --sample-rate 48k --kiss-server 0 --kiss-out {tmp_path}/out.kiss"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, *options.split()], **pipes) as process:
        host, port = re.search(rb"on (\S+):(\d+)", process.stderr.readline()).groups()
        assert host == b"127.0.0.1"
        with socket.create_connection((host, int(port))) as client:
            client.sendall(kiss_frame(header()))
            process.stdin.write((sound(FRAMES[:10]) * 2e4).astype("<i2").tobytes())
            process.stdin.flush()
            assert re.match(rb"20\d\d-\S+Z 0:00:00.07 N0CALL>CQ:", process.stdout.readline())
            process.send_signal(signal.SIGINT)
            served = client.makefile("rb").read()
        assert process.wait() == 128 + signal.SIGINT
        assert re.search(rb"\d+ frames: ", process.stdout.read())
    frames = kiss(tmp_path / "out.kiss")
    assert len(frames) >= 5 and frames == FRAMES[: len(frames)]
    assert served == b"".join(map(kiss_frame, frames))


def test_a_client_that_leaves_or_stops_reading_holds_nobody_up():
    server = KissServer("0")
    host, port = server.address.split(":")
    gone, stuck = (socket.create_connection((host, int(port))) for _ in range(2))
    gone.close()
    for _ in range(3000):
        server.send(bytes(10_000))
    with stuck, socket.create_connection((host, int(port))) as client:
        server.send(FRAMES[0])
        server.close()
        assert client.makefile("rb").read() == kiss_frame(FRAMES[0])


@pytest.mark.parametrize(
    ("name", "options", "count"),
    [
        ("tigrisat", "", 4),
        ("ops_sat", "", 1),
        ("quetzal1", "--baud 4800", 1),
        ("swiatowid-ax25", "--modulation afsk", 2),
        ("picsat_9k6", "--modulation bpsk", 57),
        ("itasat1", "--modulation bpsk --baud 1200 --no-scrambler", 1),
    ],
)
def test_real_satellites_give_the_frames_that_other_decoders_find(
    cli, public_data, name, options, count
):
    shutil.copy(public_data / "sky" / f"{name}.wav", "in.wav")
    assert cli(f"ax25 in.wav {options} --kiss-out out.kiss")[0] == 0
    assert len(kiss()) == count
