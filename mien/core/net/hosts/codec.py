"""Messages between hosts, as JSON that loses no digit: a split run equals a whole one."""

import base64
import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from mien.base.errors import MienError
from mien.core.messages.affect import Affect
from mien.core.messages.event_parser import EventParser
from mien.core.messages.events import Event
from mien.core.messages.frames import Explanation, Expression, Feedback, Frame
from mien.speech.sound import Utterance

_RECORDS = {
    kind.__name__: kind for kind in (Affect, Explanation, Expression, Feedback, Frame, Utterance)
}


def encode(message: dict[str, Any]) -> bytes:
    return json.dumps(message, default=_plain).encode()


def decode(body: bytes, parse_event: EventParser) -> dict[str, Any]:
    def revived(data: dict[str, Any]) -> Any:
        kind = data.pop("$", None)
        if kind == "Event":
            return parse_event(json.loads(data["json"]))
        if kind == "Array":
            values = np.frombuffer(base64.b64decode(data["bytes"]), data["type"])
            return values.reshape(data["shape"]).copy()
        if kind == "Frame":
            data["pad"] = tuple(data["pad"])
        if kind == "Utterance":
            data |= {key: list(map(tuple, data[key])) for key in ("words", "phonemes")}
        return data if kind is None else _RECORDS[kind](**data)

    try:
        return dict(json.loads(body, object_hook=revived))
    except MienError:
        raise
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise MienError(f"this is not a message from a host: {error!r:.100}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, Event):
        data = value.model_dump(mode="json", exclude_unset=True) | {"type": value.type}
        return {"$": "Event", "json": json.dumps(data)}
    if isinstance(value, np.ndarray):
        packed = base64.b64encode(value.tobytes()).decode()
        return {"$": "Array", "type": value.dtype.str, "shape": value.shape, "bytes": packed}
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.generic):
        return value.item()
    for name, kind in _RECORDS.items():
        if isinstance(value, kind):
            return {"$": name} | {field.name: getattr(value, field.name) for field in fields(kind)}
    raise TypeError(f"a {type(value).__name__} cannot be sent to another host")
