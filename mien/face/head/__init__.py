"""The built-in head: made from MakeHuman's mesh on first use, then read from the cache."""

import hashlib
import logging
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

from mien.errors import MienError
from mien.face.head import source
from mien.face.head.model import Head

log = logging.getLogger(__name__)

_building = threading.Lock()  # live renderers open on threads of their own


def load_head(preset: str) -> Head:
    """`preset` is a table of `presets.toml`. Raises UnavailableError if the data cannot be had."""
    with _building:
        return _load(preset, source.cache_folder() / f"head-{preset}-{_recipe()}.npz")


@cache
def _load(preset: str, path: Path) -> Head:
    if arrays := source.read_cached(path):
        return Head(**arrays)
    from mien.face.head.build import build

    base = source.load()
    log.info("Building the %s head, once.", preset)
    head = build(base, preset)
    with suppress(MienError, OSError):  # a cache that cannot be written only costs time
        source.write_cached(path, head.arrays())
    return head


def _recipe() -> str:
    """Changes whenever the code or the presets do, so that no stale head is used."""
    files = sorted(file for file in Path(__file__).parent.iterdir() if file.is_file())
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]
