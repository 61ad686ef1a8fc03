"""The built-in head: made from MakeHuman's mesh on first use, then read from the cache."""

import hashlib
import logging
import os
import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from mien.base.cache import cache_folder
from mien.base.errors import MienError
from mien.graphics.head import looks, source
from mien.graphics.head.model import Head
from mien.graphics.head.parts import Preset

log = logging.getLogger(__name__)

_KEPT = 12  # built heads in the cache, of about 4 MB each

_building = threading.Lock()  # live renderers open on threads of their own


def load_head(name: str, wrinkles: float = 1, **choices: Any) -> Head:
    """Takes what `looks.choose` does. Raises UnavailableError if the data cannot be had."""
    preset, palette = looks.choose(name, **choices)
    with _building:
        head = _load(preset, cache_folder() / f"head-{_recipe(preset)}.npz")
    return head.painted(palette, wrinkles)


@lru_cache(maxsize=4)
def _load(preset: Preset, path: Path) -> Head:
    if arrays := source.read_cached(path):
        with suppress(OSError):
            os.utime(path)  # the heads in use are the last to be dropped
        return Head(**arrays)
    from mien.graphics.head.build import assemble

    base = source.load()
    log.info("Building this head, once.")
    head = assemble(base, preset)
    with suppress(MienError, OSError):  # a cache that cannot be written only costs time
        source.write_cached(path, head.arrays())
        for old in sorted(path.parent.glob("head-*.npz"), key=os.path.getmtime)[:-_KEPT]:
            old.unlink()
    return head


def _recipe(preset: Preset) -> str:
    """Changes whenever the code or the presets do, so that no stale head is used."""
    files = sorted(file for file in Path(__file__).parent.iterdir() if file.is_file())
    code = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(code + repr(preset).encode()).hexdigest()[:16]
