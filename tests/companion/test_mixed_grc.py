"""The mixed and elastic codes in GNU Radio Companion."""

import math

import pytest
import yaml

import gr_twofaced as tf
from gr_twofaced.codes.mixed import PROFILES
from grc import ROOT, run_example


@pytest.mark.parametrize("name", ["mixed", "mixed_fec"])
def test_the_example_loses_no_frame_where_uncoded_loses_all(name, tmp_path):
    meters = run_example(name, tmp_path, "--frames", "20")
    assert (meters["mixed"]["frames"], meters["mixed"]["errors"]) == (20, 0)
    assert meters["uncoded"]["frame_errors"] == 20
    assert meters["uncoded"]["ber"] == pytest.approx(tf.theory.uncoded_ber(0.9, "awgn", -2), 0.05)


@pytest.mark.parametrize("name", ["encoder_bb", "decoder_fb", "fec_encoder", "fec_decoder"])
def test_the_blocks_offer_every_profile(name):
    block = yaml.safe_load((ROOT / "grc" / f"twofaced_mixed_{name}.block.yml").read_text())
    offered = next(each["options"] for each in block["parameters"] if each["id"] == "profile")
    assert offered == ["", *(profile.name for profile in PROFILES)]


def test_the_elastic_example_loses_no_frame_of_unbiased_bits(tmp_path):
    meters = run_example("elastic", tmp_path, "--frames", "20")
    assert (meters["elastic"]["frames"], meters["elastic"]["errors"]) == (20, 0)
    assert meters["uncoded"]["ber"] == pytest.approx(math.erfc(1) / 2, 0.05)
