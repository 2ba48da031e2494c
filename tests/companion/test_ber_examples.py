"""The pairs that measure error rates, as two processes, with a file in the place of each device."""

import re
import shutil
from typing import NamedTuple

import numpy as np
import pytest
import yaml
from scipy import signal

from gr_twofaced import theory
from grc import ROOT, run_python


class Pair(NamedTuple):
    bits: int
    sps: int
    frame_len: int
    esn0_db: float
    offset: float
    interpolation: int = 1
    """The transmitter's sample rate over the receiver's."""


PAIRS = {
    "soapy": Pair(1, 16, 4096, 4, 0.05, interpolation=4),
    "uhd": Pair(2, 16, 4096, 7, -0.02),
    "audio": Pair(1, 30, 1024, 4, 0),
}
FRAMES = 8
SEND = "from {name} import {name}; {name}(bits_per_symbol={bits}).run()"
RECEIVE = """
import os
from PyQt5 import Qt
from {name} import {name}
app = Qt.QApplication([])
graph = {name}(bits_per_symbol={bits})
graph.run()
print("esn0", graph.llr.esn0_db(), flush=True)
os._exit(0)  # GRC's probe threads have no end.
"""


def put_file(name, folder, kind, items=None):
    """Copy an example so that its device is a file: a sink of so many items, or else a source."""
    graph = yaml.safe_load((ROOT / "examples" / f"{name}.grc").read_text())
    (device,) = (block for block in graph["blocks"] if block["id"].startswith(tuple(PAIRS)))
    file = {"type": kind, "file": str(folder / "air"), "repeat": "False"}
    if items:
        graph["blocks"].append(
            device | {"name": "file", "id": "blocks_file_sink", "parameters": file}
        )
        graph["connections"].append(["device", "0", "file", "0"])
        device.update(id="blocks_head", parameters={"type": kind, "num_items": str(items)})
    else:
        device.update(id="blocks_file_source", parameters=file)
    (folder / f"{name}.grc").write_text(yaml.safe_dump(graph))


def through_air(sent, sps, esn0_db, offset):
    """Cut off the start, invert, detune by `offset` symbol rates, and add silence and noise."""
    rng = np.random.default_rng(0)
    heard = -signal.resample_poly(sent[12_345:], 10_001, 10_000)
    noise = np.mean(np.abs(heard) ** 2) * sps / 10 ** (esn0_db / 10) / 2
    if np.iscomplexobj(heard):
        heard *= np.exp(2j * np.pi * offset / sps * np.arange(len(heard)))
        heard += 1j * rng.normal(0, noise**0.5, len(heard))
    heard += rng.normal(0, noise**0.5, len(heard))
    return 0.01 * np.r_[np.zeros(5000), heard].astype(sent.dtype)


@pytest.fixture(scope="module", name="folder")
def folder_fixture(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pairs")
    for name, pair in PAIRS.items():
        kind = "float" if name == "audio" else "complex"
        symbols = FRAMES * (3 * pair.frame_len + 320) // pair.bits + 200
        put_file(f"ber_{name}_tx", folder, kind, symbols * pair.sps * pair.interpolation)
        put_file(f"ber_{name}_rx", folder, kind)
    run_python(folder, shutil.which("grcc"), "-o", folder, *folder.glob("*.grc"))
    for script in folder.glob("*.py"):
        assert not re.search(r"import (soapy|uhd|audio)", script.read_text())
    return folder


@pytest.mark.parametrize("name", PAIRS)
def test_the_receiver_measures_the_transmitter(folder, name):
    pair = PAIRS[name]
    run_python(folder, "-c", SEND.format(name=f"ber_{name}_tx", bits=pair.bits))
    sent = np.fromfile(folder / "air", np.float32 if name == "audio" else np.complex64)
    assert abs(sent).max() < 1
    through_air(sent[:: pair.interpolation], pair.sps, pair.esn0_db, pair.offset).tofile(
        folder / "air"
    )
    output = run_python(folder, "-c", RECEIVE.format(name=f"ber_{name}_rx", bits=pair.bits))

    counts = re.findall(r"^(\w+): BER (\S+) \(\d+ of (\d+) bits", output, re.MULTILINE)
    ber = {label: float(rate) for label, rate, _ in counts}
    assert min(int(counted) for *_, counted in counts) >= FRAMES // 2 * pair.frame_len
    assert float(re.search(r"esn0 (\S+)", output)[1]) == pytest.approx(pair.esn0_db, abs=1)
    best, worst = (theory.uncoded_ber(0.95, "awgn", db) for db in (4.7, 3))
    assert best < ber["uncoded"] < worst
    assert ber["mixed"] == 0 and 2 * ber["MAP"] < ber["uncoded"] < ber["paper"]


@pytest.mark.parametrize("end", ["tx", "rx"])
def test_the_pairs_for_soapy_and_uhd_differ_only_in_the_device(end):
    soapy, uhd = (
        yaml.safe_load((ROOT / "examples" / f"ber_{pair}_{end}.grc").read_text())
        for pair in ("soapy", "uhd")
    )
    differing = {block["name"] for block in soapy["blocks"] if block not in uhd["blocks"]}
    assert differing - {"interpolator"} == {"device"}
    assert all(wire in soapy["connections"] or "device" in wire for wire in uhd["connections"])


@pytest.mark.parametrize("name", ["ber_soapy_tx", "link_soapy_tx"])
def test_a_hackrf_runs_at_the_rate_that_its_maker_advises(name):
    graph = yaml.safe_load((ROOT / "examples" / f"{name}.grc").read_text())
    settings = {block["name"]: block["parameters"] for block in graph["blocks"]}
    (radio,) = (block for block in graph["blocks"] if block["id"] == "soapy_hackrf_sink")
    base = float(settings["samp_rate"]["value"])
    rate = eval(radio["parameters"]["samp_rate"], {"samp_rate": base})
    assert rate == base * int(settings["interpolator"]["interp"]) >= 8e6
