from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(help="Manage the 3D head.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def fetch(
    wheel: Annotated[
        Path | None,
        typer.Option("--from", help="The anny 0.6.2 wheel, for a machine with no network."),
    ] = None,
) -> None:
    """Fetch the head's data now, rather than when a face is first drawn."""
    from mien.face.head import source

    if wheel:
        source.install(wheel)
    source.load()
    print(source.cache_file())
