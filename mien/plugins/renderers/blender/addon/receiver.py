"""Takes frames from a UDP socket without ever waiting."""

import json
import math
import socket
from dataclasses import dataclass

from .borrowed import VERSION

_MOST_AT_ONCE = 2000  # so that a flood cannot hold up the interface


@dataclass(frozen=True)
class Pose:
    t: float
    shapes: dict[str, float]
    own: dict[str, float]
    """Where the weights for mien's own head differ from `shapes`."""
    head: tuple[float, float, float]
    gaze: tuple[float, float, float]


def decode(data: bytes) -> Pose:
    """Raises ValueError for anything but a frame."""
    try:
        message = json.loads(data)
        if (version := message["v"]) == VERSION:
            shapes, own = (
                {name: _number(weight) for name, weight in weights.items()}
                for weights in (message["shapes"], message.get("own", {}))
            )
            yaw, pitch, roll = map(_number, message.get("head", (0, 0, 0)))
            left, up = map(_number, message.get("gaze", (0, 0)))
            return Pose(_number(message["t"]), shapes, own, (yaw, pitch, roll), (left, up, 0))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise ValueError("not a frame from mien's blender renderer") from None
    raise ValueError(f"version {version!r:.20} needs a newer add-on")


def _number(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(value)
    return float(value)


class Receiver:
    def __init__(self, address: str, port: int) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((address, port))
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)
        # Room for the frames that come while Blender is busy: a full buffer drops the newest.
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**21)
        self.port: int = self._socket.getsockname()[1]
        self.frames = self.refused = 0
        self.why_refused = ""

    def take(self) -> list[Pose]:
        """The frames that have come, oldest first."""
        poses = []
        for _ in range(_MOST_AT_ONCE):
            try:
                poses.append(decode(self._socket.recv(65535)))
            except OSError:
                break
            except ValueError as error:
                self.refused, self.why_refused = self.refused + 1, str(error)
        self.frames += len(poses)
        return poses

    def close(self) -> None:
        self._socket.close()
