"""Checks a `say`'s sound as it is sent, so that the sender hears of a mistake at once."""

from mien.base.errors import MienError
from mien.base.limits import LONGEST_SOUND
from mien.core.messages.events import Say

_MOST_OPEN = 1000  # sounds whose last piece has not come; older ones must name their rate again
_TIMES_ALONE = "word and phoneme times need the 'audio' or 'pcm16' that they belong to"


class SoundIntake:
    def __init__(self) -> None:
        self._rates: dict[str | int | None, int] = {}
        self._played_by = 0.0

    def admit(self, event: Say, now: float) -> Say:
        """With the `sample_rate` of the earlier pieces, if it names none."""
        earlier = self._rates.get(event.id)
        rate = event.sample_rate or earlier
        if rate is None:
            if event.pcm16:
                raise MienError("'pcm16' needs its 'sample_rate', such as 24000")
            if event.audio is None and (event.words or event.phonemes):
                raise MienError(_TIMES_ALONE)
            return event
        size = len(event.pcm16 or b"")
        if size % 2 and not (event.more or earlier):
            raise MienError(f"pcm16: {size} bytes are not a whole number of 16-bit samples")
        played_by = max(self._played_by, now) + size / 2 / min(rate, 48_000)
        if played_by > now + LONGEST_SOUND:
            raise MienError(
                f"the sound that waits to be played is at the limit of {LONGEST_SOUND:.0f} s; "
                "send the rest later"
            )
        self._played_by = played_by
        self._rates.pop(event.id, None)
        if event.more:
            self._rates[event.id] = rate
        if len(self._rates) > _MOST_OPEN:
            del self._rates[next(iter(self._rates))]
        return event if event.sample_rate else event.model_copy(update={"sample_rate": rate})

    def clear(self) -> None:
        """What was waiting has been dropped."""
        self._played_by = 0.0
