import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pydantic import Field, field_validator

import mien
from mien.base.validation import ending_in
from mien.graphics.drawing.look import Look
from mien.graphics.drawing.painter import rgb
from mien.graphics.drawing.view import View
from mien.plugins.renderers.file_or_live import FileOrLive

if TYPE_CHECKING:
    from mien.graphics.browser.page import Player

log = logging.getLogger(__name__)


class Web(FileOrLive):
    """Shows the head in a browser: live, to embed or to overlay, or as one `.html` with sound."""

    name = "web"
    endings = (".html",)
    _borrows = ("opengl", tuple(Look.model_fields))  # so that `--out` shows the config's head

    class Options(Look, View):
        path: Annotated[Path | None, ending_in(".html")] = Field(
            None, description="The player to write. Without it, a server."
        )
        address: str = Field("127.0.0.1", description="Where to listen.")
        port: int = Field(5581, ge=0, le=65535, description="0 picks a free one.")
        token: str | None = Field(
            None, min_length=8, description="The link's secret. By default one kept for this user."
        )
        background: str | None = Field(
            None, description="A colour. By default transparent when live, and dark in a player."
        )

        @field_validator("background")
        @classmethod
        def _as_hex(cls, colour: str | None) -> str | None:
            if colour in (None, "transparent"):
                return colour
            return "#" + bytes(rgb(str(colour))).hex()

    options: Options
    _player: "Player | None" = None

    def open(self) -> None:
        from mien.graphics.browser import feed, heads, page, server
        from mien.plugins.renderers.web import overlay

        options = self.options
        head = heads.page_head(options)
        settings = {"camera": options.model_dump(include=set(View.model_fields))}
        if options.path:
            colour = options.background or "#292e38"
            self._player = page.Player(options.path, head, settings, colour)
            self.cleanup.callback(self._player.discard)
            return
        self._feed, self._pose_of = feed.Feed(), head.pose_of
        self._server = server.Server(options.address, options.port)
        self.cleanup.callback(self._server.close)
        token = options.token or server.lasting_token("web")
        colour = options.background or "transparent"
        app = overlay.overlay(self._feed, head.bundle, settings, colour, token, self._server.name)
        self._server.start(app)
        log.info("The head is at %s", self._server.link(token))

    def render(self, frame: mien.Frame) -> None:
        if self._player:
            self._player.add(frame)
        elif self._feed:
            self._feed.publish("frame", t=frame.t, pose=self._pose_of(frame))

    def speak(self, utterance: mien.Utterance) -> None:
        (self._player.sound.add if self._player else self._feed.speak)(utterance)

    def hush(self, t: float) -> None:
        (self._player.sound if self._player else self._feed).hush(t)

    def finish(self) -> None:
        if self._player:
            self._player.finish()
