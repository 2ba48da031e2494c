"""Decode a simulated satellite pass, plainly and with repair, and then try our own links.

Send a picture uncoded and with each code, and telemetry packets to a receiver that learns them.
Last, send biased bits through GNU Radio's own modem, and show each decoder block's error rate.
"""

import argparse
import shlex
import sys
from pathlib import Path

import numpy as np

from gr_twofaced.codes.checks import Bits, check_int, check_p, check_real
from gr_twofaced.codes.paper.bcjr import MAX_MAP_ORDER
from gr_twofaced.codes.theory import uncoded_ber

_MAX_BYTES = 1 << 20
_DRAWN_BITS = 500_000
_LEAST_BIAS = 0.501
_PASS_FRAMES, _PASS_PEAK_DB = 60, 13.0  # a weak pass, whose frames fit a line of a terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--input", type=Path, metavar="FILE", help="send this file's first MiB, but not as packets"
    )
    source.add_argument(
        "--p", type=float, default=0.99, help="probability of a 0 in the biased bits (0.99)"
    )
    parser.add_argument(
        "--esn0", type=float, metavar="DB", help="Es/N0 (1 dB for the link, 4 dB for the bits)"
    )
    parser.add_argument("--order", type=int, help="order of the paper's code (4; the bits also 1)")
    parser.add_argument("--seed", type=int, default=1, help="seed of the data and the noise (1)")
    parser.add_argument(
        "--figure",
        type=Path,
        default=Path("twofaced-demo.png"),
        help="the PNG to write (%(default)s); the others gain -pass and -packets in their names",
    )


def run(args: argparse.Namespace) -> int:
    from gr_twofaced.storage.output import check_distinct, check_writable

    check_p(args.p)
    check_int("--seed", args.seed, 0, 2**31 - 1)
    if args.order is not None:
        check_int("--order", args.order, 1, MAX_MAP_ORDER, "The MAP decoder takes no more.")
    if args.esn0 is not None:
        check_real("--esn0", args.esn0, -20, 40)
    data = None if args.input is None else _read(args.input)
    check_writable(args.figure)
    pass_figure, costs_figure = (
        args.figure.with_stem(f"{args.figure.stem}-{part}") for part in ("pass", "packets")
    )
    check_distinct([args.input] if args.input else [], [args.figure, pass_figure, costs_figure])
    check_writable(pass_figure)
    check_writable(costs_figure)
    _show_pass(args.seed, pass_figure)
    print()
    _show_link(data, args)
    print()
    _show_packets(args.seed, costs_figure)
    print()
    _show_blocks(data, args)
    print(f"\nTo try a recording of your own:\n\n    {_command()} ax25 YOUR-PASS.wav")
    return 0


def _command() -> str:
    """Return a name for this program that works in the user's shell, where no venv is active."""
    beside = Path(sys.executable).with_name("gr-twofaced")
    return (
        shlex.quote(str(beside))
        if sys.prefix != sys.base_prefix and beside.exists()
        else beside.name
    )


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if not data:
        raise ValueError(f"{path} is empty, so there is nothing to send.")
    if len(data) > _MAX_BYTES:
        print(f"The demo sends the first MiB of {path}. `gr-twofaced tx` sends whole files.\n")
    return data[:_MAX_BYTES]


def _show_pass(seed: int, figure: Path) -> None:
    from gr_twofaced.lab.demo import satellite, telemetry
    from gr_twofaced.storage.output import replacing

    frames = [satellite.HEADER + packet for packet in telemetry.make_up(seed)[:_PASS_FRAMES]]
    title = f"A satellite sends {len(frames)} frames of AX.25 as it rises, tumbles and sets"
    print(f"{title} (simulated FSK at 9,600 baud).\n", flush=True)
    levels = satellite.pass_levels(len(frames), _PASS_PEAK_DB)
    got = satellite.receive(frames, levels, seed)
    plain = [frame for frame in got if not frame.repaired]
    rows = {
        "plain decoding": [f in plain for f in frames],
        "with repair": [f in got for f in frames],
    }
    for name, row in rows.items():
        print(f"{name:15}{''.join('#' if has else '.' for has in row)}{sum(row):4}")
    with replacing(figure) as file:
        satellite.save_figure(levels, rows, title, file)
    print(
        "\nThe sender adds no error correction. The receiver learns what its frames are like, and "
        f"repairs those with errors. The pass is drawn in {figure}."
    )


def _show_link(data: bytes | None, args: argparse.Namespace) -> None:
    from gr_twofaced.lab.demo import picture
    from gr_twofaced.storage.output import replacing

    esn0_db = 1.0 if args.esn0 is None else args.esn0
    name = "A bilevel picture" if data is None else args.input.name
    sent = data or picture.draw()
    title = f"{name} over the link at Es/N0 = {esn0_db:g} dB"
    print(f"{title}: {len(sent):,} bytes, with carrier and clock offsets.", flush=True)
    arrivals = picture.send(sent, esn0_db, args.order or 4, args.seed)
    print(f"\n{'':18}{'wrong bits':>12}{'BER':>10}{'good frames':>14}{'symbols/bit':>13}")
    for arrival in arrivals:
        outcome, bits = arrival.outcome, 8 * len(sent)
        frames = f"{outcome.statistics.good}/{outcome.frames}"
        print(
            f"{arrival.name:18}{arrival.bit_errors:12,}{arrival.bit_errors / bits:10.1e}"
            f"{frames:>14}{outcome.symbols / bits:13.2f}{'  arrived whole' if outcome.ok else ''}"
        )
    row_bytes = (data and arrivals[-1].outcome.record_bytes) or picture.ROW_BYTES
    with replacing(args.figure) as file:
        picture.save_figure(arrivals, row_bytes, title, file)
    print(
        "\nThe paper's code takes bits to be independent, so the runs of ones in real data hurt it."
    )
    print(f"What arrived is drawn in {args.figure}.")


def _show_packets(seed: int, figure: Path) -> None:
    from gr_twofaced.lab.demo import telemetry
    from gr_twofaced.lab.link import simulate_packets
    from gr_twofaced.storage.output import replacing

    packets = telemetry.make_up(seed)
    title = (
        f"{len(packets)} packets of {len(packets[0])} bytes at Es/N0 = {telemetry.ESN0_DB:g} dB, "
        f"with {telemetry.DROP:.0%} of the bursts dropped"
    )
    print(f"{title}.", flush=True)
    outcome = simulate_packets(packets, telemetry.ESN0_DB, drop=telemetry.DROP, seed=seed)
    costs = outcome.symbols / outcome.bits
    uncoded = uncoded_ber(0.5, "awgn", telemetry.ESN0_DB)
    print(
        f"{outcome.delivered.sum()} of the {np.sum(~outcome.dropped)} others arrived whole. "
        f"Uncoded BPSK would get {uncoded:.0%} of their bits wrong.\n"
        f"The first cost {costs[0]:.2f} symbols a bit, and the cheapest {costs.min():.2f} once the "
        f"receiver had learnt: {outcome.symbols_per_bit:.2f} in all."
    )
    with replacing(figure) as file:
        telemetry.save_figure(outcome, title, file)
    print(f"Each one's cost is drawn in {figure}. The peaks let a late receiver join.")


def _source_bits(data: bytes | None, args: argparse.Namespace) -> tuple[Bits, float]:
    """Return the bits, inverted if ones are the more common, and the probability of a 0."""
    if data is None:
        drawn = np.random.default_rng(args.seed).random(_DRAWN_BITS) >= args.p
        return drawn.view(np.uint8), args.p
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    if bits.mean() > 0.5:
        print("The file has more ones than zeros, so its bits are inverted first.")
        bits ^= 1
    p = 1 - float(bits.mean())
    if p < 0.7:
        print("These bits have too little bias for the paper's code; see `gr-twofaced advise`.")
    return bits, min(max(p, _LEAST_BIAS), 1 - 0.5 / len(bits))


def _show_blocks(data: bytes | None, args: argparse.Namespace) -> None:
    try:
        from gr_twofaced.lab.demo import stream
    except ImportError as error:
        print(f"The last part needs GNU Radio ({error}). `gr-twofaced doctor` shows the fix.")
        return
    esn0_db = 4.0 if args.esn0 is None else args.esn0
    bits, p = _source_bits(data, args)
    print(
        f"{len(bits):,} bits with p = {p:.4g} through GNU Radio's BPSK modulator, channel model "
        f"and loops at Es/N0 = {esn0_db:g} dB.",
        flush=True,
    )
    meters = stream.uncoded(bits, p, esn0_db, args.seed)
    baseline = next(iter(meters.values())).errors()
    for order in [args.order] if args.order else [1, 4]:
        coded = stream.coded(bits, p, order, esn0_db, args.seed)
        meters |= {f"order {order}, {name}": meter for name, meter in coded.items()}
    print(f"\n{'':34}{'BER':>9}{'x uncoded':>11}{f'bad {stream.FRAME_LEN}-bit frames':>22}")
    for name, meter in meters.items():
        ratio = f"{meter.errors() / baseline:.2f}" if baseline else "-"
        frames = f"{meter.frame_errors()}/{meter.frames()}"
        print(f"{name:34}{meter.ber():9.1e}{ratio:>11}{frames:>22}")
