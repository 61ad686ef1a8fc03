"""Checks a `say`'s sound as it is sent, so that the sender hears of a mistake at once."""

from mien.base.errors import MienError, located
from mien.base.limits import LONGEST_SOUND
from mien.base.validation import validated
from mien.core.messages.events import Say
from mien.speech.phonemes import Alphabet
from mien.speech.timings.files import read_times

_MOST_OPEN = 1000  # sounds whose last piece has not come; older ones must name their rate again
_TIMES_ALONE = "word and phoneme times need the 'audio' or 'pcm16' that they belong to"


def with_times(event: Say) -> Say:
    """With those in its file of times."""
    if not event.times:
        return event
    with located("times"):
        read = vars(read_times(event.times))
    with located(f"times: {event.times}"):
        return validated(Say, dict(event) | {key: getattr(event, key) or read[key] for key in read})


class SoundIntake:
    def __init__(self) -> None:
        self._open: dict[str | int | None, tuple[int, Alphabet | None]] = {}
        self._played_by = 0.0

    def admit(self, event: Say, now: float) -> Say:
        """With the `sample_rate` and the `alphabet` of the earlier pieces, if it names none."""
        earlier, alphabet = self._open.get(event.id, (None, None))
        rate, alphabet = event.sample_rate or earlier, event.alphabet or alphabet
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
        self._open.pop(event.id, None)
        if event.more:
            self._open[event.id] = rate, alphabet
        if len(self._open) > _MOST_OPEN:
            del self._open[next(iter(self._open))]
        inherited = {"sample_rate": rate} | ({"alphabet": alphabet} if alphabet else {})
        return event.model_copy(update=inherited)

    def clear(self) -> None:
        """What was waiting has been dropped."""
        self._played_by = 0.0
