"""From Pipecat's frames to an agent's events."""

from typing import Any

import numpy as np
from pipecat.audio.utils import is_silence
from pipecat.frames import frames

import mien

_PATIENCE = 8.0  # seconds of thinking, after which a bot that has not answered is idle
_STALL = 3.0  # seconds without sound, after which a speech has ended
_END_OF_SPEECH = 0.35  # seconds of silence in a sound that never stops, as Pipecat counts it


class Translation:
    def __init__(self) -> None:
        self.events: list[Any] = []
        self._number = self._rate = 0  # of the `say`; no rate means that none is open
        self._wanted: set[object] = set()  # the ids of says that are neither over nor interrupted
        self._text, self._is_announced = "", False
        self._silence = self._thinking = self._stalled = 0.0
        self._turn = "idle"

    @property
    def expects_sound(self) -> bool:
        return bool(self._rate)

    @property
    def is_left_open(self) -> bool:
        return self._stalled > _STALL

    @property
    def _say_id(self) -> str:
        return f"bot {self._number}"

    def take_events(self, seconds: float, *, is_speaking: bool) -> list[Any]:
        """Those of the next step, which is so long."""
        self._thinking = self._thinking + seconds if self._turn == "thinking" else 0.0
        self._stalled = self._stalled + seconds if self._rate and not is_speaking else 0.0
        if is_speaking and self._turn != "listening":
            self._turn = "idle"  # the agent's speech sets its turn
        elif self._thinking > _PATIENCE:
            self._set_turn("idle")
        events, self.events = self.events, []
        return events

    def add(self, frame: frames.Frame, *, is_speaking: bool) -> bool:
        """Whether it is sound that the agent will play."""
        match frame:
            case frames.TTSAudioRawFrame() | frames.SpeechOutputAudioRawFrame():
                return self._add_speech(frame)
            case frames.InputAudioRawFrame():
                sound = {"pcm16": _mono(frame), "sample_rate": frame.sample_rate}
                self.events.append({"type": "hear", **sound})
            case frames.TTSTextFrame() if self._is_announced:  # it has come before its sound
                pass
            case frames.TTSTextFrame() | frames.AggregatedTextFrame(will_be_spoken=True):
                self._is_announced |= not isinstance(frame, frames.TTSTextFrame)
                self._text += frame.text + " " * (not frame.includes_inter_frame_spaces)
            case frames.TranscriptionFrame():
                self.events.append({"type": "text", "text": frame.text})
            case frames.TTSStoppedFrame() | frames.EndFrame() | frames.StopFrame():
                self._end_speech()
            case frames.UserStartedSpeakingFrame():
                self._turn = "listening"
                if not is_speaking:  # otherwise an interruption will do it, if one follows
                    self._set_turn("listening")
            case frames.UserStoppedSpeakingFrame():
                self._turn = "idle"
                if not is_speaking:
                    self._set_turn("thinking")
        return False

    def is_lost_by(self, feedback: mien.Feedback) -> bool:
        """Whether it says that the agent has dropped sound that the bot is still to say."""
        if feedback.status == "ended" and feedback.id != self._say_id:
            self._wanted.discard(feedback.id)
        return feedback.status in ("stopped", "error") and feedback.id in self._wanted

    def interrupt(self) -> None:
        self._text = ""
        self._end_speech()
        self._wanted.clear()
        self.events = [event for event in self.events if event["type"] != "say"]
        self.events.append({"type": "stop"})
        if self._turn == "listening":
            self._set_turn("listening")

    def _set_turn(self, state: str) -> None:
        self._turn = state
        self.events.append({"type": "turn", "state": state})

    def _add_speech(self, frame: frames.OutputAudioRawFrame) -> bool:
        if not frame.num_frames:
            return False
        if isinstance(frame, frames.SpeechOutputAudioRawFrame) and is_silence(frame.audio):
            self._silence += frame.num_frames / frame.sample_rate
            if self._silence > _END_OF_SPEECH:
                self._end_speech()
            if not self._rate:
                return False
        else:
            self._silence = 0.0
        if self._rate not in (0, frame.sample_rate):
            self._end_speech()
        self._rate = frame.sample_rate
        self._say(_mono(frame), more=True)
        return True

    def _end_speech(self) -> None:
        if self._rate:
            self._say(b"", more=False)
            self._number, self._rate = self._number + 1, 0

    def _say(self, sound: bytes, *, more: bool) -> None:
        piece = {"pcm16": sound, "sample_rate": self._rate, "text": self._text, "more": more}
        self.events.append({"type": "say", "id": self._say_id, **piece})
        self._wanted.add(self._say_id)
        self._text = ""


def _mono(frame: frames.AudioRawFrame) -> bytes:
    samples = np.frombuffer(frame.audio, "<i2", frame.num_frames * frame.num_channels)
    return bytes(samples.reshape(-1, frame.num_channels).mean(axis=1).astype("<i2").tobytes())
