"""The C sender on an emulated Cortex-M0: its flash, RAM, stack and instructions, for 146 bytes.

usage: ./dev cortex-m [--esn0 DB ...]
Each frame is decoded too, so that the figures are those of a sender that works.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import unicorn
from unicorn import arm_const as arm

from firmware_bench import FITTED, check, public_packets, write_sender
from gr_twofaced.codes.checks import Bits
from gr_twofaced.firmware.sources import STACK_BYTES
from gr_twofaced.link.packets import PacketDecoder

LONGEST = 146
MOST_FLASH, MOST_RAM, MOST_INSTRUCTIONS = 16_000, 2_000, 500_000
FLASH, RAM, SIZE = 0x0800_0000, 0x2000_0000, 0x1_0000
RETURN, PACKET, STACK_TOP = FLASH + SIZE - 4, RAM + SIZE // 2, RAM + SIZE
PAINT = b"\xa5" * 2048  # for the stack, to see how deep it goes


def arm_tool(name: str, *words: object) -> str:
    command = [f"arm-none-eabi-{name}", *map(str, words)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


class CortexM0:
    """Links the sources in a folder, and calls them in the Unicorn emulator."""

    def __init__(self, folder: Path) -> None:
        elf, image = folder / "sender.elf", folder / "sender.bin"
        sources = [*folder.glob("*.c"), Path(__file__).with_name("bare_metal.c")]
        target = ["-mcpu=cortex-m0", "-mthumb", "-Os", "-std=c99", "-nostdlib", f"-I{folder}"]
        layout = f"-Wl,-e,twofaced_send,-Ttext={FLASH:#x},-Tbss={RAM:#x}"
        arm_tool("gcc", *target, layout, *sources, "-lgcc", "-o", elf)
        arm_tool("objcopy", "-O", "binary", "-j", ".text", "-j", ".rodata", elf, image)
        rows = [line.split() for line in arm_tool("nm", elf).splitlines()]
        self._symbols = {name: int(address, 16) for address, _, name in rows}
        self._image = image.read_bytes()
        self.flash, self.ram = len(self._image), self._symbols["__bss_end__"] - RAM
        self.instructions = 0
        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M0)
        self._cpu.mem_map(FLASH, SIZE, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self._cpu.mem_map(RAM, SIZE)
        self._cpu.mem_write(FLASH, self._image)
        self._cpu.mem_write(STACK_TOP - len(PAINT), PAINT)
        self._cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._count_block)
        self._call("twofaced_init", self._symbols["sender"])

    @property
    def stack(self) -> int:
        return len(self._cpu.mem_read(STACK_TOP - len(PAINT), len(PAINT)).lstrip(PAINT[:1]))

    def send(self, packet: bytes) -> Bits:
        self._cpu.mem_write(PACKET, packet)
        frame = self._symbols["frame"]
        bits = self._call("twofaced_send", self._symbols["sender"], PACKET, len(packet), frame)
        return np.unpackbits(np.array(self._cpu.mem_read(frame, -(-bits // 8)), np.uint8))[:bits]

    def _call(self, name: str, *arguments: int) -> int:
        for index, value in enumerate(arguments):
            self._cpu.reg_write(arm.UC_ARM_REG_R0 + index, value)
        self._cpu.reg_write(arm.UC_ARM_REG_SP, STACK_TOP)
        self._cpu.reg_write(arm.UC_ARM_REG_LR, RETURN | 1)  # the low bit means Thumb
        self.instructions = 0
        self._cpu.emu_start(self._symbols[name] | 1, RETURN)
        return self._cpu.reg_read(arm.UC_ARM_REG_R0)

    def _count_block(self, _cpu: object, address: int, size: int, _data: object) -> None:
        self.instructions += thumb_instructions(
            self._image[address - FLASH : address - FLASH + size]
        )


@cache
def thumb_instructions(code: bytes) -> int:
    """An instruction has two bytes, or four if its top five bits are 11101 or more."""
    count = place = 0
    while place < len(code):
        place += 4 if code[place + 1] >> 3 >= 0b11101 else 2
        count += 1
    return count


def measure(esn0_db: float, telemetry: list[bytes]) -> Iterator[bool]:
    with tempfile.TemporaryDirectory() as folder:
        stated = write_sender(Path(folder), range(1, LONGEST + 1), esn0_db, telemetry[:FITTED])
        cpu = CortexM0(Path(folder))
    # A large change and then none takes the sender down its whole ladder of codes. Among the keys,
    # those just below a power of two have the most addresses.
    changed = bytes(byte ^ (place < 130) * 3 for place, byte in enumerate(telemetry[0]))
    packets = [*telemetry[:3], *[changed] * 18, *(b"\xff" * n for n in (1, 27, 59, 123))]
    decoder, received, counts = PacketDecoder(), [], []
    for packet in packets:
        received += decoder.push(2.0 * cpu.send(packet) - 1)
        counts.append(cpu.instructions)
    arrived = Counter(packet.data for packet in received + decoder.finish())
    print(f"--esn0 {esn0_db:g}")
    yield check("  packets that do not decode", (Counter(packets) - arrived).total(), 0)
    yield check(f"  bytes of flash (the command says {stated.flash})", cpu.flash, MOST_FLASH)
    yield check("  bytes of RAM, with the frame", cpu.ram, MOST_RAM)
    yield check("  bytes of stack", cpu.stack, STACK_BYTES)
    label = f"  instructions for the worst packet (a key takes {counts[0]})"
    yield check(label, max(counts), MOST_INSTRUCTIONS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--esn0", type=float, nargs="+", default=[-1])
    points, telemetry = parser.parse_args().esn0, public_packets("telemetry.tlm")
    results = [met for esn0_db in points for met in measure(esn0_db, telemetry)]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
