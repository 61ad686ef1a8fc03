from pathlib import Path
from typing import Annotated

import typer

from mien.cli.common.arguments import Settings


def demo(
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("out"),
    settings: Settings = None,
) -> None:
    """Play a bundled story into a video, a contact sheet, a frame log, FAPs and a glTF."""
    from mien.cli.common.play import play
    from mien.core.config.draft import READY_CONFIGS
    from mien.core.config.from_arguments import configure

    story = READY_CONFIGS / "demo-story.jsonl"
    outputs = [out / f"demo.{ending}" for ending in ("mp4", "png", "jsonl", "fap", "glb")]
    settings = ["fps=30", "renderer.1.sheet=8", "voice.language=en-us+f3", *(settings or ())]
    play(configure(READY_CONFIGS / "default.toml", settings, [story], outputs))
    print(*outputs, sep="\n")
