"""Jobs on a Dask cluster. Each runs in a process of its own beside the worker, as it does here."""

import logging
import secrets
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from mien.base.errors import MienError, UnavailableError
from mien.base.installer import missing_extra
from mien.lab.batch.job import Job
from mien.lab.batch.runner import GLANCE, Result, Runner
from mien.lab.batch.work import failure

log = logging.getLogger(__name__)

_TO_ANSWER = 10  # seconds
_MOST_SUBMITTED = 2000


def connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise UnavailableError(f"--scheduler: {missing_extra('Dask', 'dask')}") from None
    for name in ("distributed", "distributed.client"):  # they log tracebacks for what we report
        logging.getLogger(name).setLevel(logging.CRITICAL)
    if not address.strip():  # Dask would start a cluster of its own
        raise MienError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        client: Any = distributed.Client
        return client(address, timeout=_TO_ANSWER, set_as_default=False)
    except OSError:
        raise MienError(
            f"--scheduler {address}: no Dask scheduler answers there; "
            "start one with `dask scheduler`"
        ) from None
    except Exception as error:  # Dask has no class for a bad address or missing certificates
        raise MienError(f"--scheduler {address}: {error}") from None


def run_on_cluster(
    client: Any,
    jobs: Sequence[Job],
    scratch: Path,
    at_once: int | None,
    stopped: Callable[[], bool],
) -> Generator[Result, None, None]:
    """The results, as they come. Dask hands a lost worker's jobs to the others."""
    waiting = deque(jobs)
    running: dict[Any, Job] = {}
    had_workers = True
    while waiting or running:
        if client.status != "running":
            raise MienError("the scheduler is gone; run this again to do the jobs that are left")
        while waiting and len(running) < (at_once or _MOST_SUBMITTED):
            job = waiting.popleft()
            key = f"mien-{secrets.token_hex(16)}"
            running[client.submit(_on_worker, job, Path.cwd(), scratch, key=key)] = job
        for future in [future for future in running if future.done()]:
            try:
                result = future.result(timeout=1)
            except TimeoutError:  # lost with its worker, and being made again
                continue
            except Exception as error:
                if client.status != "running":
                    break
                cause = f"on the cluster: {type(error).__name__}: {error}"
                result = failure(running[future], cause), scratch / future.key
            del running[future]
            yield result
        if stopped():
            return
        had_workers = _has_workers(client, had_workers)
        time.sleep(GLANCE)


def _has_workers(client: Any, had_workers: bool) -> bool:
    try:
        has_workers = bool(client.scheduler_info().get("workers"))
    except OSError:
        return had_workers
    if had_workers and not has_workers and client.status == "running":
        log.info("Waiting for workers; start one with `dask worker`.")
    return has_workers


def _on_worker(job: Job, cwd: Path, scratch: Path) -> Result:
    import distributed

    worker: Any = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    runner = Runner(cwd, scratch)
    try:
        with ThreadPoolExecutor(1) as thread:
            result = thread.submit(runner.run, job)
            # Dask cannot end a task's thread; it only marks the task once nobody wants it.
            while not wait([result], GLANCE).done:
                if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
                    runner.interrupt()
                    raise distributed.Reschedule
            return result.result()
    finally:
        runner.close()
