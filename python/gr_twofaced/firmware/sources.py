"""Writes a rule as C: the sender's sources, the settings for their header, and its tables."""

from textwrap import fill
from typing import NamedTuple

import numpy as np

from gr_twofaced.codes.elastic.designs import DESIGNS
from gr_twofaced.codes.elastic.matrix import search_addresses
from gr_twofaced.codes.shipped import shipped_folder
from gr_twofaced.firmware.rule import SizingRule, graph_of
from gr_twofaced.link.format2.framer import source_bits
from gr_twofaced.modem.headers.format2 import Format2Header

# On a Cortex-M0 with gcc -Os, the library's helpers included. The tests hold them.
CODE_BYTES, STACK_BYTES = 3000, 400
_CODE_ENTRY, _RUNG_ENTRY, _DESIGN_ENTRY, _TRACK_COUNTERS = 8, 12, 13, 16  # their sizeof


class Firmware(NamedTuple):
    """The text of each file, and the bytes that it takes on a 32-bit processor."""

    files: dict[str, str]
    flash: int
    sender: int
    frame: int


def generate(rule: SizingRule, origin: str) -> Firmware:
    """Return the sender. `origin` tells in the generated files what they were made for."""
    rungs = [rung for ladder in rule.ladders.values() for rung in ladder]
    codes = [*rule.keys.values(), *(code for _, code in rungs)]
    graphs = {graph_of(code): code for code in codes}  # neighbouring lengths often share one
    choices = [_choices(code) for code in graphs.values()]
    used = sorted({graph.design for graph in graphs})

    def entry(code: Format2Header) -> tuple[object, ...]:
        graph = graph_of(code)
        name = f"choices_{list(graphs).index(graph)}"
        return name, code.size, code.prior, code.shape.grade, used.index(graph.design)

    rows = max(graph.rows for graph in graphs)
    ladder = [(code.length, most, entry(code)) for most, code in rungs]
    arrays = {f"static const uint8_t choices_{i}": list(data) for i, data in enumerate(choices)} | {
        "const uint16_t twofaced_reciprocals": [0xFFFF // (n + 1) for n in range(rows)],
        "const twofaced_design twofaced_designs": [DESIGNS[n][3:] for n in used],
        "const twofaced_code twofaced_keys": [entry(code) for code in rule.keys.values()],
        "const twofaced_rung twofaced_ladder": [*ladder, (0, 0, ("NULL", 0, 0, 0, 0))],
    }
    frames = [-(-(code.head_len + code.frame_len) // 8) for code in codes]
    sizes = {
        "SHORTEST_BYTES": min(rule.keys),
        "PACKET_BYTES": max(rule.keys),
        "FRAME_BYTES": max(*frames, *(g.classes * -(-g.lanes // 8) for g in graphs)),
        "CHECK_BYTES": max(g.rows * -(-g.lanes // 8) for g in graphs),
        "TRACKED_BYTES": max(rule.ladders, default=1),
        "ROW_WORDS": -(-rows // 32),
        "KINDS": rule.kinds,
        "KEY_INTERVAL": rule.key_interval,
        "UNLIKE_32NDS": rule.unlike_32nds,
    }
    notice = f"/* Written by gr-twofaced firmware, {origin}. */\n"
    defines = "\n".join(f"#define TWOFACED_{name} {value}" for name, value in sizes.items())
    texts = {path.name: path.read_text() for path in shipped_folder("firmware").glob("*.[ch]")}
    texts["twofaced_tx.h"] = texts["twofaced_tx.h"].replace("/* SETTINGS */", notice + defines)
    tables = (fill(f"{name}[] = {_initialiser(items)};", 100) for name, items in arrays.items())
    opening = f'{notice}/* SPDX-License-Identifier: 0BSD */\n#include "twofaced_tx.h"'
    texts["twofaced_tables.c"] = "\n\n".join([opening, *tables]) + "\n"

    flash = CODE_BYTES + 2 * rows + sum(map(len, choices)) + _DESIGN_ENTRY * len(used)
    flash += _CODE_ENTRY * len(rule.keys) + _RUNG_ENTRY * (len(rungs) + 1)
    track = 2 * sizes["TRACKED_BYTES"] + _TRACK_COUNTERS
    parts = [4, *[track] * rule.kinds, 17 * sizes["ROW_WORDS"] + sizes["CHECK_BYTES"]]
    return Firmware(texts, flash, sum(size + -size % 4 for size in parts), sizes["FRAME_BYTES"])


def _choices(code: Format2Header) -> bytes:
    design = DESIGNS[graph_of(code).design]
    _, choices = search_addresses(source_bits(code.length), code.frame_len, design)
    bits = "".join(f"{won:0{among.bit_length() - 1}b}" for won, among in choices)
    return np.packbits(list(map(int, bits))).tobytes()


def _initialiser(item: object) -> str:
    if isinstance(item, list | tuple):
        return "{" + ", ".join(map(_initialiser, item)) + "}"
    return str(item)
