"""pygame, set up to live inside a command-line program. Window, joystick and sound share it."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # it would go to stdout
os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")
os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")  # or SDL takes over the GL context
os.environ.setdefault("SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS", "1")

import pygame

__all__ = [
    "may_have_screen",
    "microphones",
    "open_microphone",
    "pygame",
    "start_events",
    "start_sound",
]


def may_have_screen() -> bool:
    names = ("SDL_VIDEODRIVER", "DISPLAY", "WAYLAND_DISPLAY")
    return sys.platform != "linux" or any(os.environ.get(name) for name in names)


def start_events() -> None:
    """pygame hands out events only once its video has started, so start that, screen or not."""
    if may_have_screen():
        pygame.display.init()
        return
    os.environ["SDL_VIDEODRIVER"] = "dummy"
    try:
        pygame.display.init()
    finally:
        del os.environ["SDL_VIDEODRIVER"]


def start_sound(rate: int) -> Any:
    """pygame's mixer, in 16 bits with a short buffer; or None if there is no sound device."""
    try:
        with _quietly():
            pygame.mixer.init(rate, -16, 1, 512, allowedchanges=0)
    except pygame.error:
        return None
    return pygame.mixer


def microphones() -> list[str]:
    from pygame._sdl2 import audio, sdl2

    try:
        with _quietly():
            sdl2.init_subsystem(sdl2.INIT_AUDIO)
            return list(audio.get_audio_device_names(True))
    except RuntimeError:
        return []


def open_microphone(name: str | None, rate: int, size: int, take: Callable[[bytes], None]) -> Any:
    """`take` gets `size` mono samples of 16 bits at a time, on SDL's thread. Raises OSError."""
    from pygame._sdl2 import audio, sdl2

    try:
        with _quietly():
            sdl2.init_subsystem(sdl2.INIT_AUDIO)
            form = rate, audio.AUDIO_S16LSB, 1, size, 0
            device = audio.AudioDevice(name, True, *form, lambda _, data: take(bytes(data)))
    except RuntimeError as error:
        raise OSError(str(error)) from None
    device.pause(0)
    return device


@contextmanager
def _quietly() -> Iterator[None]:
    """ALSA prints a page of complaints when it finds no card."""
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        stderr = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(stderr, 2)
            os.close(stderr)
