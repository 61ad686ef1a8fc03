import logging
import time
import wave
from collections import deque
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

import mien
from mien.base.validation import ending_in
from mien.formats.media.soundtrack import RATE, Soundtrack
from mien.plugins.renderers.file_or_live import FileOrLive
from mien.speech.resampling import resampled
from mien.speech.sound import pcm16

log = logging.getLogger(__name__)


class Audio(FileOrLive):
    """Plays the speech, or writes it to a `.wav` file that lines up with the frames."""

    name = "audio"
    endings = (".wav",)

    class Options(mien.Options):
        path: Annotated[Path | None, ending_in(".wav")] = Field(
            None, description="The file to write. Without it, the speakers."
        )

    options: Options

    def open(self) -> None:
        self._output = _File(self.pending_file()) if self.options.path else _Speakers()
        self.cleanup.callback(self._output.close)

    def speak(self, utterance: mien.Utterance) -> None:
        self._output.add(utterance)

    def hush(self, t: float) -> None:
        self._output.hush(t)

    def render(self, frame: mien.Frame) -> None:
        self._output.advance(frame.t)


class _File(Soundtrack):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self._wave = wave.open(str(path), "wb")  # noqa: SIM115
        self._wave.setparams((1, 2, RATE, 0, "NONE", ""))

    def advance(self, t: float) -> None:
        self._wave.writeframesraw(pcm16(self.take(t)))

    def close(self) -> None:
        self._wave.close()


class _Speakers:
    """Starts each sound at its frame, so the device's clock cannot drift from the agent's."""

    def __init__(self) -> None:
        from mien.base.sdl import start_sound

        self._mixer = start_sound(RATE)
        self._coming: deque[tuple[float, bytes | None]] = deque()
        """When to start a sound, or with None to stop."""
        self._playing: Any = None
        if self._mixer is None:
            log.warning("there is no sound device, so the agent speaks silently")

    def add(self, utterance: mien.Utterance) -> None:
        if self._mixer:
            rate, _, channels = self._mixer.get_init()
            samples = resampled(utterance.samples, utterance.sample_rate, rate)
            self._coming.append((utterance.t, pcm16(samples.repeat(channels))))

    def hush(self, t: float) -> None:
        self._coming = deque([*(item for item in self._coming if item[0] < t), (t, None)])

    def advance(self, t: float) -> None:
        while self._mixer and self._coming and self._coming[0][0] <= t:
            start, sound = self._coming.popleft()
            if sound is not None:
                rate, _, channels = self._mixer.get_init()
                missed = 2 * channels * round((t - start) * rate)
                self._playing = self._mixer.Sound(buffer=sound[missed:] or bytes(2 * channels))
                self._playing.play()
            elif self._playing:
                self._playing.stop()

    def close(self) -> None:
        if self._playing:
            self._playing.fadeout(150)
            while self._playing.get_num_channels():  # lets the device play out what it holds
                time.sleep(0.01)
