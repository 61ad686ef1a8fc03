"""Which files of sound and of times a caller on the bus may name."""

from contextlib import suppress
from pathlib import Path

from mien.base.errors import MienError, shorten
from mien.speech.sound import holds_sound
from mien.speech.timings.files import holds_times

_FILES = {"audio": (holds_sound, "sound"), "times": (holds_times, "times")}


def with_allowed_sound(event: object, folder: Path | None) -> object:
    """Looks at the raw event, since its later checks would tell what is on the disk."""
    if not isinstance(event, dict):
        return event
    keys = {key: key.strip().lower() for key in event}
    if "say" not in (str(event[key]).strip().lower() for key in keys if keys[key] == "type"):
        return event
    named = [key for key in keys if keys[key] in _FILES and isinstance(event[key], str)]
    return event | {key: _allowed(keys[key], event[key], folder) for key in named}


def _allowed(key: str, name: str, folder: Path | None) -> Path:
    """One answer for a file that is missing, unreadable, of another kind, or outside."""
    holds, kind = _FILES[key]
    for path in [folder / name, Path(name)] if folder else [Path(name)]:
        with suppress(OSError, ValueError, RuntimeError):  # the last is for a loop of links
            if folder and path.absolute().drive.lower() != folder.absolute().drive.lower():
                continue  # to look at a network path, Windows would call on its machine
            found = path.resolve() if folder else path
            if (not folder or found.is_relative_to(folder.resolve())) and holds(found):
                return found
    where = " in bus.sound_folder" if folder else ""
    raise MienError(f"{key}: there is no file {shorten(name)}{where} that can be read as {kind}")
