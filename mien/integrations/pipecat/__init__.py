"""A face for a Pipecat bot: `FaceProcessor`, placed after the speech service."""

from importlib.util import find_spec

from mien.base.errors import UnavailableError
from mien.base.installer import missing_extra

if find_spec("pipecat") is None:
    raise UnavailableError(missing_extra("Pipecat", "pipecat"))

from mien.integrations.pipecat.processor import FaceProcessor

__all__ = ["FaceProcessor"]
