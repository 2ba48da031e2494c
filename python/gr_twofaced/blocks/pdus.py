"""The two shells of the packet blocks: PDUs to a stream of bursts, and a stream to PDUs."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from gr_twofaced.blocks.pdu_sink import PduSink, make_pdu
from gr_twofaced.blocks.runtime.lifetime import Anchored
from gr_twofaced.blocks.runtime.log import logger_of
from gr_twofaced.blocks.runtime.scheduling import Items
from gr_twofaced.link.packets import Packet, PacketDecoder, PacketReceiver, check_packet
from gr_twofaced.link.receiver import Statistics

# Enough for a file that is posted all at once, and little beside a small computer's memory.
QUEUE_BYTES = 1 << 24
QUEUE_PACKETS = 1 << 16
NEWER_FORMAT = "got frames of a newer format. Update gr-twofaced."

_PORT = pmt.intern("pdus")
_WORK_DONE = -1
_NOT_PACKETS = (
    "got the frames of a file or a test pattern. Record them, and run "
    "`gr-twofaced rx` or `gr-twofaced ber --recording`."
)
_NO_KEY = (
    "hears packets that it cannot decode until their sender's next key packet. It keeps them, and "
    "delivers them late if it can. A lower key_seconds or key_interval there shortens the wait."
)


class BurstSource(Anchored, gr.sync_block):
    """Queues the PDUs on the port "pdus", and sends those that wait as one burst.

    It returns no items only when it has nothing left to send. GNU Radio parks a source that does,
    until a message comes, and ends it if the sender of its messages has ended.
    """

    def __init__(self, name: str, item_type: type, fill: bool) -> None:
        gr.sync_block.__init__(self, name, None, [item_type])
        self._fill = fill
        self._packets: deque[bytes] = deque()
        self._queued_bytes = self._dropped = 0
        self._ending = False
        self._pieces: Iterator[Items] = iter(())
        self._items: Items = np.empty(0, item_type)
        self._written = 0
        self.message_port_register_in(_PORT)
        self.set_msg_handler(_PORT, self._enqueue)

    def dropped(self) -> int:
        """Return how many messages were not sent: no PDU of bytes, or the queue was full."""
        return self._dropped

    def work(self, input_items: list[Any], output_items: list[Items]) -> int:
        out, self._written = output_items[0], 0
        if not self._items.size and not self._refill():
            if self._ending:
                self._ending = False
                return _WORK_DONE
            if self._fill:
                self._items = self._idle(out.size)
        while self._written < out.size and (self._items.size or self._refill()):
            taken, self._items = np.split(self._items, [out.size - self._written])
            out[self._written : self._written + taken.size] = taken
            self._written += taken.size
        return self._written

    def _burst(self, packets: Iterator[bytes]) -> Iterator[Items]:
        """Yield the items of a burst, in pieces. Each is asked for when it is next to leave."""
        raise NotImplementedError

    def _idle(self, room: int) -> Items:
        """Return about so many items of what fills the time between bursts."""
        raise NotImplementedError

    def _tag(self, key: str, value: Any, ahead: int = 0) -> None:
        """Tag the piece that is about to be yielded."""
        place = self.nitems_written(0) + self._written + ahead
        self.add_item_tag(0, place, pmt.intern(key), value)

    def _refill(self) -> bool:
        """Fetch the next piece, of this burst or of a new one, if there is any."""
        while (piece := next(self._pieces, None)) is None:
            if not self._has_packets():
                return False
            self._pieces = self._burst(self._dequeue())
        self._items = piece
        return True

    def _has_packets(self) -> bool:
        # The scheduler may have seen the sender's end before the last of its PDUs.
        while not self._packets and self.gateway.nmsgs(_PORT):
            self._enqueue(self.gateway.delete_head_nowait(_PORT))
        return bool(self._packets)

    def _dequeue(self) -> Iterator[bytes]:
        while self._packets:
            self._queued_bytes -= len(self._packets[0])
            yield self._packets.popleft()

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
                logger_of(self).warn(f"dropped a message ({self._dropped} so far): {error}")
            return
        self._packets.append(packet)
        self._queued_bytes += len(packet)


class PacketSink(PduSink):
    """Runs a receiver on its input, and publishes each packet on the port "pdus"."""

    def __init__(
        self,
        name: str,
        item_type: type,
        receiver: PacketReceiver | PacketDecoder,
        describe: Callable[[Packet], dict[str, float]],
        backend: str,
        complain: Callable[[], Iterator[str]] = lambda: iter(()),
        missing: Callable[[], int] | None = None,
    ) -> None:
        """`describe` gives a packet's metadata, and `complain` what to log, once each."""
        self._statistics = counts = receiver.statistics
        warned: set[str] = set()

        # Not a method: C++ holds this, and would keep the block from ever being freed.
        def take(items: memoryview, ended: bool) -> tuple[list[Any], list[str]]:
            packets = receiver.push(np.frombuffer(items, item_type))
            packets += receiver.finish() if ended else []
            causes = {
                NEWER_FORMAT: counts.unknown,
                _NOT_PACKETS: counts.foreign,
                _NO_KEY: counts.keyless,
            }
            texts = sorted({*complain(), *filter(causes.get, causes)} - warned)
            warned.update(texts)
            return [make_pdu(packet.data, describe(packet)) for packet in packets], texts

        super().__init__(name, item_type, take, backend, missing)

    def statistics(self) -> Statistics:
        """Return the counts of good and bad frames, and the mean SNR and offsets, so far."""
        return replace(self._statistics)


def _bytes_of(message: Any) -> bytes:
    vector = pmt.cdr(message) if pmt.is_pair(message) else message
    if not pmt.is_u8vector(vector):
        raise ValueError("a message must be a PDU of bytes: pmt.cons(metadata, u8vector).")
    return bytes(pmt.u8vector_elements(vector))
