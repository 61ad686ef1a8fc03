"""How to tell a video, and its pictures as a player shows them."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mien.base.errors import MienError
from mien.base.files import Source, reading

if TYPE_CHECKING:
    from av import VideoFrame, VideoStream

log = logging.getLogger(__name__)

Picture = NDArray[np.uint8]
"""Rows of RGB pixels."""

# FFmpeg is told the format, so that no playlist can make it open other files.
_STARTS = {
    "mov": rb"....(ftyp|moov|mdat|wide|free|skip)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "avi": rb"RIFF....AVI ",
    "mpeg": rb"\0\0\x01\xba",
    "mpegts": rb"(G.{187}){4}|(....G.{187}){4}",
    "asf": rb"\x30\x26\xb2\x75",
    "flv": rb"FLV\x01",
    "ogg": rb"OggS\0",
}
_LONGEST_SIDE = 1280  # pixels; MediaPipe looks at a face of 256


class _NoVideoTrackError(MienError):
    pass


def holds_video(start: Source) -> bool:
    return _format(start) is not None


def is_sound_only(path: Path) -> bool:
    """An .m4a or .ogg file starts as a video does."""
    try:
        length(path)
    except MienError as error:
        return isinstance(error, _NoVideoTrackError)
    return False


def length(path: Path) -> float | None:
    """In seconds, if the file says. Refuses a file that has no pictures."""
    with _opened(path) as stream:
        microseconds = getattr(stream.container, "duration", None)
        return microseconds and microseconds / 1e6


def pictures(path: Path) -> Iterator[tuple[float, Picture]]:
    """Each with its time, which starts at 0 and always rises."""
    with _opened(path) as stream:
        step = 1 / float(stream.guessed_rate or 30)
        t, before = -step, None
        for frame in _frames(path, stream):
            gap = step if frame.time is None or before is None else frame.time - before
            t += gap if gap > 0 else step  # joined takes start their clocks again
            before = frame.time
            yield t, _upright(frame, float(stream.sample_aspect_ratio or 1))
    if t < 0:
        raise MienError(f"{path}: none of the video's pictures can be decoded")


def _format(start: Source) -> str | None:
    head = start.data[:1000]
    names = (name for name, pattern in _STARTS.items() if re.match(pattern, head, re.DOTALL))
    return next(names, None) if b"\0" in head and not _is_wide_text(head) else None


def _is_wide_text(head: bytes) -> bool:
    return not any(head[1::2])


@contextmanager
def _opened(path: Path) -> Iterator["VideoStream"]:
    import av

    name = _format(Source.peek(path))
    if name is None:
        raise MienError(f"{path}: this is not a video, such as .mp4, .mov, .webm, .mkv or .avi")
    damaged = MienError(f"{path}: the video is damaged, or was never finished")
    with reading(path) as file:
        try:
            container = av.open(file, "r", format=name, metadata_errors="replace")
        except (av.FFmpegError, OSError):
            raise damaged from None
        with container:
            if not container.streams:
                raise damaged
            cover = av.stream.Disposition.attached_pic
            streams = [each for each in container.streams.video if not each.disposition & cover]
            if not streams:
                raise _NoVideoTrackError(
                    f"{path}: it has no video track, so there is no face to follow"
                )
            if streams[0].codec_context is None:
                raise MienError(f"{path}: its video codec is unknown; convert it to H.264")
            yield streams[0]


def _frames(path: Path, stream: "VideoStream") -> Iterator["VideoFrame"]:
    import av

    assert isinstance(stream.container, av.container.InputContainer)
    faults = 0
    try:
        for packet in stream.container.demux(stream):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                faults += 1
    except (av.FFmpegError, OSError, IndexError):  # PyAV's, when a stream appears midway
        faults += 1
    if faults:
        log.warning("%s: parts of the video are damaged, and are left out", path)


def _upright(frame: "VideoFrame", pixel_aspect: float) -> Picture:
    size = np.array([frame.width * pixel_aspect, frame.height])
    width, height = (size * min(1, _LONGEST_SIDE / size.max())).round().clip(2).astype(int).tolist()
    rgb = frame.to_ndarray(width=width, height=height, format="rgb24")
    # A phone stores its pictures sideways, with a note to turn them.
    return np.ascontiguousarray(np.rot90(rgb, round(frame.rotation / 90)), np.uint8)
