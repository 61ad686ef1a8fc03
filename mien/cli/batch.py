import sys
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mien.cli.common.arguments import Duration, Settings
from mien.cli.common.progress import ProgressBar
from mien.cli.common.signals import on_signals

if TYPE_CHECKING:
    from mien.lab.batch.folder import Folder
    from mien.lab.batch.job import Job


def batch(
    configs: Annotated[list[str], typer.Argument(help="TOML files, or names of ready configs.")],
    inputs: Annotated[
        list[str] | None,
        typer.Option(
            "--input", metavar="PATH", help="A file, a folder or a quoted glob. May be repeated."
        ),
    ] = None,
    settings: Settings = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="Run with each value of this key. May be repeated."),
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder to write into.")] = Path("out/batch"),
    formats: Annotated[
        list[str] | None,
        typer.Option(
            "--format",
            metavar="ENDING",
            help="Such as mp4, png or csv. May be repeated. By default the config's files, or mp4.",
        ),
    ] = None,
    duration: Duration = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Jobs at a time. By default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Redo finished jobs too.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check and list the jobs, and run none.")
    ] = False,
) -> None:
    """Run a grid of inputs, configs and overrides."""
    from mien.lab.batch.folder import Folder
    from mien.lab.batch.grid import Grid
    from mien.lab.batch.plan import plan

    folder = Folder(out)
    grid = Grid(configs, inputs or (), settings or (), vary or (), formats or (), duration)
    cells = grid.jobs(folder.written())
    steps = []
    with closing(ProgressBar()) as bar:
        for step in plan(cells, out, {} if force else folder.records, remote=scheduler is not None):
            steps.append(step)
            bar.show("jobs checked", len(steps), len(cells))
    due = [step.job for step in steps if step.why]
    skipped = len(steps) - len(due)
    _say(f"{len(due)} to run, {skipped} done already.")
    if dry_run:
        for step in steps:
            print(f"{step.job.name}\t{step.why or 'done'}")
        return
    done, failed, signals = _run(due, folder, jobs, scheduler) if due else (0, 0, [])
    _say(f"{done} done, {skipped} skipped, {failed} failed.")
    print(folder.manifest)
    if left := len(due) - done - failed:
        _say(f"Interrupted with {left} to go; the same command carries on.")
        sys.exit(128 + signals[0])
    if failed:
        sys.exit(1)


def _run(
    jobs: "list[Job]", folder: "Folder", at_once: int | None, scheduler: str | None
) -> tuple[int, int, list[int]]:
    """How many jobs were done and failed, and the signals that came."""
    from mien.lab.batch.cluster import connect, run_on_cluster
    from mien.lab.batch.runner import run_locally

    done = failed = 0
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(closing(connect(scheduler)))
        run = partial(run_on_cluster, client) if client else run_locally
        signals = stack.enter_context(on_signals(_interrupt_at_second))
        scratch = stack.enter_context(folder.opened())
        results = stack.enter_context(closing(run(jobs, scratch, at_once, lambda: bool(signals))))
        bar = stack.enter_context(closing(ProgressBar()))
        bar.show("jobs", 0, len(jobs))
        for record, source in results:
            folder.keep(record, source)
            lines = [f"warning: {record.name}: {warning}" for warning in record.warnings]
            if record.status == "done":
                done += 1
            else:
                failed += 1
                lines.append(f"failed: {record.name}: {record.error}")
            if lines:
                bar.close()
                _say("\n".join(lines))
            bar.show("jobs", done + failed, len(jobs))
    return done, failed, signals


def _interrupt_at_second(signals: int) -> None:
    """The first waits, so that it cannot strike between an output and its line in the manifest."""
    if signals == 2:  # for a scheduler that has frozen
        raise KeyboardInterrupt


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
