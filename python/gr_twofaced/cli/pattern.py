"""Write a test pattern, to measure the codes over two radios or a sound card.

Its frames take turns among no code, the paper's code and the mixed code. Play it, in a loop if you
like, record any part of it, and give that to: gr-twofaced ber --recording FILE
"""

import argparse

from gr_twofaced.cli.options import lists, transmission
from gr_twofaced.cli.terminal.progress import progress
from gr_twofaced.codes.backend import BACKENDS
from gr_twofaced.codes.checks import FRAME_LENS, check_int
from gr_twofaced.modem.headers.format1 import HEAD_LEN, SEQUENCES

# The frames and their length. At the baud rate of sound, that is a minute and a half.
_FOR_RADIO, _FOR_SOUND = (60, 16384), (30, 4096)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("output", metavar="OUT", help="the samples, such as out.cf32 or out.wav; - for a pipe")
    add("--p", type=float, default=0.95, help="the probability of a 0 (default: %(default)s)")
    add("--order", type=int, default=4, help="the order of the paper's code (default: 4)")
    add(
        "--frames",
        type=lists.whole_number,
        metavar="N",
        help=f"in all three codes together (default: {_FOR_RADIO[0]}; for sound, {_FOR_SOUND[0]})",
    )
    add(
        "--frame-len",
        type=int,
        choices=FRAME_LENS,
        help=f"the bits in a frame (default: {_FOR_RADIO[1]}; for sound, {_FOR_SOUND[1]})",
    )
    transmission.add_arguments(parser)
    add("--backend", choices=BACKENDS, default="auto")


def run(args: argparse.Namespace) -> int:
    from gr_twofaced.lab.recorded.pattern import TURNS, Pattern

    with transmission.transmitting(args) as out:
        frames, frame_len = _FOR_SOUND if out.format == "wav" else _FOR_RADIO
        if args.frames is not None:
            advice = "There are three codes, and a loop makes any length."
            frames = check_int("--frames", args.frames, len(TURNS), SEQUENCES, advice)
        pattern = Pattern.checked(args.p, args.frame_len or frame_len)
        pattern.header(TURNS[1], order=args.order)  # refuses an order before a pipe gets samples
        out.announce(frames * (HEAD_LEN + pattern.frame_len))
        with progress(frames) as show:
            for number in range(frames):
                out.send(pattern.frame(number, args.order, args.backend))
                show(number + 1, f"{number + 1} frames")
    out.tell(
        f"pattern  p = {pattern.p:g}, in turns uncoded, the paper's code of order {args.order} "
        f"and the mixed code\nframes   {frames} of {pattern.frame_len} bits\n{out.describe()}"
    )
    return 0
