"""What goes wrong on Windows, brought about on any system."""

import os
import subprocess
import sys

from support.commands import PATIENCE

from mien.base.stdin import follow_stdin


def test_no_library_or_child_meets_the_pipe_that_a_thread_waits_on(monkeypatch):
    reading, writing = os.pipe()
    with os.fdopen(reading) as stdin, os.fdopen(writing, "wb", buffering=0) as model:
        monkeypatch.setattr(sys, "stdin", stdin)
        pipe = os.fstat(reading)
        chunks = follow_stdin()
        assert not os.path.samestat(pipe, os.fstat(reading))
        child = [sys.executable, "-c", "import sys; sys.exit(len(sys.stdin.read()))"]
        subprocess.run(child, stdin=stdin, check=True, timeout=PATIENCE)
        model.write(b"Hello")
        assert chunks.get(timeout=PATIENCE) == b"Hello"
    assert chunks.get(timeout=PATIENCE) == b""
