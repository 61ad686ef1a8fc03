from collections.abc import Iterator
from typing import Self

import pydantic_core
from pydantic import Field, model_validator

import mien
from mien.plugins.input.trackers.follower import Sample
from mien.plugins.input.trackers.network import (
    MOST_BYTES,
    MOST_MESSAGES,
    Tracker,
    TrackerOptions,
    addresses_of,
)
from mien.plugins.input.trackers.openface import FULL_SCALE, Header, RowReader

_LARGEST_MESSAGE = 1 << 16  # bytes; a row with all of OpenFace's columns has under 10,000


class Facsvatar(Tracker):
    """A live face from OpenFace over ZeroMQ, as FACSvatar or Greta's OpenFace publishes it."""

    name = "facsvatar"

    class Options(TrackerOptions):
        port: int = Field(5570, ge=1, le=65535, description="The TCP port.")
        connect: bool = Field(
            False,
            description="Connect to `address` in place of listening there: for FACSvatar's "
            "bridge (port 5571) and Greta's OpenFace (port 5000).",
        )
        topic: str = Field("", description="Take only the topics that start with this.")
        face: int | None = Field(None, description="The face to follow. If not given, the first.")
        confidence: float = Field(
            0.5, ge=0, le=1, description="Samples with a lower confidence count as lost."
        )
        blink_gain: float = Field(
            2, ge=0, description="Scales AU45, which in OpenFace peaks at half its range."
        )

        @model_validator(mode="after")
        def _has_one_peer(self) -> Self:
            if self.connect and self.sender:
                raise mien.MienError("with connect, address is the one sender; leave sender out")
            return self

    options: Options

    def open(self) -> None:
        import zmq

        super().open()
        options = self.options
        self._row_reader = RowReader(options.confidence, options.blink_gain, options.face)
        self._header: Header | None = None
        address = addresses_of(options.address)[0]
        senders = addresses_of(options.sender) if options.sender else []
        is_ipv6 = ":" in address
        endpoint = f"tcp://{f'[{address}]' if is_ipv6 else address}:{options.port}"
        self._zmq = zmq.Context()
        self._socket = self._zmq.socket(zmq.SUB)
        try:
            self._socket.setsockopt(zmq.IPV6, is_ipv6)
            self._socket.subscribe(options.topic)
            if options.connect:
                self._socket.connect(endpoint)
                return
            # This hangs up on the peer, so it is not for one that we called and would not again.
            self._socket.setsockopt(zmq.MAXMSGSIZE, _LARGEST_MESSAGE)
            if senders and not is_ipv6:
                senders = [sender for sender in senders if ":" not in sender] or senders
            for sender in senders:
                self._socket.setsockopt_string(zmq.TCP_ACCEPT_FILTER, sender)
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise self.cannot_open(error.strerror) from None

    def close(self) -> None:
        self._zmq.destroy(linger=0)

    def samples(self) -> Iterator[Sample]:
        size = 0
        for _ in range(MOST_MESSAGES):
            if size > MOST_BYTES or not self._socket.poll(0):
                return
            parts = self._socket.recv_multipart()
            size += (length := sum(map(len, parts)))
            try:
                if length > _LARGEST_MESSAGE:
                    raise mien.MienError(f"it has {length} bytes, which no face needs")
                if sample := self._facsvatar(parts) if len(parts) == 3 else self._greta(parts[-1]):
                    yield sample
            except mien.MienError as error:
                self.skip(error)

    def _facsvatar(self, parts: list[bytes]) -> Sample | None:
        topic = parts[0].decode(errors="replace")
        row = _row(parts[2]) if parts[2] else {"success": 0}  # the end of the stream
        return self._row_reader.sample(topic, row, scale=1)

    def _greta(self, data: bytes) -> Sample | None:
        kind, _, line = data.decode(errors="replace").partition(":")
        if kind == "HEADER":
            self._header = Header(line)
            return None
        if kind != "DATA":
            raise mien.MienError("it has neither FACSvatar's three parts nor HEADER: or DATA:")
        if self._header is None:
            self.follower.warn("header", "rows come, but no HEADER: yet; start OpenFace again")
            return None
        return self._row_reader.sample("", self._header.row(line), FULL_SCALE)


def _row(text: bytes) -> dict[str, float]:
    """FACSvatar's JSON, under the names of OpenFace's columns."""
    try:
        data = pydantic_core.from_json(text)
        row = {f"{name.lower().removesuffix('_r')}_r": v for name, v in data["au_r"].items()}
        for group in ("pose", "gaze"):
            row |= {name.lower(): value for name, value in (data.get(group) or {}).items()}
        row |= {name: data[name] for name in ("confidence", "success", "face_id") if name in data}
        row = {name: float(value) for name, value in row.items()}
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError):
        raise mien.MienError("its third part is not JSON with numbers under au_r") from None
    # The bridge puts the gaze's angles among the units, one for each sign.
    right, left, down, up = eyes = [row.pop(f"au{n}_r", None) for n in (61, 62, 63, 64)]
    if any(each is not None for each in eyes):
        row.setdefault("gaze_angle_x", (left or 0) - (right or 0))
        row.setdefault("gaze_angle_y", (down or 0) - (up or 0))
    return row
