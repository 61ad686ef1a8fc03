import csv
import random

import pytest

from mien.base.files import Source
from mien.formats.tables.table import read_table

CELLS = ["1.5", "-2", "", "joy", " 3", "4 ", "a b", "é", "\u00a05", '"x{0}y"', ' "q"', '"a\nb"']


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t"])
def test_plain_rows_and_quoted_ones_are_split_as_the_csv_module_does(delimiter):
    chance = random.Random(0)
    rows = [["t", "one", "two"], *(["0", *chance.choices(CELLS, k=2)] for _ in range(300))]
    text = "".join(delimiter.join(row).format(delimiter) + "\n" for row in rows)
    reader = csv.reader(text.splitlines(True), delimiter=delimiter[0], skipinitialspace=True)
    expected, line = [], 1
    for cells in reader:
        expected.append((line, [cell.strip() for cell in cells]))
        line = reader.line_num + 1
    table = read_table(Source("table", text.encode()), lambda names: "one" in names)
    assert table.rows == expected[1:]
