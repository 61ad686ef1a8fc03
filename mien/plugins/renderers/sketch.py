from mien.graphics.drawing.painter import Painter, PictureOptions, rgb
from mien.graphics.drawing.sketch.drawing import SketchPainter
from mien.plugins.renderers.pictures import Pictures


class Sketch(Pictures):
    """Draws a line face with Pillow alone, in a window or into a `.png`, `.gif` or `.mp4` file."""

    name = "sketch"

    class Options(PictureOptions):
        def painter(self) -> Painter:
            return SketchPainter(self.size, rgb(self.background))
