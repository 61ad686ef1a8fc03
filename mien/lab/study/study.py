"""From a study file to its design and its faces."""

import json
import logging
from collections import Counter
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from mien.base.errors import MienError, located
from mien.base.toml_file import TomlFile
from mien.base.validation import Key
from mien.core.config.checked import check, load_plugins, opened
from mien.core.config.draft import Draft
from mien.core.messages.affect import Affect
from mien.core.messages.emotions import EMOTIONS, NEUTRAL, emotion_name, find_emotion
from mien.core.messages.frames import Expression, Frame, compact
from mien.core.stages.kinds import Mapping
from mien.face.tints import tints
from mien.formats.blends import PAD_NAMES
from mien.graphics.drawing.look import Look
from mien.lab.study.design import FACTORS, NATURALNESS, Condition, Design, Item
from mien.lab.study.file import StudyFile
from mien.lab.study.randomise import random_face

log = logging.getLogger(__name__)

RAMP = np.linspace(0, 1, 41)
"""The shares of a stimulus at which it is posed, from neutral to its peak."""
_MOST_ITEMS = 100_000


class Study:
    """Raises MienError at the file's first mistake."""

    def __init__(self, path: Path) -> None:
        self._file = file = TomlFile.read(path)
        self._keys = keys = file.checked(StudyFile, file.data)
        self._tables: dict[str, dict[str, dict[str, Any]]] = {"mapping": {}, "head": {}}
        self._places: dict[tuple[str, str], Key] = {}
        self._read_stimuli()
        conditions = list(self._conditions())
        self.looks = {name: self._look(name) for name in self._tables["head"]}
        self._ramps: dict[tuple[str, Any, Any], tuple[Affect, Expression]] = {}
        for name in self._tables["mapping"]:
            self._express(name, {c["strength"] for c in conditions if c["mapping"] == name})
        labels = self._labels()
        items = list(self._items(conditions, labels))
        if (keys.trials or 0) > len(items):
            raise self._mistake(("trials",), f"the study has only {len(items)} different trials")
        self.design = Design(
            **keys.model_dump(include={"title", "consent", "instructions", "thanks", "form"}),
            labels=labels,
            points=keys.points or (5 if keys.form == "labels" else 7),
            seed=keys.seed,
            trials=keys.trials or len(items),
            animation=keys.animation.model_dump(),
            heads=self._tables["head"],
            items=items,
        )

    def frames(self, item: Item) -> list[Frame]:
        """A face for each step of RAMP."""
        if item.stimulus in self._random:
            return [Frame(au={u: float(share * x) for u, x in item.au.items()}) for share in RAMP]
        condition = item.condition
        affect, faces = self._ramps[item.stimulus, condition["mapping"], condition["strength"]]

        def skin(row: int) -> dict[str, float]:
            own = {name: float(levels[row]) for name, levels in faces.skin.items()}
            return own or tints(affect.emotions[row].tolist())

        return [
            Frame(au=faces.units(row), skin=skin(row) if self._keys.animation.tints else {})
            for row in range(len(RAMP))
        ]

    def _mistake(self, key: Key, cause: str) -> MienError:
        return MienError(f"{self._file.place(key)}: {cause}")

    def _read_stimuli(self) -> None:
        given = self._keys.stimuli
        self._blends = {word: {emotion_name(word): 1.0} for word in given.emotions} | given.blends
        self._random = {
            f"random {n}": random_face(self._keys.seed, n, given.random_units, given.random_level)
            for n in range(1, given.random_faces + 1)
        }
        names = Counter([*given.emotions, *given.blends, *self._random])
        if not names:
            raise self._mistake(("stimuli",), "give emotions, blends or random_faces")
        if names.total() > len(names):
            raise self._mistake(("stimuli",), f"{names.most_common(1)[0][0]!r} is given twice")

    def _conditions(self) -> Iterator[Condition]:
        seen = set()
        for index, own in enumerate(self._keys.condition or [None]):
            levels, count = [], len(self._blends) + len(self._random)
            for factor in FACTORS:
                table = self._keys.factors
                key: Key = ("factors", factor)
                if own and factor in own.model_fields_set:
                    table, key = own, ("condition", index, factor)
                names = [self._named(factor, level, key) for level in getattr(table, factor)]
                if len(set(names)) < len(names):
                    raise self._mistake(key, f"{factor}: a level is given twice")
                if (count := count * len(names)) > _MOST_ITEMS:
                    raise self._mistake(key, f"this makes more than {_MOST_ITEMS:,} trials")
                levels.append(names)
            for combination in product(*levels):
                if combination in seen:
                    raise self._mistake(("condition", index), "this repeats an earlier condition")
                seen.add(combination)
                yield dict(zip(FACTORS, combination, strict=True))

    def _named(self, factor: str, level: Any, key: Key) -> str | float:
        """A table goes by its `name`, or else by what it says."""
        if factor not in self._tables:
            return float(level)
        table = json.loads(json.dumps(level, default=str))
        own = table.pop("name", None)
        words = [str(v) if k in ("use", "head") else f"{k}={v}" for k, v in table.items()]
        name = str(own or " ".join(words) or "default")
        if self._tables[factor].setdefault(name, table) != table:
            raise self._mistake(key, f"two different levels of {factor} are named {name!r}")
        self._places.setdefault((factor, name), key)
        return name

    def _look(self, name: str) -> Look:
        key = self._places["head", name]
        look = self._file.checked(Look, self._tables["head"][name], key)
        if isinstance(look.head, Path):
            raise self._mistake(key, "the browser draws only the built-in heads")
        return look

    def _express(self, name: str, strengths: set[Any]) -> None:
        key = self._places["mapping", name]
        table = self._tables["mapping"][name]
        if len(self._tables["mapping"]) > 1 and not self._blends:
            raise self._mistake(key, "random faces go through no mapping, so there is none to vary")
        draft = Draft.load({"plugins": self._keys.plugins, "mapping": table})
        draft.name, draft.folder = self._file.place(key), self._file.folder
        draft.places = {("plugins",): self._file.place(("plugins",))}
        config = check(draft, load_plugins(draft)).only(Mapping)
        with located(draft.name), opened(config) as mapping:
            assert isinstance(mapping, Mapping)
            for (stimulus, blend), strength in product(self._blends.items(), strengths):
                is_point = bool(blend.keys() & set(PAD_NAMES))
                peak = [blend.get(term, 0.0) for term in (PAD_NAMES if is_point else EMOTIONS)]
                rows = np.outer(RAMP * strength, peak)
                affect = Affect.from_pad(rows) if is_point else Affect.from_emotions(rows)
                self._ramps[stimulus, name, strength] = affect, mapping.express(affect)

    def _labels(self) -> list[str]:
        if self._keys.form == "pad":
            if self._keys.labels:
                raise self._mistake(("labels",), "the form `pad` has no labels")
            return []
        meant = [name for name in self._blends if find_emotion(name) != NEUTRAL]
        labels = self._keys.labels or (meant if len(meant) > 1 else list(EMOTIONS))
        if not self._keys.labels and meant and not _target(meant[0], labels):
            labels += meant
        if len({label.casefold() for label in [*labels, NATURALNESS]}) <= len(labels):
            key = "labels" if self._keys.labels else "stimuli"
            raise self._mistake((key,), f"labels must differ from each other and {NATURALNESS}")
        if lost := [name for name in meant if not _target(name, labels)]:
            place = self._file.place(("labels",))
            log.warning("%s: no label, so no recognition quality, for %s", place, ", ".join(lost))
        return labels

    def _items(self, conditions: list[Condition], labels: list[str]) -> Iterator[Item]:
        for name, condition in product(self._blends, conditions):
            _, faces = self._ramps[name, condition["mapping"], condition["strength"]]
            target, au = _target(name, labels), compact(faces.units(-1))
            yield Item(stimulus=name, target=target, condition=condition, au=au)
        unmapped = [condition | {"mapping": ""} for condition in conditions]
        distinct = {tuple(condition.values()): condition for condition in unmapped}
        for (name, face), condition in product(self._random.items(), distinct.values()):
            au = compact({unit: x * float(condition["strength"]) for unit, x in face.items()})
            yield Item(stimulus=name, target=None, condition=condition, au=au)


def _target(stimulus: str, labels: list[str]) -> str | None:
    """The label of the same name, or else another word for the same emotion."""
    same = [label for label in labels if label.casefold() == stimulus.casefold()]
    emotion = find_emotion(stimulus)
    alike = [label for label in labels if emotion and find_emotion(label) == emotion]
    return next(iter(same + alike), None)
