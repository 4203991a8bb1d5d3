"""Cutting recordings into days, nights or windows, with a row for each."""

import datetime as dt
import re
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import (
    DataError,
    ParameterError,
    about,
    list_some,
    one_warning_per_kind,
    record_name,
    warn,
)
from sleeptransform.features.sleep_time import REPORTED
from sleeptransform.features.wearable.sleep.nights import NIGHT_RULES, observed_nights
from sleeptransform.frames import as_frame, cell_series, is_missing, recording_columns
from sleeptransform.messages import argument
from sleeptransform.parameters import DAY_START
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.cell import Cell, is_undated, length_text
from sleeptransform.recordings.clock import DAY_S, local_seconds, offset_between, shifted
from sleeptransform.recordings.days import NOON_H, find_day_start
from sleeptransform.recordings.hypnogram import as_hypnogram
from sleeptransform.recordings.stages import UNSCORED

WINDOW_LEVEL = "window"
# Every column that can be added to a window's row.
WINDOW_COLUMNS = (
    "recording",
    "window_start",
    "date",
    "weekday",
    "onset_from_midnight_h",
    "midpoint_from_midnight_h",
    "offset_from_midnight_h",
)
_LABEL_COLUMNS = ("sleep_wake", "hypnogram")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_LENGTH = re.compile(r"\s*(?P<number>\d+(?:\.\d+)?)?\s*(?P<unit>[a-z]+?)s?\s*", re.IGNORECASE)
_UNITS_S = {"min": 60, "minute": 60, "h": 3600, "hour": 3600, "d": DAY_S, "day": DAY_S}
_UNITS_S |= {"w": 7 * DAY_S, "week": 7 * DAY_S}

Cells = Mapping[str, Cell]


class _Window(NamedTuple):
    number: int
    cells: Cells
    columns: dict[str, Any]


@one_warning_per_kind()
def split_recordings(
    X: Any,
    by: Any = "day",
    *,
    step: Any = None,
    day_start_h: float | str = "auto",
    night_rules: str = "whole_night",
) -> pd.DataFrame:
    """Cut each recording into days, nights or windows of any length, with a row for each.

    Call this before the Pipeline, since it changes the rows. Label each recording whole first,
    with ``SleepFeatures().prepare(X)``: a labeller does worse on one day than on many.

    Cuts follow the local clock, so the day on which the clocks change has 23 or 25 h. A window
    that the recording does not span is left out. So is one without any data, with a warning.

    Parameters
    ----------
    X : DataFrame
        One row for each recording.
    by : {"day", "night"}, str or timedelta, default="day"
        "day" runs from one day boundary to the next. "night" is each main sleep that counts in the
        means of :class:`SleepTiming`; its cells also cover that night's time in bed, if the row has
        ``in_bed``. A length such as "7D" or "6h" gives windows that begin at a day boundary.
    step : str or timedelta, optional
        The time from the start of one window to the next, such as "1D" for sliding weeks. By
        default the windows follow one another.
    day_start_h : float or "auto", default="auto"
        The clock hour of the day boundary. "auto" is noon, which keeps each night whole, unless the
        person sleeps near noon. Pass 0 for calendar days.
    night_rules : {"whole_night", "long_bouts"}, default="whole_night"
        The rules that find each night, as in :class:`SleepTiming`.

    Returns
    -------
    DataFrame
        The columns of ``X``, with recordings cut and covariates copied. The index has the levels
        of ``X`` and then ``window``, which counts from 1. These columns are added:

        - ``recording``: the id of the row that was cut. Use it, or the person's id, as ``groups``.
        - ``window_start``: the time at which the window begins.
        - ``date`` and ``weekday``, for days and nights. A night has the date of its evening.
        - ``onset_from_midnight_h``, ``midpoint_from_midnight_h`` and ``offset_from_midnight_h``,
          for nights. 23:00 is -1 and 01:00 is 1, so these can be averaged, or go in a mixed model.

        A covariate that has one of these names is kept with the prefix ``recording_``.

    See Also
    --------
    SleepFeatures : Gives the features of each window.
    nightly_sleep : The main sleep of each night, as a ready table.

    Examples
    --------
    >>> from sleeptransform import SleepRegularity
    >>> day = ["W"] * 11 + ["S"] * 8 + ["W"] * 5
    >>> labels = Hypnogram(day * 15, epoch_s=3600, start="2025-03-10 12:00")
    >>> X = pd.DataFrame({"sleep_wake": [labels]}, index=pd.Index(["P01"], name="id"))
    >>> split_recordings(X, by="night")[["date", "weekday", "onset_from_midnight_h"]].head(2)
                     date weekday  onset_from_midnight_h
    id  window
    P01 1      2025-03-10     Mon                   -1.0
        2      2025-03-11     Tue                   -1.0
    >>> SleepRegularity().transform(split_recordings(X, by="7D"))["sri"].tolist()
    [100.0, 100.0]
    """
    length_s, step_s = window_lengths(by, step)
    DAY_START.check("day_start_h", day_start_h)
    NIGHT_RULES.check("night_rules", night_rules)
    frame = as_frame(X, getattr(X, "name", None) or _LABEL_COLUMNS[0])
    if WINDOW_LEVEL in frame.index.names:
        raise DataError("These rows are windows already. Split the whole recordings instead.")
    cell_columns = recording_columns(frame)
    if not cell_columns:
        raise DataError(
            f"None of the columns {list_some(frame.columns.tolist(), 8)} holds recordings. For a "
            "table with a row for each sample, call from_long first."
        )

    positions, windows = [], []
    for position, row in enumerate(frame[cell_columns].to_numpy()):
        with about(record_name(frame.index[position])):
            cells = _cells_by_name(cell_columns, row)
            if length_s is None:
                found = _nights(cells, day_start_h, night_rules)
            else:
                found = _windows_of_length(cells, length_s, step_s or length_s, day_start_h)
        positions += [position] * len(found)
        windows += found
    if not windows:
        raise _no_windows(length_s)
    return _as_table(frame.iloc[positions], cell_columns, windows)


def window_lengths(by: Any, step: Any = None) -> tuple[float | None, float | None]:
    """The length and the step of the windows in seconds. Nights have neither."""
    if isinstance(by, str) and by == "night":
        if step is not None:
            raise ParameterError("Nights cannot slide. Leave out " + argument("step") + ".")
        return None, None
    return _seconds("by", by), None if step is None else _seconds("step", step)


def _seconds(name: str, length: Any) -> float:
    seconds = 0.0
    if isinstance(length, dt.timedelta | np.timedelta64):
        seconds = pd.Timedelta(length).total_seconds()
    elif isinstance(length, str) and (found := _LENGTH.fullmatch(length)):
        seconds = float(found["number"] or 1) * _UNITS_S.get(found["unit"].lower(), 0)
    if not seconds > 0:
        also = "'night', " if name == "by" else ""
        raise ParameterError(
            f"{name} must be {also}'day' or a length such as '7D', '6h' or '30min', not {length!r}."
        )
    return seconds


def _cells_by_name(names: list[str], row: np.ndarray) -> Cells:
    return {
        name: cell if isinstance(cell, Cell) else as_hypnogram(cell)
        for name, cell in zip(names, row, strict=True)
        if not is_missing(cell)
    }


def _windows_of_length(
    cells: Cells, length_s: float, step_s: float, day_start_h: float | str
) -> list[_Window]:
    """The windows that the row's longest signal or labels span, and that hold some data."""
    sampled = [cell for cell in cells.values() if isinstance(cell, Hypnogram | Signal)]
    if not sampled:
        warn("The row has no signal and no labels, so it has no windows.", kind="nothing_to_split")
        return []
    longest = max(sampled, key=lambda cell: cell.duration_s)
    boundary_h = _day_boundary_h(cells, longest, day_start_h)
    windows, n_empty = [], 0
    for number, span_s in enumerate(_spans(longest, boundary_h, length_s, step_s), start=1):
        cut = _cut(cells, longest, *span_s)
        if not any(map(_has_data, cut.values())):
            n_empty += 1
            continue
        begin = shifted(longest.start, span_s[0])
        columns = {"window_start": begin} | (_date_columns(begin) if length_s == DAY_S else {})
        windows.append(_Window(number, cut, columns))
    if n_empty:
        warn(f"{n_empty} windows have no data at all, and are left out.", kind="empty_windows")
    elif not windows:
        warn(
            f"The recording spans no whole window of {length_text(length_s)}, with days that begin "
            f"at {boundary_h:g} h, so it has no row.",
            kind="shorter_than_a_window",
        )
    return windows


def _day_boundary_h(cells: Cells, longest: Hypnogram | Signal, day_start_h: float | str) -> float:
    """The boundary that the sleep features use. Without labels, a signal that is low in sleep."""
    if not isinstance(day_start_h, str):
        return day_start_h
    for name in (*_LABEL_COLUMNS, "activity", "enmo", "heart_rate"):
        cell = cells.get(name)
        if isinstance(cell, Hypnogram | Signal) and cell.duration_s > longest.duration_s / 2:
            return find_day_start(cell)
    return NOON_H


def _spans(
    cell: Hypnogram | Signal, boundary_h: float, length_s: float, step_s: float
) -> Iterator[tuple[float, float]]:
    """The offsets at which each window begins and ends, within the cell."""
    start_s = float(local_seconds(cell.start, 0))
    # A recording without a clock is taken to begin at the boundary.
    since_boundary_s = 0 if cell.start is None else (start_s - 3600 * boundary_h) % DAY_S
    # Clocks of devices do not start on the second, so a window may lack less than one sample.
    slack_s = (cell.epoch_s if isinstance(cell, Hypnogram) else cell.step_s) - 1e-6
    slack_s = min(slack_s, length_s / 2)
    first_s = -since_boundary_s
    while first_s < -slack_s:
        first_s += min(step_s, DAY_S)
    for number in count():
        begin_s = _elapsed_s(cell.start, first_s + number * step_s)
        end_s = _elapsed_s(cell.start, first_s + number * step_s + length_s)
        if end_s > cell.duration_s + slack_s:
            return
        if end_s > begin_s:  # A short window can fall in the hour that the clocks skip.
            yield begin_s, end_s


def _elapsed_s(start: pd.Timestamp | None, on_the_clock_s: float) -> float:
    """The seconds that pass until the local clock has moved on by this many."""
    if start is None or start.tz is None:
        return on_the_clock_s
    reading = start.tz_localize(None) + pd.Timedelta(seconds=on_the_clock_s)
    moment = reading.tz_localize(start.tz, ambiguous=True, nonexistent="shift_forward")
    return (moment - start).total_seconds()


def _nights(cells: Cells, day_start_h: float | str, night_rules: str) -> list[_Window]:
    name = next((name for name in _LABEL_COLUMNS if name in cells), None)
    labels = cells[name] if name else None
    if name is None or not isinstance(labels, Hypnogram) or labels.start is None:
        warn(
            "Nights need sleep labels with a clock, and the row has none.", kind="nothing_to_split"
        )
        return []
    midnight = labels.start.tz_localize(None).normalize()
    windows = []
    for night in observed_nights(labels, day_start_h, night_rules):
        onset_s, offset_s = night.epochs.start * labels.epoch_s, night.epochs.stop * labels.epoch_s
        first_s, last_s = _with_time_in_bed(cells.get("in_bed"), labels, onset_s, offset_s)
        cut = _cut(cells, labels, first_s, last_s)
        cut[name] = cut[name].with_main_sleep(onset_s - first_s, offset_s - first_s)
        day = None if is_undated(midnight) else midnight + pd.Timedelta(days=night.day)
        next_midnight_h = 24 * (night.day + 1)
        columns = {
            "window_start": shifted(labels.start, onset_s),
            **_date_columns(day),
            "onset_from_midnight_h": night.onset_h - next_midnight_h,
            "midpoint_from_midnight_h": night.middle_h - next_midnight_h,
            "offset_from_midnight_h": night.offset_h - next_midnight_h,
        }
        windows.append(_Window(len(windows) + 1, cut, columns))
    if not windows:
        warn("No night was observed from end to end, so there is no row.", kind="no_night_to_split")
    return windows


def _with_time_in_bed(
    in_bed: Cell | None, labels: Hypnogram, onset_s: float, offset_s: float
) -> tuple[float, float]:
    """The main sleep, widened by whole epochs to hold each time in bed that meets it."""
    if not isinstance(in_bed, Events):
        return onset_s, offset_s
    begins_s = in_bed.onset_s + offset_between(in_bed, labels)
    ends_s = begins_s + in_bed.duration_s
    meets = (begins_s < offset_s) & (ends_s > onset_s)
    first_epoch = np.floor(begins_s[meets].min(initial=onset_s) / labels.epoch_s + 1e-9)
    return max(float(first_epoch) * labels.epoch_s, 0), float(ends_s[meets].max(initial=offset_s))


def _date_columns(begin: pd.Timestamp | None) -> dict[str, Any]:
    if begin is None or is_undated(begin):
        return {"date": pd.NaT, "weekday": None}
    return {"date": begin.tz_localize(None).normalize(), "weekday": _WEEKDAYS[begin.weekday()]}


def _cut(cells: Cells, reference: Cell, begin_s: float, end_s: float) -> dict[str, Any]:
    """The part of each cell between two offsets of ``reference``. A cell outside is left out."""
    cut: dict[str, Any] = {}
    for name, cell in cells.items():
        shift_s = offset_between(reference, cell)
        first_s, last_s = begin_s + shift_s, end_s + shift_s
        if isinstance(cell, Events) or (
            isinstance(cell, Hypnogram | Signal) and _has_samples(cell, first_s, last_s)
        ):
            cut[name] = cell.crop(first_s, last_s)
    return cut


def _has_samples(cell: Hypnogram | Signal, first_s: float, last_s: float) -> bool:
    step_s = cell.epoch_s if isinstance(cell, Hypnogram) else cell.step_s
    first_sample_s = np.ceil(max(first_s, 0) / step_s - 1e-6) * step_s
    return bool(first_sample_s < min(last_s, cell.duration_s) - 1e-6 * step_s)


def _has_data(cell: Cell) -> bool:
    if isinstance(cell, Hypnogram):
        return bool((cell.codes != UNSCORED).any())
    return isinstance(cell, Signal) and not np.isnan(cell.values).all()


def _as_table(rows: pd.DataFrame, cell_columns: list[str], windows: list[_Window]) -> pd.DataFrame:
    """``rows`` has the row of ``X`` that each window is from."""
    added = pd.DataFrame([window.columns for window in windows])
    added.insert(0, "recording", [record_name(record) for record in rows.index])
    # The sleep time in a night's report is not that of any part of the night.
    table = rows.drop(columns=REPORTED, errors="ignore").reset_index(drop=True)
    for name in cell_columns:
        table[name] = cell_series(window.cells.get(name) for window in windows)
    table = table.rename(columns={name: f"recording_{name}" for name in added.columns})

    levels = [rows.index.get_level_values(at) for at in range(rows.index.nlevels)]
    if len(levels) == 1 and levels[0].name in (None, "recording"):
        levels[0] = levels[0].rename("id")
    numbers = pd.Index([window.number for window in windows], name=WINDOW_LEVEL)
    return pd.concat([added, table], axis=1).set_axis(pd.MultiIndex.from_arrays([*levels, numbers]))


def _no_windows(length_s: float | None) -> DataError:
    if length_s is None:
        return DataError(
            "No recording has a night. Nights are found in sleep labels with a clock, so label the "
            "recordings first: split_recordings(SleepFeatures().prepare(X), 'night').",
            kind="no_windows",
        )
    return DataError(
        f"No recording spans a whole window of {length_text(length_s)}. Choose a shorter one with "
        + argument("by")
        + ", or move the day boundary with "
        + argument("day_start_h")
        + ".",
        kind="no_windows",
    )
