"""Two library calls are most of the cost of making an agent, and the tests make thousands."""

import functools
import importlib.metadata
import pickle
import sys
import tomllib


def remember_entry_points():
    """The installed packages are scanned once, unless a test has changed `sys.path`."""
    scan, usual_path = importlib.metadata.entry_points, list(sys.path)
    scanned = functools.cache(scan)

    def entry_points(**selection):
        return (scanned if sys.path == usual_path else scan)(**selection)

    importlib.metadata.entry_points = entry_points


def remember_toml():
    """The same text is parsed once, and each caller gets a copy of its own."""
    parse = tomllib.loads

    @functools.lru_cache(maxsize=64)
    def pickled(text, **options):
        return pickle.dumps(parse(text, **options))

    tomllib.loads = lambda text, **options: pickle.loads(pickled(text, **options))
