"""Labelled intervals: scored events, sleep cycles or diary entries."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike, NDArray

from sleeptransform import thumbnails
from sleeptransform.errors import DataError
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.clock import as_start, offset_of, shifted

_MOST_LABELS_DRAWN = 7
_USUAL_WIDTH = 64
_FEW_LETTERS = 100_000


class Events(Cell):
    """Intervals with a label each, kept in the order given. There may be none.

    Parameters
    ----------
    onset_s, duration_s : array-like
        Seconds from ``start``, and lengths. One duration serves all events.
    label : str or sequence of str
        One label for all events, or one each.
    start : datetime, time or str, optional
        Clock time of 0 s.
    breathing_scored : bool, default False
        Whether apneas and hypopneas are known to have been looked for, so that a list without any
        has an AHI of 0. A list that has one shows this by itself.

    Attributes
    ----------
    n_events : int
        How many events there are.
    distinct_labels : tuple of str
        Each label once, in order of appearance.

    See Also
    --------
    read_events : Read them from a file.
    EventIndex : Count them per hour of sleep.

    Examples
    --------
    >>> Events([120, 400], [15, 22], ["Hypopnea", "Arousal"]).to_frame()
       onset_s  duration_s     label
    0    120.0        15.0  Hypopnea
    1    400.0        22.0   Arousal
    """

    __slots__ = ()
    _fields = ("start", "onset_s", "duration_s", "label", "breathing_scored")
    _added_fields: ClassVar = {"breathing_scored": False}

    def __init__(
        self,
        onset_s: ArrayLike,
        duration_s: ArrayLike,
        label: str | Iterable[str],
        *,
        start: Any = None,
        breathing_scored: bool = False,
    ) -> None:
        try:
            onsets = np.atleast_1d(_as_seconds(onset_s))
            durations = _as_seconds(duration_s)
            labels = (label,) * onsets.size if isinstance(label, str) else tuple(map(str, label))
        except (TypeError, ValueError) as error:
            raise DataError(f"Events need seconds as numbers, and text labels: {error}.") from None
        if durations.ndim == 0:
            durations = np.full(onsets.shape, durations, dtype="<f8")
        if not onsets.shape == durations.shape == (len(labels),):
            raise DataError(
                f"Events need one onset, duration and label each, but got {onsets.size} onsets, "
                f"{durations.size} durations and {len(labels)} labels."
            )
        sound = np.isfinite(onsets) & np.isfinite(durations) & (durations >= 0)
        if not sound.all():
            bad = int(np.argmin(sound))
            raise DataError(
                f"Event {bad + 1} has onset {onsets[bad]} s and duration {durations[bad]} s. "
                "Each event needs an onset and a duration of 0 or more."
            )
        spans = onsets.tobytes(), durations.tobytes()
        self._state = (as_start(start), *spans, labels, bool(breathing_scored))

    @property
    def onset_s(self) -> NDArray[np.float64]:
        return np.frombuffer(self._state[1], dtype="<f8")

    @property
    def duration_s(self) -> NDArray[np.float64]:
        return np.frombuffer(self._state[2], dtype="<f8")

    @property
    def label(self) -> NDArray[np.str_]:
        labels = self._state[3]
        width = max(map(len, labels), default=0)
        # At a fixed width, every label would take the memory of the longest.
        is_lopsided = width > _USUAL_WIDTH and width * len(labels) > _FEW_LETTERS
        return np.array(labels, dtype=np.dtypes.StringDType() if is_lopsided else str)

    @property
    def breathing_scored(self) -> bool:
        return self._state[4]

    @property
    def distinct_labels(self) -> tuple[str, ...]:
        """Each label once, in order of appearance."""
        return tuple(dict.fromkeys(self._state[3]))

    def factorize(self) -> tuple[tuple[str, ...], NDArray[np.intp]]:
        """The distinct labels, and each event's place among them."""
        places = {label: at for at, label in enumerate(self.distinct_labels)}
        return tuple(places), np.fromiter(map(places.__getitem__, self._state[3]), np.intp)

    def map_labels(self, function: Callable[[str], Any], dtype: DTypeLike = bool) -> NDArray[Any]:
        """A function of each event's label. It is called once for each distinct one."""
        results = {label: function(label) for label in self.distinct_labels}
        return np.fromiter(map(results.__getitem__, self._state[3]), dtype, self.n_events)

    @property
    def n_events(self) -> int:
        return len(self._state[3])

    @property
    def extent_s(self) -> tuple[float, float]:
        if self.n_events == 0:
            return 0.0, 0.0
        return float(self.onset_s.min()), float((self.onset_s + self.duration_s).max())

    def select(self, keep: NDArray[Any]) -> Self:
        """The events picked by a boolean mask or by positions."""
        labels = np.array(self._state[3], dtype=object)[keep]
        picked = type(self)(self.onset_s[keep], self.duration_s[keep], labels)
        return self._from_state((self.start, *picked._state[1:4], self.breathing_scored))

    def crop(self, start_s: Any = None, stop_s: Any = None) -> Self:
        """The events that lie wholly or partly from ``start_s`` up to ``stop_s``.

        Each is in seconds from ``start``, or is a date and time. The events keep their length, and
        their onsets then count from ``start_s``.
        """
        first_s, stop_s = offset_of(start_s, self.start), offset_of(stop_s, self.start)
        keep = np.ones(self.n_events, dtype=bool) if stop_s is None else self.onset_s < stop_s
        if first_s is None:
            return self.select(keep)
        keep &= (self.onset_s + self.duration_s > first_s) | (self.onset_s >= first_s)
        return self.select(keep).shift(-first_s).with_start(shifted(self.start, first_s))

    def relabel(self, function: Callable[[str], str]) -> Self:
        """The same intervals, with a function of each label in its place."""
        labels = tuple(self.map_labels(function, object))
        return self._from_state((*self._state[:3], labels, self.breathing_scored))

    def with_start(self, start: Any) -> Self:
        """The same offsets, from another clock time."""
        return self._from_state((as_start(start), *self._state[1:]))

    def with_breathing_scored(self) -> Self:
        """The same events, known to hold every apnea and hypopnea that was found."""
        return self._from_state((*self._state[:4], True))

    def shift(self, seconds: float) -> Self:
        """The events this much later, from the same start."""
        onsets = (self.onset_s + seconds).astype("<f8").tobytes()
        return self._from_state((self.start, onsets, *self._state[2:]))

    def to_frame(self) -> pd.DataFrame:
        """One row an event: ``onset_s``, ``duration_s`` and ``label``."""
        labels = list(self._state[3]) or self.label
        return pd.DataFrame(
            {"onset_s": self.onset_s, "duration_s": self.duration_s, "label": labels}
        )

    def __repr__(self) -> str:
        if self.n_events == 0:
            return "Events(0)"
        return f"Events({self.n_events}, {self._length_and_start()})"

    def _repr_html_(self) -> str:
        labels, rows = self.factorize()
        first_s, last_s = self.extent_s
        length_s = last_s - first_s or 1
        shown = rows < _MOST_LABELS_DRAWN
        begins = (self.onset_s[shown] - first_s) / length_s
        ends = begins + self.duration_s[shown] / length_s
        names = labels[:_MOST_LABELS_DRAWN]
        return thumbnails.bars(repr(self), names, rows[shown].astype(float), begins, ends)


def _as_seconds(values: Any) -> NDArray[np.float64]:
    array = np.asarray(values)
    if array.dtype.kind == "M":
        raise TypeError("subtract the start from dates and times")
    return np.asarray(array / np.timedelta64(1, "s") if array.dtype.kind == "m" else array, "<f8")
