"""Cutting recordings into days, nights or windows, with a row for each."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import (
    DataError,
    ParameterError,
    about,
    list_some,
    one_warning_per_kind,
    record_name,
)
from sleeptransform.features.sleep_time import REPORTED
from sleeptransform.features.wearable.sleep.nights import NIGHT_RULES
from sleeptransform.frames import WINDOW_LEVEL, as_frame, cell_series, is_missing, recording_columns
from sleeptransform.labellers.angle import AXES
from sleeptransform.messages import argument
from sleeptransform.parameters import DAY_START
from sleeptransform.recordings.cell import Cell, length_text
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.hypnogram import as_hypnogram
from sleeptransform.standard.origins import SOURCE_COLUMNS
from sleeptransform.standard.where_possible import RECORDING_COLUMNS
from sleeptransform.standard.windows.of_length import windows_of_length
from sleeptransform.standard.windows.of_nights import windows_of_nights
from sleeptransform.standard.windows.window import LABEL_COLUMNS, Cells, Window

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
_LABEL_FIRST = " Label the recordings first: split_recordings(SleepFeatures().prepare(X), 'night')."
# Such as "7D", "30 min", "2 weeks" or "day".
_LENGTH = re.compile(r"\s*(?P<number>\d+(?:\.\d+)?)?\s*(?P<unit>[a-z]+?)s?\s*", re.IGNORECASE)
_UNITS_S = {"min": 60, "minute": 60, "h": 3600, "hour": 3600, "d": DAY_S, "day": DAY_S}
_UNITS_S |= {"w": 7 * DAY_S, "week": 7 * DAY_S}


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
        means of :class:`SleepTiming`, together with its time in bed where that is known. A length
        such as "7D" or "6h" gives windows that begin at a day boundary.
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
        - ``window_start``: the time at which the window, or a night's main sleep, begins.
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
    >>> from sleeptransform import Hypnogram, SleepRegularity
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
    frame = as_frame(X, getattr(X, "name", None) or LABEL_COLUMNS[0])
    if WINDOW_LEVEL in frame.index.names:
        raise DataError("These rows are windows already. Split the whole recordings instead.")
    if not frame.index.is_unique:
        raise DataError("The ids are not unique. Give each row an id of its own.")
    cell_columns = recording_columns(frame)
    if not cell_columns:
        raise DataError(
            f"None of the columns {list_some(frame.columns.tolist(), 8)} holds recordings. For a "
            "table with a row for each sample, call from_long first."
        )

    positions, windows = [], []
    for position, row in enumerate(frame[cell_columns].to_numpy()):
        with about(frame.index[position]):
            cells = _cells_by_name(cell_columns, row)
            if length_s is None:
                found = windows_of_nights(cells, day_start_h, night_rules)
            else:
                found = windows_of_length(cells, length_s, step_s or length_s, day_start_h)
        positions += [position] * len(found)
        windows += found
    if not windows:
        raise no_windows(by, _LABEL_FIRST)
    return _as_table(_without_blank_columns(frame).iloc[positions], cell_columns, windows)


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


def _without_blank_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """``prepare`` adds a column for all that a step can write, also where no row has it."""
    own = frame.filter([*RECORDING_COLUMNS, *AXES, *SOURCE_COLUMNS])
    return frame.drop(columns=own.columns[own.isna().all()])


def _as_table(rows: pd.DataFrame, cell_columns: list[str], windows: list[Window]) -> pd.DataFrame:
    """``rows`` has the row of ``X`` that each window is from."""
    added = pd.DataFrame([window.columns for window in windows])
    added.insert(0, "recording", [record_name(record) for record in rows.index])
    # The sleep time in a night's report is not that of any part of the night.
    table = rows.drop(columns=REPORTED, errors="ignore").reset_index(drop=True)
    for name in cell_columns:
        table[name] = cell_series(window.cells.get(name) for window in windows)
    table = table.rename(columns={name: f"recording_{name}" for name in (WINDOW_LEVEL, *added)})

    levels = [rows.index.get_level_values(at) for at in range(rows.index.nlevels)]
    if levels[0].name in (None, "recording"):
        levels[0] = levels[0].rename("id")
    numbers = pd.Index([window.number for window in windows], name=WINDOW_LEVEL)
    return pd.concat([added, table], axis=1).set_axis(pd.MultiIndex.from_arrays([*levels, numbers]))


def no_windows(by: Any, cure_for_nights: str = "") -> DataError:
    """The error for a cohort in which no recording has a window."""
    length_s, _ = window_lengths(by)
    if length_s is None:
        cause = "No recording has a night. Nights need sleep labels with a clock." + cure_for_nights
    else:
        cause = (
            f"No recording spans a whole window of {length_text(length_s)}. Choose a shorter one "
            "with "
            + argument("by")
            + ", or move the day boundary with "
            + argument("day_start_h")
            + "."
        )
    return DataError(cause, kind="no_windows")
