"""`gr-twofaced firmware`, and what it writes as a cross-compiler sees it."""

import re
import subprocess
from pathlib import Path

import pytest

from cli_support import cli_fixture  # noqa: F401
from firmware_support import WARNINGS, build, run
from grc import ROOT
from packet_streams import noise, sensors

CORTEX_M0 = ["arm-none-eabi-gcc", "-mcpu=cortex-m0", "-mthumb", "-Os", "-std=c99", *WARNINGS]


def output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_146_bytes_fit_a_cortex_m0_in_the_sizes_that_are_printed(cli):
    Path("log").write_bytes(b"".join(packet.ljust(146, b"\0") for packet in sensors(200)))
    status, said = cli("firmware c --packet-bytes 146 --esn0 -1 --like log --record-bytes 146")
    assert status == 0
    sources = sorted(Path("c").glob("*.c"))
    output(*CORTEX_M0, "-c", "-fstack-usage", *sources)
    objects = sorted(Path().glob("*.o"))

    # No variable of its own, and from the libraries only string.h and whole-number division.
    symbols = re.findall(r" (\w) (\w+)$", output("arm-none-eabi-nm", *objects), re.MULTILINE)
    assert {sort for sort, _ in symbols} <= set("TtRrU")
    needed = {name for sort, name in symbols if sort == "U" and not name.startswith("twofaced_")}
    assert needed <= {"memset", "memcpy", "__aeabi_uidiv", "__aeabi_uidivmod"}

    rest = ROOT / "benchmarks" / "speed" / "bare_metal.c"
    output(*CORTEX_M0, "-Ic", "-nostdlib", "-Wl,-e,twofaced_send", *objects, rest, "-lgcc")
    flash, _, ram = map(int, output("arm-none-eabi-size", "a.out").split()[6:9])
    stated_flash, sender, frame, stack = map(int, re.findall(r"(\d+) (?:bytes|\+)", said)[:4])
    assert flash == pytest.approx(stated_flash, rel=0.03) and flash <= 16_000
    assert ram == pytest.approx(sender + frame, abs=8) and ram <= 2000
    # Calls go three deep: twofaced_send, twofaced_encode, and a helper.
    usage = "".join(path.read_text() for path in Path().glob("*.su"))
    assert "dynamic" not in usage
    assert sum(sorted(map(int, re.findall(r"\t(\d+)\t", usage)))[-3:]) <= stack


def test_the_sources_are_also_cpp_and_cpp_can_call_them_as_c(cli):
    assert cli("firmware c --packet-bytes 12 --shortest 9 --esn0 3")[0] == 0
    Path("sketch.cpp").write_text(
        '#include "c/twofaced_tx.h"\n'
        "twofaced_sender sender;\n"
        "uint8_t packet[9], frame[TWOFACED_FRAME_BYTES];\n"
        "int main() { twofaced_init(&sender); return !twofaced_send(&sender, packet, 9, frame); }\n"
    )
    for language in ("c++", "c"):
        output("g++", *WARNINGS, "sketch.cpp", "-x", language, *Path("c").glob("*.c"))
        output("./a.out")
    sizes = [frame.size for frame in run(build(Path("c")), [bytes(n) for n in (8, 9, 12, 13)])]
    assert [size > 0 for size in sizes] == [False, True, True, False]
    assert all("0BSD" in path.read_text() for path in Path("c").glob("twofaced_*"))


@pytest.mark.parametrize("packets", [noise(100), [bytes(146)] * 5])
def test_random_or_few_packets_get_keys_and_the_command_says_so(cli, packets):
    Path("log").write_bytes(b"".join(packets))
    options = "--packet-bytes 146 --shortest 146 --esn0 0 --like log --record-bytes 146"
    status, said = cli(f"firmware c {options}")
    assert status == 0 and "every frame is a key" in said


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("c --packet-bytes 0 --esn0 0", "--packet-bytes"),
        ("c --packet-bytes 4097 --esn0 0", "4096"),
        ("c --packet-bytes 9 --esn0 nan", "--esn0"),
        ("c --packet-bytes 9 --esn0 0 --shortest 10", "--shortest"),
        ("c --packet-bytes 9 --esn0 0 --kinds 2", "--like"),
        ("c --packet-bytes 9 --esn0 0 --like small --record-bytes 10", "a packet of 10 bytes"),
        ("c --packet-bytes 9 --esn0 0 --like missing", "missing"),
        ("small --packet-bytes 9 --esn0 0", "is a file"),
    ],
)
def test_bad_options_name_their_cause_and_write_nothing(cli, line, cause):
    status, said = cli(f"firmware {line}")
    assert status == 2 and cause in said
    assert [path.name for path in Path().iterdir()] == ["small"]
