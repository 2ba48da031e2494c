"""Say how to send some data, with which settings, and at what cost.

It also says when compression and an ordinary code would serve you better.
"""

import argparse
import shlex
import textwrap
from pathlib import Path

from gr_twofaced.codes import theory
from gr_twofaced.codes.checks import check_p, check_real
from gr_twofaced.codes.mixed.code import DEFAULT_FRAME_LEN
from gr_twofaced.lab.advice import Advice, for_bernoulli, for_file
from gr_twofaced.lab.sweep.sources import FileSource
from gr_twofaced.link.format2.framer import ESN0_RANGE

_CLOSE_DB = 0.3  # the estimates are no better than that
_NOTE = (
    "Eb/N0 is the energy for each bit of your data. The rows for tx and packet_tx count sync words "
    "and headers, and the others count none. Repair frames, which tx adds unless given --repair 0, "
    "are not counted."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a sample of your data")
    source.add_argument("--p", type=float, help="or the probability of a 0, for independent bits")
    parser.add_argument(
        "--record-bytes",
        type=int,
        metavar="N",
        help="the length of FILE's records; 0 for none (default: found from the data)",
    )
    parser.add_argument(
        "--esn0", type=float, default=-1.0, metavar="DB", help="your link's Es/N0 (default: -1)"
    )


def run(args: argparse.Namespace) -> int:
    if args.file is None and args.record_bytes is not None:
        raise ValueError("--record-bytes is for a FILE. Name one, or leave it out.")
    esn0_db = check_real("--esn0", args.esn0, *ESN0_RANGE)
    if args.file:
        file = FileSource(args.file, args.record_bytes)
        advice = for_file(file, esn0_db)
        facts, settings = _file_facts(file), _file_settings(advice, file)
    else:
        p = 0.5 if args.p == 0.5 else check_p(args.p)
        advice = for_bernoulli(p, esn0_db)
        facts = {"bias": _bias(1 - p), "entropy": f"{theory.entropy(p):.3f} bits a bit"}
        settings = _stream_settings(advice, p)
    _print_fields(facts)
    _print_costs(advice)
    for paragraph in (_NOTE, *_verdicts(advice)):
        print(f"\n{textwrap.fill(paragraph, 80)}")
    print()
    _print_fields(settings)
    return 0


def _print_fields(fields: dict[str, str]) -> None:
    print("\n".join(f"{name:<12}{text}" for name, text in fields.items()))


def _bias(ones: float) -> str:
    return f"{100 * ones:.3g}% ones, so p = {1 - ones:.{4 if ones > 0.001 else 7}g}"


def _file_facts(file: FileSource) -> dict[str, str]:
    if not file.record_bytes:
        return {"bias": _bias(file.raw_ones), "records": "none"}
    changed = 1 - file.ones if file.inverted else file.ones
    records = f"{file.record_bytes} bytes, of whose bits {100 * changed:.3g}% change each time"
    return {"bias": _bias(file.raw_ones), "records": records}


def _print_costs(advice: Advice) -> None:
    line = "{:<29}{:>14}{:>11}{:>11}".format
    print("\n" + line("BPSK, estimated", "symbols a bit", "Es/N0", "Eb/N0"))
    ways = {
        "tx --esn0": advice.files,
        "packet_tx, record by record": advice.packets,
        "tx, format 1": advice.format1,
        "elastic blocks": advice.elastic,
        "mixed blocks": advice.mixed,
        "xz and DVB-S2's LDPC code": advice.rival,
    }
    for name, cost in ways.items():
        if cost:
            snrs = (f"{db:+.1f} dB" for db in (cost.esn0_db, cost.ebn0_db))
            print(line(name, f"{cost.symbols_per_bit:.3f}", *snrs))


def _verdicts(advice: Advice) -> list[str]:
    margin = advice.rival.ebn0_db - advice.files.ebn0_db
    if margin > _CLOSE_DB:
        against = f"It needs {margin:.1f} dB less energy than xz and an LDPC code."
    elif margin > -_CLOSE_DB:
        against = "It needs about the same energy as xz and an LDPC code."
    else:
        against = (
            f"If you have a modem for it, xz and an LDPC code would serve you better, by up to "
            f"{-margin:.1f} dB."
        )
    verdicts = [f"For a file, use tx --esn0. {against}"]
    if advice.packets:
        verdicts.append(
            "If the records must leave one at a time, use packet_tx: each then stands alone."
        )
    if advice.mixed:
        verdicts.append(
            "For a stream at one symbol a bit, or a sender too small to compress, use the mixed "
            "blocks on the unpacked bits."
        )
    return verdicts


def _file_settings(advice: Advice, file: FileSource) -> dict[str, str]:
    path = f"./{file.path}" if str(file.path).startswith("-") else str(file.path)
    name, records = shlex.quote(path), f"--record-bytes {file.record_bytes}"
    esn0_db = advice.files.esn0_db
    settings = {"file": f"gr-twofaced tx {name} out.cf32 --esn0 {esn0_db:g} {records}"}
    if advice.packets:
        settings["packets"] = f"packet_tx(4, esn0_db={esn0_db:g}) and packet_rx(4)"
    if advice.mixed:
        settings["encoder"] = f"mixed_encoder_bb({advice.mixed_p}, flush=True)"
        settings["decoder"] = f"mixed_decoder_fb({advice.mixed_p}, prior='estimate')"
    return settings


def _stream_settings(advice: Advice, p: float) -> dict[str, str]:
    settings = {}
    if advice.mixed:
        settings["encoder"] = f"mixed_encoder_bb({p:.9g})"
        settings["decoder"] = f"mixed_decoder_fb({p:.9g})"
    if advice.elastic:
        symbols = round(advice.elastic.symbols_per_bit * DEFAULT_FRAME_LEN)
        shape = f"({DEFAULT_FRAME_LEN}, {symbols}, {p:.9g})"
        settings["elastic"] = f"elastic_encoder_bb{shape} and elastic_decoder_fb{shape}"
    # On weakly biased data, the paper's code loses to no code.
    if p >= 0.9:
        settings["low delay"] = f"encoder_bb(6) and map_decoder_fb(6, {p:.9g}), with an error floor"
    if advice.mixed:
        costs = advice.mixed.ebn0_db, advice.rival.ebn0_db
        points = f"{round(min(costs)) - 1}:{round(max(costs)) + 1}"
        command = f"gr-twofaced ber --code uncoded,mixed,ldpc --p {p:.9g} --points {points}"
        settings["to measure"] = command
    return settings
