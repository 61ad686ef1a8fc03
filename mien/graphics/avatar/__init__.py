"""The user's own rigged head, from a glTF, GLB or VRM file."""

from mien.graphics.drawing.gl.avatar_painter import AvatarPainter

__all__ = ["AvatarPainter"]
