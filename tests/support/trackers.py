"""For tests of the live protocols: real sockets on free ports, and an agent stepped by hand."""

import socket
import time

import mien

LOOPBACK = "127.0.0.1"


def udp(address=LOOPBACK):
    """A socket on a free port."""
    bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    bound.bind((address, 0))
    bound.settimeout(10)
    return bound


def port_of(bound):
    return bound.getsockname()[1]


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind((LOOPBACK, 0))
        return port_of(probe)


def listening(use, config="mirror", renderers=(), **options):
    """An agent whose only input is open, and unsmoothed unless the options say otherwise."""
    overrides = {"input": [{"use": use, "smooth": False, **options}], "renderer": list(renderers)}
    agent = mien.Agent.from_config(config, overrides)
    agent.step(0)
    return agent


def hold(agent, send=lambda: None, seconds=0.5):
    """The face after `send` has been called before each frame for so long."""
    for _ in range(round(seconds * 30)):
        send()
        frame = agent.step(1 / 30)
    return frame


def until(agent, is_there, send=lambda: None):
    """The same over TCP, which takes its own time."""
    for _ in range(2000):
        send()
        time.sleep(0.005)
        if is_there(frame := agent.step(1 / 60)):
            return frame
    raise AssertionError(f"the face stayed at {frame.au}")


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
