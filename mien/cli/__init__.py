"""The `mien` command. Each command imports what it needs when it runs, to keep `--help` quick."""

import atexit
import gc
import logging
import os
import sys

import typer

from mien.base.errors import MienError
from mien.cli import (
    appraise,
    batch,
    blender,
    check,
    compare,
    demo,
    doctor,
    explain,
    express,
    head,
    keys,
    mimic,
    new_plugin,
    plan,
    plot,
    plugins,
    repertoire,
    run,
    send,
    studio,
    study,
    tap,
)

app = typer.Typer(
    help="Give a conversational agent an expressive face. Start with: mien demo",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo.demo,
    studio.studio,
    run.run,
    express.express,
    compare.compare,
    batch.batch,
    mimic.mimic,
    appraise.appraise,
    plan.plan,
    explain.explain,
    plot.plot,
    plugins.plugins,
    check.check,
    doctor.doctor,
    send.send,
    tap.tap,
    keys.keys,
    new_plugin.new_plugin,
):
    app.command()(command)
app.add_typer(repertoire.app, name="repertoire")
app.add_typer(study.app, name="study")
app.add_typer(head.app, name="head")
app.add_typer(blender.app, name="blender")


class _Notices(logging.Handler):
    """Writes to whatever sys.stderr is now, since the progress bar swaps it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def main() -> None:
    gc.set_threshold(50_000)  # importing makes many objects and no garbage
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # spares a scan of every package
    atexit.register(gc.freeze)  # spares a last collection of all that was imported
    log = logging.getLogger("mien")
    log.setLevel(logging.INFO)
    log.addHandler(_Notices())
    try:
        app(prog_name="mien")
    except BrokenPipeError:  # as in `mien tap | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (MienError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
