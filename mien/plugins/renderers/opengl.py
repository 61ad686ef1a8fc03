import mien
from mien.graphics.drawing.gl import context
from mien.graphics.drawing.head_options import HeadPictureOptions
from mien.graphics.drawing.painter import ENDINGS
from mien.plugins.renderers.pictures import Pictures


class OpenGL(Pictures):
    """Draws the 3D head in a window, or into a `.png`, `.gif` or `.mp4` file."""

    name = "opengl"
    endings = ENDINGS

    class Options(HeadPictureOptions):
        @property
        def needs_detail(self) -> bool:
            return self.deformer != "blendshapes"  # the others read the mapping's own output

    options: Options

    @classmethod
    def unavailable(cls) -> str | None:
        try:
            context.describe()
        except mien.UnavailableError as error:
            return str(error)
        return None
