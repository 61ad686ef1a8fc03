"""Write `examples/made-up-take.csv`: a smile, a blink and a scowl in OpenFace's columns.

Nobody was recorded. The curves are drawn here, so that the manual's commands run in any clone.
"""

import math
from pathlib import Path

FILE = Path(__file__).resolve().parent.parent / "examples" / "made-up-take.csv"
RATE, SECONDS = 20, 4
UNITS = (1, 2, 4, 5, 6, 7, 9, 10, 12, 14, 15, 17, 20, 23, 25, 26, 45)
# Each movement's middle and length in seconds, and its units' peaks on OpenFace's scale of 0 to 5.
MOVEMENTS = (
    (1.0, 1.8, {6: 3.0, 12: 4.0, 25: 1.5}),
    (2.0, 0.3, {45: 2.5}),
    (3.0, 1.8, {4: 4.0, 5: 2.0, 7: 3.0, 10: 1.5, 23: 2.5}),
)


def level(unit: int, t: float) -> float:
    return sum(
        peaks.get(unit, 0) * math.cos(math.pi * (t - middle) / length) ** 2
        for middle, length, peaks in MOVEMENTS
        if abs(t - middle) < length / 2
    )


def table() -> str:
    header = ["frame", "timestamp", "confidence", "success", "pose_Rx", "pose_Ry", "pose_Rz"]
    rows = [header + [f"AU{unit:02}_r" for unit in UNITS]]
    for frame in range(RATE * SECONDS + 1):
        t = frame / RATE
        turn = 0.15 * math.sin(math.pi * t / SECONDS)
        start = [str(frame + 1), f"{t:.2f}", "0.98", "1", "0.000", f"{turn:.3f}", "0.000"]
        rows.append(start + [f"{level(unit, t):.2f}" for unit in UNITS])
    return "".join(",".join(row) + "\n" for row in rows)


if __name__ == "__main__":
    FILE.write_text(table(), "utf-8")
