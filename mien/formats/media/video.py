"""Pictures in time, as H.264 in `.mp4` or as `.gif`."""

from fractions import Fraction
from pathlib import Path

import av
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter
from PIL import Image
from PIL.GifImagePlugin import getdata, getheader

from mien.formats.media.soundtrack import RATE, Soundtrack

_BT709 = 1  # FFmpeg's number for its primaries, transfer and matrix alike


class Mp4Writer:
    def __init__(self, path: Path, fps: float, soundtrack: Soundtrack | None = None) -> None:
        self._container = av.open(str(path), "w", format="mp4", options={"movflags": "+faststart"})
        rate = Fraction(fps).limit_denominator(1001)
        self._stream = self._container.add_stream("libx264", rate=rate)
        self._stream.options = {"crf": "18", "preset": "veryfast"}
        self._stream.pix_fmt = "yuv420p"
        # Untagged, the colours would be left to each player's guess.
        codec = self._stream.codec_context
        codec.colorspace = codec.color_primaries = codec.color_trc = _BT709
        codec.color_range = ColorRange.MPEG
        self._fps, self._soundtrack = fps, soundtrack
        if soundtrack is not None:
            self._sound = self._container.add_stream("aac", rate=RATE, layout="mono")
        self._reformatter = VideoReformatter()  # a frame's own would be set up anew each time
        self._count = 0

    def write(self, image: Image.Image) -> None:
        if self._count == 0:  # H.264 takes even sizes only
            self._stream.width, self._stream.height = (side + side % 2 for side in image.size)
        picture = self._reformatter.reformat(
            av.VideoFrame.from_image(image),  # type: ignore[no-untyped-call]
            self._stream.width,
            self._stream.height,
            "yuv420p",
            dst_colorspace=Colorspace.ITU709,
            dst_color_range=ColorRange.MPEG,
        )
        picture.pts = self._count
        self._count += 1
        self._container.mux(self._stream.encode(picture))
        self._write_sound((self._count - 1) / self._fps)

    def _write_sound(self, until: float) -> None:
        if self._soundtrack is None:
            return
        first = self._soundtrack.taken
        if len(samples := self._soundtrack.take(until)):
            sound = av.AudioFrame.from_ndarray(samples[None], "fltp", "mono")
            sound.sample_rate, sound.pts = RATE, first
            self._container.mux(self._sound.encode(sound))

    def close(self) -> None:
        try:
            self._container.mux(self._stream.encode())
            if self._soundtrack is not None:
                self._write_sound(self._count / self._fps)
                self._container.mux(self._sound.encode())
        finally:
            self._container.close()


class GifWriter:
    """Writes each picture as it comes; Pillow's `save` would hold them all in memory."""

    def __init__(self, path: Path, fps: float) -> None:
        self._file = path.open("wb")
        self._fps = fps
        self._count = 0

    def write(self, image: Image.Image) -> None:
        picture = image.quantize(255, Image.Quantize.MEDIANCUT)
        if self._count == 0:
            self._file.writelines(getheader(picture, info={"loop": 0})[0])
        # GIF counts in hundredths of a second; rounding the ends keeps the total right.
        start, end = (round(100 * n / self._fps) for n in (self._count, self._count + 1))
        self._file.writelines(
            getdata(picture, duration=10 * (end - start), include_color_table=True)
        )
        self._count += 1

    def close(self) -> None:
        with self._file:
            self._file.write(b";")


def open_video(
    path: Path, ending: str, fps: float, soundtrack: Soundtrack | None = None
) -> Mp4Writer | GifWriter:
    """The first picture sets the size."""
    return GifWriter(path, fps) if ending.lower() == ".gif" else Mp4Writer(path, fps, soundtrack)
