"""Measure start-up, the virtual clock and drawing, and write `results.md` beside this file."""

import json
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mien
from mien.plugins.renderers.opengl import context

MIEN = shutil.which("mien", path=Path(sys.executable).parent) or "mien"
STORY_SECONDS = 60


def seconds(*arguments: object, runs: int = 9) -> float:
    """The median wall time of a whole command, after one run to warm the caches."""
    times = []
    # An installed package has its bytecode, whatever this shell says.
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    for _ in range(runs + 1):
        start = time.perf_counter()
        subprocess.run([MIEN, *map(str, arguments)], check=True, capture_output=True, env=env)
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def measure(folder: Path) -> list[tuple[str, str, str]]:
    story = folder / "story.json"
    events = [{"t": t, "emotion": mien.EMOTIONS[t % 6]} for t in range(STORY_SECONDS)]
    story.write_text(json.dumps(events))
    run = ["run", "default", "--input", story, "--out"]
    to_log = seconds(*run, folder / "a.jsonl", "--duration", STORY_SECONDS)
    to_video = seconds(*run, folder / "a.mp4", "--duration", 5, runs=3)
    return [
        ("`mien --help`", f"{seconds('--help'):.2f} s", "under 0.4 s"),
        (
            f"A {STORY_SECONDS} s story to `.jsonl`",
            f"{to_log:.2f} s, {STORY_SECONDS / to_log:.0f} times real time",
            "50 times or more",
        ),
        ("5 s of it to `.mp4`, 512 pixels square", f"{301 / to_video:.0f} frames a second", ""),
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = measure(Path(folder))
    lines = [
        "# Benchmarks",
        "",
        "`make bench` writes this page. Each figure is the median wall time of the whole command,",
        "Python's start included, over nine runs (three for the video). The story has an emotion",
        "every second and runs through the `default` config at 60 frames a second.",
        "",
        "| What | Measured | Target |",
        "|---|---|---|",
        *(f"| {' | '.join(row)} |" for row in rows),
        "",
        f"Machine: {processor()}, {os.cpu_count()} cores, {platform.system()}, "
        f"Python {platform.python_version()}. OpenGL: {context.describe()}.",
    ]
    page = "\n".join(lines) + "\n"
    Path(__file__).with_name("results.md").write_text(page)
    print(page)


if __name__ == "__main__":
    main()
