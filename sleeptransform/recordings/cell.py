"""What the three recording types share: they are immutable, comparable and picklable."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import pandas as pd

from sleeptransform.errors import DataError

UNDATED = pd.Timestamp("1900-01-01")  # The date of a start that is only a time of day.


def is_undated(start: pd.Timestamp) -> bool:
    """Whether a start has a time of day but no real date."""
    return abs(start.year - UNDATED.year) <= 1


def length_text(seconds: float) -> str:
    """A length of time in the unit that suits it, such as "7.5 h"."""
    for unit, unit_s in (("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_s:
            return f"{round(seconds / unit_s, 1):g} {unit}"
    return f"{seconds:.3g} s"


def are_annotations(value: Any) -> bool:
    """Whether a value is an ``mne.Annotations``, judged by its attributes."""
    if isinstance(value, pd.DataFrame) or not hasattr(value, "orig_time"):
        return False
    return all(hasattr(value, each) for each in ("onset", "duration", "description"))


def cells_in_annotations(annotations: Any, **options: Any) -> Mapping[str, Any]:
    """The hypnogram and the events of an ``mne.Annotations``, by the rules that hold for files."""
    # This is the one import that points up the layers: annotations are a format, held in memory.
    from sleeptransform.io.long.annotations import read_annotations

    return read_annotations(annotations, **options)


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

    def _length_and_start(self) -> str:
        """Words such as "7.5 h from 2025-03-10 23:05", for a cell's ``repr``."""
        first_s, last_s = self.extent_s
        length = length_text(last_s - first_s)
        if self.start is None:
            return length
        begin = self.start + pd.Timedelta(seconds=first_s)
        return f"{length} from {begin:{'%H:%M' if is_undated(begin) else '%Y-%m-%d %H:%M'}}"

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
