import contextlib
import datetime
import json

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.agents import at, play_file
from support.files import write

import mien

EVENTS = [
    {"t": 0, "type": "emotion", "name": "joy", "intensity": 0.7, "id": "café"},
    {"t": 1.5, "type": "emotion", "name": "anger", "intensity": 0.25},
]
LINES = "".join(json.dumps(event, ensure_ascii=False) + "\n" for event in EVENTS)
TABLE = "t,emotion,intensity,id\n0,joy,0.7,café\n1.5,anger,0.25,\n"
SEMICOLONS = TABLE.replace(",", ";").replace(".", ",")

SAME_STORY = {
    "json lines": LINES,
    "array": json.dumps(EVENTS, indent=2),
    "comments and blank lines": "# a story\n\n" + LINES.replace("\n", "\n\n"),
    "json in another case": LINES.replace('"type"', '"Type"').replace("joy", " HAPPY "),
    "json with notes": LINES.replace('"id"', '"remarks"'),
    "out of order": "".join(reversed(LINES.splitlines(keepends=True))),
    "table": TABLE,
    "semicolons and decimal commas": SEMICOLONS,
    "quoted decimal commas": 't,emotion,intensity\n0,joy,"0,7"\n"1,5",anger,"0,25"\n',
    "tabs": TABLE.replace(",", "\t"),
    "aligned by spaces": "t    emotion  intensity\n0    joy      0.7\n1.5  anger    0.25\n",
    "spaces and case": " Time (s) , EMOTION , Intensity \n 0 , Joy , 0.7 \n 1.5 , ANGRY , 0.25 ",
    "title": "Emotion by time, take 2\n\nsep=;\n" + SEMICOLONS + ";;;\n",
    "title like a header": "Emotion,,\nType,Pilot\nStory 1: time, emotion, intensity\n" + TABLE,
    "range in the header": TABLE.replace("intensity", "Intensity (0-1)"),
    "a note on two lines": TABLE.replace("café", '"one,\ntwo"'),
    "json with time": LINES.replace('"t"', '"time"'),
    "formatted cells": "t;emotion;intensity;note\n0:00;joy;70%;hi\n0:00:01,5;anger;25 %\n",
    "typed rows": "t,type,name,intensity\n0,emotion,joy,0.7\n1.5,emotion,anger,0.25\n",
    **{f"line end {end!r}": TABLE.replace("\n", end) for end in ("\r", "\r\n", "\r\r\n")},
    **{
        f"{form} in {encoding}": text.encode(encoding)
        for form, text in (("json", LINES), ("table", SEMICOLONS))
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman")
    },
}


def assert_is_the_story(path):
    frames = play_file("events", path)
    assert at(frames, 0.5).emotions == {"joy": 0.7}
    assert at(frames, 1.7).emotions["anger"] == pytest.approx(0.125)


@pytest.mark.parametrize("form", SAME_STORY)
def test_a_story_reads_the_same_however_it_was_saved(form):
    assert_is_the_story(write("story", SAME_STORY[form]))


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Notes on the first sheet"])
    sheet = book.create_sheet()
    sheet.append(["My story"])
    sheet.append(["t", "emotion", "intensity"])
    sheet.append([0, "joy", 0.7])
    sheet.append([datetime.time(0, 0, 1, 500_000), "anger", 0.25])
    book.save("story.xlsx")
    assert_is_the_story("story.xlsx")
    sheet.append([3, "fear", "=C3/2"])
    book.save("story.xlsx")
    with pytest.raises(mien.MienError, match="line 5: intensity: '=C3/2' is not a number"):
        play_file("events", "story.xlsx")


def test_an_event_without_a_time_goes_with_the_one_before():
    frames = play_file("events", write("a", '{"t": 2, "emotion": "joy"}\n{"emotion": "fear"}'))
    assert at(frames, 2.2).emotions == pytest.approx({"joy": 0.5, "fear": 0.5})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINES.replace("anger", "angr"), "line 2: name: unknown emotion 'angr'; .* 'anger'"),
        (LINES.replace("0.25", "NaN"), "line 2: intensity should be a finite number"),
        (LINES.replace("1.5", "-1"), "line 2: t should be greater than or equal to 0"),
        (LINES.replace("1.5", "1e12"), "line 2: t = 1e.12 is over a week"),
        (LINES.replace("intensity", "intensty"), "line 1: .*did you mean 'intensity'"),
        (LINES.replace('"id"', '"t"'), "line 1: 't' is given twice"),
        (LINES.replace("}", "", 1), "line 1: not valid JSON"),
        (LINES[:-9], "line 2: not valid JSON"),
        (json.dumps(EVENTS, indent=2).replace("anger", "x"), "line 9: name: unknown emotion"),
        (json.dumps(EVENTS)[:-1], "line 1: the array has no closing"),
        ("Title\n\n" + TABLE.replace("0.25", "NaN"), "line 5: intensity: 'NaN' is not a number"),
        (TABLE.replace("0.7", "0,7"), "line 2: this row has 5 cells and the header has 4"),
        (TABLE.replace("intensity", "intesity"), "line 1: .*did you mean 'intensity'"),
        (TABLE.replace("t,", "ms,", 1), "line 1: no column is named t"),
        (TABLE.replace("id", "Time"), "line 1: the column 't' is there twice"),
        (TABLE.replace("anger", ""), "line 3: this row names no emotion"),
        ("t;emotion;intensity\n1,500;joy;0.5\n", "line 2: t: '1,500' may have a decimal comma"),
        (TABLE.replace("café", '"hi'), "line 2: a quote is opened here and not closed"),
        (TABLE.replace("intensity", "intensity (%)"), "line 1: .*did you mean 'intensity'"),
        ('{"v": 1, "seq": 0, "t": 0, "au": {}}', "line 1: this is a frame log"),
        ("a,b\n1,2\n", "line 1: these are not events"),
    ],
)
def test_a_mistake_is_named_with_its_line(content, message):
    with pytest.raises(mien.MienError, match="story, " + message):
        play_file("events", write("story", content))


def test_a_code_page_is_named_and_can_be_given(caplog):
    path = write("story", 't,emotion,agent\n0,joy,"Анна"\n'.encode("cp1251"))
    play_file("events", path)
    assert "line 2: not UTF-8, so read as" in caplog.text
    play_file("events", path, encoding="cp1251")
    assert "'Анна'" in caplog.text


RECORDING = (
    "frame,timestamp,success,pose_Rx,pose_Ry,pose_Rz,AU12_r\n1,0,1,0,0,0,2\n2,0.1,1,0,0,0,3\n"
)


@pytest.mark.parametrize(
    ("use", "text"), [("events", LINES), ("events", TABLE), ("detector", RECORDING)]
)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=120)
@given(
    place=st.integers(0, 150),
    cut=st.integers(0, 5),
    damage=st.binary(max_size=4) | st.text('{}[]",;\n-e9.', max_size=4).map(str.encode),
)
def test_a_damaged_file_gives_a_result_or_our_own_error(use, text, place, cut, damage):
    data = text.encode()
    path = write("damaged", data[:place] + damage + data[place + cut :])
    with contextlib.suppress(mien.MienError):
        frame = mien.Agent.from_config({"input": [{"use": use, "path": path}]}).step(0.1)
        assert all(0 <= level <= 1 for level in frame.au.values())
