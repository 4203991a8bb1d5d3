"""Blanking what a wearable recorded before it was put on and after it was taken off."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Step
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError, ParameterError, about, warn
from sleeptransform.frames import as_frame, has, is_missing
from sleeptransform.parameters import TEXT, Rule, list_of
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import as_start, in_zone, is_undated, shifted
from sleeptransform.recordings.stages import UNSCORED
from sleeptransform.recordings.wear import PERIOD_SEPARATOR, WEAR_COLUMNS, WEAR_END, WEAR_START

_OF_THE_LABORATORY = ("hypnogram", "spo2")
_USUALLY_WORN = (
    *("activity", "sleep_wake", "heart_rate", "light", "steps", "temperature"),
    *("enmo", "angle", "acc_x", "acc_y", "acc_z"),
)
_LONGEST_NIGHT_S = 18 * 3600

_Period = tuple[pd.Timestamp | None, pd.Timestamp | None]


@complete_docstring
class CropToWear(Step):
    """Blank wearable recordings outside the row's ``wear_start`` and ``wear_end``.

    A watch that runs on after it came off records stillness, which can pass for sleep. A sample
    that begins outside the wear time becomes missing, and such an epoch becomes unscored. The
    length and the start of each recording stay the same.

    Both columns hold a date with a time, on the recording's own clock. Either may be empty. A row
    or a frame without them is not changed. For several periods of wear, give each column a tuple,
    or text with ``;`` between the times. A wear log that is passed to a reader as ``table`` fills
    in these columns.

    Parameters
    ----------
    columns : list of str, default=None
        The columns to blank. None blanks every signal and all sleep labels, except a laboratory
        night's ``hypnogram`` and ``spo2``.

    See Also
    --------
    MaskOffWrist : Finds non-wear in the counts themselves, without a log.

    Examples
    --------
    >>> counts = Signal([5, 9, 0, 0], step_s=3600, start="2025-03-10 08:00")
    >>> X = pd.DataFrame({"activity": [counts], "wear_end": ["2025-03-10 10:00"]})
    >>> CropToWear().transform(X)["activity"].item().values
    array([ 5.,  9., nan, nan])
    """

    column, output = "activity", None
    _rules: ClassVar[Mapping[str, Rule]] = {"columns": list_of(TEXT).or_none()}

    def __init__(self, columns: Sequence[str] | None = None) -> None:
        self.columns = columns

    @property
    def input_columns(self) -> list[str]:
        return [*self.output_columns, *WEAR_COLUMNS, *_OF_THE_LABORATORY]

    @property
    def output_columns(self) -> list[str]:
        """The columns that are blanked where a frame has them; none is added."""
        return list(self.columns or _USUALLY_WORN)

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        frame = as_frame(X, self.column)
        return has(frame, WEAR_START) | has(frame, WEAR_END)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """The columns that went in."""
        if input_features is None:
            input_features = getattr(self, "feature_names_in_", [self.column])
        return np.asarray(input_features, dtype=object)

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        return self.columns or []

    def _columns(self, frame: pd.DataFrame) -> Mapping[str, list[Any]]:
        logged = np.flatnonzero(self.applies_to(frame))
        names = self.columns or [name for name in frame if name not in _OF_THE_LABORATORY]
        if not logged.size:
            return {}
        cells = {name: frame[name].tolist() for name in names if frame[name].dtype == object}
        for at in logged:
            row = frame.iloc[at]
            worn = self._worn_cells(row, cells)
            with about(frame.index[at]):
                for name, cell in _blanked(worn, row).items():
                    cells[name][at] = cell
        return cells

    def _worn_cells(self, row: pd.Series, names: Iterable[str]) -> dict[str, Signal | Hypnogram]:
        """The recordings of this row that come from the wearable."""
        cells = {name: row[name] for name in names if isinstance(row[name], Signal | Hypnogram)}
        if self.columns is None and any(name in row.dropna() for name in _OF_THE_LABORATORY):
            # The pulse and the light of a laboratory night are not the wearable's.
            return {
                name: cell for name, cell in cells.items() if cell.duration_s > _LONGEST_NIGHT_S
            }
        return cells


def _blanked(cells: Mapping[str, Signal | Hypnogram], row: pd.Series) -> dict[str, Any]:
    periods = _periods(row.get(WEAR_START), row.get(WEAR_END)) if cells else []
    result: dict[str, Any] = {}
    outside = None
    for name, cell in cells.items():
        worn = _worn(cell, periods)
        if not worn.any():
            outside = cell
        if isinstance(cell, Signal):
            result[name] = cell.with_values(np.where(worn, cell.values, np.nan))
        else:
            result[name] = cell.with_codes(np.where(worn, cell.codes, UNSCORED))
    if outside is not None:
        warn(
            f"The wear time lies outside the recording, which runs from {outside.start} to "
            f"{shifted(outside.start, outside.duration_s)}, so all of it is blanked. Check the "
            "wear log's dates.",
            kind="wear_outside_recording",
        )
    return result


def _periods(starts: Any, ends: Any) -> list[_Period]:
    first, last = _times(WEAR_START, starts), _times(WEAR_END, ends)
    if len(first) != len(last):
        raise DataError(
            f"There are {len(first)} times in {WEAR_START} and {len(last)} in {WEAR_END}. Give "
            "each period of wear both."
        )
    return list(zip(first, last, strict=True))


def _times(name: str, given: Any) -> list[pd.Timestamp | None]:
    if isinstance(given, str):
        given = [text.strip() or None for text in given.split(PERIOD_SEPARATOR.strip())]
    times = []
    for value in given if isinstance(given, list | tuple) else [given]:
        try:
            time = None if is_missing(value) else as_start(value)
            if time is not None and (is_undated(time) or time.year < 1900):
                raise ParameterError
        except ParameterError:
            raise DataError(
                f"{name} is {value!r:.40}. Give a date and a time, like 2025-03-10 11:00."
            ) from None
        times.append(time)
    return times


def _worn(cell: Signal | Hypnogram, periods: list[_Period]) -> NDArray[np.bool_]:
    origin = cell.start
    if origin is None or is_undated(origin):
        raise DataError(
            "The recording has no date, so its wear time cannot be found in it. Export it with "
            f"dates, or empty its {WEAR_START} and {WEAR_END}."
        )

    def offset_s(time: pd.Timestamp | None, open_end: float) -> float:
        if time is None:
            return open_end
        placed = time.tz_localize(None) if origin.tz is None else in_zone(time, origin.tz)
        return (placed - origin).total_seconds() - 1e-6

    offsets_s = cell.offsets_s
    worn = np.zeros(offsets_s.size, dtype=bool)
    for start, end in periods:
        first_s, last_s = offset_s(start, -np.inf), offset_s(end, np.inf)
        if last_s <= first_s:
            raise DataError(f"The wear ends at {end}, and starts at {start}. Correct the wear log.")
        worn |= (offsets_s >= first_s) & (offsets_s < last_s)
    return worn
