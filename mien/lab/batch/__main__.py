"""A runner's process: takes jobs on stdin and answers each on stdout, one JSON line each."""

import json
import os
import signal
import sys
import threading
from pathlib import Path
from queue import SimpleQueue
from typing import TextIO


def _listen(requests: TextIO, queue: SimpleQueue[str]) -> None:
    """The pipe closes even when our parent is killed, and then nothing of ours may stay."""
    for line in requests:
        queue.put(line)
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def main() -> None:
    # What plugins read or print must not touch the two pipes.
    requests, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    queue: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, queue), daemon=True).start()

    from mien.lab.batch.job import Job
    from mien.lab.batch.work import work

    while True:
        job, cwd, folder = json.loads(queue.get())
        record = work(Job(**job), Path(cwd), Path(folder))
        print(json.dumps(record.model_dump()), file=answers, flush=True)


if __name__ == "__main__":
    main()
