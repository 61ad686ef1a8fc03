"""Serves the live head alone. A page can watch it, and can change nothing."""

import base64
import hashlib
from collections.abc import Mapping
from typing import Any

from starlette.applications import Starlette
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.types import ASGIApp

from mien.graphics.browser.feed import Feed
from mien.graphics.browser.page import page, script
from mien.graphics.browser.server import AccessMiddleware


def overlay(
    feed: Feed, head: bytes, settings: Mapping[str, Any], colour: str, token: str, name: str
) -> ASGIApp:
    code = script("overlay.js", settings)
    text = "".join(page(title="mien", background=colour, script=code))
    routes = [
        Route("/", lambda _: HTMLResponse(text)),
        Route("/head", lambda _: Response(head, media_type="application/octet-stream")),
        WebSocketRoute("/feed", feed.serve),
    ]
    digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
    policy = f"default-src 'self'; script-src 'sha256-{digest}'; "
    policy += "style-src 'unsafe-inline'; img-src data:"
    return AccessMiddleware(Starlette(routes=routes), token, names=[name], policy=policy)
