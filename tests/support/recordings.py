"""A small valid file of each format that the detector input reads, and ways to damage one."""

import io
import json
import re
import zipfile

import numpy as np
import openpyxl

from mien.formats.packets import livelink
from mien.formats.recordings.fap import FapWriter

ODD_WORDS = (
    *("", "0", "-1", "1e12", "-1e12", "99999999999", "1e99", "1e308", "-1e308", "1e-99", "1e-320"),
    *("nan", "inf", "NaN", "Infinity", "null", "true", "[]", "{}", '"', "'", '"x"', "[[1]]", "1,5"),
    *("1,000", "1:00", "9" * 400, "9" * 5000 + ":00", "5" + "%" * 2000, " " * 30_000, "] " * 60),
    *("\n", "\r", "\0", "\x1a", "\u0663", "\u00b2", "\\ud800", "FIND_FAILED", "frame", "AU12"),
)


def table(header, row, count=6):
    """In `row`, n is the row's number, t its time, ms the same in milliseconds, and v a level."""
    rows = (row.format(n=n, t=n / 25, ms=n * 40, v=n % 7 / 10) for n in range(count))
    return "\n".join([header, *rows, ""]).encode()


TABLES = {
    "OpenFace 2": (
        "frame, face_id, timestamp, confidence, success, gaze_angle_x, gaze_angle_y, "
        "pose_Rx, pose_Ry, pose_Rz, x_0, AU12_r, AU45_r, AU12_c",
        "{n}, 0, {t}, 0.98, 1, 0.1, {v}, {v}, 0.2, 0.1, 300.5, {v}, 2.5, 1",
    ),
    "OpenFace 1": (
        "frame,confidence,gaze_0_x,gaze_0_y,gaze_0_z,gaze_1_x,gaze_1_y,gaze_1_z,AU12_r,AU12_c",
        "{n},0.9,0.1,{v},-1,0.1,0.2,-1,{v},0",
    ),
    "Py-Feat": (
        "FaceRectX,FaceRectY,FaceRectWidth,FaceRectHeight,Pitch,Roll,Yaw,AU07,AU12,input,frame,"
        "approx_time",
        "10,{v},50,60,5,{v},-9,1,{v},a.mp4,{n},00:0{v}",
    ),
    "OpenFace 3": (
        "timestamp,frame_index,face_id,gaze_yaw,gaze_pitch,action_units",
        '2025-01-01 10:00:00,{n},0,0.1,{v},"[[0, 0, 0, {v}, 0, 0.9, 0.5, 0]]"',
    ),
    "Py-Feat 2": (
        "FaceRectX,x_36,x_45,y_36,y_45,Pitch,Roll,Yaw,AU12,gaze_pitch,gaze_yaw,gaze_angle,frame",
        "10,300,400,300,320,0,-0.2,{v},{v},0,{v},{v},{n}",
    ),
    "own": ("t;AU12L;AU04;head_yaw;gaze_pitch", "{t};{v};0,5;0,1;{v}"),
    "LibreFace": ("frame_time_in_ms,pitch,yaw,roll,au_12,au_12_intensity", "{ms},4,5,{v},1,{v}"),
    "FaceReader": (
        "Frame rate\t25\n\nVideo Time\tPitch\tYaw\tRoll\tAction Unit 01\tAction Unit 12 - Left",
        "00:00:{t:06.3f}\t1\t2\t3\tB\t{v}",
    ),
    "FACET": (
        "#Study\nStudyName\tTimestamp\tNoOfFaces\tAU1 Evidence\tAU12 Evidence\tYaw Degrees\t"
        "Pitch Degrees\tRoll Degrees",
        "s\t{ms}\t1\t-1.5\t{v}\t3\t4\t5",
    ),
    "Affdex": ("TimeStamp,faceId,pitch,yaw,roll,smile,browFurrow", "{t},0,1,2,3,80,{v}"),
    "Live Link Face": (
        "Timecode,BlendShapeCount,EyeLookUpLeft,JawOpen,HeadYaw,LeftEyeYaw",
        "10:00:00:{n:02}.250,61,0.2,{v},0.1,{v}",
    ),
    "shapes": ("frame,timestamp_ms,jawOpen,eyeBlink_L,yaw,pitch,roll", "{n},{ms},{v},0.2,5,6,7"),
    "MediaPipe rows": ("frame,category_name,score", "{n},jawOpen,{v}\n{n},eyeBlinkLeft,0.5"),
}


def _mediapipe_frame(number):
    scores = [{"category_name": name, "score": 0.25} for name in ("jawOpen", "eyeBlinkLeft")]
    matrices = [np.eye(4).tolist()]
    return {
        "frame": number,
        "face_blendshapes": [scores],
        "facial_transformation_matrixes": matrices,
    }


def _fap():
    writer = FapWriter("small", 25)
    frames = (writer.frame(number, np.full(68, 10.0 * number)) for number in range(3))
    return writer.header(3) + "".join(frames)


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def with_sheet(book, change):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            is_sheet = name.endswith("sheet1.xml")
            new.writestr(zipfile.ZipInfo(name), (change if is_sheet else bytes)(old.read(name)), 8)
    return file.getvalue()


_TEXTS = {
    "MediaPipe lines": "".join(json.dumps(_mediapipe_frame(n)) + "\n" for n in range(3)),
    "MediaPipe array": json.dumps({"fps": 25, "frames": [_mediapipe_frame(n) for n in range(3)]}),
    "MediaPipe by number": json.dumps({n: {"jawOpen": 0.5, "time": n / 25} for n in range(3)}),
    "MediaPipe curves": json.dumps({"fps": 25, "jawOpen": [0.1, 0.3], "eyeBlinkLeft": [0, 1]}),
    "Audio2Face": json.dumps(
        {"exportFps": 30, "numFrames": 2, "facsNames": ["jawOpen"], "weightMat": [[0.1], [0.3]]}
    ),
    "Azure": json.dumps([{"FrameIndex": n, "BlendShapes": [[0.2] * 55]} for n in range(2)]),
    "fap": _fap(),
    "fap with an expression": "2.1 a 5 2\n" + f"1 1{' 0' * 66}\n0 1 2 30 0 1 40 2 20 0 0\n" * 2,
}
FILES = {
    **{name: table(*parts) for name, parts in TABLES.items()},
    **{name: text.encode() for name, text in _TEXTS.items()},
    "UTF-16": table(*TABLES["own"]).decode().encode("utf-16"),
    "packets": b"".join(livelink.encode("me", n / 60, 60, [n / 9] * 61) for n in range(4)),
    "workbook": workbook([["t", "AU12", "AU04"], [0, 0.5, 0.25], [0.04, 1, 0]]),
}


def damaged(data, random):
    """With one to three faults, such as people and programs make."""
    if data.startswith(b"PK") and random.random() < 0.7:
        return with_sheet(data, lambda sheet: damaged(sheet, random))
    for _ in range(random.randint(1, 3)):
        at, odd = random.randint(0, len(data)), random.choice(ODD_WORDS).encode()
        words = list(re.finditer(rb"[\w.:]+", data))
        numbers = [word for word in words if word[0][:1].isdigit()]
        lines = data.split(b"\n")
        match random.randrange(10):
            case 0:
                data = data[:at]
            case 1:
                data = data[:at] + random.randbytes(4) + data[at + 4 :]
            case 2:
                data = data[:at] + odd + data[at + random.randrange(9) :]
            case 3:
                data = b"\n".join(lines[:1] + random.choices(lines, k=random.randint(1, 9)))
            case 4 if words:
                data = data.replace(random.choice(words)[0], odd[:400])
            case _ if numbers:
                start, end = random.choice(numbers).span()
                data = data[:start] + odd + data[end:]
    return data
