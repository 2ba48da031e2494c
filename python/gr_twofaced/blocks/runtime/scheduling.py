"""The GNU Radio blocks behind a shell: buffer sizes, and the end of a finite stream."""

from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio.gr.gateway import gateway_block
from numpy.typing import NDArray

from gr_twofaced.blocks.runtime.lifetime import Anchored

Items = NDArray[Any]
_WORK_DONE, _WORK_CALLED_PRODUCE = -1, -2
_NO_CAP = -1


class EndWatch:
    """Lets a Python block see the end of its input, for which GNU Radio has no call.

    Python can ask only a block whether it is done, so ``copy`` goes before the one that asks.
    """

    def __init__(self, itemsize: int) -> None:
        self.copy = blocks.copy(itemsize)

    def items_required(self) -> int:
        """Return what forecast() should ask for, so that the block is called after the end too."""
        return 0 if self.copy.detail().done() else 1

    def is_over(self, block: Any) -> bool:
        """Return whether the block has read the last item that it will get."""
        return self.copy.detail().done() and self.copy.nitems_written(0) == block.nitems_read(0)


class _Forwarding(Anchored):
    """Looks up in the shell what the block itself does not have."""

    _shell: Any

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and hasattr(type(self._shell), name):
            return getattr(self._shell, name)
        return super().__getattr__(name)  # type: ignore[misc]


class _Buffered(Anchored, gateway_block):
    """Asks for buffers of two batches on both sides, unless the user has capped its output.

    GNU Radio sizes the input buffer by the relative rate, so until start() the block poses as a
    decimator. An output multiple would do as well, but no graph starts with one above the cap.
    """

    def __init__(self, wiring: Any) -> None:
        self._wiring = wiring
        super().__init__(wiring.name, [wiring.in_type], [wiring.out_type])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._full_size = 2 * max(wiring.batch, wiring.output_for(wiring.batch))
        self.set_min_output_buffer(0, self._full_size)
        self._size_input()

    def set_max_output_buffer(self, *port_and_size: int) -> None:
        self.gateway.set_max_output_buffer(*port_and_size)
        self._size_input()

    def start(self) -> bool:
        self._declare_rate()
        return True

    def stop(self) -> bool:
        # GNU Radio leaves the size that it gave as a cap, which would shrink the next run's buffer.
        if self.max_output_buffer(0) >= self._full_size:
            self.gateway.set_max_output_buffer(_NO_CAP)
        self._size_input()
        return True

    def _size_input(self) -> None:
        if self.max_output_buffer(0) > 0:
            self._declare_rate()
        else:
            self.set_relative_rate(1, self._wiring.batch)

    def _declare_rate(self) -> None:
        self.set_relative_rate(self._wiring.sends, self._wiring.takes)


class BufferedBlock(_Buffered, gr.basic_block):
    """A block of any rate, with large buffers."""

    def _enough_for(self, room: int, items: Items) -> Items:
        """Return about as many of the items as fill the room, so that few wait inside the block."""
        return items[: max(room * self._wiring.takes // self._wiring.sends, self._wiring.takes)]


class SyncBlock(_Forwarding, _Buffered, gr.sync_block):
    """Sends one item for each that it takes. The end of a frame may leave in a later call."""

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        super().__init__(shell.wiring)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._shell.due() else noutput_items]

    def work(self, input_items: list[Items], output_items: list[Items]) -> int:
        if not self._shell.due():
            self._shell.feed(self, input_items[0])
            self.consume(0, len(input_items[0]))
        self.produce(0, self._shell.emit(output_items[0]))
        return _WORK_CALLED_PRODUCE


class PlainBlock(_Forwarding, BufferedBlock):
    """Ends with its input, once it has sent what is due."""

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        super().__init__(shell.wiring)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._shell.due() else 1]

    def general_work(self, input_items: list[Items], output_items: list[Items]) -> int:
        shell, items, out = self._shell, input_items[0], output_items[0]
        if len(items) and shell.due() < len(out):
            items = self._enough_for(len(out), items)
            shell.feed(self, items)
            self.consume(0, len(items))
        return shell.emit(out)


class _DrainingBlock(PlainBlock):
    """Goes on after its input has ended, until the shell is empty."""

    def __init__(self, shell: Any, watch: EndWatch) -> None:
        super().__init__(shell)
        self._watch = watch
        self._ended = False

    def start(self) -> bool:
        # A run may stop before the last stream's tail has left. That is no part of a new stream.
        if self._ended and not self._watch.is_over(self):
            self._restart()
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._shell.due() else self._watch.items_required()]

    def general_work(self, input_items: list[Items], output_items: list[Items]) -> int:
        if not self._ended and not len(input_items[0]) and self._watch.is_over(self):
            self._shell.end(self)
            self._ended = True
        if self._ended and not self._shell.due():
            self._restart()
            return _WORK_DONE
        return super().general_work(input_items, output_items)

    def _restart(self) -> None:
        self._ended = False
        self._shell.restart()


class FlushingBlock(_Forwarding, gr.hier_block2):
    """Sends a finite stream whole."""

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        wiring = shell.wiring
        sizes = [np.dtype(kind).itemsize for kind in (wiring.in_type, wiring.out_type)]
        gr.hier_block2.__init__(self, wiring.name, *(gr.io_signature(1, 1, s) for s in sizes))
        watch = EndWatch(sizes[0])
        self._inner = _DrainingBlock(shell, watch)
        self.connect(self, watch.copy, self._inner, self)

    def set_max_output_buffer(self, *port_and_size: int) -> None:
        self._impl.set_max_output_buffer(*port_and_size)
        self._inner.set_max_output_buffer(*port_and_size)

    def set_max_noutput_items(self, count: int) -> None:
        self._inner.set_max_noutput_items(count)
