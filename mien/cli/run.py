from pathlib import Path
from typing import Annotated

import typer

from mien.cli.arguments import ConfigName, Settings


def run(
    config: ConfigName,
    inputs: Annotated[
        list[Path] | None,
        typer.Option("--input", help="Replaces the inputs; the format is found from the content."),
    ] = None,
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--out", help="Replaces the renderers: .mp4 .gif .png .wav .jsonl .csv"),
    ] = None,
    settings: Settings = None,
    duration: Annotated[
        float | None, typer.Option(help="Seconds to run. Without it, until the face settles.")
    ] = None,
    live: Annotated[bool, typer.Option("--live", help="Run on the wall clock.")] = False,
) -> None:
    """Run an agent."""
    from mien.cli.play import play
    from mien.cli.setup import configure
    from mien.errors import MienError

    for path in inputs or ():
        if duration is None and path.is_file() and path.stat().st_size == 0:
            raise MienError(f"{path}: the file is empty")
    play(configure(config, settings, inputs, outputs), duration, live=live)
