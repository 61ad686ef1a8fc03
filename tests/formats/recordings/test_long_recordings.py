"""Long recordings cost little memory, and what is beyond a limit is refused."""

import io
import sys
import tempfile
import tracemalloc
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.agents import stage
from support.commands import spawned
from support.files import write
from support.recordings import FILES, TABLES, table, with_sheet, workbook

import mien
from mien.base import files
from mien.base.files import Source
from mien.formats.tables import long_text
from mien.formats.tables import workbook as workbook_format

HEADER = ", ".join(
    [TABLES["OpenFace 2"][0], *(f"AU{n:02}_r" for n in (1, 2, 4, 5, 6, 7, 9, 10, 14, 15, 17, 20))]
    + [f"y_{n}" for n in range(5)]
)
ROW = TABLES["OpenFace 2"][1] + ", {v}" * 12 + (", 123." + "4" * 120) * 5
LONG = table(HEADER, ROW, 1500)  # several chunks and several blocks


def opened(path, **options):
    kind = stage("input", "detector")
    detector = kind(kind.Options(path=path, **options))
    detector.open()
    return detector


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_ten_times_the_rows_need_hardly_more_memory():
    def play(path, count):
        assert stage("input", "detector").recognises(path)
        assert not stage("input", "events").recognises(path)
        assert not stage("input", "bml").recognises(path)
        detector = opened(path, calibrate=True)
        held.append(tracemalloc.get_traced_memory()[0])
        assert sum(len(detector.read(t)) for t in range(250)) == count + 1

    held, peaks = [], []
    for count in (10, 600, 6000):  # the first only warms up
        peaks.append(peak_of(partial(play, write("a.csv", table(HEADER, ROW, count)), count)))
    # The longer one's units and angles alone would take 0.9 MB, and its text 4 MB.
    assert peaks[2] - peaks[1] < 300_000
    assert held[2] - held[1] < 300_000


def test_a_long_table_plays_alike_from_a_file_a_pipe_and_in_any_order_or_encoding(monkeypatch):
    expected = opened(write("a.csv", LONG), smooth=False).read(100)
    assert [e.au["AU12L"] for e in expected[:-1]] == [n % 7 / 10 / 5 for n in range(1500)]
    header, *rows = LONG.decode().splitlines()
    shuffled = "\r\r\n".join([header, *rows[::2], *rows[::-2]]).encode("utf-16")
    assert opened(write("b.csv", shuffled), smooth=False).read(100) == expected
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(LONG)))
    assert opened("-", smooth=False).read(100) == expected


def test_smoothing_goes_on_from_block_to_block():
    levels = [event.au["AU12L"] for event in opened(write("a.csv", LONG)).read(100)[:-1]]
    assert levels[100:-7] == pytest.approx(levels[107:])  # the rows repeat after seven


def test_a_fault_near_the_end_is_found_before_any_output():
    result = spawned("mimic", "-", stdin=LONG.decode().replace(" 56.0,", " soon,"), expect=2)
    assert "stdin, line 1402: timestamp: 'soon' is not a number" in result.stderr
    assert result.stdout == ""


def test_a_letter_of_another_encoding_near_the_end_is_placed(caplog):
    opened(write("a.csv", LONG + b"# caf\xe9\n"))
    assert caplog.text.count("a.csv, line 1502: not UTF-8") == 1


@given(st.lists(st.text("a\r\n\x1a\ufeff\u00e9", max_size=5), max_size=6))
def test_lines_do_not_depend_on_where_chunks_end(pieces):
    class InPieces(Source):
        def chunks(self):
            return (piece.encode() for piece in pieces)

    expected = Source("a", "".join(pieces).encode(), "utf-8").text().split("\n")
    assert list(long_text.lines_of(InPieces("a", b""), "utf-8")) == expected


def test_no_room_for_temporary_files_is_explained(monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "nowhere")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(LONG)))
    with pytest.raises(mien.MienError, match="needs room in the temporary folder"):
        opened("-")


@pytest.mark.skipif(sys.platform == "win32", reason="it would write all those zeros")
@pytest.mark.parametrize(
    ("read", "start", "size", "limit"),
    [
        (Source.read, b"", 10**9, "1 GB"),
        (opened, FILES["MediaPipe lines"] * 400, 10**9, "1 GB"),
        (opened, LONG, 10**11, "100 GB"),
    ],
    ids=["any file", "JSON", "table"],
)
def test_a_huge_file_is_refused_by_its_size(read, start, size, limit):
    path = write("huge", start)
    with path.open("r+b") as file:
        file.truncate(size + 1)

    def refuse():
        with pytest.raises(mien.MienError, match=f"huge: .* the limit of {limit}"):
            read(path)

    assert peak_of(refuse) < 20e6
    path.unlink()


def test_an_endless_pipe_is_refused(monkeypatch):
    class Endless(io.RawIOBase):
        def read(self, size):
            return LONG[:size]

    monkeypatch.setattr(sys, "stdin", type("Stdin", (), {"buffer": Endless(), "isatty": bool}))
    monkeypatch.setattr(files, "LARGEST_PIPE", 2_000_000)
    monkeypatch.setattr(long_text, "LARGEST_PIPED_TABLE", 2_000_000)
    for read in (Source.read, opened):
        with pytest.raises(mien.MienError, match=r"stdin: .* the limit of 2 MB"):
            read(files.STDIN)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such device")
def test_a_device_is_refused_by_its_start():
    with pytest.raises(mien.MienError, match="no action unit columns"):
        opened("/dev/zero")


BOOK = FILES["workbook"]
TOO_MUCH = {
    "line 1502: this line is longer than the limit": LONG + b"1," * 600_000,
    "line 2: a cell is longer than the limit": b"t,AU12\n0," + b"1" * 150_000,
    "line 1: there are more columns than the limit": b"t,AU12" + b",a" * 10_000 + b"\n0,1",
    "a sheet spans over": workbook([["t", "AU12"], {"XFD": 1}, *[[0, 1]] * 700]),
    "a sheet has over 1,048,576 rows": with_sheet(
        BOOK, lambda sheet: sheet.replace(b'<row r="3"', b'<row r="1000000000000"')
    ),
    "line 2: this frame has more faces than the limit": table(
        "FaceRectX,FaceRectY,FaceRectWidth,FaceRectHeight,AU12,frame", "{n},1,1,1,{v},0", 1001
    ),
    "more names than the limit": table("category_name,score", "shape{n},{v}", 1001),
}


@pytest.mark.parametrize("message", TOO_MUCH)
def test_what_is_beyond_a_limit_is_refused(message):
    with pytest.raises(mien.MienError, match=message):
        opened(write("a", TOO_MUCH[message]))


def test_a_mistyped_frame_rate_is_refused():
    with pytest.raises(mien.MienError, match="it lasts longer than the limit of 7 days"):
        opened(write("a", FILES["packets"]), fps=1e-12)


def test_a_file_that_unpacks_to_too_much_is_refused(monkeypatch):
    monkeypatch.setattr(workbook_format, "LARGEST_WORKBOOK", 1_000_000)
    with pytest.raises(mien.MienError, match="it unpacks to over 1 MB"):
        opened(write("a.xlsx", with_sheet(BOOK, lambda sheet: sheet + b" " * 1_000_000)))
