import mien
class OpenGL(mien.Renderer):
    name="opengl"
    def render(self,frame): pass
