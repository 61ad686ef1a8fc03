from collections.abc import Iterator

from pydantic import Field

import mien
from mien.base.errors import shorten
from mien.formats.packets import livelink
from mien.plugins.input.trackers.follower import Sample
from mien.plugins.input.trackers.network import DatagramTracker, TrackerOptions


class LiveLinkIn(DatagramTracker):
    """A live face from the Live Link Face app on an iPhone, in its ARKit mode."""

    name = "livelink"

    class Options(TrackerOptions):
        port: int = Field(livelink.PORT, ge=1, le=65535, description="The UDP port.")
        subject: str | None = Field(
            None, description="The subject to follow. If not given, the first that shows a face."
        )
        head_scale: tuple[float, float, float] = Field(
            livelink.HEAD_SCALE,
            description="Radians for a HeadYaw, HeadPitch and HeadRoll of 1. "
            "A change of sign turns the other way; 0 holds it still.",
        )

    options: Options

    def samples(self) -> Iterator[Sample]:
        wanted = self.options.subject
        newest: dict[str, livelink.Packet] = {}
        for _, data in self.datagrams():
            try:
                packet = livelink.decode(data)
            except mien.MienError as error:
                self.skip(error)
                continue
            if wanted in (None, packet.subject):
                newest[f"{packet.subject} on {packet.device}"] = packet
            else:
                other = shorten(packet.subject)
                self.follower.warn("subject", f"ignoring the subject {other} (option: subject)")
        for who, packet in newest.items():
            if packet.values is None:
                yield Sample(who)
            else:
                head, gaze = livelink.head_and_gaze(packet.values, self.options.head_scale)
                yield Sample.of_shapes(who, packet.values, head, gaze)
