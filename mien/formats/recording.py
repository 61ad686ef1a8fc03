"""A recorded face, as any detector's reader gives it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mien.face.units import Array


@dataclass(frozen=True)
class Recording:
    """One row for each face in each video frame, in mien's units and signs."""

    t: Array
    face: NDArray[np.int64]
    tracked: NDArray[np.bool_]
    """False where the detector had lost the face; the other values mean nothing there."""
    units: tuple[str, ...]
    """The units that the detector reports, named as in events."""
    au: Array
    """A column for each of `units`, 0 to 1."""
    head: Array | None
    """Yaw, pitch and roll."""
    gaze: Array | None
    """Yaw and pitch of the eyes in the head."""

    def rows(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Recording":
        arrays = {
            name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **{name: array[chosen] for name, array in arrays.items()})  # type: ignore[arg-type]
