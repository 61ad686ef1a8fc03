"""What the tests of `mien batch` share."""

import os
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from support.commands import MIEN
from support.files import read_log, write

STORY = "t,emotion,intensity\n0.1,joy,0.8\n"

# It passes events on untouched, and misbehaves as its `mode` says while the file `armed` exists.
TROUBLE = """
import os, signal, subprocess, sys, time, mien
from pathlib import Path
class Trouble(mien.Appraisal):
    name = "trouble"
    class Options(mien.Options):
        mode: str = "calm"
    def appraise(self, event):
        pass
    def affect(self, t):
        mode = self.options.mode if t > 0.2 and Path("armed").exists() else "calm"
        if mode == "chatter":
            print("stdin holds", repr(sys.stdin.read()), flush=True)
        if mode == "raise":
            raise RuntimeError("out of luck")
        if mode == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if mode == "stall":
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
            Path("noting").write_text(f"{os.getppid()} {os.getpid()} {child.pid}")
            Path("noting").replace("stalled")
            time.sleep(100)
@mien.hookimpl
def mien_stages():
    return [Trouble]
"""


def troubled():
    write("trouble.py", TROUBLE)
    write("armed", "")
    stages = 'appraisal = [{use = "categorical"}, {use = "trouble"}]'
    return write("agent.toml", f'fps = 10\nplugins = ["trouble.py"]\n{stages}')


def stalled():
    """The stalled job's parent, the job, and a process that the job started."""
    return [int(pid) for pid in Path("stalled").read_text().split()]


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def manifest(folder="out"):
    return {record["name"]: record for record in read_log(Path(folder, "manifest.jsonl"))}


def outputs(folder="out"):
    files = [file for file in Path(folder).iterdir() if file.name != "manifest.jsonl"]
    return {file.name: file.read_bytes() for file in files}


@contextmanager
def running(*arguments, program=MIEN):
    """In a process group of its own, as a shell starts it. What it says is in `errors`."""
    words = [*program, *map(str, arguments)]
    errors = Path("errors" if program is MIEN else os.devnull)
    with (
        errors.open("w") as log,
        subprocess.Popen(words, start_new_session=True, stderr=log) as process,
    ):
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
