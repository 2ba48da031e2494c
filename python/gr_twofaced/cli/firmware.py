"""Write a sender in C, for a microcontroller with an FSK chip.

Add the files to your project, and call twofaced_send for each packet. packet_decoder_f and
packet_rx receive its frames. The files are yours to use under the 0BSD licence.
"""

import argparse
from pathlib import Path

from gr_twofaced.codes.checks import check_int, check_real
from gr_twofaced.firmware.fitting import FEWEST_PACKETS, MOST_KINDS, make_rule
from gr_twofaced.firmware.rule import frame_symbols
from gr_twofaced.firmware.sources import STACK_BYTES, generate
from gr_twofaced.lab.packets import first_packets
from gr_twofaced.link.format2.framer import ESN0_RANGE
from gr_twofaced.link.packets.parts import LONGEST_WHOLE
from gr_twofaced.link.packets.sender import DEFAULT_KEY_INTERVAL, TRACKS
from gr_twofaced.storage.output import replacing

_SAMPLE_BITS = 10**7  # more would make the fit slower, and no better


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="for the files, whose names start with twofaced_")
    add("--packet-bytes", type=int, required=True, metavar="N", help="the longest packet")
    add("--esn0", type=float, required=True, metavar="DB", help="the lowest Es/N0, from -6 to 6")
    text = "refuse shorter packets, which saves about 80 bytes of flash for each length"
    add("--shortest", type=int, default=1, metavar="N", help=text)
    text = "a log of 200 or more of your packets, in order. Frames then shrink to what is new"
    add("--like", type=Path, metavar="PACKETS", help=text)
    add("--record-bytes", type=int, metavar="N", help="cut that file into packets of this length")
    text = f"kinds of packet to remember (default: one more than the log has, up to {MOST_KINDS})"
    add("--kinds", type=int, metavar="N", help=text)
    text = "packets between the keys at which a receiver can join (default: %(default)s)"
    add("--key-interval", type=int, default=DEFAULT_KEY_INTERVAL, metavar="N", help=text)


def run(args: argparse.Namespace) -> int:
    longest = check_int("--packet-bytes", args.packet_bytes, 1, LONGEST_WHOLE, "Split longer data.")
    lengths = range(check_int("--shortest", args.shortest, 1, longest), longest + 1)
    esn0_db = check_real("--esn0", args.esn0, *ESN0_RANGE)
    interval = check_int("--key-interval", args.key_interval, 1, 1 << 20)
    kinds = None if args.kinds is None else check_int("--kinds", args.kinds, 1, TRACKS - 1)
    if not args.like and (kinds or args.record_bytes is not None):
        raise ValueError("--kinds and --record-bytes need a log of packets. Name it with --like.")
    like, cut = first_packets(args.like, args.record_bytes, _SAMPLE_BITS) if args.like else ([], "")
    if refused := [len(packet) for packet in like if len(packet) not in lengths]:
        raise ValueError(
            f"{args.like} has a packet of {refused[0]} bytes, read as {cut}. The sender takes "
            f"{lengths[0]} to {longest}. Check --packet-bytes, --shortest and --record-bytes."
        )
    if args.folder.exists() and not args.folder.is_dir():
        raise ValueError(f"{args.folder} is a file. Name a folder for the sources.")
    args.folder.mkdir(parents=True, exist_ok=True)

    rule = make_rule(lengths, esn0_db, interval, like, kinds)
    firmware = generate(rule, f"for an Es/N0 of {esn0_db:g} dB, fitted on {len(like)} packets")
    for name, text in firmware.files.items():
        with replacing(args.folder / name) as out:
            out.write(text.encode())

    (key,) = frame_symbols(rule, [bytes(longest)])
    print(f"wrote  {len(firmware.files)} files to {args.folder}; include twofaced_tx.h")
    print(f"flash  about {firmware.flash} bytes on a Cortex-M0")
    print(f"RAM    {firmware.sender} + {firmware.frame} bytes for the sender and the frame")
    print(f"stack  at most {STACK_BYTES} bytes")
    print(f"key    {key} symbols for any {longest} bytes, which is {key / 8 / longest:.2f} a bit")
    if like:
        print(f"like   {len(like)} packets, read as {cut}")
    if rule.ladders:
        cost = sum(frame_symbols(rule, like)) / (8 * sum(map(len, like)))
        print(f"cost   {cost:.2f} symbols a bit for such packets, keys included")
    else:
        need = f"--like must name {FEWEST_PACKETS} or more alike packets of one length"
        print(f"cost   every frame is a key. For shorter frames, {need}.")
    return 0
