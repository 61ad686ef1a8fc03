"""A process that does jobs one at a time, so that a crash costs one job and nothing else."""

import json
import os
import secrets
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from queue import Empty, SimpleQueue

from mien.lab.batch.job import Job
from mien.lab.batch.manifest import Record
from mien.lab.batch.work import failure

Result = tuple[Record, Path]
"""A job's record, and the folder in which its outputs wait."""

GLANCE = 0.1  # seconds between looks at whether to stop
# The jobs share the cores already, and sums must not depend on a machine's number of them.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Runner:
    def __init__(self, cwd: Path, scratch: Path) -> None:
        self._cwd, self._scratch = cwd, scratch
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._is_closed = False

    def run(self, job: Job) -> Result:
        folder = self._scratch / secrets.token_hex(8)
        with self._lock:
            if self._is_closed:
                return failure(job, "interrupted"), folder
            process = self._process = self._process or self._start()
        assert process.stdin and process.stdout
        answer = b""
        with suppress(OSError):
            request = json.dumps([asdict(job), str(self._cwd), str(folder)])
            process.stdin.write(f"{request}\n".encode())
            process.stdin.flush()
            answer = process.stdout.readline()
        if not answer.endswith(b"\n"):
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)  # for its own exit code
            return failure(job, self._end()), folder
        record = Record.model_validate(json.loads(answer))
        if record.status != "done":
            self._end()  # the next job is not to meet what this one left behind
        return record, folder

    def interrupt(self) -> None:
        """From any thread: makes `run` return, now and from now on."""
        with self._lock:
            self._is_closed = True
            self._kill()

    def close(self) -> None:
        if self._process:
            self._end()

    def _start(self) -> "subprocess.Popen[bytes]":
        self._printed = tempfile.TemporaryFile()  # noqa: SIM115
        # -P keeps a user's file in the working folder from passing for a module of ours.
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "mien.lab.batch"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._printed,
            env=_ONE_THREAD | dict(os.environ),
            start_new_session=True,  # out of Ctrl-C's reach, and one group with what it starts
        )

    def _kill(self) -> None:
        if self._process and sys.platform == "win32":
            self._process.kill()
        elif self._process:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def _end(self) -> str:
        """Returns how the process ended, and its last words."""
        with self._lock:
            self._kill()
            process, self._process = self._process, None
        assert process is not None
        with suppress(OSError), process, self._printed as printed:
            printed.seek(max(printed.seek(0, os.SEEK_END) - 300, 0))
            words = printed.read().decode(errors="replace").strip().splitlines()[-1:]
        code = process.wait()
        how = f"exit code {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"
        return ": ".join([f"its process died with {how}", *words])


def run_locally(
    jobs: Sequence[Job], scratch: Path, at_once: int | None, stopped: Callable[[], bool]
) -> Generator[Result, None, None]:
    """The results, as they come."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    runners = [Runner(Path.cwd(), scratch) for _ in range(min(at_once or cores, len(jobs)))]
    free: SimpleQueue[Runner] = SimpleQueue()
    ended: SimpleQueue[Future[Result]] = SimpleQueue()
    for runner in runners:
        free.put(runner)

    def run(job: Job) -> Result:
        runner = free.get()
        try:
            return runner.run(job)
        finally:
            free.put(runner)

    threads = ThreadPoolExecutor(len(runners), "batch")
    try:
        for job in jobs:
            threads.submit(run, job).add_done_callback(ended.put)
        left = len(jobs)
        while left and not (stopped() and ended.empty()):
            with suppress(Empty):
                yield ended.get(timeout=GLANCE).result()
                left -= 1
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for runner in runners:
            runner.interrupt()
        threads.shutdown()
        for runner in runners:
            runner.close()
