"""The only program that imports MediaPipe. It writes a line of JSON for each picture."""

import json
import logging
import math
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mien.base.errors import MienError
from mien.formats.recordings.camera import videos
from mien.formats.recordings.camera.tracker import COLUMNS, SEEN_SHAPES
from mien.formats.recordings.camera.videos import Picture
from mien.formats.recordings.mediapipe import head_angles

log = logging.getLogger("mien")

_RETRY = 1.0  # seconds between attempts to open a camera that has gone
_BUFFERS = 2  # more would show old pictures on a slow machine, and one halves some cameras' rate


def main(kind: str, source: str, model: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends this
    answers = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)  # libraries print there too

    def send(message: object) -> None:
        print(json.dumps(message), file=answers, flush=True)  # fails once the parent has gone

    class Forwarder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send(record.getMessage())

    log.addHandler(Forwarder())
    try:
        pictures = videos.pictures(Path(source)) if kind == "video" else _camera(source)
        find_face, milliseconds = _landmarker(Path(model)), -1
        for t, picture in pictures:
            milliseconds = max(round(t * 1000), milliseconds + 1)  # MediaPipe wants it to rise
            send([round(t * 1000, 3), *find_face(picture, milliseconds)])
    except MienError as error:
        send({"error": str(error)})
    except (ImportError, OSError) as error:
        advice = "on Debian or Ubuntu: sudo apt install libgl1 libegl1 libgles2 libglib2.0-0"
        send({"error": f"MediaPipe cannot be loaded: {error}; {advice}"})


def _landmarker(model: Path) -> Callable[[Picture, int], list[float]]:
    import mediapipe

    vision = mediapipe.tasks.vision
    options = vision.FaceLandmarkerOptions(
        base_options=mediapipe.tasks.BaseOptions(model_asset_buffer=model.read_bytes()),
        running_mode=vision.RunningMode.VIDEO,
        output_face_blendshapes=True,
        output_facial_transformation_matrixes=True,
    )
    try:
        landmarker = vision.FaceLandmarker.create_from_options(options)
    except (RuntimeError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise MienError(f"{model}: MediaPipe cannot use this model: {cause}") from None

    def find_face(picture: Picture, milliseconds: int) -> list[float]:
        image = mediapipe.Image(mediapipe.ImageFormat.SRGB, picture)
        result = landmarker.detect_for_video(image, milliseconds)
        if not (result.face_blendshapes and result.facial_transformation_matrixes):
            return [math.nan] * (len(COLUMNS) - 1)
        scores = {shape.category_name: shape.score for shape in result.face_blendshapes[0]}
        head = head_angles(result.facial_transformation_matrixes[0])
        return [round(value, 4) for value in (*(scores[shape] for shape in SEEN_SHAPES), *head)]

    return find_face


def _camera(device: str) -> Iterator[tuple[float, Picture]]:
    """Without end: a camera that is unplugged is picked up when it returns."""
    import cv2

    def opened() -> Any:
        capture = cv2.VideoCapture(int(device) if device.isdecimal() else device)
        capture.set(cv2.CAP_PROP_BUFFERSIZE, _BUFFERS)
        return capture

    capture, start = opened(), time.monotonic()
    has_picture, picture = capture.read()
    if not has_picture:
        raise MienError(
            "it gives no picture: another program is using it, it is not there, or the system's "
            "privacy settings forbid it (option: device)"
        )
    while True:
        if has_picture:
            yield time.monotonic() - start, cv2.cvtColor(picture, cv2.COLOR_BGR2RGB)
        else:
            log.warning("it has stopped giving pictures; waiting for it to return")
            capture.release()
            time.sleep(_RETRY)
            capture = opened()
        has_picture, picture = capture.read()


if __name__ == "__main__":
    main(*sys.argv[1:])
