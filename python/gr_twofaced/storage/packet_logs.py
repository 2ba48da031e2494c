"""Logs of packets, as stations keep them: KISS, lines of hex or text, SatNOGS exports, CCSDS."""

import codecs
import json
import re
import struct
from itertools import pairwise
from pathlib import Path

LARGEST_LOG = 1 << 28  # bytes; a log is read whole

_FEND, _FESC, _TFEND, _TFESC = b"\xc0", b"\xdb", b"\xdc", b"\xdd"
_TITLE_LINES = 5  # a spreadsheet may put a title and the columns' names above the frames
_JUDGED = 100  # the lines or packets that show a file's format
_CCSDS_HEADER, _CCSDS_COUNTS = struct.Struct(">HHH"), 1 << 14
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_HEX = re.compile(r"(?:[\s,:]*(?:0x)?[0-9a-f]{2})+[\s,]*", re.IGNORECASE)
_LONG_HEX = re.compile(r'(?:^|[|;,\t])[ "]*((?:[0-9a-f]{2}){8,})[ "]*(?:$|[|;,\t])', re.IGNORECASE)
_TIME = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ]+\d\d?:\d\d[\d:.]*(?:Z|\+00:?00| ?[AP]M)?")
_SORTABLE_TIME = re.compile(r"\d{4}-\d\d-\d\d")


def kiss_frame(packet: bytes) -> bytes:
    """Return a packet as a KISS data frame for port 0."""
    escaped = packet.replace(_FESC, _FESC + _TFESC).replace(_FEND, _FESC + _TFEND)
    return _FEND + b"\0" + escaped + _FEND


def read_packet_log(path: Path) -> tuple[list[bytes], str]:
    """Return a log's packets, oldest first, and the name of its format."""
    with path.open("rb") as file:
        data = file.read(LARGEST_LOG + 1)
    if len(data) > LARGEST_LOG:
        raise ValueError(f"{path} is over {LARGEST_LOG >> 20} MiB. Keep only its latest packets.")
    text = _as_text(data)
    if text is None:
        packets, name = _from_kiss(data), "KISS"
    elif text.lstrip().startswith(("[{", "[\n", "[\r", "{")):
        packets, name = _from_json(text, path), "SatNOGS JSON"
    else:
        packets, name = _from_lines(text, path), "lines of hex"
    if not packets:
        raise ValueError(
            f"{path} holds no packets. It must be KISS, a line of hex for each packet, or an "
            "export of the SatNOGS DB."
        )
    return packets, name


def cut_packets(path: Path, most_bytes: int) -> tuple[list[bytes], str]:
    """Return a file's packets and how it was cut: as a log, as lines of text or as CCSDS.

    Of a binary file, it may leave out those beyond `most_bytes`.
    """
    with path.open("rb") as file:
        data = file.read(LARGEST_LOG)
    text = _as_text(data[: 1 << 20])
    if text is None or _CONTROL.search(text):
        if not data.startswith(_FEND) and (cut := _from_ccsds(data, most_bytes))[0]:
            return cut
        if packets := _from_kiss(data):
            return packets, "KISS"
        raise ValueError(
            f"{path} does not hold CCSDS space packets, KISS, or lines of hex or of text. Give the "
            "packets' length with --record-bytes."
        )
    # Columns of numbers would pass for hex, were it not for the letters.
    lines = [line for line in text.splitlines()[:_JUDGED] if line.strip() and line[0] != "#"]
    rows = [row[1].hex() for line in lines if (row := _row(line))]
    if 2 * len(rows) >= len(lines) - _TITLE_LINES and re.search("[a-f]", "".join(rows)):
        return read_packet_log(path)
    text = _as_text(data) or ""
    if '"frame"' in text and '"timestamp"' in text and "}\n{" not in text.replace("\r", ""):
        return _from_json(text, path), "SatNOGS JSON"
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    plain = text.encode() if is_wide else data.removeprefix(codecs.BOM_UTF8)
    return [line for line in plain.splitlines() if line.strip()], "lines of text"


def _from_ccsds(data: bytes, most_bytes: int) -> tuple[list[bytes], str]:
    """Return space packets (CCSDS 133.0-B), or none if a header has another version than 0."""
    packets, start, counts, in_step = list[bytes](), 0, dict[int, int](), 0
    size = _CCSDS_HEADER.size
    while start < len(data) and (start < most_bytes or len(packets) < _JUDGED):
        apid, count, length = _CCSDS_HEADER.unpack(data[start : start + size].ljust(size, b"\0"))
        if apid >> 13:
            return [], ""
        packets.append(data[start : (start := start + size + length + 1)])
        in_step += (count - counts.get(apid, count)) % _CCSDS_COUNTS == 1
        counts[apid] = count
    # Little else counts up for each application, as their sequence counts do.
    is_sure = in_step > (len(packets) - len(counts)) / 2
    if start > len(data):  # the last one is cut off
        packets = packets[:-1] if is_sure else []
    doubt = "" if is_sure else " (doubtful, as they are not numbered in turn; see --record-bytes)"
    return packets, f"CCSDS space packets{doubt}"


def _as_text(data: bytes) -> str | None:
    """Return the file's text, or None if it is binary. Only its ASCII matters."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    return None if b"\0" in data or data.startswith(_FEND) else data.decode("utf-8-sig", "replace")


def _from_kiss(data: bytes) -> list[bytes]:
    """Return the data frames of all ports. Others hold settings, or gr-satellites' time stamps."""
    # Any binary file has some FEND bytes. KISS starts with one, or ends with one if it was cut.
    if not data.startswith(_FEND) and not data.endswith(_FEND):
        return []
    return [
        part.replace(_FESC + _TFEND, _FEND).replace(_FESC + _TFESC, _FESC)[1:]
        for part in data.split(_FEND)[1:-1]
        if len(part) > 1 and part[0] & 0x0F == 0
    ]


def _from_json(text: str, path: Path) -> list[bytes]:
    try:
        rows = json.loads(text)
        rows = rows["results"] if isinstance(rows, dict) else rows
        return _in_order([(row["timestamp"], bytes.fromhex(row["frame"])) for row in rows])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError(
            f'{path} is not the JSON of the SatNOGS DB: a list, each with "timestamp" and "frame".'
        ) from None


def _from_lines(text: str, path: Path) -> list[bytes]:
    rows: list[tuple[str, bytes]] = []
    titles = 0
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip(" \t,;|\"'\x1a\xa0") or line.lstrip().startswith("#"):
            continue
        if row := _row(line):
            rows.append(row)
        elif rows or (titles := titles + 1) > _TITLE_LINES:
            raise ValueError(
                f"line {number} of {path} holds no packet in hex, two digits a byte: {line[:40]!a}."
            )
    return _in_order(rows)


def _row(line: str) -> tuple[str, bytes] | None:
    """Return a line's time, or "", and its packet: the first column after the time that is hex."""
    time = _TIME.search(line)
    rest = line[time.end() :] if time else line
    first = re.split(r"[|;,\t]", rest.lstrip(" \t|;,\"']"), maxsplit=1)[0]
    for field in (first, rest) if len(first) > len("0x00") else (rest.lstrip("|;"), first):
        if _HEX.fullmatch(field := field.strip(" \t\"'\xa0")):
            digits = re.sub(r"0x|[\s,:]", "", field.lower())
            return time[0] if time else "", bytes.fromhex(digits)
    # A spreadsheet may have moved the columns, or written the time in its own way.
    column = _LONG_HEX.search(line)
    return (time[0] if time else "", bytes.fromhex(column[1])) if column else None


def _in_order(rows: list[tuple[str, bytes]]) -> list[bytes]:
    """Sort by time where that is unambiguous: the SatNOGS DB puts the newest first."""
    if all(_SORTABLE_TIME.match(time) for time, _ in rows):
        rows = sorted(rows, key=lambda row: row[0])
    else:  # 01/02 may be either month, but the rows of one day show the direction
        times = [[int(number) for number in re.findall(r"\d+", time)] for time, _ in rows]
        if sum((a > b) - (a < b) for a, b in pairwise(times) if a[:3] == b[:3]) > 0:
            rows = rows[::-1]
    return [packet for _, packet in rows]
