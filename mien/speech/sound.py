"""Speech as sound with timed words and phonemes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from mien.base.errors import MienError
from mien.base.limits import HIGHEST_SAMPLE_RATE, LONGEST_SOUND
from mien.speech.resampling import Samples as Samples
from mien.speech.resampling import resampled

Timed = tuple[str, float, float]
"""A word or a phoneme, with its start and end in seconds from the start of the sound."""

_SAMPLE_KINDS = {"u": "u", "s": "i", "f": "f", "d": "f"}  # by the first letter of FFmpeg's name
_ALONE = {"protocol_whitelist": "none"}  # a playlist in a sound's place may open nothing else


@dataclass(slots=True, eq=False)
class Utterance:
    """One stretch of speech. Where a voice leaves out the times, the runtime finds them."""

    samples: Samples
    """Mono, -1 to 1."""
    sample_rate: int
    words: list[Timed] = field(default_factory=list)
    """As they are written in the text."""
    phonemes: list[Timed] = field(default_factory=list)
    """In IPA or ARPAbet. Gaps between them are silence."""
    t: float = 0.0
    """When the sound starts, in agent time. The runtime sets it, and `text`."""
    text: str = ""
    more: bool = False
    """This is a piece of a streamed sound, and the next utterance follows it without a gap."""

    @property
    def duration(self) -> float:
        return len(self.samples) / self.sample_rate

    def placed_words(self) -> Iterator[tuple[int, Timed]]:
        """Each word with its place in the text."""
        place, lower = 0, self.text.lower()
        for word in self.words:
            found = lower.find(word[0].lower(), place)
            yield max(found, place), word
            place = place if found < 0 else found + len(word[0])

    def time_at(self, place: int) -> float:
        """When the word at or after a place in the text starts; after the last, when that ends."""
        for start, word in self.placed_words():
            if start + len(word[0]) > place:
                return word[1]
        return self.words[-1][2] if self.words else 0.0


def read_sound(path: Path) -> Utterance:
    """A WAV of any sample format and channel count, or whatever else FFmpeg reads."""
    import av

    try:
        # Opened here, since FFmpeg would take a name like http://... for an address.
        with path.open("rb") as file, av.open(file, "r", container_options=_ALONE) as container:
            return _mono(container, path)
    except MienError:
        raise
    except (av.FFmpegError, IndexError, ValueError):
        raise MienError(f"{path}: this is not a sound file, or it is empty") from None
    except OSError as error:
        raise MienError(f"{path}: cannot be read: {error.strerror}") from None


def holds_sound(path: Path) -> bool:
    """Whether it is a file that can be read, and starts as `read_sound` needs it to."""
    import av

    try:
        if not path.is_file():
            return False
        with path.open("rb") as file, av.open(file, "r", container_options=_ALONE) as container:
            return bool(container.streams.audio)
    except (av.FFmpegError, OSError, ValueError):
        return False


def _mono(container: Any, path: Path) -> Utterance:
    stream = container.streams.audio[0]
    if stream.codec_context is None or (rate := stream.rate) <= 0:
        raise ValueError
    stream.codec_context.thread_count = 1  # more would live on until the stream is collected
    longest = LONGEST_SOUND * min(48_000 / rate, 1)
    parts, seconds = [], 0.0
    for own_rate, frames in groupby(container.decode(stream), lambda frame: frame.sample_rate):
        if (highest := max(rate, own_rate)) > HIGHEST_SAMPLE_RATE:
            raise MienError(f"{path}: {highest} Hz is over the limit of {HIGHEST_SAMPLE_RATE}")
        if own_rate <= 0:
            raise ValueError
        stretch = []
        # Counted as it is decoded: headers lie, and silence packs into almost nothing.
        for frame in frames:
            if round(seconds := seconds + frame.samples / min(rate, own_rate), 6) > longest:
                raise MienError(f"{path}: the sound is over the limit of {longest:.0f} s")
            stretch.append(_mixed_down(frame))
        parts.append(resampled(np.concatenate(stretch), own_rate, rate))
    return Utterance(np.concatenate(parts), rate)


def _mixed_down(frame: Any) -> Samples:
    """Without PyAV's resampler, which holds two threads until it is collected."""
    from av.audio.plane import AudioPlane

    form, channels = frame.format, len(frame.layout.channels)
    kind = np.dtype(_SAMPLE_KINDS[form.name[0]] + str(form.bytes))
    planes = channels if form.is_planar else 1
    count = frame.samples * channels // planes
    plane: Any = partial(AudioPlane, frame)  # frame.planes miscounts from 8 channels up
    values = np.stack([np.frombuffer(plane(n), kind, count) for n in range(planes)], axis=1)
    if kind.kind != "f":
        values = values / 2.0 ** (form.bits - 1) - (kind.kind == "u")
    samples = np.nan_to_num(values.reshape(frame.samples, channels)).clip(-1, 1).astype("f4")
    return np.asarray(samples.mean(axis=1))


def pcm16(samples: Samples) -> bytes:
    return bytes((samples.clip(-1, 1) * 32767).round().astype("<i2").data)


def from_pcm16(data: bytes) -> Samples:
    samples = np.frombuffer(data, "<i2", len(data) // 2) / np.float32(32767)
    return np.asarray(np.maximum(samples, -1), "f4")
