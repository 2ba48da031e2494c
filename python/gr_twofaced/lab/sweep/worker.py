"""A local worker: reads pickled batches on standard input, and answers on standard output."""

import os
import pickle
import sys
import threading
import traceback
from queue import SimpleQueue

from gr_twofaced.lab.sweep.trial import Batch, BatchErrors, run_batch


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # GNU Radio logs to standard output
    batches: SimpleQueue[Batch] = SimpleQueue()
    threading.Thread(target=_listen, args=(batches,), daemon=True).start()
    while True:
        answer: BatchErrors | Exception
        try:
            answer = run_batch(batches.get())
        except (ValueError, ImportError, OSError, MemoryError) as error:
            answer = error
        except Exception:
            answer = RuntimeError(f"a worker failed:\n{traceback.format_exc()}")
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except BrokenPipeError:
            os._exit(0)


def _listen(batches: "SimpleQueue[Batch]") -> None:
    """Pass batches on. However the parent ends, its pipe closes, and that ends this process."""
    try:
        while True:
            batches.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)
