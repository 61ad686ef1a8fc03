"""`mien batch` on a real Dask scheduler with two worker processes, all on loopback."""

import json
import os
import signal
import socket
import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.agents import say
from support.batches import STORY, is_gone, manifest, outputs, running, stalled, troubled
from support.commands import spawned
from support.files import write
from support.machine import eventually, free_port

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")

DASK = [sys.executable, "-m", "dask"]
MODE = "--vary=appraisal.trouble.mode="


@pytest.fixture
def cluster(monkeypatch):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with ExitStack() as stack:
        Path("elsewhere").mkdir()
        with monkeypatch.context() as patch:
            patch.chdir("elsewhere")
            patch.setenv("DASK_TEMPORARY_DIRECTORY", str(Path.cwd()))
            start = [["scheduler", f"--port={port}"]]
            start += [["worker", address, "--nthreads=1", "--no-nanny"]] * 2
            scheduler, *workers = [
                stack.enter_context(running(*words, *local, program=DASK)) for words in start
            ]
        eventually(listens)
        yield SimpleNamespace(flag=f"--scheduler={address}", scheduler=scheduler, workers=workers)


@pytest.mark.slow
def test_a_worker_is_killed_midway_and_the_outputs_equal_the_local_ones(cluster, drawing):
    write("a.jsonl", json.dumps(say("[joy] Good morning.", 0)))
    grid = ["batch", troubled(), "--input=a.jsonl", MODE + "calm,stall,chatter"]
    grid += ["--format=jsonl,wav,mp4,png", "--set=renderer.opengl.size=64"]
    with running(*grid, "--out=far", cluster.flag) as batch:
        eventually(Path("stalled").exists)
        Path("armed").unlink()
        next(worker for worker in cluster.workers if worker.pid == stalled()[0]).kill()
        assert batch.wait(120) == 0, Path("errors").read_text()
    eventually(lambda: all(map(is_gone, stalled())))
    spawned(*grid, "--out=near")
    assert len(outputs("far")) == 12 and outputs("far") == outputs("near")
    assert all(len(set(data)) > 100 for name, data in outputs("far").items() if "wav" in name)
    assert "3 skipped" in spawned(*grid, "--out=far").stderr


@pytest.mark.slow
def test_a_crash_a_changed_file_ctrl_c_and_a_lost_scheduler(cluster):
    grid = ["batch", troubled(), "--input", write("a.csv", STORY), "--format=csv", "--out=out"]
    grid += [cluster.flag]
    assert "1 done, 0 skipped, 1 failed" in spawned(*grid, MODE + "die,calm", expect=1).stderr
    assert [worker.poll() for worker in cluster.workers] == [None, None]

    with running(*grid, MODE + "stall") as batch:
        eventually(Path("stalled").exists)
        os.killpg(batch.pid, signal.SIGINT)
        assert batch.wait(60) == 130
    eventually(lambda: all(map(is_gone, stalled()[1:])))
    assert len(outputs()) == 1

    Path("stalled").unlink()
    with running(*grid, MODE + "stall,chatter", "--jobs=1") as batch:
        eventually(Path("stalled").exists)
        write("a.csv", STORY + "1,fear,1\n")  # to the next job, as if its worker had another file
        os.kill(stalled()[1], signal.SIGKILL)
        assert batch.wait(60) == 1
    record = manifest()["a__agent__appraisal.trouble.mode=chatter"]
    assert "a.csv is missing or different" in record["error"]

    Path("stalled").unlink()
    with running(*grid, MODE + "stall") as batch:
        eventually(Path("stalled").exists)
        cluster.scheduler.kill()
        assert batch.wait(90) == 2
    errors = Path("errors").read_text()
    assert "the scheduler is gone" in errors and "Traceback" not in errors


@pytest.mark.slow
def test_without_dask_or_a_scheduler_the_error_says_what_to_do():
    grid = ["batch", "default", "--input", write("a.csv", STORY), "--format=csv", "--out=out"]
    write("absent/distributed.py", "raise ImportError('not here')")
    with socket.socket() as ours:  # bound, so that nobody else answers there
        ours.bind(("127.0.0.1", 0))
        grid += [f"--scheduler=tcp://127.0.0.1:{ours.getsockname()[1]}"]
        assert '".[dask]"' in spawned(*grid, env={"PYTHONPATH": "absent"}, expect=2).stderr
        assert "no Dask scheduler answers" in spawned(*grid, expect=2).stderr
    assert not Path("out").exists()
