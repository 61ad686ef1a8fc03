from pathlib import Path
from typing import Annotated

from pydantic import Field

import mien
from mien.base.validation import ending_in
from mien.formats.frames import CsvWriter, JsonLinesWriter
from mien.plugins.renderers.file_or_live import FileOrLive


class Table(FileOrLive):
    """Writes every frame to a `.jsonl` or `.csv` file."""

    name = "table"
    endings = (".jsonl", ".csv")

    class Options(mien.Options):
        path: Annotated[Path, ending_in(".jsonl", ".csv")] = Field(description="The file to write.")

    options: Options

    def open(self) -> None:
        file = self.pending_text()
        is_csv = self.options.path.suffix.lower() == ".csv"
        self._writer = CsvWriter(file) if is_csv else JsonLinesWriter(file)

    def render(self, frame: mien.Frame) -> None:
        self._writer.write(frame)
