"""Where batches run: in this process, in local workers, or on a Dask cluster.

Local workers are fresh interpreters. A fork is unsafe once GNU Radio has threads, and
multiprocessing's other ways run the user's script again and leave workers behind after a kill.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress

import gr_twofaced
from gr_twofaced.codes.checks import check_int
from gr_twofaced.lab.sweep.trial import Batch, BatchErrors, run_batch

MAX_WORKERS = 1024
_CONNECT_SECONDS = 10
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Pool:
    """Runs each batch in this process. Its subclasses run them elsewhere."""

    workers = 1
    """How many batches can run at once."""

    def submit(self, batch: Batch) -> Future[BatchErrors]:
        future: Future[BatchErrors] = Future()
        future.set_result(run_batch(batch))
        return future

    def result(self, future: Future[BatchErrors]) -> BatchErrors:
        return future.result()

    def refresh(self) -> None:
        """Bring `workers` up to date."""

    def close(self) -> None:
        """Drop whatever is still running."""


class _Local(Pool):
    """A thread for each worker, which starts its process when it first has work."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._threads = ThreadPoolExecutor(workers)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, batch: Batch) -> Future[BatchErrors]:
        return self._threads.submit(self._call, batch)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes.values():
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            with suppress(BrokenPipeError), process:
                pass

    def _call(self, batch: Batch) -> BatchErrors:
        process, case = self._own_process(), batch.experiment.case
        assert process.stdin and process.stdout
        try:
            pickle.dump(batch, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError(
                f"a worker ended with status {process.wait()} while it ran {case}. If memory "
                "ran out, use fewer workers. A results file keeps what was counted."
            ) from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _own_process(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise CancelledError
            if threading.get_ident() not in self._processes:
                # Ctrl-C is the parent's to handle.
                script = (
                    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
                    f"sys.path[:] = {[str(entry) for entry in sys.path]!r}; "
                    "from gr_twofaced.lab.sweep.worker import serve; serve()"
                )
                self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-c", script],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD,
                )
            return self._processes[threading.get_ident()]


class _Dask(Pool):
    """Dask runs a lost worker's batches again elsewhere, and they come out the same."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise ImportError(
                f"a scheduler needs Dask ({error}). Install it with `pip install distributed`."
            ) from error
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(
                f"no Dask scheduler answers at {address} ({error}). Start one with `dask "
                "scheduler`, and pass the address that it prints, such as tcp://HOST:8786."
            ) from error
        self._executor = self._client.get_executor(pure=False)
        self._refreshed = -float("inf")
        self._checked: set[str] = set()
        try:
            self._check("scheduler", address, self._client.run_on_scheduler(_version_probe()))
            self.refresh()
        except BaseException:
            self.close()
            raise

    def submit(self, batch: Batch) -> Future[BatchErrors]:
        self._check_connection()
        return self._executor.submit(run_batch, batch)

    def result(self, future: Future[BatchErrors]) -> BatchErrors:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker as error:
            self._refreshed = -float("inf")
            self.refresh()  # names a newcomer that lacks the package
            raise ChildProcessError(
                "one batch ended several Dask workers in turn. See their logs, and check that "
                "each has this version of gr-twofaced and enough memory."
            ) from error
        except CancelledError as error:
            raise self._lost() from error

    def refresh(self) -> None:
        self._check_connection()
        if time.monotonic() > self._refreshed + 1:
            try:
                threads = self._client.nthreads()
                newcomers = sorted(threads.keys() - self._checked)
                answers = {}
                if newcomers:
                    answers = self._client.run(
                        _version_probe(), workers=newcomers, on_error="ignore"
                    )
            except OSError as error:
                raise self._lost() from error
            for worker, answer in answers.items():
                self._check("worker", worker, answer)
            self.workers = sum(threads.values())
            self._refreshed = time.monotonic()

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=2)

    def _check(self, role: str, address: str, answer: str) -> None:
        """Refuse a member of the cluster that cannot unpack a batch, or might count otherwise."""
        version = gr_twofaced.__version__
        if answer != version:
            raise ImportError(
                f"the Dask {role} at {address} needs gr-twofaced {version}, and reports: {answer}. "
                "Install that version for the Python that runs it, and start it again."
            )
        self._checked.add(address)

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> ConnectionError:
        return ConnectionError(
            f"the Dask scheduler at {self._address} has gone. A results file keeps what was "
            "counted, and the same command goes on from there."
        )


def _version_probe() -> Callable[[], str]:
    """Return a function that tells which gr-twofaced a process has, or why it has none."""

    # Dask sends a nested function as code. One at the top level it would import from this package.
    def probe() -> str:
        try:
            import gr_twofaced.lab.sweep.trial
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return gr_twofaced.__version__

    return probe


def open_pool(workers: int | None, scheduler: str | None) -> Pool:
    """Return the scheduler's cluster, or so many local workers: one for each core by default."""
    if scheduler is not None:
        if workers is not None:
            raise ValueError("a scheduler brings its own workers. Give workers or a scheduler.")
        if not isinstance(scheduler, str) or not scheduler.strip():
            raise ValueError(
                f"scheduler must be an address like tcp://HOST:8786, got {scheduler!r}."
            )
        return _Dask(scheduler)
    if workers is None:
        affinity = getattr(os, "sched_getaffinity", None)
        workers = min(len(affinity(0)) if affinity else os.cpu_count() or 1, MAX_WORKERS)
    workers = check_int("workers", workers, 1, MAX_WORKERS)
    return _Local(workers) if workers > 1 else Pool()
