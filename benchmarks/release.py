"""Steps and whole commands beside the first release, which is taken from git. They run in turn."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from peers import Row, verdict
from recordings import USUAL, write_table
from steps import LINE

HERE = Path(__file__).resolve().parent
RELEASE = "93c787d"
STEPS = {
    "rest": ("A `talker`'s step, at rest", 4),
    "mood": ("The same, while a mood fades", None),
    "speech": ("The same, speaking without pause, synthesis included", 2.5),
    "sample": ("A `mirror`'s step with a tracker's sample", 1.5),
}
VIDEO_SECONDS = 10


def environment(tree: Path) -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return kept | {"PYTHONPATH": str(tree)}


def in_turn(measures: list[Callable[[], float]], rounds: int) -> list[float]:
    """The median of each, after a round that warms the caches."""
    times = [[measure() for measure in measures] for _ in range(rounds + 1)]
    return [statistics.median(each) for each in zip(*times[1:], strict=True)]


def row(what: str, figures: list[str], times: list[float], least: float | None) -> Row:
    ratio = times[1] / times[0]
    measured = f"{figures[0]}; the release {figures[1]}: {ratio:.2f} times as fast"
    return what, measured, verdict(f"{least:g} times", ratio >= least) if least else ""


def steps(trees: list[Path], _: Path) -> list[Row]:
    def ask(process: subprocess.Popen, workload: str) -> float:
        print(workload, file=process.stdin, flush=True)
        return float(process.stdout.readline())

    command, rows = [sys.executable, HERE / "steps.py"], []
    start = partial(subprocess.Popen, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    with ExitStack() as stack:
        both = [stack.enter_context(start(command, env=environment(tree))) for tree in trees]
        for workload, (what, least) in STEPS.items():
            times = in_turn([partial(ask, process, workload) for process in both], 9)
            rows.append(row(what, [f"{each * 1e6:.0f} µs" for each in times], times, least))
    return rows


def seconds(tree: Path, folder: Path, arguments: str) -> float:
    command = [sys.executable, "-m", "mien", *arguments.split()]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, cwd=folder, env=environment(tree))
    return time.perf_counter() - start


def recording(trees: list[Path], folder: Path) -> list[Row]:
    write_table(folder / "take.csv", USUAL)
    arguments = "run mirror --input take.csv --out take.jsonl"
    times = in_turn([partial(seconds, tree, folder, arguments) for tree in trees], 5)
    what = "200 s of OpenFace through `mirror` to `.jsonl`"
    return [row(what, [f"{each:.2f} s" for each in times], times, 2)]


def video(trees: list[Path], folder: Path) -> list[Row]:
    (folder / "talk.jsonl").write_text(json.dumps({"type": "say", "text": LINE * 4}))
    arguments = f"run talker --input talk.jsonl --out talk.mp4 --duration {VIDEO_SECONDS}"
    times = in_turn([partial(seconds, tree, folder, arguments) for tree in trees], 2)
    rates = [f"{60 * VIDEO_SECONDS / each:.0f} frames a second" for each in times]
    return [row("A talking `.mp4` at 512 px", rates, times, 1.3)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as released, tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "-C", HERE.parent, "archive", RELEASE, "mien"])
        subprocess.run(["tar", "-x", "-C", released], input=archive, check=True)
        for name in sys.argv[1:] or ["steps", "recording", "video"]:
            for each in globals()[name]([HERE.parent, Path(released)], Path(scratch)):
                print(*each, sep=" | ", flush=True)
