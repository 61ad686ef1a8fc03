from pathlib import Path
from typing import Annotated

import typer

from mien.cli.arguments import Settings


def demo(
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("out"),
    settings: Settings = None,
) -> None:
    """Play a bundled story into a video, a contact sheet and a frame log."""
    from mien.cli.play import play
    from mien.cli.setup import configure
    from mien.core.draft import READY_CONFIGS

    story = READY_CONFIGS / "demo-story.jsonl"
    outputs = [out / "demo.mp4", out / "demo.png", out / "demo.jsonl"]
    settings = ["fps=30", "renderer.1.sheet=8", "voice.language=en-us+f3", *(settings or ())]
    play(configure(READY_CONFIGS / "default.toml", settings, [story], outputs))
    print(*outputs, sep="\n")
