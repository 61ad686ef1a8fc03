"""Feed mien a face from a webcam or a video, through MediaPipe's Face Landmarker.

    mien run mirror --set input.0.use=vmc
    python examples/mediapipe_webcam.py face_landmarker.task [--video FILE]

It needs `pip install mediapipe python-osc`, and not mien. The model, face_landmarker.task, is on
MediaPipe's page "Face landmark detection guide". MediaPipe sends usage metrics to Google.

On mien's own machine, the input `camera` does all this in one command.
"""

import argparse
import itertools
import math
import sys
import time
from contextlib import suppress
from pathlib import Path

from pythonosc.udp_client import SimpleUDPClient


def send(client, result):
    """One result as VMC messages. With no face nothing is sent, and mien eases to neutral."""
    if not result.face_blendshapes:
        return
    for matrix in result.facial_transformation_matrixes[:1]:
        client.send_message("/VMC/Ext/Bone/Pos", ["Head", 0.0, 0.0, 0.0, *unity_rotation(matrix)])
    for shape in result.face_blendshapes[0]:
        client.send_message("/VMC/Ext/Blend/Val", [shape.category_name, float(shape.score)])
    client.send_message("/VMC/Ext/Blend/Apply", [])


def unity_rotation(m):
    """The quaternion of a turn of under 180 degrees. Unity's x is MediaPipe's, reversed."""
    w = math.sqrt(max(1 + m[0][0] + m[1][1] + m[2][2], 1e-6)) / 2
    x, y, z = m[2][1] - m[1][2], m[0][2] - m[2][0], m[1][0] - m[0][1]
    return [float(x / (4 * w)), float(-y / (4 * w)), float(-z / (4 * w)), w]


def pictures(source):
    """Each picture in RGB. A file is played at its own speed."""
    import cv2

    capture = cv2.VideoCapture(source)
    if not capture.isOpened():
        sys.exit(f"cannot open {source if isinstance(source, str) else f'camera {source}'}")
    start, fps = time.monotonic(), capture.get(cv2.CAP_PROP_FPS) or 30
    try:
        for index in itertools.count():
            has_picture, picture = capture.read()
            if not has_picture:
                return
            if isinstance(source, str):
                time.sleep(max(start + index / fps - time.monotonic(), 0))
            yield cv2.cvtColor(picture, cv2.COLOR_BGR2RGB)
    finally:
        capture.release()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", type=Path, help="face_landmarker.task")
    parser.add_argument("--camera", type=int, default=0, help="the webcam's number")
    parser.add_argument("--video", help="a file to play in place of the webcam")
    parser.add_argument("--address", default="127.0.0.1", help="where mien listens")
    parser.add_argument("--port", type=int, default=39539)
    arguments = parser.parse_args()
    if not arguments.model.is_file():
        parser.error(f"there is no file {arguments.model}")

    import mediapipe

    vision = mediapipe.tasks.vision
    options = vision.FaceLandmarkerOptions(
        base_options=mediapipe.tasks.BaseOptions(model_asset_path=str(arguments.model)),
        running_mode=vision.RunningMode.VIDEO,
        output_face_blendshapes=True,
        output_facial_transformation_matrixes=True,
    )
    client = SimpleUDPClient(arguments.address, arguments.port)
    milliseconds = 0
    with vision.FaceLandmarker.create_from_options(options) as landmarker:
        for picture in pictures(arguments.video or arguments.camera):
            milliseconds = max(int(time.monotonic() * 1000), milliseconds + 1)  # it must rise
            image = mediapipe.Image(mediapipe.ImageFormat.SRGB, picture)
            send(client, landmarker.detect_for_video(image, milliseconds))


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
