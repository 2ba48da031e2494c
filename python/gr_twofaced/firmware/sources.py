"""Writes a rule as C: the sources in `c/`, the settings for their header, and the codes' tables."""

from importlib.resources import files
from textwrap import fill
from typing import NamedTuple

import numpy as np

from gr_twofaced.codes.elastic.designs import DESIGNS, find_design
from gr_twofaced.codes.elastic.matrix import elastic_shape, search_addresses
from gr_twofaced.firmware.rule import DECAY_16THS, KEYS, NEW_FLIP, USUAL_FLIP, SizingRule
from gr_twofaced.link.format2.framer import PRIORS, source_bits
from gr_twofaced.modem.headers.format2 import Format2Header

# On a Cortex-M0 with gcc -Os, the library's helpers included. The tests hold them.
CODE_BYTES, STACK_BYTES = 3000, 400
_CODE_ENTRY, _RUNG_ENTRY, _DESIGN_ENTRY, _TRACK_COUNTERS = 8, 12, 13, 16  # bytes, with 32-bit ints


class Firmware(NamedTuple):
    """The text of each file, and the bytes that it takes on a 32-bit processor."""

    files: dict[str, str]
    flash: int
    sender: int
    frame: int


class _Tables:
    """Collects the choices and the designs of codes. Neighbouring lengths often share them."""

    def __init__(self) -> None:
        self.choices: dict[tuple[int, ...], tuple[str, bytes]] = {}
        self.designs: list[int] = []

    def add(self, code: Format2Header) -> str:
        """Return the initialiser of a `twofaced_code`."""
        shape = source_bits(code.length), code.frame_len
        design = find_design(*shape, PRIORS[code.prior])
        if (number := DESIGNS.index(design)) not in self.designs:
            self.designs.append(number)
        lanes, rows, classes = elastic_shape(*shape)
        graph = number, lanes, rows, classes, shape[0] % lanes == 0
        if graph not in self.choices:
            _, choices = search_addresses(*shape, design)
            bits = "".join(f"{won:0{among.bit_length() - 1}b}" for won, among in choices)
            packed = np.packbits(list(map(int, bits))).tobytes()
            self.choices[graph] = f"choices_{len(self.choices)}", packed
        fields = code.size, code.prior, code.shape.grade, self.designs.index(number)
        return _braces(self.choices[graph][0], *fields)


def generate(rule: SizingRule, origin: str) -> Firmware:
    """Return the sender. `origin` tells in the generated files what they were made for."""
    tables = _Tables()
    rungs = [rung for ladder in rule.ladders.values() for rung in ladder]
    keys = [tables.add(code) for code in rule.keys.values()]
    ladder = [_braces(code.length, most, tables.add(code)) for most, code in rungs]
    designs = [
        _braces(DESIGNS[n].light_weight, _braces(*(_braces(*sort) for sort in DESIGNS[n].columns)))
        for n in tables.designs
    ]
    shapes = [(r, r * -(-z // 8), c * -(-z // 8)) for _, z, r, c, _ in tables.choices]
    rows, check_bytes, placed_bytes = np.max(shapes, axis=0).tolist()
    frame_bits = max(code.head_len + code.frame_len for code in rule.keys.values())
    arrays = [
        _array("const uint16_t twofaced_reciprocals", *(0xFFFF // (n + 1) for n in range(rows))),
        *(_array(f"static const uint8_t {name}", *data) for name, data in tables.choices.values()),
        _array("const twofaced_design twofaced_designs", *designs),
        _array("const twofaced_code twofaced_keys", *keys),
        _array("const twofaced_rung twofaced_ladder", *ladder, "{0, 0, {NULL, 0, 0, 0, 0}}"),
    ]
    sizes = {
        "SHORTEST_BYTES": min(rule.keys),
        "PACKET_BYTES": max(rule.keys),
        "FRAME_BYTES": max(-(-frame_bits // 8), placed_bytes),
        "TRACKED_BYTES": max(rule.ladders, default=1),
        "CHECK_BYTES": check_bytes,
        "ROW_WORDS": -(-rows // 32),
        "KINDS": rule.kinds,
        "KEY_INTERVAL": rule.key_interval,
        "KEYS": KEYS,
        "UNLIKE_32NDS": rule.unlike_32nds,
        "USUAL_FLIP": USUAL_FLIP,
        "NEW_FLIP": NEW_FLIP,
        "DECAY_16THS": DECAY_16THS,
    }
    notice = f"/* Written by gr-twofaced firmware, {origin}. */\n"
    defines = "\n".join(f"#define TWOFACED_{name} {value}" for name, value in sizes.items())
    texts = {path.name: path.read_text() for path in (files(__package__) / "c").iterdir()}
    texts["twofaced_tx.h"] = texts["twofaced_tx.h"].replace("/* SETTINGS */", notice + defines)
    opening = f'{notice}/* SPDX-License-Identifier: 0BSD */\n#include "twofaced_tx.h"\n'
    texts["twofaced_tables.c"] = "\n".join([opening, *arrays])

    flash = CODE_BYTES + 2 * rows + sum(len(data) for _, data in tables.choices.values())
    flash += _CODE_ENTRY * len(keys) + _RUNG_ENTRY * (len(rungs) + 1) + _DESIGN_ENTRY * len(designs)
    track = _whole_words(2 * sizes["TRACKED_BYTES"]) + _TRACK_COUNTERS
    scratch = _whole_words(17 * sizes["ROW_WORDS"] + check_bytes)
    return Firmware(texts, flash, 4 + rule.kinds * track + scratch, sizes["FRAME_BYTES"])


def _whole_words(size: int) -> int:
    return size + -size % 4


def _braces(*items: object) -> str:
    return "{" + ", ".join(map(str, items)) + "}"


def _array(declaration: str, *items: object) -> str:
    # A no-break space keeps an entry on one line.
    text = ", ".join(str(item).replace(" ", "\xa0") for item in items)
    body = fill(text, 100, initial_indent="    ", subsequent_indent="    ").replace("\xa0", " ")
    return f"{declaration}[] = {{\n{body}\n}};\n"
