"""The user's sound, laid out in agent time. A piece is forgotten once it has been read."""

from collections import deque
from collections.abc import Iterator

import mien
from mien.base.limits import LONGEST_SOUND
from mien.speech.sound import Samples, from_pcm16
from mien.speech.voice_activity import STEP, Moment, VoiceActivity

_BREAK = 2.0  # seconds without a piece, after which the next one begins a new sound
_CATCHING_UP = 0.001  # the share by which a microphone's clock may be ahead of the agent's


class Hearing:
    def __init__(self) -> None:
        self._pieces: deque[tuple[float, float, Samples, int]] = deque()  # arrival, start, sound
        self._activity: VoiceActivity | None = None
        self._odd_byte = b""
        self.end = -_BREAK
        """When the sound that has come will have been heard."""

    def add(self, event: mien.events.Hear) -> bool:
        """Whether there was room. Pieces that come faster than speech wait for their time."""
        data = self._odd_byte + event.pcm16  # a transport may cut a sample in two
        self._odd_byte = data[len(data) // 2 * 2 :]
        seconds = len(data) // 2 / event.sample_rate
        start = self.end if self.end > event.t - _BREAK else event.t - min(seconds, 0.1)
        if start + seconds > event.t + LONGEST_SOUND:
            return False
        start -= min(max(start - event.t, 0), _CATCHING_UP * seconds)
        self._pieces.append((event.t, start, from_pcm16(data), event.sample_rate))
        self.end = start + seconds
        return True

    def until(self, t: float) -> Iterator[tuple[float, Moment]]:
        """Each moment with its time, which is never before its piece arrived."""
        while self._pieces:
            arrival, start, samples, rate = self._pieces[0]
            due = min(int((t - start) * rate), len(samples))
            if due < min(STEP * rate, len(samples)):
                return
            self._pieces.popleft()
            if due < len(samples):
                self._pieces.appendleft((arrival, start + due / rate, samples[due:], rate))
            if self._activity is None or self._activity.sample_rate != rate:
                self._activity = VoiceActivity(rate)
            moments = self._activity.push(samples[:due])
            for place, moment in enumerate(moments, 1 - len(moments)):
                yield max(start + due / rate + place * STEP, arrival), moment
