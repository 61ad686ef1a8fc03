"""The `table` renderer."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from pydantic import Field

import mien
from mien.base.files import PendingFile
from mien.base.validation import ending_in
from mien.formats.frames import CsvWriter, JsonLinesWriter


class Table(mien.Renderer):
    """Writes every frame to a `.jsonl` or `.csv` file."""

    name = "table"
    endings = (".jsonl", ".csv")

    class Options(mien.Options):
        path: Annotated[Path, ending_in(".jsonl", ".csv")] = Field(description="The file to write.")

    options: Options

    def open(self) -> None:
        self._output = PendingFile(self.options.path)
        self._file = self._output.temporary.open("w", encoding="utf-8", newline="")
        is_csv = self.options.path.suffix.lower() == ".csv"
        self._writer = CsvWriter(self._file) if is_csv else JsonLinesWriter(self._file)

    def render(self, frame: mien.Frame) -> None:
        self._writer.write(frame)

    def close(self) -> None:
        with self._output:
            self._file.close()

    def abort(self) -> None:
        with suppress(OSError):
            self._file.close()
        self._output.discard()
