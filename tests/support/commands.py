"""Running the `mien` command, by a call where that will do, and else as a process."""

import gc
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, contextmanager, suppress
from unittest import mock

import pytest

import mien.cli

MIEN = [sys.executable, "-m", "mien"]
PATIENCE = 120  # seconds; it only keeps a broken test from hanging


def command(*arguments, stdin="", env=None, expect=0):
    """Calls the real `main()` in this process, which spares starting Python and importing mien."""
    if env:  # much of it is read only at the start
        return spawned(*arguments, stdin=stdin, env=env, expect=expect)
    words = [str(argument) for argument in arguments]
    with (
        _settings_kept(),
        _piped_in(stdin.encode()),
        _captured("stdout", 1, "strict") as out,
        _captured("stderr", 2, "backslashreplace") as err,
        mock.patch.object(sys, "argv", ["mien", *words]),
    ):
        result = subprocess.CompletedProcess(words, _exit_code(), out(), err())
    return _checked(result, expect)


def spawned(*arguments, stdin="", env=None, expect=0):
    """For when the process is the point: its environment, its start, or that two runs agree."""
    result = subprocess.run(
        [*MIEN, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, "PYTHONUTF8": "1", **(env or {})},
        timeout=PATIENCE,
    )
    return _checked(result, expect)


def _checked(result, expect):
    assert result.returncode == expect, result.stderr
    assert "Traceback" not in result.stderr
    return result


def _exit_code():
    before = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the command did not end"))
    signal.alarm(PATIENCE)
    try:
        mien.cli.main()
    except SystemExit as ending:
        return ending.code or 0
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, before)
    return 0


@contextmanager
def _settings_kept():
    """Undoes what a command sets for its whole process."""
    log = logging.getLogger("mien")
    with ExitStack() as stack:
        stack.enter_context(mock.patch.dict(os.environ))
        stack.enter_context(mock.patch.object(log, "handlers", []))
        stack.enter_context(mock.patch.object(gc, "freeze", lambda: None))
        # pytest would keep a thread's traceback from stderr, where it fails the command.
        stack.enter_context(mock.patch.object(threading, "excepthook", threading.__excepthook__))
        stack.callback(log.setLevel, log.level)
        stack.callback(gc.set_threshold, *gc.get_threshold())
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            stack.callback(signal.signal, number, signal.getsignal(number))
        yield


@contextmanager
def _replaced(name, number, descriptor, mode, errors):
    """The descriptor is replaced too, for the sake of C libraries and child processes."""
    before = os.dup(number)
    os.dup2(descriptor, number)
    try:
        with (
            open(number, mode, 1, "utf-8", errors, closefd=False) as stream,
            mock.patch.object(sys, name, stream),
        ):
            yield stream
    finally:
        os.dup2(before, number)
        os.close(before)


@contextmanager
def _captured(name, number, errors):
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8") as file,
        _replaced(name, number, file.fileno(), "w", errors) as stream,
    ):

        def written():
            stream.flush()
            file.seek(0)
            return file.read()

        yield written


@contextmanager
def _piped_in(data):
    """A pipe, since mien reads a file on stdin in another way."""
    reading, writing = os.pipe()

    def feed():
        with suppress(BrokenPipeError), os.fdopen(writing, "wb") as pipe:
            pipe.write(data)

    threading.Thread(target=feed, daemon=True).start()
    try:
        with _replaced("stdin", 0, reading, "r", "surrogateescape"):
            yield
    finally:
        os.close(reading)
