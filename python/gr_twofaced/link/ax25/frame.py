"""A decoded AX.25 frame, and the text in which operators read it."""

import re
from typing import Any

SHORTEST_FRAME = 15  # bytes: two addresses and a control byte

_ADDRESS_BYTES = 7
_MOST_ADDRESSES = 10  # a destination, a source and eight digipeaters
_UNNUMBERED_INFORMATION, _POLL = 0x03, 0x10


class Ax25Frame(bytes):
    """A frame's bytes, without the FCS.

    `start` and `end` count symbols of the stream. A frame that plain decoding lost is `repaired`,
    and has the `probability` of being right. It is `late` if it took a second look, and so may come
    after frames that were sent later.
    """

    start = end = 0
    probability = 1.0
    repaired = late = False

    @classmethod
    def heard(cls, data: bytes, start: int, end: int) -> "Ax25Frame":
        """Return a frame that lay between these symbols."""
        frame = cls(data)
        frame.start, frame.end = start, end
        return frame

    @property
    def data(self) -> bytes:
        """The bytes alone."""
        return bytes(self)

    def overlaps(self, other: "Ax25Frame") -> bool:
        """Tell whether both were read from the same symbols, for the greater part."""
        return other.start < (self.start + self.end) // 2 < other.end


def as_frame(frame: Any) -> bytes:
    """Return the bytes of a frame that a user gave."""
    if isinstance(frame, str | int):
        raise TypeError(f"a frame must be bytes, got {type(frame).__name__}.")
    return bytes(frame)


def monitor_text(frame: bytes) -> str:
    """Return SOURCE>DESTINATION,PATH:payload, as a TNC prints it. The text is plain ASCII.

    A payload that is mostly not text is given in hex, and so is a frame with no legal address.
    """
    names: list[str] = []
    for start in range(0, _MOST_ADDRESSES * _ADDRESS_BYTES, _ADDRESS_BYTES):
        address, rest = frame[start : start + _ADDRESS_BYTES], frame[start + _ADDRESS_BYTES :]
        call = bytes(byte >> 1 for byte in address[:-1])
        if not rest or any(byte & 1 for byte in address[:-1]) or re.search(rb"[^ -~]", call):
            break
        ssid, is_repeated = address[-1] >> 1 & 15, len(names) >= 2 and address[-1] & 0x80
        names.append(call.decode().strip() + f"-{ssid}" * bool(ssid) + "*" * bool(is_repeated))
        is_information = rest[0] & ~_POLL == _UNNUMBERED_INFORMATION
        # The lowest bit marks the last address, but many satellites set it wrongly.
        if len(names) >= 2 and (address[-1] & 1 or is_information):
            payload = _shown(rest[2:]) if is_information else f"({rest[0]:#04x}) {_shown(rest[1:])}"
            return f"{names[1]}>{','.join([names[0], *names[2:]])}:{payload}"
    return f"(no address) {frame.hex()}"


def _shown(payload: bytes) -> str:
    text, escaped = re.subn(rb"[^ -~]", lambda byte: b"<0x%02x>" % byte[0][0], payload)
    return text.decode() if 4 * escaped <= len(payload) else f" {payload.hex()}"
