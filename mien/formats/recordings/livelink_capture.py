"""Live Link Face's UDP packets, saved one after another with nothing between them."""

import logging
from collections.abc import Iterator

import numpy as np

from mien.base.errors import MienError, located
from mien.base.files import Source
from mien.base.limits import LONGEST_RUN
from mien.face.arkit import units_from_shapes
from mien.face.units import Array
from mien.formats.packets import livelink
from mien.formats.recordings.livelink_csv import DAY, on_the_beat
from mien.formats.recordings.recording import Recording
from mien.formats.recordings.timing import USUAL_FPS, in_turn
from mien.formats.tables.lazy_rows import Matrix

log = logging.getLogger(__name__)


def holds_capture(start: Source) -> bool:
    return start.data.startswith(livelink.START)


def read_capture(source: Source, fps: float | None = None) -> Recording:
    """Each subject is a face, numbered as it first appears, with its own clock from 0."""
    packets = list(_packets(source))
    tracked = np.array([packet.values is not None for packet in packets])
    if not tracked.any():
        raise MienError(f"{source.name}: none of its Live Link Face packets has a face")
    blank = np.zeros(len(livelink.NAMES))
    values = np.array([blank if packet.values is None else packet.values for packet in packets])
    numbers: dict[tuple[str, str], int] = {}
    faces = np.array([numbers.setdefault((p.device, p.subject), len(numbers)) for p in packets])
    t = np.array([packet.t for packet in packets])
    for face in numbers.values():
        own = faces == face
        t[own] = np.arange(own.sum()) / fps if fps else _from_zero(t[own], source.name)
    units, au = units_from_shapes(values)
    head, gaze = map(Matrix.of, livelink.head_and_gaze(values))
    return Recording(t, faces, tracked, units, Matrix.of(au), head, gaze)


def _packets(source: Source) -> Iterator[livelink.Packet]:
    at = 0
    while at < len(source.data):
        with located(f"{source.name}, byte {at}"):
            end = livelink.end_of_packet(source.data, at)
            if at and end > len(source.data):
                log.warning("%s: the last packet is cut off, and left out", source.name)
                return
            packet = livelink.decode(source.data[at:end])
        yield packet
        at = end


def _from_zero(clock: Array, name: str) -> Array:
    if len(clock) == 1:
        return np.zeros(1)
    if not np.isfinite(clock).all() or not np.median(abs(np.diff(clock))):
        log.warning(
            "%s: the packets' clock does not run, so %g a second are assumed (option: fps)",
            *(name, USUAL_FPS),
        )
        return np.arange(len(clock)) / USUAL_FPS
    t = in_turn(np.unwrap(clock, period=DAY), lambda _: name)
    if t.max() > LONGEST_RUN:
        raise MienError(f"{name}: its frame numbers span days; set the option fps")
    return on_the_beat(t)
