"""Prints the public surface of the mien that Python finds, one fact a line.

It imports no private name, so that it runs on any release. To store a release's surface:

    PYTHONPATH=RELEASE_FOLDER python -P tests/support/surface.py > tests/stored/surface-vN.txt

`THING needs NAME` is a demand on users: a required argument or key, or an abstract method.
Every other line is something that they may rely on.
"""

import contextlib
import inspect
import json
import sys
import tempfile
import time
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

import pydantic
import typer
import zmq
from starlette.applications import Starlette

import mien
import mien.cli
import mien.testing

PACKAGE = Path(mien.__file__).parent


def python_names():
    for title, module in (
        ("mien", mien),
        ("mien.events", mien.events),
        ("mien.testing", mien.testing),
    ):
        for name in module.__all__:
            place, thing = f"python {title}.{name}", getattr(module, name)
            yield place
            if inspect.isclass(thing):
                yield from members(place, thing)
            elif inspect.isfunction(thing):
                yield from arguments(place, thing)
            elif isinstance(thing, tuple):
                yield from (f"{place}[{index}] is {item}" for index, item in enumerate(thing))


def members(place, cls):
    bases = (base for base in cls.__mro__[1:-1] if base.__name__ in [*mien.__all__, "Exception"])
    yield from (f"{place} extends {base.__name__}" for base in bases)
    yield from (f"{place} needs {name}" for name in getattr(cls, "__abstractmethods__", ()))
    names = {*dir(cls), *getattr(cls, "__dataclass_fields__", ())}
    if issubclass(cls, pydantic.BaseModel):
        names -= set(dir(pydantic.BaseModel))
        yield from keys(place, cls)
    elif issubclass(cls, Exception):
        names -= set(dir(Exception))
    else:
        yield from arguments(place, cls)
    if inspect.isabstract(cls):  # what `__init__` leaves for a subclass to use
        subclass = type("Subclass", (cls,), dict.fromkeys(cls.__abstractmethods__))
        names |= set(vars(subclass()))
    for name in names:
        if not name.startswith("_") or name in ("__enter__", "__exit__"):
            yield f"{place}.{name}"
            if name[0] != "_" and inspect.isroutine(method := getattr(cls, name, None)):
                yield from arguments(f"{place}.{name}", method)


def arguments(place, function):
    yield (place := f"{place}()")
    given = [
        each for each in inspect.signature(function).parameters.values() if each.name != "self"
    ]
    for number, each in enumerate(given, 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{place} takes any {each.kind.description} arguments"
            continue
        yield f"{place} takes {each.name}"
        if each.kind != each.KEYWORD_ONLY:
            yield f"{place} takes {each.name} as argument {number}"
        if each.default is each.empty:
            yield f"{place} needs {each.name}"


def keys(place, model):
    """With nested keys and choices. `*` is a name of the user's own."""
    whole = model.model_json_schema()

    def walk(place, schema):
        yield place
        if "$ref" in schema:
            schema = whole["$defs"][schema["$ref"].rpartition("/")[2]]
        choices = [schema["const"]] if "const" in schema else schema.get("enum", ())
        yield from (f"{place} may be {choice}" for choice in choices)
        yield from (f"{place} needs {name}" for name in schema.get("required", ()))
        inner = [(f".{name}", part) for name, part in schema.get("properties", {}).items()]
        inner += [("", part) for part in (*schema.get("anyOf", ()), *schema.get("oneOf", ()))]
        inner += [("", schema.get("items")), (".*", schema.get("additionalProperties"))]
        inner += [(".*", schema.get("propertyNames"))]
        for suffix, part in inner:
            if isinstance(part, dict):
                yield from walk(place + suffix, part)

    return walk(place, whole)


def commands(place, command):
    yield place
    number = 0
    for each in command.params:
        if each.param_type_name == "argument":
            number += 1
            names = [f"argument {number}"]
        else:
            names = [*each.opts, *each.secondary_opts]
        for name in names:
            yield f"{place} takes {name}" + (" alone" if getattr(each, "is_flag", False) else "")
            if each.multiple or each.nargs == -1:
                yield f"{place} takes {name} many times"
        if each.required:
            yield f"{place} needs {names[0]}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{place} {name}", inner)


def stages():
    for stage in entry_points(group="mien")["built-in"].load().mien_stages():
        place = f"stage {stage.kind}.{stage.name}"
        yield from keys(place, stage.Options)
        yield from (f"{place} writes {ending}" for ending in getattr(stage, "endings", ()))
        yield from (f"{place} takes {kind.model_fields['type'].default}" for kind in stage.takes)


def files():
    yield from (f"ready config {path.stem}" for path in PACKAGE.glob("configs/[!_]*.toml"))
    yield from (f"ready study {path.stem}" for path in PACKAGE.glob("**/study/ready/*.toml"))
    yield from keys("config", model_with("fps", "plugins", "bus"))
    yield from keys("study", model_with("consent", "stimuli", "factors"))


def model_with(*names):
    """Found by its keys, since its name and module are private."""
    models = [pydantic.BaseModel]
    for model in models:
        models += model.__subclasses__()
    return next(model for model in models[1:] if model.model_fields.keys() >= set(names))


def run_command(*words):
    with contextlib.redirect_stdout(sys.stderr):
        mien.cli.app(list(words), standalone_mode=False)


def routes(folder):
    """Each server is started as a user starts it, and interrupted once it has its routes."""

    def web():
        with mien.Agent.from_config({"renderer": [{"use": "web", "port": 0}]}) as agent:
            agent.step(0)

    study = ("study", "serve", "random-faces", "--database", str(folder / "answers.sqlite"))
    for name, start in {
        "web": web,
        "studio": lambda: run_command("studio", "--port=0", "--no-open"),
        "study": lambda: run_command(*study, "--port=0"),
    }.items():
        interrupt = mock.patch.object(Starlette, "__init__", side_effect=KeyboardInterrupt)
        with interrupt as made, contextlib.suppress(KeyboardInterrupt):
            start()
        for route in made.call_args.kwargs["routes"]:
            for method in getattr(route, "methods", None) or [type(route).__name__]:
                yield f"route {name} {method} {route.path}"


EVENTS = [
    {"type": "emotion", "name": "joy"},
    {"type": "outcome", "goal": "win", "before": 0.5, "after": 1},
    {"type": "say", "id": "a", "text": "Hi."},
    {"type": "say", "id": "b", "text": "This sentence is so long that it is stopped on the way."},
    {"type": "stop", "t": 2},
    {"type": "pad"},  # no stage takes it: a warning
    {"type": "nonsense"},
]
TOPICS = ["event", "utterance", "hush", "affect", "expression", "frame", "feedback", "explanation"]


def messages(folder):
    """What a caller, a subscriber and the logs get from a short run."""
    bus = {"events": f"ipc://{folder}/events", "publish": f"ipc://{folder}/publish"}
    config = {
        "detail": True,
        "bus": bus,
        "appraisal": [{"use": "occ", "goals": {"win": {}}}, {"use": "categorical"}],
        "renderer": [{"use": "table", "path": folder / name} for name in ("a.jsonl", "a.csv")],
    }
    heard = set()
    with (
        zmq.Context() as context,
        context.socket(zmq.SUB) as subscriber,
        context.socket(zmq.REQ) as caller,
        mien.Agent.from_config(config) as agent,
    ):

        def receive(socket):
            deadline = time.monotonic() + 30
            while not socket.poll(5):
                assert time.monotonic() < deadline, "the bus is silent"
                agent.step(0)
            topic, body = socket.recv_multipart()
            message = json.loads(body)
            status = f" ({message['status']})" if "status" in message else ""
            return [f"bus {topic.decode()}{status} has {key}" for key in message]

        for topic in TOPICS:
            agent.subscribe(topic, lambda _, topic=topic: heard.add(f"topic {topic}"))
        agent.step(0)
        context.linger = subscriber.linger = caller.linger = 0
        subscriber.connect(bus["publish"])
        for topic in (*TOPICS, "hello"):
            subscriber.subscribe(topic)
        while not (facts := receive(subscriber))[0].startswith("bus hello"):
            pass
        yield from facts
        caller.connect(bus["events"])
        for event in EVENTS:
            caller.send_multipart([b"event", json.dumps(event).encode()])
            yield from receive(caller)
        for _ in range(30):
            agent.step(0.1)
        subscriber.subscribe("hello again")  # its answer follows all that was published
        while not (facts := receive(subscriber))[0].startswith("bus hello"):
            yield from facts
    yield from heard
    for line in (folder / "a.jsonl").read_text().splitlines():
        frame = json.loads(line)
        yield from (f"log .jsonl has {key}" for key in frame)
        for key in ("head", "gaze", "skin", "channels"):
            yield from (f"log .jsonl has {key}.{inner}" for inner in frame.get(key, ()))
    header = (folder / "a.csv").read_text().partition("\n")[0]
    yield from (f"log .csv has {column}" for column in header.split(","))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        surface = {
            *python_names(),
            *commands("command mien", typer.main.get_command(mien.cli.app)),
            *stages(),
            *routes(Path(temporary)),
            *files(),  # after `routes`, which loads the study file's model
            *messages(Path(temporary)),
        }
    print(*sorted(surface), sep="\n")
