import json

import pytest

from gr_twofaced.storage import packet_logs
from gr_twofaced.storage.packet_logs import kiss_frame, read_packet_log

OLD, NEW = bytes([0xC0, 0xDB, 0xDC, 0xDD, 0, 1] * 3), bytes(range(0x10, 0x24))
EXPORT = f"2024-01-02 03:04:05|{NEW.hex().upper()}\n2024-01-01 23:00:00|{OLD.hex().upper()}\n"
ROWS = [{"timestamp": f"2024-01-0{n}", "frame": p.hex()} for n, p in ((2, NEW), (1, OLD))]


def read(tmp_path, content):
    path = tmp_path / "log"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_packet_log(path)[0]


def test_kiss_escapes_as_its_specification_says():
    assert kiss_frame(b"\xc0\xdb\xdc") == b"\xc0\x00\xdb\xdc\xdb\xdd\xdc\xc0"


@pytest.mark.parametrize(
    "content",
    [
        kiss_frame(OLD) + kiss_frame(NEW),
        b"\xc0\x09" + bytes(8) + kiss_frame(OLD) + b"\x10" + NEW + b"\xc0\x00cut off",
        f"{OLD.hex()}\n{NEW.hex()}",
        f"# my pass\r\n{OLD.hex(' ').upper()} \r\n\r\n{NEW.hex(':')}\r\n",
        "\n".join(", ".join(f"0x{byte:02X}" for byte in packet) for packet in (OLD, NEW)),
        EXPORT,
        EXPORT.encode("utf-16"),
        EXPORT.encode("utf-8-sig"),
        ("Übersicht\ntime;frame\n" + EXPORT.replace("|", ";")).encode("cp1252"),
        EXPORT.replace("\n", "|1234|AB1CD-FN42\n"),
        "".join('"' + line.replace("|", '","') + '",12\n' for line in EXPORT.splitlines()),
        f"1/2/2024 10:04|{NEW.hex()}\n1/2/2024 9:59|{OLD.hex()}",
        f"frame,time\n{NEW.hex()},2024-01-02 03:04\n{OLD.hex()},2024-01-01 03:04",
        f"45292.9;{OLD.hex()}\n45293.1;{NEW.hex()}",
        json.dumps(ROWS),
        json.dumps({"results": ROWS}, indent=1),
    ],
    ids=range(16),
)
def test_a_log_is_read_oldest_first_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == [OLD, NEW]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no packets"),
        (b"RIFF\0\0\xc0\0abc\xc0\0", "holds no packets"),
        (f"{OLD.hex()}\n{NEW.hex()[:-1]}", "line 2 "),
        (EXPORT + "2024-01-01 22:00:00|1.2345E+39", "line 3 "),
        ("words\n" * 9, "line 6 "),
        ('{"a":' * 100_000, "not the JSON"),
    ],
    ids=range(6),
)
def test_what_is_no_log_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, content)


def test_a_log_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(packet_logs, "LARGEST_LOG", 10)
    with pytest.raises(ValueError, match="is over"):
        read(tmp_path, EXPORT)
