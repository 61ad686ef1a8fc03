"""Running the `mien` command."""

import os
import subprocess
import sys

MIEN = [sys.executable, "-m", "mien"]


def command(*arguments, stdin="", env=None, expect=0):
    result = subprocess.run(
        [*MIEN, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, "PYTHONUTF8": "1", **(env or {})},
        timeout=120,
    )
    assert result.returncode == expect, result.stderr
    assert "Traceback" not in result.stderr
    return result
