"""Rewrite the tables of keys in `docs/reference/config.md` from the code.

python scripts/write_reference.py
"""

import json
from pathlib import Path

from pydantic import BaseModel

from mien.cli.plugins import plain
from mien.core.config.addresses import BusSettings, HostSettings
from mien.core.config.checked import Settings, SpeechSettings
from mien.plugins import mien_stages

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "reference" / "config.md"
MARK = "<!-- From here on, this page is written by scripts/write_reference.py. -->\n"


def keys(model: type[BaseModel]) -> str:
    lines = ["| Key | Default | Meaning |", "|---|---|---|"]
    for name, field in model.model_fields.items():
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        shown = "" if default is None else f"`{json.dumps(default, default=plain)}`"
        if name in ("hosts", "speech"):
            shown = ""
        if isinstance(default, Path) and default.is_absolute():
            shown = f"[{default.name}](../../{default.relative_to(ROOT).as_posix()})"
        lines.append(
            f"| `{name}` | {'required' if field.is_required() else shown} | {field.description} |"
        )
    return "\n".join(lines)


def page() -> str:
    sections = ["### Top level", keys(Settings), "### `[bus]`", keys(BusSettings)]
    sections += ["### `[hosts]`", keys(HostSettings), "### `[speech]`", keys(SpeechSettings)]
    for stage in mien_stages():
        summary = stage.__doc__.partition("\n")[0]
        sections += [f"### {stage.kind} `{stage.name}`", summary, keys(stage.Options)]
    return PAGE.read_text("utf-8").partition(MARK)[0] + MARK + "\n" + "\n\n".join(sections) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
