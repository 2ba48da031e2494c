"""A Dask cluster on loopback, of which one member lacks gr-twofaced."""

import json
import subprocess
import sys

import pytest

from gr_twofaced import lab
from lab_support import wait_until

WITHOUT_PACKAGE = "import sys; sys.modules['gr_twofaced'] = None\n"
SERVE = """
import asyncio, distributed
async def serve():
    async with distributed.{}, host="127.0.0.1", dashboard_address="127.0.0.1:0") as member:
        await member.finished()
asyncio.run(serve())
"""


@pytest.mark.parametrize("lacking", ["scheduler", "worker"])
def test_a_member_without_the_package_is_named(tmp_path, lacking):
    pytest.importorskip("distributed")
    note, processes = tmp_path / "scheduler.json", []

    def launch(role, arguments):
        script = SERVE.format(f"{role.title()}(scheduler_file={str(note)!r}{arguments}")
        command = [sys.executable, "-c", WITHOUT_PACKAGE + script if role == lacking else script]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path))

    def join_late(status):
        if len(processes) == 1:
            launch("worker", ", nthreads=1")

    try:
        launch("scheduler", ", port=0")
        wait_until(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
        address = json.loads(note.read_text())["address"]
        with pytest.raises(ImportError, match=f"Dask {lacking} at tcp://127.* needs gr-twofaced"):
            lab.Sweep("uncoded", "awgn", 2).run(scheduler=address, watch=join_late)
    finally:
        for process in processes:
            process.kill()
            process.wait()
