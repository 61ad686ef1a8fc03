import sys
from pathlib import Path
from typing import Annotated

import typer


def keys(
    folder: Annotated[Path, typer.Argument(help="The folder to write to.")] = Path("keys"),
) -> None:
    """Make the CURVE keys that a bus or hosts need beyond loopback."""
    from mien.core.net.sockets import make_keys

    print(*make_keys(folder), sep="\n")
    print(
        "Name this folder as `keys` under [bus] or [hosts]. "
        "Other machines need only agent.key and client.key_secret.",
        file=sys.stderr,
    )
