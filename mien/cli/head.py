from pathlib import Path
from typing import Annotated

import typer

from mien.cli import head_fit

app = typer.Typer(help="Manage the 3D head.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def fetch(
    wheel: Annotated[
        Path | None,
        typer.Option("--from", help="The anny 0.6.2 wheel, for a machine with no network."),
    ] = None,
) -> None:
    """Fetch the head's data now, rather than when a face is first drawn."""
    from mien.graphics.head import source

    if wheel:
        source.install(wheel)
    source.load()
    print(source.cache_file())


@app.command()
def inspect(file: Annotated[Path, typer.Argument(help="A .glb, .gltf or .vrm file.")]) -> None:
    """Say which of a head's shapes, visemes, bones and textures mien can use."""
    from mien.graphics.avatar.report import report
    from mien.graphics.meshes.gltf_reader import read_gltf

    print(report(read_gltf(file)))


app.command()(head_fit.fit)
