from contextlib import closing
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

import mien
from mien.base.validation import ending_in
from mien.formats.packets import livelink
from mien.formats.recordings.livelink_csv import LiveLinkCsvWriter
from mien.plugins.renderers.file_or_live import FileOrLive
from mien.plugins.renderers.udp import Sender


class LiveLinkOut(FileOrLive):
    """Poses as the Live Link Face app, for Unreal and MetaHuman: UDP packets, or the app's CSV."""

    name = "livelink"

    class Options(mien.Options):
        address: str = Field("127.0.0.1", description="The machine that runs Unreal.")
        port: int = Field(livelink.PORT, ge=1, le=65535, description="Its UDP port.")
        subject: str = Field(
            "mien", min_length=1, max_length=200, description="The name that Live Link lists."
        )
        head_scale: tuple[float, float, float] = Field(
            livelink.HEAD_SCALE,
            description="Radians for a HeadYaw, HeadPitch and HeadRoll of 1 on the character. "
            "A change of sign turns the other way; 0 holds it still.",
        )
        path: Annotated[Path | None, ending_in(".csv")] = Field(
            None, description="A `.csv` to write in place of sending."
        )

        @field_validator("head_scale")
        @classmethod
        def _can_divide(cls, scales: tuple[float, ...]) -> tuple[float, ...]:
            if any(0 < abs(scale) < 1e-6 for scale in scales):
                raise mien.MienError("a scale this small is of no use; 0 holds the head still")
            return scales

    options: Options

    def open(self) -> None:
        if self.options.path is None:
            sender = Sender(self.options.address, self.options.port)
            self._sender = self.cleanup.enter_context(closing(sender))
        else:
            self._writer = LiveLinkCsvWriter(self.pending_text(), self.context.fps)

    def render(self, frame: mien.Frame) -> None:
        options = self.options
        values = livelink.to_values(frame, options.head_scale)
        if options.path is None:
            self._sender.send(livelink.encode(options.subject, frame.t, self.context.fps, values))
        else:
            self._writer.write(frame.t, values)
