import mien


class Printer(mien.Renderer):
    """Print how far the jaw is open."""

    name = "printer"

    class Options(mien.Options):
        prefix: str = "jaw"

    def render(self, frame: mien.Frame) -> None:
        print(self.options.prefix, frame.arkit()["jawOpen"])


@mien.hookimpl
def mien_stages():
    return [Printer]
