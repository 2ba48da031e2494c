"""`ber --packets`: send a file's packets over the simulated link, at each point."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, closing

from gr_twofaced.cli.ber.table import print_rows
from gr_twofaced.codes.checks import check_int
from gr_twofaced.lab.packets import first_packets, sweep_packets
from gr_twofaced.lab.recorded.results import merged
from gr_twofaced.lab.results.rows import Row
from gr_twofaced.lab.results.settings import PACKETS
from gr_twofaced.lab.results.store import Store

_DEFAULT_BITS = 10**6


def measure(args: argparse.Namespace) -> list[Row]:
    """Return the rows of the sweep with those that --csv held. Each is saved as it ends."""
    if args.points is None:
        raise ValueError("say at which Es/N0 to send the packets, such as --points -3:3:1.")
    most_bits = _DEFAULT_BITS if args.max_bits is None else args.max_bits
    packets, how = first_packets(
        args.packets, args.record_bytes, check_int("--max-bits", most_bits, 1, 10**9)
    )
    options = {"design_db": args.esn0, "drop": args.drop or 0.0, "seed": args.seed or 0}
    made = sweep_packets(
        packets, args.points, name=args.packets.name, backend=args.backend or "auto", **options
    )
    with ExitStack() as stack:
        store = stack.enter_context(closing(Store(args.csv[0]))) if args.csv else None
        rows = store.load_channel(PACKETS) if store else []

        def kept() -> Iterator[Row]:
            for row in made:
                rows[:] = merged(rows, [row])
                if store:
                    store.save(rows)
                yield row

        sizes = " to ".join(map(str, sorted({min(map(len, packets)), max(map(len, packets))})))
        print(f"cut as {how}: {len(packets)} of {sizes} bytes\n")
        print_rows(kept())
    return rows
