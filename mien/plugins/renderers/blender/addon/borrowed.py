"""What the add-on takes from mien. In the packed add-on this file holds copies."""

from mien.face.arkit import SHAPES
from mien.face.rig_names import HALVES, ends_as_bone, match_controls
from mien.graphics.avatar.built_in import TARGETS
from mien.plugins.renderers.blender.protocol import PORT, VERSION

__all__ = ["HALVES", "PORT", "SHAPES", "TARGETS", "VERSION", "ends_as_bone", "match_controls"]
