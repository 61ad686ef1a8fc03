"""Pipecat's frames, held in their order until the agent plays the sound among them."""

from collections import deque
from dataclasses import replace

from pipecat.frames.frames import Frame, OutputAudioRawFrame

import mien


class HeldFrames:
    def __init__(self) -> None:
        self._frames: deque[tuple[Frame, bool]] = deque()  # with whether the agent plays it
        self._sent = 0  # samples of the first frame
        self._playing: deque[tuple[float, int, int]] = deque()  # start, samples, rate
        self.seconds = 0.0
        """Of the sound that is held."""

    def __bool__(self) -> bool:
        return bool(self._frames)

    def add(self, frame: Frame, *, is_played: bool) -> None:
        self._frames.append((frame, is_played))
        if is_played and isinstance(frame, OutputAudioRawFrame):
            self.seconds += frame.num_frames / frame.sample_rate

    def schedule(self, utterance: mien.Utterance) -> None:
        """The agent plays the next so many samples from that time."""
        self._playing.append((utterance.t, len(utterance.samples), utterance.sample_rate))

    def plays_before(self, t: float) -> bool:
        return bool(self._playing) and self._playing[0][0] < t

    def until(self, t: float) -> list[Frame]:
        """The sound that plays before `t`, bit for bit, and the frames that stood among it."""
        due = 0
        while self.plays_before(t):
            start, size, rate = self._playing.popleft()
            part = min(round((t - start) * rate), size)
            due += part
            if part < size:
                self._playing.appendleft((start + part / rate, size - part, rate))
                break
        return self._take(due)

    def rest(self) -> list[Frame]:
        self._playing.clear()
        return self._take(1 << 62)

    def _take(self, due: int) -> list[Frame]:
        taken = []
        while self._frames:
            frame, is_played = self._frames[0]
            if is_played and isinstance(frame, OutputAudioRawFrame):
                if not due:
                    break
                start, end = self._sent, min(self._sent + due, frame.num_frames)
                due -= end - start
                self.seconds -= (end - start) / frame.sample_rate
                self._sent = end % frame.num_frames
                frame = _part(frame, start, end)
            taken.append(frame)
            if not self._sent:
                self._frames.popleft()
        return taken


def _part(frame: OutputAudioRawFrame, start: int, end: int) -> OutputAudioRawFrame:
    if end - start == frame.num_frames:
        return frame
    size = 2 * frame.num_channels
    part = replace(frame, audio=frame.audio[start * size : end * size])
    for name in ("pts", "metadata", "transport_destination", "interruptible"):
        setattr(part, name, getattr(frame, name))
    return part
