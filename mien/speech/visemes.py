"""From timed phonemes to action units, with coarticulation (Bui 2004, section 4.5.1)."""

import math
import tomllib
from bisect import bisect_left
from functools import cache
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mien.face import units
from mien.face.units import Array, Levels
from mien.speech.phonemes import visemes_of
from mien.speech.sound import Timed

DOMINANCE_RATE = 35.0  # a second; the thesis prints 0.35, and 0.035 a millisecond fits its figure
VOWELS = ("aa", "E", "ih", "oh", "ou")

_JAW, _CLOSING, _SHAPE = range(3)
_SHAPE_RATE = 22.0  # ours: rounding reaches further than the other movements
_CLOSURE_RATE = 110.0  # ours: a dominance that wins must also let go quickly
_REACH = 0.3  # seconds beyond which a phoneme has no say
_STOPPING = 0.08  # seconds in which the lips let go of speech that is stopped
_PAUSE = 0.08  # a shorter gap is bridged, and a longer one is silence
_JOINED = 0.001  # seconds; times that are closer are the same
_TAIL = 0.02  # of the exponentials; it is taken off, so that a silent mouth is quite still
_KEPT = 1 - _TAIL
# A block of samples costs little more than one. The usual frame rates all lie on this grid.
_SAMPLES = 300  # a second
_BLOCK, _AHEAD = 90, 40  # samples; the second is how far `level` can see


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


class _Arrays(NamedTuple):
    columns: dict[str, int]
    """Of the units that speech moves. The visemes, without silence, come after them."""
    targets: Array
    """By dominance, viseme and column."""
    dominances: Array
    rates: Array
    """Like `dominances`, by dominance and viseme."""


@cache
def _arrays() -> _Arrays:
    faces = [units.sided(row.get("au", {})) for row in _table().values()]
    moved = sorted({unit for face in faces for unit in face})
    groups = {"AU26": _JAW, "AU18": _SHAPE, "AU22": _SHAPE, "AU14": _SHAPE}
    goes_by = [groups.get(units.stem(unit), _CLOSING) for unit in moved]
    goes_by += [_CLOSING] * (len(faces) - 1)
    levels = [[face.get(unit, 0.0) for unit in moved] for face in faces]
    wanted = np.hstack([levels, np.eye(len(faces))[:, 1:]])
    targets = np.array([wanted * np.equal(goes_by, group) for group in (_JAW, _CLOSING, _SHAPE)])
    dominances = np.array([row["dominance"] for row in _table().values()], float)
    rates = np.where(dominances > 5, _CLOSURE_RATE, (DOMINANCE_RATE,) * 2 + (_SHAPE_RATE,))
    return _Arrays({unit: n for n, unit in enumerate(moved)}, targets, dominances.T, rates.T)


@cache
def viseme_names() -> list[str]:
    return list(_table())


def viseme_spans(phonemes: list[Timed]) -> list[Timed]:
    """In order and without silences. A diphthong that changes the lips' shape gives two."""
    spans: list[Timed] = []
    for phoneme, start, end in sorted(phonemes, key=lambda span: span[1]):
        parts = [name for name in visemes_of(phoneme) if name != "sil"]
        edges = (start, start + 0.62 * (end - start), end) if parts[1:] else (start, end)
        spans += zip(parts, edges, edges[1:], strict=False)
    return spans


class Mouth:
    """The visemes of what is being said, as one course in agent time."""

    def __init__(self) -> None:
        self._starts: list[float] = []
        self._ends: list[float] = []
        self._visemes: list[int] = []
        self._cut_at = -math.inf
        self._first = 0
        self._block: Array | None = None
        """A row for each sample: the units' levels, then the shares of the visemes but silence."""
        self.units: frozenset[str] = frozenset()
        """Those that move in the present block."""

    @property
    def end(self) -> float:
        """When the mouth is at rest again."""
        return self._ends[-1] + _REACH if self._ends else 0.0

    def is_moving(self, start: float, end: float) -> bool:
        index = bisect_left(self._ends, start - _REACH)
        return index < len(self._starts) and self._starts[index] - _REACH < end

    def add(self, t: float, phonemes: list[Timed]) -> None:
        names, self._block = viseme_names(), None
        for name, start, end in viseme_spans(phonemes):
            viseme, before = names.index(name), self._ends[-1] if self._ends else 0.0
            is_continued = self._visemes[-1:] == [viseme] and abs(t + start - before) < _JOINED
            if is_continued and before > self._cut_at:  # streamed sound gives a viseme in parts
                self._ends[-1] = max(t + end, before)
                continue
            self._starts.append(max(t + start, before))
            self._ends.append(max(t + end, self._starts[-1]))
            self._visemes.append(viseme)

    def cut(self, t: float) -> None:
        """Nothing is said from `t` on."""
        self._cut_at, self._block = t, None
        kept = bisect_left(self._starts, t)
        del self._starts[kept:], self._ends[kept:], self._visemes[kept:]
        if self._ends:
            self._ends[-1] = min(self._ends[-1], t)

    def advance(self, t: float) -> tuple[dict[str, float], Levels]:
        """The units, and each viseme's share. What has no more bearing from `t` on is dropped."""
        sample, columns = round(t * _SAMPLES), _arrays().columns
        if self._block is None or not 0 <= sample - self._first < _BLOCK:
            gone = bisect_left(self._ends, t - 2 * _REACH)
            del self._starts[:gone], self._ends[:gone], self._visemes[:gone]
            self._first = sample
            self._block = self._at(np.arange(sample, sample + _BLOCK + _AHEAD) / _SAMPLES)
            self.units = frozenset(compress(columns, (self._block.max(axis=0) > _TAIL).tolist()))
        row = self._block[sample - self._first].tolist()
        mouth = {unit: (row[n] - _TAIL) / _KEPT for unit, n in columns.items() if row[n] > _TAIL}
        shares = zip(viseme_names()[1:], row[len(columns) :], strict=True)
        return mouth, Levels([share for share in shares if share[1] > _TAIL])

    def level(self, unit: str, t: float) -> float:
        """For a time shortly after the last `advance`."""
        assert self._block is not None
        level = self._block.item(round(t * _SAMPLES) - self._first, _arrays().columns[unit])
        return (level - _TAIL) / _KEPT if level > _TAIL else 0.0

    def _at(self, times: Array) -> Array:
        _, targets, dominances, rates = _arrays()
        starts, ends, visemes = self._around(times.item(0) - _REACH, times.item(-1) + _REACH)
        # Cohen and Massaro's dominance falls from the centre. Ours holds over a phoneme's middle,
        # or a long vowel would lose to the short sounds beside it.
        margin = np.minimum((ends - starts) / 2, 0.02)
        before, after = (starts + margin)[:, None] - times, times - (ends - margin)[:, None]
        away = np.maximum(np.maximum(before, after), 0)
        # By dominance, phoneme and time.
        weights = np.exp(rates[:, visemes, None] * -away)
        weights *= dominances[:, visemes, None]
        if ends[0] <= self._cut_at:
            is_cut_off = (ends <= self._cut_at) & (visemes > 0)
            weights[:, is_cut_off] *= (1 - (times - self._cut_at) / _STOPPING).clip(0, 1)
        weights /= weights.sum(axis=1, keepdims=True)
        wanted = targets[:, visemes].reshape(3 * len(visemes), -1)
        return np.asarray(weights.reshape(-1, len(times)).T @ wanted)

    def _around(self, start: float, end: float) -> tuple[Array, Array, np.ndarray]:
        """The phonemes that reach into a stretch of time, with the silences around them."""
        spans, spoken_until = [], start - 1
        for index in range(bisect_left(self._ends, start), bisect_left(self._starts, end)):
            if self._starts[index] - spoken_until > _PAUSE:
                spans.append((spoken_until, self._starts[index] - 0.03, 0))
            spans.append((self._starts[index], self._ends[index], self._visemes[index]))
            spoken_until = self._ends[index]
        spans.append((spoken_until, end + 1, 0))
        starts, ends, visemes = np.array(spans).T
        return starts, ends, visemes.astype(int)
