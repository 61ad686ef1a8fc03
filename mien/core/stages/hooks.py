"""The hooks through which every plugin, built in or not, is found."""

from collections.abc import Iterable

import pluggy

from mien.core.stages.kinds import Stage

PROJECT = "mien"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def mien_stages() -> Iterable[type[Stage]]:
    """Return the stage classes that this plugin offers."""
    raise NotImplementedError
