"""Say which code suits a file, with which settings, and at what SNR.

It also says when compression and an ordinary code would serve you better.
"""

import argparse
import shlex
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from gr_twofaced.codes import theory
from gr_twofaced.codes.checks import check_p
from gr_twofaced.codes.mixed import find_profile

if TYPE_CHECKING:
    from gr_twofaced.lab.advice import Advice
    from gr_twofaced.lab.sweep.sources import FileSource

_CLOSE_DB = 0.5
_HARDLY_SMALLER = 0.9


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


def run(args: argparse.Namespace) -> int:
    from gr_twofaced.lab.advice import for_bernoulli, for_file
    from gr_twofaced.lab.sweep.sources import FileSource

    if args.file is None and args.record_bytes is not None:
        raise ValueError("--record-bytes is for a FILE. Name one, or leave it out.")
    file = FileSource(args.file, args.record_bytes) if args.file else None
    # Unbiased bits are a fair question, though no code of ours takes them.
    advice = for_file(file) if file else for_bernoulli(0.5 if args.p == 0.5 else check_p(args.p))
    _print_fields(_facts(advice, file))
    _print_costs(advice, has_records=bool(file and file.record_bytes))
    print(textwrap.fill(_verdict(advice), 80))
    if settings := _settings(advice, file):
        print()
        _print_fields(settings)
    return 0


def _print_fields(fields: dict[str, str]) -> None:
    print("\n".join(f"{name:<12}{text}" for name, text in fields.items()))


def _facts(advice: "Advice", file: "FileSource | None") -> dict[str, str]:
    def bias(ones: float) -> str:
        return f"{100 * ones:.3g}% ones, so p = {1 - ones:.{4 if ones > 0.001 else 7}g}"

    facts = {"bias": bias(file.raw_ones if file else 1 - advice.p)}
    if file:
        facts["records"] = f"{file.record_bytes} bytes" if file.record_bytes else "none"
        steps = ["XOR with the record before"] if file.record_bytes else []
        if file.inverted:
            steps.append("inversion")
        if steps:
            facts["as sent"] = f"{bias(file.ones)}, after {' and '.join(steps)}"
    entropy = theory.entropy(file.ones if file else advice.p)
    facts["entropy"] = f"{entropy:.3f} bits a bit"
    if file:
        facts["entropy"] += ", if the bits were independent"
    method = "no compressor helps" if advice.compressor == "none" else f"with {advice.compressor}"
    facts["compressed"] = f"{advice.compressed:.3f} bits a bit frame by frame, {method}"
    if advice.mixed:
        limit = theory.shannon_limit(advice.p)
        facts["limit"] = f"Es/N0 {limit:+.1f} dB for independent bits, at one symbol a bit"
    return facts


def _print_costs(advice: "Advice", has_records: bool) -> None:
    line = "{:<29}{:>14}{:>11}{:>11}".format
    print("\n" + line("BPSK, estimated", "symbols a bit", "Es/N0", "Eb/N0"))
    ways = {
        "mixed code": advice.mixed,
        "compression + convolutional": advice.convolutional,
        "tx and rx": advice.link,
        "xz, then tx and rx": advice.xz_then_link,
    }
    for name, cost in ways.items():
        if cost:
            snrs = (f"{db:+.1f} dB" for db in (cost.esn0_db, cost.ebn0_db))
            print(line(name, f"{cost.symbols_per_bit:.3f}", *snrs))
    note = (
        "Eb/N0 is the energy for each bit of your data. The SNRs are for 1% of frames lost, with "
        "ideal synchronisation; those of tx and rx, for a whole file."
    )
    if has_records:
        note += " rx also learns where the ones fall in a record, which may save it 1 or 2 dB."
    print(f"\n{textwrap.fill(note, 80)}\n")


def _verdict(advice: "Advice") -> str:
    margin = advice.margin_db
    stronger = "An LDPC or turbo code gains about 3 dB on the convolutional one."
    if advice.mixed is None:
        way = (
            "An ordinary code would serve you better: this data has little redundancy, for "
            "compression or for the mixed code."
            if advice.compressed > _HARDLY_SMALLER
            else "Compression and an ordinary code would serve you better: this data is redundant, "
            "but too many of its frames have too many ones for the mixed code."
        )
        return f"{way} {stronger} tx can still carry the data, by stretching it."
    if margin < -_CLOSE_DB:
        return (
            "Compression and an ordinary code would serve you better: they need "
            f"{-margin:.1f} dB less energy than the mixed code. {stronger} Choose the mixed code "
            "only if you need a fixed rate, or a sender too small to compress."
        )
    if margin < _CLOSE_DB:
        return (
            "The mixed code needs about the same energy as compression and a convolutional code. "
            f"{stronger} With one of those, compression would serve you better. Choose the mixed "
            "code for a fixed rate, or a sender too small to compress."
        )
    verdict = (
        f"Use the mixed code: it needs {margin:.1f} dB less energy than compression and a "
        f"convolutional code. {stronger}"
    )
    if advice.convolutional.symbols_per_bit < 0.8:
        verdict += " If bandwidth is dearer than power, compress: that takes fewer symbols."
    return verdict


def _settings(advice: "Advice", file: "FileSource | None") -> dict[str, str]:
    settings = {}
    p = f"{advice.design_p:.4g}" if file else f"{advice.p:.9g}"
    if advice.mixed:
        prior = ', prior="estimate"' if file else ""
        settings["encoder"] = f"mixed_encoder_bb({p})"
        settings["decoder"] = f"mixed_decoder_fb({p}{prior})"
        settings["profile"] = find_profile(float(p)).name + ", in frames of 16384 bits"
        if file:
            settings["profile"] += ", chosen for the densest frame"
    # On the runs of real data, and on weakly biased data, the paper's code loses to no code.
    if not file and advice.p >= 0.9:
        settings["low delay"] = f"encoder_bb(6) and map_decoder_fb(6, {p}), with an error floor"
    source = f"--p {p}"
    if file:
        name, records = shlex.quote(str(file.path)), f"--record-bytes {file.record_bytes}"
        settings["link"] = f"gr-twofaced tx {name} out.cf32 {records}"
        source = f"--input {name} {records}"
    if 8 * file.size >= 16384 if file else advice.p > 0.5:
        costs = [cost.ebn0_db for cost in (advice.mixed, advice.convolutional) if cost]
        points = f"{round(min(costs)) - 2}:{round(max(costs)) + 1}"
        codes = "uncoded,mixed,compress" if advice.mixed else "uncoded,compress"
        settings["to measure"] = f"gr-twofaced ber --code {codes} {source} --points {points}"
    return settings
