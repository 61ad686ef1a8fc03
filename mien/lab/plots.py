"""Line plots, with matplotlib and no screen."""

import io
import math
import re
from collections.abc import Mapping, Sequence

import matplotlib
from matplotlib.figure import Figure

from mien.face.units import Array

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
_DASHES = ("-", "--", ":")


def panels(
    t: Array,
    curves: Mapping[str, Mapping[str, Array]],
    limits: tuple[float, float],
    file_format: str,
    *,
    x_label: str = "seconds",
    marks: Sequence[tuple[float, str]] = (),
) -> bytes:
    """One panel under another, each with a line for each name. `marks` label the x axis."""
    with matplotlib.rc_context({"text.parse_math": False, "svg.hashsalt": "mien", "font.size": 9}):
        height = 1.2 + 1.15 * len(curves) + (1 if marks else 0)
        figure = Figure(figsize=(11, height), layout="constrained")
        axes = figure.subplots(len(curves), sharex=True, squeeze=False)[:, 0]
        for axis, (title, lines) in zip(axes, curves.items(), strict=True):
            for index, values in enumerate(lines.values()):
                dashes = _DASHES[index // len(COLOURS) % len(_DASHES)]
                style = "o" if len(t) == 1 else dashes
                axis.plot(t, values, style, color=COLOURS[index % len(COLOURS)], linewidth=1.3)
            margin = 0.04 * (limits[1] - limits[0])
            axis.set_ylim(limits[0] - margin, limits[1] + margin)
            axis.set_title(title, loc="left", fontsize=9, fontweight="bold", pad=2, y=1)
            axis.margins(x=0)
            axis.grid(color="#e5e5e5")
            axis.spines[["top", "right"]].set_visible(False)
        if marks:
            shown = marks[:: math.ceil(len(marks) / 60)]
            names = [_short(name) for _, name in shown]
            axes[-1].set_xticks([at for at, _ in shown], names, rotation=55, ha="right")
            axes[0].secondary_xaxis("top").set_xticks(
                [at for at, _ in shown], names, rotation=55, ha="left"
            )
        else:
            axes[-1].set_xlabel(x_label)
        names = list(next(iter(curves.values())))
        if len(names) > 1:
            figure.legend(axes[0].lines, names, loc="outside upper center", ncols=6, frameon=False)
        picture = io.BytesIO()
        undated = {"Date": None} if file_format == "svg" else None
        figure.savefig(picture, format=file_format, dpi=110, metadata=undated)
    return picture.getvalue()


def _short(name: str) -> str:
    """A long name is cut, but not inside a number."""
    return name if len(name) <= 28 else re.sub(r"[-\d.,= ]*$", "", name[:27]) + "…"
