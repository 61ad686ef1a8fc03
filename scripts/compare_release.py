"""Checks that the working tree gives the same frame logs as a git revision, byte for byte.

    python scripts/compare_release.py REVISION [TOLERANCE]

With a tolerance, numbers may differ by so much.
Each tree runs `mien run` on the revision's examples, with its own ready configs.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import zip_longest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

EVENTS = {
    "streamed.jsonl": [
        {"t": 0.2, "type": "say", "id": "a", "text": "[joy] Good mor", "more": True},
        {"t": 0.4, "type": "say", "id": "a", "text": "ning. [fear:0.5] What is ", "more": True},
        {"t": 0.6, "type": "say", "id": "a", "text": "that behind the door over there?"},
        {"t": 0.7, "type": "say", "text": "This is never said."},
        {"t": 2.5, "type": "stop"},
        {"t": 3, "type": "say", "text": "I am so sad."},
    ],
    "mixed.jsonl": [
        {"t": 0.1, "type": "text", "text": "What a wonderful surprise!"},
        {"t": 0.5, "type": "display", "name": "anger", "show": 0.3, "mask": "joy"},
        {"t": 1, "type": "emotion", "name": "anger"},
        {"t": 1.5, "type": "emblem", "name": "disgust"},
        {"t": 2, "type": "movement", "au": {"AU02": 0.8}, "head": {"roll": 0.1}},
        {"t": 2.5, "type": "gaze", "yaw": 0.3, "head": 0.5, "duration": 1},
    ],
    "pad.jsonl": [
        {"t": 0.2, "type": "pad", "pleasure": -0.6, "arousal": 0.7, "dominance": 0.5},
        {"t": 1.5, "type": "impulse", "valence": 0.8},
    ],
}
STORY = "--input examples/story.csv"
# A stick and the wall clock never give the same run twice, so files take their place.
RUNS = [
    f"default {STORY}",
    "default --input mixed.jsonl",
    "default --input mien/configs/demo-story.jsonl --set fps=30",
    "talker --input examples/guide.jsonl",
    "talker --input streamed.jsonl",
    "talker --input mixed.jsonl",
    "talker --input examples/greeting.xml",
    "mirror --input examples/made-up-take.csv",
    "mimicry --input examples/made-up-take.csv",
    "joystick --input pad.jsonl --duration 4",
    "obie",
    "examples/guide.toml",
    "examples/printer.toml",
    "examples/bread/agent.toml --set fps=10",
    f"examples/live.toml {STORY}",
    f"examples/godot/agent.toml {STORY}",
]
MAPPINGS = ["vectors", "fuzzy", "units", "repertoire", "corners", "prototypes"]
CASES = [
    *(run + detail for run in RUNS for detail in ("", " --set detail=true")),
    *(f"default {STORY} --set detail=true --set mapping.use={name}" for name in MAPPINGS),
]


def write_logs(tree: Path, logs: Path) -> None:
    """All cases in this one process, since starting one costs more than most cases do."""
    sys.path.insert(0, str(tree))
    import mien.cli

    assert Path(mien.__file__).is_relative_to(tree), f"{mien.__file__} is not in {tree}"
    for number, case in enumerate(CASES):
        log = logs / f"{number}.jsonl"
        words = ["run", *case.split(), "--out", str(log)]
        try:
            with contextlib.redirect_stderr(io.StringIO()):
                mien.cli.app(words, standalone_mode=False)
        except Exception as error:
            log.unlink(missing_ok=True)
            print(f"{tree}: {case}: {error!r}", file=sys.stderr)


def prepare(revision: str, folder: Path) -> None:
    archive = ["git", "-C", str(ROOT), "archive", revision, "mien", "examples"]
    if (packed := subprocess.run(archive, stdout=subprocess.PIPE, check=False)).returncode:
        sys.exit(2)
    subprocess.run(["tar", "-x", "-C", folder], input=packed.stdout, check=True)
    for name, events in EVENTS.items():
        (folder / name).write_text("".join(json.dumps(event) + "\n" for event in events))
    for path in folder.glob("examples/**/*.toml"):  # [bus] is the last table, where there is one
        path.write_text(path.read_text().partition("\n[bus]")[0])


def are_close(old: object, new: object, tolerance: float) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):  # a frame leaves zeros out
        return all(are_close(old.get(key, 0), new.get(key, 0), tolerance) for key in old | new)
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return all(are_close(a, b, tolerance) for a, b in zip(old, new, strict=True))
    if isinstance(old, int | float) and isinstance(new, int | float):
        return abs(old - new) <= tolerance
    return old == new


def difference(old: Path, new: Path, tolerance: float) -> str | None:
    def differ(a: bytes | None, b: bytes | None) -> bool:
        may_be_close = tolerance and a and b
        return a != b and not (may_be_close and are_close(json.loads(a), json.loads(b), tolerance))

    if not all(log.exists() and log.stat().st_size for log in (old, new)):
        return "no log"
    pairs = zip_longest(*(log.read_bytes().splitlines(keepends=True) for log in (old, new)))
    return next(
        (f"differs from line {n}" for n, (a, b) in enumerate(pairs, 1) if differ(a, b)), None
    )


def compare(revision: str, tolerance: str = "0") -> int:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        prepare(revision, folder)
        for tree, logs in ((folder, "old"), (ROOT, "new")):
            with ProcessPoolExecutor(1, initializer=os.chdir, initargs=(folder,)) as process:
                process.submit(write_logs, tree, folder / logs).result()
        faults = [
            difference(
                *(folder / f"{side}/{number}.jsonl" for side in ("old", "new")), float(tolerance)
            )
            for number in range(len(CASES))
        ]
    for case, fault in zip(CASES, faults, strict=True):
        print(f"{fault or 'same'}: {case}")
    return int(any(faults))


if __name__ == "__main__":
    sys.exit(compare(*sys.argv[1:]) if len(sys.argv) in (2, 3) else __doc__)
