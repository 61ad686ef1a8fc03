import json
from pathlib import Path
from typing import Annotated

import typer

from mien.base.errors import MienError, located


def appraise(
    text: Annotated[str | None, typer.Argument(help="An English text; - is stdin's lines.")] = None,
    lines: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A text on every line; - is stdin.")
    ] = None,
) -> None:
    """Print the emotion and PAD that a text shows, as a line of JSON."""
    from mien.base.files import STDIN, Source
    from mien.core.messages.events import check_length
    from mien.plugins.appraisal.text import Text

    if (text is None) == (lines is None):
        raise MienError("give either a text, in quotes, or --lines FILE")
    if text is None or text == "-":
        # Not splitlines, which also breaks at characters that other tools keep within a line.
        texts = Source.read(lines or STDIN).text().split("\n")
        if not texts[-1]:
            texts.pop()
    else:
        texts = [text]
    for number, each in enumerate(texts, start=1):
        with located(f"{lines or 'the text'}, line {number}"):
            check_length(each)
    stage = Text()
    for each in texts:
        print(json.dumps(vars(stage.read(each))))
