"""An array's columns by name."""

from collections.abc import Iterator, Mapping, Sequence

from mien.face.units import Array


class NamedColumns(Mapping[str, Array]):
    """Each is cut out only when asked for, as most frames have no use for a mapping's `native`."""

    __slots__ = ("_names", "_rows")

    def __init__(self, names: Sequence[str], rows: Array) -> None:
        self._names, self._rows = names, rows

    def __getitem__(self, name: str) -> Array:
        if name not in self._names:
            raise KeyError(name)
        return self._rows[:, self._names.index(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
