import re

import pytest
import yaml
from gnuradio import gr, twofaced
from gnuradio.grc.core.platform import Platform

import gr_twofaced as tf
from grc import ROOT, compile_example, run_example, run_python

FILES = {path.name.removesuffix(".block.yml"): path for path in (ROOT / "grc").glob("*.block.yml")}


@pytest.fixture(scope="module")
def platform():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
        platform = Platform(version=gr.version(), prefs=gr.prefs())
        platform.build_library()
    return platform


def place(platform, block_id, **params):
    """Return a block on a canvas of its own, and what GRC has against its parameters."""
    graph = platform.make_flow_graph()
    block = graph.new_block(block_id)
    for name, value in {"id": "placed", **params}.items():
        block.params[name].set_value(value)
    graph.rewrite()
    graph.validate()
    return block, [text for _, text in block.iter_error_messages() if "not connected" not in text]


def test_every_block_has_a_file():
    assert set(FILES) == {f"twofaced_{name}" for name in twofaced.__all__ if name != "random_word"}


@pytest.mark.parametrize("block_id", sorted(FILES))
def test_a_block_works_with_its_defaults_and_so_do_its_callbacks(platform, block_id):
    block, errors = place(platform, block_id)
    assert not errors
    assert len(yaml.safe_load(FILES[block_id].read_text())["documentation"]) > 50
    names = {}
    exec(block.templates.render("imports"), names)
    if block.is_variable:
        assert eval(block.templates.render("var_make").split("=", 2)[-1].strip(), names) is not None
        return
    names["made"] = eval(block.templates.render("make"), names)
    assert names["made"].input_signature().max_streams() == sum(
        port.domain == "stream" for port in block.sinks
    )
    for callback in block.templates.render("callbacks"):
        eval(f"made.{callback}", names)


@pytest.mark.parametrize(
    ("block_id", "params"),
    [
        ("twofaced_encoder_bb", {"order": "0"}),
        ("twofaced_inverse_bb", {"word": "[1, 0]"}),
        ("twofaced_bsc_decoder_bb", {"p": "0.05"}),
        ("twofaced_map_decoder_fb", {"order": "11"}),
        ("twofaced_bsc_bb", {"crossover": "1.5"}),
    ],
)
def test_grc_refuses_a_bad_parameter(platform, block_id, params):
    assert place(platform, block_id, **params)[1]


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "examples").glob("*.grc")))
def test_the_example_compiles(name, tmp_path):
    assert "twofaced." in compile_example(name, tmp_path).read_text()


@pytest.mark.parametrize(
    ("name", "bits", "uncoded", "paper", "best"),
    [
        ("bsc", 1_000_000, tf.theory.uncoded_ber(0.99, "bsc", 0.01), 1.4e-3, 9.5e-4),
        ("erasure", 1_000_000, tf.theory.uncoded_ber(0.95, "erasure", 0.02), 5.4e-3, 1.8e-4),
        ("bpsk", 490_000, tf.theory.uncoded_ber(0.95, "awgn", 4), 4.5e-2, 1.4e-3),
        ("qpsk", 490_000, tf.theory.uncoded_ber(0.95, "awgn", 4), 4.5e-2, 1.4e-3),
        ("gmsk", 490_000, 7.0e-3, 5.1e-2, 1.3e-2),
    ],
)
def test_the_example_has_its_error_rates(name, bits, uncoded, paper, best, tmp_path):
    meters = run_example(name, tmp_path)
    for label, ber in (("uncoded", uncoded), ("paper", paper), ("MAP", best)):
        assert meters[label]["bits"] >= bits
        assert meters[label]["ber"] == pytest.approx(ber, rel=0.25)


def test_the_live_example_follows_its_sliders(tmp_path):
    compile_example("live", tmp_path)
    script = """
import os, time, live
from PyQt5 import Qt
app = Qt.QApplication([])
graph = live.live()
graph.set_crossover(0.1)
graph.set_p(0.7)
graph.start()
if hasattr(graph, "flowgraph_started"):  # Newer probes wait for this.
    graph.flowgraph_started.set()
while graph.meter_uncoded.bits() < 200_000 or not graph.ber_map > 0:
    app.processEvents()
    time.sleep(0.01)
print("result", graph.meter_uncoded.ber(), graph.map_decoder.p(), flush=True)
os._exit(0)  # GRC's probe threads have no end.
"""
    ber, p = re.search(r"result (\S+) (\S+)", run_python(tmp_path, "-c", script)).groups()
    assert (float(ber), float(p)) == (pytest.approx(0.1, rel=0.05), 0.7)
