"""A stdout that nobody reads any more, as in `mien tap | head`."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quiet_if_stdout_closes() -> Iterator[None]:
    if sys.stdout is None:  # closed from the start
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", encoding="utf-8")
    try:
        yield
    except BrokenPipeError:
        pass
    except SystemExit as ending:
        if not isinstance(ending.__context__, BrokenPipeError):  # Typer makes an exit code of it
            raise
    finally:
        _flush()


def _flush() -> None:
    """Left to Python's exit, a failure would be printed."""
    try:
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # such as a full disk
            raise
