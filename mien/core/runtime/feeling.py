"""What the agent feels, worked out anew only when an appraisal's state has changed."""

from mien.core.messages.affect import Affect, merge
from mien.core.messages.emotions import EMOTIONS
from mien.core.messages.frames import Frame
from mien.face.units import Levels


class Feeling:
    """A built-in appraisal gives the same `Affect` object for as long as its state stands still."""

    def __init__(self) -> None:
        self.affect = self.earlier = merge([])
        self._parts: list[Affect] = []
        self._emotions, self._felt = Levels(), Levels()
        self._pad: tuple[float, ...] = (0.0, 0.0, 0.0)

    def update(self, parts: list[Affect]) -> Affect:
        """Take the appraisals' states for a new frame."""
        self.earlier = self.affect
        if parts != self._parts:  # affects compare by identity
            self._parts, self.affect = parts, (affect := merge(parts))
            self._emotions = Levels.of(EMOTIONS, affect.emotions.tolist()[0])
            self._pad = tuple(affect.pad.tolist()[0])
            if (felt := affect.felt) is not self.earlier.felt and (felt or self._felt):
                self._felt = Levels.of(felt, [float(level[0]) for level in felt.values()])
        return self.affect

    def write_into(self, frame: Frame) -> None:
        frame.emotions, frame.pad = Levels(self._emotions), self._pad
        frame.vocabulary = self.affect.vocabulary
        if self._felt:
            frame.felt = Levels(self._felt)
