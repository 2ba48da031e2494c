"""The same counts on any workers, through Ctrl-C, kills and the loss of a Dask worker."""

import json
import random
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from gr_twofaced import lab
from gr_twofaced.lab.results.settings import Limits
from gr_twofaced.lab.sweep import pools
from gr_twofaced.lab.sweep.tally import Counts, Tally
from gr_twofaced.lab.sweep.trial import BatchErrors
from lab_support import cli, start, table, wait_until

ENDLESS = "ber --code uncoded --points 2,7 --max-frame-errors 1e9 --max-bits 1e14"


def frames_in(path):
    return sum(int(row["frames"]) for row in table(path)) if path.exists() else 0


def test_the_file_is_the_same_for_any_number_of_workers(tmp_path):
    (tmp_path / "data").write_bytes(random.Random(0).randbytes(2000) + bytes(5000))
    options = {"input": tmp_path / "data", "frame_len": 1024, "max_frame_errors": 30}
    sweep = lab.Sweep(["uncoded", "map", "compress"], "rayleigh", [-5, 25], max_bits=2e5, **options)
    for workers in (1, 3):
        sweep.run(tmp_path / f"{workers}.csv", workers=workers)
    assert (tmp_path / "1.csv").read_bytes() == (tmp_path / "3.csv").read_bytes()
    assert {row.stopped_by for row in lab.read(tmp_path / "1.csv")} == {"bits", "frame_errors"}


@pytest.mark.parametrize("workers", [1, 2, 50])
def test_counts_do_not_depend_on_the_order_in_which_batches_end(workers):
    rng = random.Random(workers)
    errors = [rng.choice([0] * 9 + [index]) for index in range(1, 5000)]
    tally, running = Tally(Counts(), Limits(40, 10**6, 0), 8), []
    while not tally.stopped_by:
        running += filter(None, (tally.ask(workers) for _ in range(2 * workers - len(running))))
        batch = running.pop(rng.randrange(len(running)))
        tally.take(batch, BatchErrors([errors[index] for index in batch], rng.random()), workers)
    failed = [index for index, count in enumerate(errors) if count][:40]
    assert tally.counts.frames == failed[-1] + 1
    assert tally.counts.bit_errors == sum(errors[index] for index in failed)


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_run_leaves_no_workers_and_goes_on_to_the_same_result(
    tmp_path, capsys, blow, status
):
    path = tmp_path / "out.csv"
    with start(f"{ENDLESS} --workers 2 --csv {path}") as process:
        try:
            wait_until(lambda: frames_in(path))
            workers = psutil.Process(process.pid).children()
            # A terminal sends Ctrl-C to all of them, and a kill hits the parent alone.
            for target in [*workers * (blow == signal.SIGINT), process]:
                target.send_signal(blow)
            errors = process.communicate(timeout=60)[1]  # the workers hold this pipe too
        finally:
            process.kill()
    assert (process.returncode, len(workers), "Traceback" in errors) == (status, 2, False)
    wait_until(lambda: all(map(has_ended, workers)))

    shorter = f"{ENDLESS} --max-bits {(frames_in(path) + 20) * 16384} --workers 1 --csv"
    assert cli(capsys, f"{shorter} {path}")[0] == 0
    assert cli(capsys, f"{shorter} {tmp_path}/whole.csv")[0] == 0
    assert path.read_bytes() == (tmp_path / "whole.csv").read_bytes()


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_lost_local_worker_is_reported_and_the_counts_are_kept(tmp_path):
    before = set(psutil.Process().children())

    def kill_a_worker(status):
        if status.rows[0] and (workers := set(psutil.Process().children()) - before):
            workers.pop().kill()

    sweep = lab.Sweep("uncoded", "awgn", 2, max_frame_errors=10**9, max_bits=1e14)
    with pytest.raises(ChildProcessError, match="a worker ended with status -9"):
        sweep.run(tmp_path / "out.csv", workers=2, watch=kill_a_worker)
    assert frames_in(tmp_path / "out.csv") > 0
    assert set(psutil.Process().children()) <= before


def test_a_script_needs_no_main_guard_and_no_gnu_radio(tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys\n"
        "sys.modules['gnuradio'] = None\n"
        "from gr_twofaced import lab\n"
        "print(len(lab.Sweep(['map', 'mixed'], 'awgn', [0, 1], max_bits=1).run(workers=2)))\n"
        "for arguments in (('compress', 'bsc', 0.1), ('map', 'flowgraph', 0)):\n"
        "    try:\n"
        "        lab.Sweep(*arguments)\n"
        "    except ImportError as error:\n"
        "        print(str(error).partition(',')[0])\n"
    )
    lines = subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True)
    assert lines.splitlines() == [
        "4",
        "GNU Radio is needed for the code compress",
        "GNU Radio is needed for the channel flowgraph",
    ]


SCHEDULER = """
import asyncio, sys
from distributed import Scheduler
async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0",
                         scheduler_file=sys.argv[1]) as scheduler:
        await scheduler.finished()
asyncio.run(serve())
"""
WORKER = """
import asyncio, sys
from distributed import Worker
async def serve():
    async with Worker(sys.argv[1], host="127.0.0.1", nthreads=1, dashboard=False,
                      dashboard_address="127.0.0.1:0", local_directory=sys.argv[2]) as worker:
        await worker.finished()
asyncio.run(serve())
"""


@pytest.fixture
def cluster(tmp_path):
    """The address of a scheduler on loopback, its process, and those of two workers."""
    pytest.importorskip("distributed")
    processes, note = [], tmp_path / "scheduler.json"

    def launch(*arguments):
        command = [sys.executable, "-c", *arguments]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))

    try:
        launch(SCHEDULER, note)
        wait_until(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
        address = json.loads(note.read_text())["address"]
        for _ in range(2):
            launch(WORKER, address, tmp_path)
        yield address, *processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_local_counts_though_a_worker_is_killed(cluster, tmp_path, monkeypatch):
    from distributed import Client

    address, scheduler, victim, _ = cluster
    monkeypatch.setattr("gr_twofaced.lab.sweep.runner._PUBLISH_SECONDS", 0)
    sweep = lab.Sweep(["uncoded", "map"], "burst", [1e-5, 1e-3, 0.1], max_frame_errors=60)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)
        pids = client.run(lambda: __import__("os").getpid())
        (name,) = [name for name, pid in pids.items() if pid == victim.pid]

        def kill_while_busy(status):
            if victim.poll() is None and 0.1 < status.progress < 0.9 and client.processing()[name]:
                victim.kill()
                victim.wait()

        sweep.run(tmp_path / "dask.csv", scheduler=address, watch=kill_while_busy)
    assert victim.poll() == -signal.SIGKILL
    sweep.run(tmp_path / "local.csv", workers=1)
    assert (tmp_path / "dask.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()

    endless = lab.Sweep("uncoded", "awgn", 2, max_frame_errors=10**9, max_bits=1e14)
    with pytest.raises(ConnectionError, match="has gone"):
        endless.run(scheduler=address, watch=lambda status: status.rows[0] and scheduler.kill())


def test_an_unreachable_scheduler_is_named(capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and never listens
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        status, _, errors = cli(capsys, f"ber --points 0 --scheduler {address}")
    assert status == 2
    assert f"no Dask scheduler answers at {address}" in errors


def test_missing_dask_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match="pip install distributed"):
        lab.Sweep("uncoded", "awgn", 0).run(scheduler="never-reached")
