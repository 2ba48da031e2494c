"""The link as blocks: packets to baseband samples, and back."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from gr_twofaced.blocks.support.ending import EndWatch
from gr_twofaced.blocks.support.lifetime import Anchored
from gr_twofaced.channel.signals import Samples
from gr_twofaced.link.framer import DEFAULT_DENSITY, Framer
from gr_twofaced.link.packets import Packet, PacketReceiver, check_packet, packet_frames
from gr_twofaced.link.receiver import Statistics
from gr_twofaced.modem.pulse import TAIL, Modulator
from gr_twofaced.modem.synchroniser import DEFAULT_MAX_OFFSET

__all__ = ["packet_rx", "packet_tx"]

QUEUE_BYTES = 1 << 24
QUEUE_PACKETS = 1 << 16

_PORT = pmt.intern("pdus")
_WORK_DONE = -1
_IDLE_SECONDS = 0.002


class packet_tx(Anchored, gr.sync_block):
    """Turns each PDU on the port "pdus" into frames of BPSK samples.

    Packets that wait go out back to back as one burst, tagged "tx_sob" and "tx_eob". With `fill`
    there are no tags, and zeros fill the time between bursts, for a sink that must never run dry.
    The message `pmt.PMT_EOF` ends the stream after the packets before it. The other arguments are
    those of `gr-twofaced tx`.
    """

    def __init__(
        self,
        sps: int = 4,
        *,
        code: str = "mixed",
        order: int = 4,
        frame_len: int = 16384,
        density: float = DEFAULT_DENSITY,
        fill: bool = False,
        backend: str = "auto",
    ) -> None:
        self._modulator = Modulator(sps)
        self._framer = Framer(
            code, order=order, frame_len=frame_len, density=density, backend=backend
        )
        gr.sync_block.__init__(self, "packet_tx", None, [np.complex64])
        self._fill = fill
        self._packets: deque[bytes] = deque()
        self._queued_bytes = self._dropped = 0
        self._ending = False
        self._burst: Iterator[Samples] = iter(())
        self._samples = np.empty(0, np.complex64)
        self.message_port_register_in(_PORT)
        self.set_msg_handler(_PORT, self._enqueue)

    def dropped(self) -> int:
        """Return how many messages were not sent: no PDU of bytes, or the queue was full."""
        return self._dropped

    def work(self, input_items: list[Any], output_items: list[Samples]) -> int:
        out = output_items[0]
        if not self._samples.size:
            self._samples = next(self._burst, self._samples)
        if self._samples.size:
            count = min(out.size, self._samples.size)
            out[:count], self._samples = self._samples[:count], self._samples[count:]
            return count
        if self._packets:
            self._burst = self._send_burst()
        elif self._ending:
            self._ending = False
            return _WORK_DONE
        elif self._fill:
            out[:] = 0
            return out.size
        else:
            # The scheduler calls an idle source again at once.
            time.sleep(_IDLE_SECONDS)
        return 0

    def _send_burst(self) -> Iterator[Samples]:
        self._tag("tx_sob", 0)
        while self._packets:
            packet = self._packets.popleft()
            self._queued_bytes -= len(packet)
            yield from map(self._modulator.push, packet_frames(packet, self._framer))
        self._tag("tx_eob", TAIL * self._modulator.sps - 1)
        yield self._modulator.finish()

    def _tag(self, key: str, ahead: int) -> None:
        if not self._fill:
            self.add_item_tag(0, self.nitems_written(0) + ahead, pmt.intern(key), pmt.PMT_T)

    def _enqueue(self, message: Any) -> None:
        if pmt.is_eof_object(message):
            self._ending = True
            return
        try:
            packet = _bytes_of(message)
            check_packet(packet)
            if self._queued_bytes > QUEUE_BYTES or len(self._packets) >= QUEUE_PACKETS:
                raise ValueError("packets come faster than the samples leave. Send fewer.")
        except ValueError as error:
            self._dropped += 1
            if self._dropped.bit_count() == 1:
                self.logger.warn(f"dropped a message ({self._dropped} so far): {error}")
            return
        self._packets.append(packet)
        self._queued_bytes += len(packet)


class packet_rx(Anchored, gr.hier_block2):
    """Publishes each packet that arrives whole as a PDU on the port "pdus".

    The metadata holds "snr_db" (Es/N0), "carrier_offset" (in symbol rates), "clock_ppm" and
    "sequence". The arguments are those of `gr-twofaced rx`.
    """

    def __init__(
        self,
        sps: float = 4,
        *,
        offset: float = 0.0,
        max_offset: float = DEFAULT_MAX_OFFSET,
        decoder: str = "map",
        learn: bool = True,
        backend: str = "auto",
    ) -> None:
        self._receiver = PacketReceiver(
            sps, offset=offset, max_offset=max_offset, decoder=decoder, learn=learn, backend=backend
        )
        samples, nothing = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(self, "packet_rx", samples, nothing)
        watch = EndWatch(gr.sizeof_gr_complex)
        listener = _Listener(self._receiver, watch)
        self.connect(self, watch.copy, listener, blocks.null_sink(1))
        self.message_port_register_hier_out("pdus")
        self.msg_connect(listener, "pdus", self, "pdus")

    def statistics(self) -> Statistics:
        """Return the counts of good and bad frames, and the mean SNR and offsets, so far."""
        return replace(self._receiver.statistics)


class _Listener(Anchored, gr.basic_block):
    """Runs the receiver, and finishes it when its input has ended.

    Its output stays empty. It has one only because a sink is not called after its last input.
    """

    def __init__(self, receiver: PacketReceiver, watch: EndWatch) -> None:
        gr.basic_block.__init__(self, "packet_rx", [np.complex64], [np.uint8])
        self._receiver, self._watch = receiver, watch
        self._warned: set[str] = set()
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(_PORT)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._watch.items_required()]

    def general_work(self, input_items: list[Samples], output_items: list[Any]) -> int:
        samples, ended = input_items[0], self._watch.is_over(self)
        for packet in self._receiver.finish() if ended else self._receiver.push(samples):
            self._publish(packet)
        self.consume(0, len(samples))
        counts, synchroniser = self._receiver.statistics, self._receiver.synchroniser
        if synchroniser.bad_samples:
            self._warn("got samples that are NaN or infinite. They count as 0.")
        if counts.unknown or synchroniser.other_versions:
            self._warn("got frames of a newer format. Update gr-twofaced.")
        if counts.foreign:
            self._warn("got the frames of a file. Record them, and run `gr-twofaced rx`.")
        return _WORK_DONE if ended else 0

    def _publish(self, packet: Packet) -> None:
        capture = packet.capture
        metadata = {
            "snr_db": float(10 * np.log10(capture.snr)),
            "carrier_offset": capture.carrier,
            "clock_ppm": capture.clock_error * 1e6,
            "sequence": capture.header.sequence,
        }
        vector = pmt.init_u8vector(len(packet.data), list(packet.data))
        self.message_port_pub(_PORT, pmt.cons(pmt.to_pmt(metadata), vector))

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self.logger.warn(text)


def _bytes_of(message: Any) -> bytes:
    vector = pmt.cdr(message) if pmt.is_pair(message) else message
    if not pmt.is_u8vector(vector):
        raise ValueError("a message must be a PDU of bytes: pmt.cons(metadata, u8vector).")
    return bytes(pmt.u8vector_elements(vector))
