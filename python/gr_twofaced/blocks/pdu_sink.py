"""The shell of the blocks that turn a stream into PDUs."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from gr_twofaced.blocks.runtime.lifetime import Anchored
from gr_twofaced.blocks.runtime.log import logger_of
from gr_twofaced.blocks.runtime.scheduling import EndWatch, Items
from gr_twofaced.codes.backend import load

Take = Callable[[memoryview, bool], tuple[list[Any], list[str]]]
"""Takes items, and whether they are the last. Returns PDUs to publish, and texts to log."""

_PORT = pmt.intern("pdus")
_WORK_DONE = -1


class PduSink(Anchored, gr.hier_block2):
    """Passes its input to `take`, and publishes what that returns on the `ports`.

    `missing` tells how many more items must come before `take` can have a PDU.
    """

    def __init__(
        self,
        name: str,
        item_type: type,
        take: Take,
        backend: str,
        missing: Callable[[], int] | None = None,
        ports: tuple[str, ...] = ("pdus",),
    ) -> None:
        size = np.dtype(item_type).itemsize
        gr.hier_block2.__init__(self, name, gr.io_signature(1, 1, size), gr.io_signature(0, 0, 0))
        self._watch = None
        cpp = "no C++ wanted" if backend == "numpy" else load("_blocks")
        if isinstance(cpp, str):
            self._watch = EndWatch(size)
            listener = _StreamListener(name, item_type, self._watch, take)
            self.connect(self, self._watch.copy, listener, blocks.null_sink(1))
        else:
            listener = cpp.stream_listener(name, size, "pdus", take, missing)
            self.connect(self, listener)
        for port in ports:
            self.message_port_register_hier_out(port)
            self.msg_connect(listener, "pdus", self, port)

    def set_max_output_buffer(self, *port_and_size: int) -> None:
        """Cap the buffer inside the block, if it has one, since it has no stream output."""
        if self._watch:
            self._watch.copy.set_max_output_buffer(0, port_and_size[-1])


class _StreamListener(Anchored, gr.basic_block):
    """The C++ block stream_listener, in Python.

    Its output stays empty. It has one only because a sink is not called after its last input.
    """

    def __init__(self, name: str, item_type: type, watch: EndWatch, take: Take) -> None:
        gr.basic_block.__init__(self, name, [item_type], [np.uint8])
        self._watch, self._take = watch, take
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_max_noutput_items(1)  # or the scheduler calls forecast for each smaller number
        self.message_port_register_out(_PORT)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._watch.items_required()]

    def general_work(self, input_items: list[Items], output_items: list[Any]) -> int:
        items, ended = input_items[0], self._watch.is_over(self)
        pdus, texts = self._take(items.data, ended)
        for pdu in pdus:
            self.message_port_pub(_PORT, pdu)
        for text in texts:
            logger_of(self).warn(text)
        self.consume(0, len(items))
        return _WORK_DONE if ended else 0


def make_pdu(data: bytes, numbers: dict[str, float]) -> Any:
    """Return a PDU of these bytes, with the numbers as its metadata."""
    # pmt.to_pmt takes longer than decoding a short packet does.
    metadata = pmt.make_dict()
    for key, number in numbers.items():
        value = pmt.from_long(number) if isinstance(number, int) else pmt.from_double(number)
        metadata = pmt.dict_add(metadata, pmt.intern(key), value)
    return pmt.cons(metadata, pmt.init_u8vector(len(data), list(data)))
