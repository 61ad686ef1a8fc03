import json
from pathlib import Path
from typing import Annotated

import typer

from mien.base.errors import MienError, located


def plan(
    files: Annotated[list[Path], typer.Argument(help="A PPDDL domain and problem; - is stdin.")],
    depth: Annotated[int, typer.Option(min=0, help="How many actions to look ahead.")] = 100,
    goal: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CONDITION",
            help="Use this for the problem's goal. May be repeated, the highest priority first.",
        ),
    ] = None,
    deadline: Annotated[
        list[int] | None,
        typer.Option(min=0, help="The actions allowed for a goal. Repeat it in the goals' order."),
    ] = None,
    limit: Annotated[
        int | None, typer.Option(min=1, help="The most work to do before refusing the search.")
    ] = None,
) -> None:
    """Print the best odds of reaching a PPDDL problem's goal, and the action to start with."""
    from mien.base.files import Source
    from mien.planning.budget import LIMIT
    from mien.planning.optimum import optimum
    from mien.planning.ppddl.reader import read_condition, read_world

    world = read_world([Source.read(path) for path in files], limit or LIMIT)
    conditions = []
    for text in goal or []:
        with located("--goal"):
            conditions.append(read_condition(text, world))
    if not conditions:
        if world.goal is None:
            raise MienError("the problem has no :goal; add one, or give --goal")
        conditions = [world.goal]
    if len(deadline or []) > len(conditions):
        raise MienError("there are more deadlines than goals")

    odds, action = optimum(world, conditions, deadline or [], depth, limit or LIMIT)
    odds = [float(f"{each:.7g}") for each in odds]
    result: dict[str, object] = {"probability": odds[0], "action": action and str(action)}
    if goal and len(goal) > 1:
        result["goals"] = [
            {"goal": text, "probability": each} for text, each in zip(goal, odds, strict=True)
        ]
    print(json.dumps(result))
