"""Steps an agent beside a Pipecat pipeline, and puts its face among the bot's sound.

A transport sends the frames of its sound queue in their order, so a face that is queued just before
its own 40 ms of sound leaves with them, however far the queue is ahead.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, Literal

from pipecat.frames import frames
from pipecat.processors.frame_processor import FrameDirection, FrameProcessor, FrameProcessorSetup

import mien
from mien.base.errors import MienError, unknown
from mien.base.notices import WarnOnce
from mien.core.config.checked import Config, StageConfig, check
from mien.core.config.draft import ConfigSource, Draft
from mien.graphics.browser.face_message import face_message
from mien.graphics.drawing.head_options import HeadPictureOptions
from mien.graphics.drawing.painter import PictureOptions
from mien.integrations.pipecat.held_frames import HeldFrames
from mien.integrations.pipecat.pictures import Pictures
from mien.integrations.pipecat.translation import Translation

log = logging.getLogger(__name__)

_FPS = 25
_STEP = 1 / _FPS  # seconds: one of the pieces in which a transport sends sound
_LEAD = 0.24  # seconds by which sound that has come early goes to the transport early
_SPARE = 0.08  # of those, what is never spent on waiting for a picture
_PLENTY = 0.2  # seconds of held sound, with which the agent can hurry and not run dry
_OUTPUTS = ("video", "messages")
_REPLACED_BY_THE_CALL = ("microphone", "joystick", "audio", "opengl", "sketch")
_TAKEN_BY = {"hear": "turns", "text": "text"}
_QUEUED_WITH_SOUND = (frames.OutputAudioRawFrame, frames.TTSStoppedFrame, frames.EndFrame)


class FaceProcessor(FrameProcessor):
    """Gives the bot a face, as `video` or as `messages` for mien.js. Use one for each session.

    `face_delay` makes up for the seconds that a client keeps the sound in its buffer.
    """

    def __init__(
        self,
        config: ConfigSource = "partner",
        overrides: Mapping[str, Any] | None = None,
        *,
        output: Literal["video", "messages"] = "video",
        face_delay: float = 0.12,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if output not in _OUTPUTS:
            raise MienError(unknown("output", output, _OUTPUTS))
        if not 0 <= face_delay <= 1:
            raise MienError(f"face_delay is from 0 to 1 second, not {face_delay}")
        self._recent = deque[mien.Frame](maxlen=1 + round(face_delay * _FPS))
        draft = Draft.load(config)
        for key, value in (overrides or {}).items():
            draft.override(key, value)
        checked, look = _for_a_call(check(draft))
        self._agent, self._thread = mien.Agent(checked), ThreadPoolExecutor(1, "agent")
        appraisals = {entry.stage.name for entry in checked.of_kind("appraisal")}
        self._untaken = {kind for kind, name in _TAKEN_BY.items() if name not in appraisals}
        self._utterances: list[mien.Utterance] = []
        self._agent.subscribe("utterance", self._utterances.append)
        self._agent.subscribe("hush", lambda _: self._utterances.clear())
        self._feedback: list[mien.Feedback] = []
        self._agent.subscribe("feedback", self._feedback.append)
        self._pictures = Pictures(look) if output == "video" else None
        self._sends_messages = output == "messages"
        self._translation, self._held = Translation(), HeldFrames()
        self._pushing = asyncio.Lock()
        self._stepping: asyncio.Task[None] | None = None
        self._has_ended = False
        self._due = 0.0  # when the transport will reach the next step
        self._warnings = WarnOnce(log)

    def send(self, event: Mapping[str, Any]) -> None:
        """An event for the face, such as an `emotion`, or the user's words as `text`."""
        if str(event.get("type")).strip().lower() in ("say", "stop"):
            raise MienError("the bot's speech is Pipecat's: queue a TTSSpeakFrame, or interrupt")
        self._agent.send(event)

    async def setup(self, setup: FrameProcessorSetup) -> None:  # type: ignore[override]
        await super().setup(setup)
        await asyncio.wrap_future(self._thread.submit(self._agent.step, 0))

    async def cleanup(self) -> None:
        await super().cleanup()  # type: ignore[no-untyped-call]
        await self._stop_stepping()
        if self._pictures:
            self._pictures.close()
        closing = self._thread.submit(self._agent.close)
        self._thread.shutdown(wait=False)
        await asyncio.wrap_future(closing)

    async def process_frame(self, frame: frames.Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        if isinstance(frame, frames.StartFrame):
            await self.push_frame(frame, direction)
            self._check_transport()
            await self._stop_stepping()
            self._has_ended = False
            self._stepping = self.create_task(self._step_until_the_end())
        elif isinstance(frame, frames.CancelFrame):
            await self._stop_stepping()
            await self.push_frame(frame, direction)
        elif self._has_ended:
            await self.push_frame(frame, direction)
        elif isinstance(frame, frames.InterruptionFrame):
            await self._interrupt(frame, direction)
        else:
            await self._take(frame, direction)

    async def _take(self, frame: frames.Frame, direction: FrameDirection) -> None:
        is_system = isinstance(frame, frames.SystemFrame)
        if direction == FrameDirection.UPSTREAM and not is_system:
            await self.push_frame(frame, direction)
            return
        is_played = self._translation.add(frame, is_speaking=bool(self._held))
        # Words with times of their own go past a transport's sound queue, so they do here too.
        if is_system or (frame.pts and not isinstance(frame, _QUEUED_WITH_SOUND)):
            await self.push_frame(frame, direction)
            return
        self._held.add(frame, is_played=is_played)
        await self._push_due(0)

    async def _interrupt(self, frame: frames.Frame, direction: FrameDirection) -> None:
        async with self._pushing:
            was_speaking = bool(self._held) or self._translation.expects_sound
            kept = [each for each in self._held.rest() if not each.interruptible]
            if was_speaking and not any(isinstance(x, frames.OutputAudioRawFrame) for x in kept):
                # An interruption can overtake the last piece, which would begin a speech anew.
                kept.insert(0, frames.TTSStoppedFrame())
            self._held, self._due = HeldFrames(), time.monotonic()
            self._translation.interrupt()
            for each in kept:
                self._held.add(each, is_played=self._translation.add(each, is_speaking=True))
            await self.push_frame(frame, direction)
        await self._push_due(0)  # what was kept may have no sound left to wait for

    async def _push_due(self, t: float) -> None:
        async with self._pushing:
            await self._push(self._held.until(t))

    async def _push(self, due: list[frames.Frame]) -> None:
        for frame in due:
            self._has_ended |= isinstance(frame, frames.EndFrame | frames.StopFrame)
            await self.push_frame(frame)

    async def _stop_stepping(self) -> None:
        if self._stepping:
            await self.cancel_task(self._stepping)
            self._stepping = None

    async def _step_until_the_end(self) -> None:
        self._due = time.monotonic()
        try:
            while not self._has_ended:
                await self._step()
        except Exception as error:
            await self._let_sound_go()
            self._has_ended = True
            await self.push_error(f"the face has stopped, and the sound goes on: {error}", error)

    async def _let_sound_go(self) -> None:
        """The agent will not play what is held, so it goes on without lips."""
        async with self._pushing:
            self._due += self._held.seconds
            while rest := self._held.rest():
                await self._push(rest)
            self._translation.interrupt()

    async def _step(self) -> None:
        while (early := self._due - _LEAD * self._may_hurry() - time.monotonic()) > 0:
            await asyncio.sleep(min(early, _STEP))
        if self._translation.is_left_open:
            # A transport would end it after 3 s without a frame, but the faces never pause.
            await self._take(frames.TTSStoppedFrame(), FrameDirection.DOWNSTREAM)
        held, is_hurrying = self._held, self._may_hurry()
        events = self._translation.take_events(_STEP, is_speaking=bool(held))
        frame = await asyncio.wrap_future(self._thread.submit(self._advance, events))
        self._recent.append(frame)
        shown = self._recent[0]
        while self._utterances:
            if not (utterance := self._utterances.pop(0)).text:
                held.schedule(utterance)
        is_dropped = any(map(self._translation.is_lost_by, self._feedback))
        self._feedback.clear()
        if is_dropped:
            await self._let_sound_go()
            return
        if is_hurrying and not held.plays_before(frame.t + _STEP):
            return  # the lips have their look ahead from sound that is there, at no delay
        if is_hurrying:
            self._due = max(self._due, time.monotonic())
        picture = await self._picture(shown, is_hurrying)
        if held is not self._held or self._has_ended:  # interrupted meanwhile
            return
        if face := (_message(shown) if self._sends_messages else picture):
            await self.push_frame(face)
        await self._push_due(frame.t + _STEP)
        self._due = max(self._due + _STEP, time.monotonic() - _LEAD * bool(held))

    def _may_hurry(self) -> bool:
        is_whole = bool(self._held) and not self._translation.expects_sound
        return is_whole or self._held.seconds >= _PLENTY

    def _advance(self, events: list[Any]) -> mien.Frame:
        for event in events:
            try:
                if event["type"] not in self._untaken:
                    self._agent.send(event)
            except MienError as error:
                if event["type"] == "say":  # its sound would be held for ever
                    raise
                self._warnings.warn(f"the face passes over a `{event['type']}` event: {error}")
        return self._agent.step(_STEP)

    async def _picture(self, frame: mien.Frame, is_hurrying: bool) -> frames.Frame | None:
        """This frame's, if there is time to wait for it; or else an earlier one that is ready."""
        if (pictures := self._pictures) is None:
            return None
        try:
            earlier, spare = pictures.take(), self._due - _SPARE - time.monotonic()
            has_time = spare >= min(pictures.seconds, _LEAD - _SPARE - _STEP)
            if pictures.drawing is None and (has_time or not is_hurrying or pictures.is_stale):
                drawing = pictures.begin(frame)
                if spare > 0:
                    await asyncio.wait([drawing], timeout=spare)
            return pictures.take() or earlier
        except Exception as error:
            pictures.close()
            self._pictures = None
            await self.push_error(
                f"the face cannot be drawn, and the sound goes on: {error}", error
            )
            return None

    def _check_transport(self) -> None:
        following = self.next
        while following and self._pictures:
            params = getattr(following, "_params", None)
            if getattr(params, "video_out_is_live", 0) or not getattr(
                params, "video_out_enabled", 1
            ):
                log.warning("to show the face, set video_out_enabled, and not video_out_is_live")
            following = following.next


def _for_a_call(config: Config) -> tuple[Config, PictureOptions]:
    """Without this machine's window, speakers and microphone; and with how the face is drawn."""
    looks = [entry.options for entry in config.stages if isinstance(entry.options, PictureOptions)]
    stages = [
        _without_barge_in(entry)
        for entry in config.stages
        if not (entry.is_built_in and entry.stage.name in _REPLACED_BY_THE_CALL)
    ]
    changed = config.with_stages(stages, fps=_FPS, detail=config.context().detail)
    return changed, looks[0] if looks else HeadPictureOptions.model_validate({})


def _without_barge_in(entry: StageConfig) -> StageConfig:
    """Pipecat decides what interrupts the bot."""
    if entry.is_built_in and entry.stage.name == "turns":
        return replace(entry, options=entry.options.model_copy(update={"barge_in": False}))
    return entry


def _message(frame: mien.Frame) -> frames.Frame:
    """In RTVI's envelope, which Pipecat's clients hand to `onServerMessage`."""
    data = {"type": "face", **face_message(frame)}
    return frames.OutputTransportMessageFrame(
        {"label": "rtvi-ai", "type": "server-message", "data": data}
    )
