"""Made-up frames, on which the model learns what holds for any station before it hears one.

They follow a few rules: call signs in the address, and a payload of text, of numbers that change
slowly, of padding or of noise. The model holds nobody's real frames.
"""

import random
import string
import struct
from collections.abc import Callable, Iterator

_STATIONS = 40  # five times as many predict real frames only 1% better, and slow the start
_WORDS = (
    "the and of to in is for from with this we you our are by on at de 73 hello world greetings "
    "space satellite cubesat university radio amateur beacon telemetry status mode time uptime "
    "battery voltage current temperature power solar panel antenna count reset error ok safe "
    "normal test message data packet command obc eps adcs rssi temp bat http www com"
)
_COMMON_DESTINATIONS = ("CQ", "QST", "BEACON", "APRS", "TLM", "ALL")

# Returns a field's bytes in the next frame.
_Field = Callable[[], bytes]


def stations(seed: int = 0) -> Iterator[list[bytes]]:
    """Yield the frames of each of some stations, in the order of sending."""
    rng = random.Random(seed)
    for _ in range(_STATIONS):
        header = _header(rng)
        kinds = [_kind(rng) for _ in range(rng.choice((1, 1, 2, 3)))]
        sent = rng.choices(kinds, k=rng.choice((1, 1, 2, 3, 5, 12)))
        yield [header + b"".join(field() for field in kind) for kind in sent]


def _header(rng: random.Random) -> bytes:
    def call_sign() -> str:
        letters = rng.choices(string.ascii_uppercase, k=rng.choice((4, 5, 5)))
        return "".join([*letters[:2], rng.choice(string.digits), *letters[2:]])

    names = [rng.choice(_COMMON_DESTINATIONS) if rng.random() < 0.5 else call_sign(), call_sign()]
    names += ["WIDE1"] * (rng.random() < 0.1)
    header = bytearray()
    for name in names:
        header += bytes(2 * letter for letter in name.ljust(6).encode())
        header.append(rng.choice((0x60, 0x60, 0xE0, 0)) | 2 * rng.choice((0, 0, 0, 1, 11)))
    header[-1] |= rng.random() < 0.9  # marks the last address, which some senders forget
    return bytes(header) + b"\x03\xf0"  # an unnumbered frame, with no protocol above it


def _kind(rng: random.Random) -> list[_Field]:
    order, separator = rng.choice("<>"), rng.choice((b" ", b" ", b",", b";"))
    style = rng.choices(("binary", "hex", "words", "figures", "noise"), (10, 1, 3, 2, 1))[0]
    if style == "noise":
        length = rng.randrange(20, 120)
        return [lambda: rng.randbytes(length)]
    fields: list[_Field] = []
    for _ in range(rng.randrange(4, 24)):
        if style in ("binary", "hex"):
            fields += _array(rng, order)
        else:
            fields.append(_text(rng, separator, 0.85 if style == "words" else 0.2))
    if style == "hex":
        return [lambda: b"".join(field() for field in fields).hex().upper().encode()[:200]]
    return fields


def _sensor(rng: random.Random, size: float) -> Callable[[], float]:
    """Return a reading of about this size, which stays, counts, drifts or jumps."""
    value = size * rng.uniform(0.9, 1.1)
    slope = rng.choice((0, 0, 0, 0, 1, 1, rng.randrange(60)))
    jitter = rng.choice((0, 0, 0, 0.5, 2, abs(size) / 30, abs(size) / 3))

    def read() -> float:
        nonlocal value
        value += slope
        return value + rng.gauss(0, jitter)

    return read


def _array(rng: random.Random, order: str) -> list[_Field]:
    """Return a few like numbers in a row, or padding."""
    if rng.random() < 0.15:
        padding = rng.choice((b"\0",) * 6 + (b"\xff", rng.randbytes(1))) * int(
            2 ** rng.uniform(0, 5)
        )
        return [lambda: padding]
    code = rng.choice("BBBHHHHIIf")
    bits = 8 * struct.calcsize(code)
    size = 2 ** rng.uniform(-1, min(bits, rng.choice((8, 13, 32)))) * rng.choice((1, 1, 1, 1, -1))

    def number(read: Callable[[], float]) -> _Field:
        return lambda: struct.pack(order + code, read() if code == "f" else int(read()) % 2**bits)

    return [number(_sensor(rng, size)) for _ in range(rng.choice((1, 1, 1, 2, 3, 3, 6)))]


def _text(rng: random.Random, separator: bytes, share_of_words: float) -> _Field:
    if rng.random() < share_of_words:
        word = rng.choice((str.lower, str.lower, str.upper, str.title))(rng.choice(_WORDS.split()))
        ending = rng.choice((separator,) * 6 + (b"=", b": ", b". ", b"-"))
        return lambda: word.encode() + ending
    read = _sensor(rng, 10 ** rng.uniform(-1, 4) * rng.choice((1, 1, 1, -1)))
    decimals = rng.choice((0, 0, 1, 2))
    return lambda: f"{read():.{decimals}f}".encode() + separator
