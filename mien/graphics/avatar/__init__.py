"""The user's own rigged head, from a glTF, GLB or VRM file."""

from mien.plugins.renderers.opengl.avatar.painter import AvatarPainter

__all__ = ["AvatarPainter"]
