"""Reading stdin as it comes, without holding up the rest of the process."""

import logging
import os
import queue
import sys
import threading

log = logging.getLogger(__name__)

_AHEAD = 4  # chunks; then the writer has to wait, as at any full pipe


def take_stdin() -> int:
    """A descriptor of our own for stdin. Of a pipe, all others then find only the end.

    On Windows a waiting read holds its descriptor and its pipe, and whoever so much as looks at
    them waits too: a library as it loads, such as SciPy's BLAS, or a child as it starts.
    """
    shared = sys.stdin.fileno()
    own = os.dup(shared)
    if not os.isatty(own):
        ended, writing = os.pipe()  # not the null device, which on Windows passes for a terminal
        os.close(writing)
        os.dup2(ended, shared)
        os.close(ended)
    return own


def follow_stdin() -> queue.Queue[bytes]:
    """Its chunks, put there by a thread as they come. An empty one is the end."""
    chunks: queue.Queue[bytes] = queue.Queue(_AHEAD)
    try:
        descriptor = take_stdin()
    except (OSError, ValueError, AttributeError):
        log.info("there is no stdin to read events from")
        chunks.put(b"")
    else:
        threading.Thread(target=_read, args=(descriptor, chunks), name="stdin", daemon=True).start()
    return chunks


def _read(descriptor: int, chunks: queue.Queue[bytes]) -> None:
    # Unbuffered, as a thread that waits in a buffer would crash the interpreter's exit. Not
    # os.read, which gives what is typed at a Windows console in its code page.
    try:
        with os.fdopen(descriptor, "rb", buffering=0) as stream:
            while chunk := stream.read(1 << 16):
                chunks.put(chunk)
    except OSError:
        log.info("there is no stdin to read events from")
    chunks.put(b"")
