"""pygame, set up to live inside a command-line program. Window, joystick and sound share it."""

import os
import sys
from typing import Any

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # it would go to stdout
os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")
os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")  # or SDL takes over the GL context
os.environ.setdefault("SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS", "1")

import pygame

__all__ = ["may_have_screen", "pygame", "start_events", "start_sound"]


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
    # ALSA prints a page of complaints when it finds no card.
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        stderr = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
        try:
            pygame.mixer.init(rate, -16, 1, 512, allowedchanges=0)
        except pygame.error:
            return None
        finally:
            os.dup2(stderr, 2)
            os.close(stderr)
    return pygame.mixer
