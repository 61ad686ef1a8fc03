"""The live window. It shows pictures drawn off screen, so it needs no OpenGL of its own."""

import os
from collections.abc import Callable

import mien
from mien.base.sdl import may_have_screen, pygame
from mien.graphics.drawing.painter import Painter


def screen_driver() -> str:
    """Start SDL's video, and name its driver. Raises UnavailableError if there is no screen."""
    advice = "write a file instead, as with --out face.mp4"
    no_screen = mien.UnavailableError(f"there is no screen for a window; {advice}")
    if not may_have_screen():
        raise no_screen
    try:
        pygame.display.init()
    except pygame.error as error:
        raise mien.UnavailableError(f"no window can be opened ({error}); {advice}") from None
    driver = pygame.display.get_driver()
    # Unasked, these are SDL's fallbacks, which show nothing.
    if driver in ("offscreen", "dummy") and not os.environ.get("SDL_VIDEODRIVER"):
        pygame.display.quit()
        raise no_screen
    return driver


class Window:
    """Call `screen_driver` first."""

    def __init__(self, painter: Painter, size: int, stop: Callable[[], None]) -> None:
        self._painter, self._stop = painter, stop
        self._window = pygame.Window("mien", (size, size), resizable=True)

    def add(self, frame: mien.Frame) -> None:
        for event in pygame.event.get((pygame.QUIT, pygame.WINDOWCLOSE, pygame.KEYDOWN)):
            if event.type != pygame.KEYDOWN or event.key == pygame.K_ESCAPE:
                self._stop()
        pygame.event.clear(pump=False)
        picture = self._painter.paint(frame)
        face = pygame.image.frombytes(picture.tobytes(), picture.size, "RGB")
        screen = self._window.get_surface()
        place = face.get_rect().fit(screen.get_rect())
        screen.fill(face.get_at((0, 0)))
        screen.blit(pygame.transform.smoothscale(face, place.size), place)
        self._window.flip()

    def finish(self) -> None:
        pass

    def discard(self) -> None:
        self._window.destroy()
        pygame.display.quit()
