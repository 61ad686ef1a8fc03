"""What the trackers on the network share. Their protocols cannot tell who is sending."""

import socket
from abc import abstractmethod
from collections.abc import Iterator

from pydantic import Field

import mien
from mien.base.errors import shorten, socket_cause
from mien.plugins.input.trackers.follower import TIMEOUT, Follower, Sample

# The most that one frame reads, so that a flood cannot stop the face.
MOST_MESSAGES = 1000
MOST_BYTES = 1 << 17
_LARGEST_DATAGRAM = 1 << 16
_BUFFER = 1 << 20  # bytes; unbundled VMC is over a hundred datagrams a frame


class TrackerOptions(mien.Options):
    address: str = Field(
        "127.0.0.1",
        min_length=1,
        description="Where to listen. `0.0.0.0` lets in other devices, with no authentication.",
    )
    port: int = Field(ge=1, le=65535, description="The port.")
    sender: str | None = Field(
        None, min_length=1, description="The address of the one machine to take a face from."
    )
    smooth: bool = Field(True, description="Filter jitter; fast movements pass.")
    calibrate: float = Field(
        0, ge=0, le=60, description="Take the resting face from this many seconds at the start."
    )
    timeout: float = Field(
        TIMEOUT, gt=0, description="Seconds of silence after which the face eases to neutral."
    )


class Tracker(mien.Input):
    live = True
    options: TrackerOptions

    def open(self) -> None:
        options = self.options
        self.place = f"{self.name} at {options.address}, port {options.port}"
        self.follower = Follower(self.place, options.smooth, options.calibrate, options.timeout)

    def read(self, t: float) -> list[mien.events.Aus]:
        return self.follower.events(t, self.samples())

    @abstractmethod
    def samples(self) -> Iterator[Sample]:
        """What has arrived, without waiting."""

    def skip(self, error: mien.MienError) -> None:
        self.follower.warn("bad", f"a message is skipped, as any more bad ones will be: {error}")

    def cannot_open(self, cause: object) -> mien.MienError:
        return mien.MienError(
            f"{self.place}: {cause}; to listen, the address must be this machine's "
            "and the port free (options: address, port)"
        )


class DatagramTracker(Tracker):
    def open(self) -> None:
        super().open()
        options = self.options
        self._senders = addresses_of(options.sender) if options.sender else None
        address = addresses_of(options.address)[0]
        try:
            family = socket.AF_INET6 if ":" in address else socket.AF_INET
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
        except OSError as error:
            raise self.cannot_open(socket_cause(error)) from None
        try:
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
            self._socket.bind((address, options.port))
        except OSError as error:
            self._socket.close()
            raise self.cannot_open(socket_cause(error)) from None

    def close(self) -> None:
        self._socket.close()

    def datagrams(self) -> Iterator[tuple[str, bytes]]:
        """Each one's sender and bytes."""
        size = 0
        for _ in range(MOST_MESSAGES):
            try:
                data, origin = self._socket.recvfrom(_LARGEST_DATAGRAM)
            except OSError:  # nothing is waiting
                return
            sender = origin[0].removeprefix("::ffff:")
            if self._senders is not None and sender not in self._senders:
                self.follower.warn("sender", f"ignoring {sender} (option: sender)")
                continue
            yield sender, data
            size += len(data)
            if size > MOST_BYTES:
                return


def addresses_of(name: str) -> list[str]:
    """As numbers, IPv4 first."""
    try:
        found = socket.getaddrinfo(name, None, type=socket.SOCK_DGRAM)
    except (OSError, ValueError) as error:
        raise mien.MienError(f"cannot find the address {shorten(name)}: {error}") from None
    return sorted((str(each[4][0]) for each in found), key=lambda address: ":" in address)
