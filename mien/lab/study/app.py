"""The participants' server. A link's token says who is asking; nothing else in a request does."""

import hmac
import logging
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field, StrictInt, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from mien.base.errors import MienError
from mien.base.validation import Checked, Model, explain
from mien.graphics.browser import page
from mien.graphics.browser.head_data import head_bundle, pose_of
from mien.lab.study import randomise
from mien.lab.study.database import Database, Trial
from mien.lab.study.design import NATURALNESS
from mien.lab.study.study import Study

log = logging.getLogger(__name__)

LARGEST_BODY = 64 * 1024
_STATIC = Path(__file__).with_name("static")
_UNKNOWN = "This link is not known. Please open the whole link that you were given."


class Consent(Checked):
    nonce: str | None = Field(None, min_length=32)
    """The page's own random text, so that a repeated request makes no second participant."""


class Views(Checked):
    position: int = Field(ge=1, le=10**6, strict=True)
    views: int = Field(ge=1, le=10**6, strict=True)
    """The count so far, and not a step, so that a repeated request adds nothing."""


class Answer(Views):
    ratings: dict[str, StrictInt]
    seconds: float = Field(ge=0, le=10**9)


Body = TypeVar("Body", bound=Views)


class Site:
    def __init__(self, study: Study, database: Database, *, invites: bool) -> None:
        self._study, self._database, self._invites = study, database, invites
        self._design = database.design
        self._head_names = list(study.looks)
        self._heads = [head_bundle(look.built_in_head()) for look in study.looks.values()]

    def app(self) -> Starlette:
        routes: list[BaseRoute] = [
            Route("/", lambda _: PlainTextResponse("To take part, open the link you were given.")),
            _route("GET", "", self._page),
            _route("GET", "/state", self._state),
            _route("GET", "/heads/{head}", self._head),
            _route("POST", "/consent", self._consent),
            _route("POST", "/views", self._views),
            _route("POST", "/answer", self._answer),
            Mount("/static", StaticFiles(directory=_STATIC)),
            Mount("/shared", StaticFiles(directory=page.STATIC)),
        ]
        return Starlette(routes=routes)

    def _is_invitation(self, token: str) -> bool:
        given = token.encode(errors="replace")
        return self._invites and secrets.compare_digest(given, self._database.invitation.encode())

    def _visitor(self, token: str) -> int | None:
        """A participant's number, or None for a good link that has no consent yet."""
        number = self._database.participant(token)
        if not (number or self._is_invitation(token) or self._database.is_link(token)):
            raise HTTPException(404, _UNKNOWN)
        return number

    def _participant(self, token: str) -> int:
        if number := self._visitor(token):
            return number
        raise HTTPException(403, "This needs your consent first.")

    def _page(self, _: bytes, token: str) -> Response:
        self._visitor(token)
        return HTMLResponse((_STATIC / "index.html").read_bytes())

    def _state(self, _: bytes, token: str) -> Response:
        design, number = self._design, self._visitor(token)
        state: dict[str, Any] = {"title": design.title, "total": design.trials, "form": design.form}
        if number is None:
            state |= design.model_dump(include={"consent", "instructions"})
            state |= {"stage": "consent", "invitation": self._is_invitation(token)}
        elif trial := self._database.current(number):
            item = design.items[trial.item]
            labels = [*randomise.label_order(design, number), NATURALNESS]
            state |= {
                "stage": "trial",
                "position": trial.position,
                "views": trial.views,
                "scales": labels if design.form == "labels" else design.scales,
                "points": design.points,
                "animation": design.animation,
                "head": self._head_names.index(str(item.condition["head"])),
                "camera": {key: item.condition[key] for key in ("angle", "distance")},
                "poses": [pose_of(frame) for frame in self._study.frames(item)],
            }
        else:
            state |= {"stage": "end", "thanks": design.thanks}
        return JSONResponse(state)

    def _head(self, _: bytes, token: str, head: str) -> Response:
        self._participant(token)
        if head not in map(str, range(len(self._heads))):
            raise HTTPException(404)
        return Response(self._heads[int(head)], media_type="application/octet-stream")

    def _consent(self, body: bytes, token: str) -> Response:
        self._visitor(token)
        if self._is_invitation(token):
            nonce = _read(body, Consent).nonce or secrets.token_hex()
            token = hmac.digest(token.encode(), nonce.encode(), "sha256").hex()[:32]
        self._database.consent(token, randomise.deal)
        return JSONResponse({"token": token})

    def _views(self, body: bytes, token: str) -> Response:
        trial, given = self._trial(token, body, Views)
        self._database.record(trial, given.views)
        return JSONResponse({})

    def _answer(self, body: bytes, token: str) -> Response:
        trial, given = self._trial(token, body, Answer)
        points = range(1, self._design.points + 1)
        if given.ratings.keys() != set(self._design.scales):
            raise HTTPException(400, "Every scale needs an answer, and there are no others.")
        if any(rating not in points for rating in given.ratings.values()):
            raise HTTPException(400, f"Ratings run from 1 to {points[-1]}.")
        self._database.record(trial, given.views, given.ratings, round(given.seconds, 2))
        kept = self._database.trial(trial.participant, trial.position)
        if kept and kept.ratings != given.ratings:
            raise HTTPException(409, "This face has an answer already, and that one stands.")
        return JSONResponse({})

    def _trial(self, token: str, body: bytes, kind: type[Body]) -> tuple[Trial, Body]:
        number = self._participant(token)
        given = _read(body, kind)
        current = self._database.current(number)
        trial = self._database.trial(number, given.position)
        if trial is None or (current and trial.position > current.position):
            raise HTTPException(409, "That is not the present trial.")
        return trial, given


def _read(body: bytes, kind: type[Model]) -> Model:
    try:
        return kind.model_validate_json(body)
    except ValidationError as error:
        raise HTTPException(400, explain(error, kind)[1]) from None


def _route(method: str, path: str, handle: Callable[..., Response]) -> Route:
    async def endpoint(request: Request) -> Response:
        body = b""
        try:
            async for piece in request.stream():
                if len(body := body + piece) > LARGEST_BODY:
                    raise HTTPException(413, f"A request may hold {LARGEST_BODY} bytes at most.")
            response = await run_in_threadpool(handle, body, **request.path_params)
        except ClientDisconnect:
            return Response(status_code=400)
        except MienError as error:  # as when the disk is full; the page will try again
            log.warning("%s", error)
            return PlainTextResponse("The server cannot save just now.", 503)
        response.headers["cache-control"] = "no-store"
        return response

    return Route("/s/{token}" + path, endpoint, methods=[method])
