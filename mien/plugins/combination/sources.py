"""What both combinations merge: the channels, each on its own."""

from abc import abstractmethod
from typing import Any

from pydantic import Field

import mien
from mien.face.units import INDEX, Array, Levels
from mien.plugins.combination import pose
from mien.plugins.combination.idle import Blinks, GazeShifts, Sway
from mien.plugins.combination.tracked import LONGEST_STEP, Tracked


class ChannelSources(mien.Combination):
    lookahead = LONGEST_STEP

    class Options(mien.Options):
        idle: bool = Field(True, description="Blinks, small gaze shifts and head sway.")
        tracked: bool = Field(True, description="Show `aus` events on the face.")
        patience: float = Field(
            2, ge=0, description="Seconds that a tracked face is held when no sample follows."
        )

    options: Options

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.takes = (mien.events.Aus,) if self.options.tracked else ()
        self._tracked = Tracked(self.options.patience)
        seed = self.context.seed
        self._blinks, self._gaze_shifts, self._sway = Blinks(seed), GazeShifts(seed), Sway(seed)

    @abstractmethod
    def merge(self, channels: dict[str, Array]) -> Array:
        """One pose from the channels' poses. It may change them to show what each one got."""

    def emotion(self, t: float, wanted: Array) -> Array:
        """What the emotion channel makes of the mapping's units."""
        return wanted

    def move(self, event: mien.events.Aus) -> None:
        self._tracked.add(event)
        self.busy_until = self._tracked.end

    def combine(self, t: float, expression: mien.Expression) -> mien.Frame:
        channels = {"emotion": pose.at_rest(), "tracked": self._tracked.at(t)}
        channels["emotion"][pose.AU] = self.emotion(t, expression.au[0])
        if self.options.idle:
            channels |= self._idle(t)
        frame = pose.to_frame(pose.within_reach(self.merge(channels)))
        if expression.skin:
            frame.skin = Levels.of(expression.skin, [float(v[0]) for v in expression.skin.values()])
        if self.context.detail:
            frame.channels = {name: pose.to_frame(row).au for name, row in channels.items()}
        return frame

    def _idle(self, t: float) -> dict[str, Array]:
        blink, gaze, head = pose.at_rest(), pose.at_rest(), pose.at_rest()
        blink[INDEX["AU45L"]] = blink[INDEX["AU45R"]] = self._blinks.at(t)
        gaze[pose.GAZE] = self._gaze_shifts.at(t)
        head[pose.HEAD] = yaw, pitch, _ = self._sway.at(t)
        head[pose.GAZE] = -yaw, -pitch  # the eyes stay on their target as the head moves
        return {"manipulator": blink, "gaze": gaze, "head": head}
