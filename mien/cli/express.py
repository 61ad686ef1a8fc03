import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mien.cli.arguments import PluginConfig, Settings
from mien.errors import MienError, located

if TYPE_CHECKING:
    from mien.core.affect import Affect


def express(
    mapping: Annotated[str | None, typer.Option(help="The mapping's name.")] = None,
    emotions: Annotated[
        list[str] | None,
        typer.Option("--emotion", metavar="NAME=X", help="An intensity, 0 to 1. May be repeated."),
    ] = None,
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    pad: Annotated[
        str | None, typer.Option(metavar="P,A,D", help="A point, each number -1 to 1.")
    ] = None,
    outputs: Annotated[list[Path] | None, typer.Option("--out", help="Draw it, as .png.")] = None,
    config: PluginConfig = None,
    settings: Settings = None,
) -> None:
    """Print one still expression as JSON, and draw it if asked."""
    from mien.cli.setup import configure
    from mien.cli.still import still
    from mien.core.draft import Draft
    from mien.core.messages import compact

    affect = _affect([*(emotions or ()), *(more or ())], pad)
    draft = Draft.load(config or {})
    if mapping:
        draft.override("mapping.use", mapping, place="--mapping")
    draft.data["input"] = []
    if not outputs:
        draft.data["renderer"] = []
    with still(configure(draft, settings, outputs=outputs), affect) as frame:
        print(json.dumps({"au": compact(frame.au), "native": frame.native}))


def _affect(emotions: list[str], pad: str | None) -> "Affect":
    from mien.core.affect import Affect
    from mien.core.emotions import emotion_name

    if bool(emotions) == (pad is not None):
        raise MienError("give either --emotion NAME=X, or --pad=P,A,D with commas and no spaces")
    if pad is not None:
        with located(f"--pad={pad}"):
            point = [_number(text, -1) for text in pad.split(",")]
            if len(point) != 3:
                raise MienError("give three numbers: pleasure, arousal, dominance")
        return Affect.from_pad(point)
    levels: dict[str, float] = {}
    for emotion in emotions:
        word, equals, level = emotion.partition("=")
        with located(f"--emotion {emotion}"):
            name = emotion_name(word)
            if name in levels:
                raise MienError(f"{name} is given twice")
            levels[name] = _number(level, 0) if equals else 1.0
    return Affect.from_emotions(levels)


def _number(text: str, lowest: float) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not lowest <= value <= 1:
        raise MienError(f"{text!r} is not a number from {lowest} to 1")
    return value
