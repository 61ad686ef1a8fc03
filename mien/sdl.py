"""pygame, set up to live inside a command-line program. The window and the joystick share it."""

import os
import sys

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # it would go to stdout
os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")
os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")  # or SDL takes over the GL context
os.environ.setdefault("SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS", "1")

import pygame

__all__ = ["may_have_screen", "pygame", "start_events"]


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
