"""The manual's pages, and the code and commands that they show."""

import re
import textwrap

from support.files import ROOT

PAGES = ["README.md", "CONTRIBUTING.md"]
PAGES += sorted(page.relative_to(ROOT).as_posix() for page in (ROOT / "docs").rglob("*.md"))


def text(name):
    return (ROOT / name).read_text("utf-8")


def blocks(name, language):
    found = re.findall(rf"```{language}\n(.*?) *```", text(name), re.DOTALL)
    return [textwrap.dedent(block) for block in found]


def command_lines(name):
    """Each `mien ...`: in a fenced or indented block, after a prompt or a pipe, or in backticks."""
    page = text(name).replace("\\\n", " ")
    code = [*blocks(name, "(?:sh|console)"), *re.findall(r"^    (.*)", page, re.MULTILINE)]
    lines = re.findall(r"(?:^|[$|:] )(mien [^\n|>&]*)", "\n".join(code), re.MULTILINE)
    # Blender's text block is named like a command.
    return lines + re.findall(r"(?<!text block )`(mien [^`]*)`", page)
