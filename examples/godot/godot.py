import json
import socket

import mien


class Godot(mien.Renderer):
    """Sends ARKit shapes and the head's turn to Godot."""

    name = "godot"
    live = True

    class Options(mien.Options):
        port: int = 5600

    def open(self) -> None:
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)

    def render(self, frame: mien.Frame) -> None:
        packet = json.dumps({"shapes": frame.arkit(), "head": frame.head})
        self.socket.sendto(packet.encode(), ("127.0.0.1", self.options.port))


@mien.hookimpl
def mien_stages():
    return [Godot]
