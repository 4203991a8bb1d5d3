"""What the three recording types share: they are immutable, comparable and picklable."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import pandas as pd

from sleeptransform.errors import DataError


class Cell:
    """Base of the objects in a cohort frame.

    A cell has no ``__iter__``, ``__getitem__`` or ``__array__``: numpy and pandas would unpack it.
    Arrays are held as bytes, which cannot be written to and are cheap to join and to compare.
    """

    __slots__ = ("_state",)
    _state: tuple[Any, ...]
    _fields: ClassVar[tuple[str, ...]]
    _pickle_version: ClassVar[int] = 1
    # What a field is taken to be in a pickle from before it existed.
    _added_fields: ClassVar[Mapping[str, Any]] = {}

    @classmethod
    def _from_state(cls, state: tuple[Any, ...]) -> Self:
        cell = object.__new__(cls)
        cell._state = state
        return cell

    @property
    def start(self) -> pd.Timestamp | None:
        """Clock time of offset 0, or None for a recording without a clock."""
        return self._state[0]

    @property
    def extent_s(self) -> tuple[float, float]:
        """Offsets of the beginning and the end of the content."""
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cell):
            return NotImplemented
        return type(self) is type(other) and self._state == other._state

    def __hash__(self) -> int:
        return hash(self._state)

    def __getstate__(self) -> dict[str, Any]:
        fields = dict(zip(self._fields, self._state, strict=True))
        return {"version": self._pickle_version, **fields}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        if stored["version"] > self._pickle_version:
            raise DataError("This object was saved by a newer sleeptransform. Upgrade to open it.")
        stored = {**self._added_fields, **stored}
        self._state = tuple(stored[field] for field in self._fields)
