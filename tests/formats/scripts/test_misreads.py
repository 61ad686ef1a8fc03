"""Files that could be taken for something else, and mistakes that need their own name."""

import os
import subprocess
from datetime import time, timedelta

import openpyxl
import pytest
from support.commands import MIEN, command
from support.files import read_log, write

import mien
from mien.core.agent import Agent
from mien.core.config.from_arguments import configure


def events_of(path):
    """As `mien run talker --input` reads it."""
    with Agent(configure("talker", ["renderer=[]"], [path])) as agent:
        agent.subscribe("event", (events := []).append)
        agent.step(0.1)
    return events


def workbook(sheets, form=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, times in sheets.items():
        sheet = book.create_sheet(name)
        for row in [("t", "emotion"), *((t, "joy") for t in times)] if times else [("notes",)]:
            sheet.append(row)
            if form:
                sheet.cell(sheet.max_row, 1).number_format = form
    book.save(path := write("story.xlsx", ""))
    return path


@pytest.mark.parametrize(
    ("cells", "form", "seconds", "warning"),
    [
        ([time(0, 5), time(1, 30)], "h:mm", [5, 90], "1:30 is read as 90 s"),
        ([timedelta(hours=25, minutes=1)], "[hh]:mm", [1501], "25:01 is read as 1501 s"),
        ([time(0, 5), time(1, 30)], "hh:mm:ss", [300, 5400], "1:30:00 is read as 90 minutes"),
        ([time(0, 1), time(0, 1, 30)], "h:mm", [60, 90], ""),
        ([time(0, 1), time(0, 2)], "mm:ss", [60, 120], ""),
    ],
)
def test_a_time_in_a_workbook_is_read_as_it_shows(cells, form, seconds, warning, caplog):
    assert [event.t for event in events_of(workbook({"a": cells}, form))] == seconds
    assert warning in caplog.text
    assert len(caplog.messages) == bool(warning)


def test_the_sheets_that_are_not_played_are_named(caplog):
    assert len(events_of(workbook({"scene 1": [1], "notes": [], "scene 2": [2, 3]}))) == 1
    assert "reading the sheet 'scene 1', and not 'scene 2';" in caplog.text


def test_a_row_that_is_taken_for_a_comment_is_named(caplog):
    events_of(write("a.csv", "t,emotion\n# a note\n# 1,fear\n2,joy\n"))
    assert not caplog.text
    events_of(write("b.csv", "text,type,t\n# 1 fan of yours,say,0\nHello,say,3\n"))
    assert 'b.csv, line 2: this row starts with "# "' in caplog.text


@pytest.mark.parametrize(
    "script",
    [
        "Welcome to the quiz.\nName the first\nEmotion\nJoy\nAnger",
        "Emotion\nIt is a strange thing, really.",
        "Emotion\nWhat is it?",
        "Fill in the form.\nName, type\nThen sign, please",
    ],
)
def test_a_script_with_a_line_like_a_header_is_spoken(script):
    said = [event.text for event in events_of(write("script.txt", script)) if event.type == "say"]
    assert said == script.split("\n")


@pytest.mark.parametrize(
    "table", ["emotion\njoy", "# mine\nemotion\njoy", "My story\nt,emotion\n0,joy"]
)
def test_a_table_in_a_text_file_is_still_a_table(table):
    assert [event.name for event in events_of(write("story.txt", table))] == ["joy"]


def test_bml_in_a_wrapper_is_not_spoken():
    xml = '<script>\n<bml id="b1">\n<head id="h" lexeme="NOD"/>\n</bml>\n</script>\n'
    command("run", "talker", "--input", write("a.xml", xml), "--out", "log.jsonl")
    frames = read_log("log.jsonl")
    assert min(frame["head"].get("pitch", 0) for frame in frames) < -0.1
    assert not any(frame["viseme"] for frame in frames)


def test_a_story_of_over_a_week_is_refused_at_once():
    arguments = ["run", "talker", "--input", write("a.csv", "t,emotion,hold\n604000,joy,604000")]
    assert "over a week" in command(*arguments, "--out=a.jsonl", expect=2).stderr
    command(*arguments, "--out=a.jsonl", "--duration=0.1")


@pytest.mark.parametrize(
    ("fields", "advice"),
    [
        ({"audio": 5}, "audio should be the name of a file, in quotes, not 5"),
        ({"audio": {"url": "a.wav"}}, "audio should be the name of a file"),
        ({"audio": "a.wav", "words": "Hello"}, "words should be a list"),
    ],
)
def test_a_bad_say_is_told_what_to_give(fields, advice):
    with pytest.raises(mien.MienError, match=advice):
        mien.Agent.from_config({}).send({"type": "say", **fields})


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("\ufeff\r\n", "r.csv: the file is empty"),
        ("AU12,valence,arousal\n1,,2\n0,,1", "the rating of valence is blank in every row"),
        ("AU12,valence,arousal\n1,1,\n0,2,1", "r.csv, line 2: the rating of arousal is blank"),
    ],
)
def test_what_a_ratings_file_lacks_is_named(table, cause):
    arguments = ["repertoire", "fit", write("r.csv", table), "--out=r.npz"]
    assert cause in command(*arguments, expect=2).stderr


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("fps\u00a0= 30", "no-break space"),
        ("fps =\u00a030", "no-break space"),
        ("\u00a0\u00a0fps = 30", "no-break space"),
        ("fps = 30\u202f", "narrow no-break space"),
        ("[mapping]\u200b", "zero width space"),
        ("name = \u201cAda\u201d", "left double quotation mark"),
    ],
)
def test_a_character_from_a_word_processor_is_named_in_toml(line, name):
    config = write("a.toml", f"# a no-break\u00a0space does no harm here\n{line}\n")
    with pytest.raises(mien.MienError, match=f"line 2: not valid TOML: there is a {name}"):
        mien.Agent.from_config(config)


@pytest.mark.slow
@pytest.mark.parametrize("line", ["--help", "plugins", "mimic face.csv", "study check broekens"])
@pytest.mark.parametrize("from_the_start", [False, True])
def test_a_closed_stdout_ends_a_command_quietly(line, from_the_start):
    write("face.csv", "timestamp,AU12_r,AU04_r\n0,1,0\n0.1,2,0\n")
    reading, writing = os.pipe()
    os.close(reading)
    result = subprocess.run(
        [*MIEN, *line.split()],
        stdout=writing,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONUNBUFFERED": ""},
        preexec_fn=(lambda: os.close(1)) if from_the_start else None,
    )
    os.close(writing)
    assert result.returncode == 0
    assert "error" not in result.stderr.lower()
