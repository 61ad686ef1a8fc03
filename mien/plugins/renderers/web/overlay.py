"""Serves the live head alone, and mien.js for the user's own page."""

import base64
import hashlib
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from starlette.applications import Starlette
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.types import ASGIApp
from starlette.websockets import WebSocket

from mien.graphics.browser.page import STATIC, page, script
from mien.graphics.browser.server import AccessMiddleware

_MODULE, _FOR_OTHER_PAGES = "/mien.js", {"access-control-allow-origin": "*"}


def overlay(
    serve: Callable[[WebSocket], Awaitable[None]],
    head: bytes,
    settings: Mapping[str, Any],
    colour: str,
    **access: Any,
) -> ASGIApp:
    code = script("overlay.js", settings)
    text = "".join(page(title="mien", background=colour, script=code))
    routes = [
        Route("/", lambda _: HTMLResponse(text)),
        Route("/head", lambda _: Response(head, media_type="application/octet-stream")),
        Route(_MODULE, lambda _: FileResponse(STATIC / "mien.js", headers=_FOR_OTHER_PAGES)),
        WebSocketRoute("/feed", serve),
    ]
    digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
    policy = f"default-src 'self'; script-src 'sha256-{digest}'; "
    policy += "style-src 'unsafe-inline'; img-src data:"
    return AccessMiddleware(
        Starlette(routes=routes), is_public=lambda path: path == _MODULE, policy=policy, **access
    )
