"""Times of day in a table: reading them as hours, and laying them on a line."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleeptransform.errors import DataError, warn
from sleeptransform.features.clock_features import circular_difference, circular_mean
from sleeptransform.io.tables.times import as_column, is_time_alone, time_of_day_only
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.standard import dictionary

_HOURS = (-24, 48)  # Hours may run on from the day before or into the day after.


def is_circular(column: pd.Series, clock: Collection[Any] = ()) -> bool:
    """Whether a column is named in ``clock``, is such a feature, or holds times like 23:30."""
    if column.name in clock or dictionary.is_circular(column.name):
        return True
    if column.dtype.kind != "O":
        return False
    return bool(sum(map(is_time_alone, column)) > column.count() / 2)


def clock_hours(column: pd.Series) -> pd.Series:
    """Hours after midnight, from numbers, times, time stamps or text like 23:30 or 11:30 PM."""
    if column.dtype.kind in "fiub":
        column = column.astype(float).replace([np.inf, -np.inf], np.nan)
    hours = pd.Series(_hours_or_nan(column), column.index, name=column.name)
    if (unread := column[column.notna() & ~hours.between(*_HOURS)]).size:
        cell = as_column(unread).cells[0]
        raise DataError(
            f"{unread.index[0]}: Column {column.name!r} holds {cell!r:.40}, which is no time of "
            "day. Give hours like 23.5 or a time like 23:30, or leave it empty.",
            kind="not_a_time",
        )
    if column.dtype.kind == "f" and column.between(100, 2400).any():
        warn(
            f"Numbers such as 2305 in column {column.name!r} are taken as clock times without "
            "their colons. If they are minutes after midnight, divide them by 60.",
            kind="numbers_as_clock_times",
        )
    if column.dtype.kind == "f" and hours.nunique() > 4 and hours.dropna().between(0, 1).all():
        warn(
            f"Column {column.name!r} is taken as hours, all between midnight and 01:00. "
            "If it holds a spreadsheet's fractions of a day, multiply it by 24.",
            kind="hours_may_be_fractions",
        )
    return hours


def _hours_or_nan(column: pd.Series) -> Floats:
    if column.dtype.kind == "m":
        return np.asarray(column.dt.total_seconds() / 3600)
    if column.dtype.kind == "f" and column.dropna().between(*_HOURS).all():
        return np.asarray(column)
    try:
        return time_of_day_only(as_column(column), bare_numbers="hours").time_s / 3600
    except DataError:
        if len(column) == 1:
            return np.array([np.nan])
        hours = np.concatenate([_hours_or_nan(column.iloc[[at]]) for at in range(len(column))])
        if not np.isnan(hours[column.notna()]).any():
            raise  # Each cell is a time by itself, but not beside the others.
        return hours


def centre_of(hours: ArrayLike) -> float:
    """The mean time of day. Without one it is noon, around which 0 to 24 h stay as they are."""
    known = np.asarray(hours, dtype=float)
    return float(np.nan_to_num(circular_mean(known[~np.isnan(known)]), nan=12))


def on_a_line(hours: ArrayLike, centre: ArrayLike | None = None) -> Floats:
    """Move each time by whole days to within 12 h of a centre, so that midnight is no jump.

    The centre is the mean time of day, unless one is given.

    Examples
    --------
    >>> on_a_line([22, 23.5, 0.5]).round(2).tolist()
    [22.0, 23.5, 24.5]
    """
    hours = np.asarray(hours, dtype=float)
    middle = np.asarray(centre_of(hours) if centre is None else centre, dtype=float)
    # Adding whole days, and nothing else, keeps equal times equal.
    return hours + 24 * np.round((middle + circular_difference(hours, middle) - hours) / 24)


def courses_on_a_line(hours: Floats) -> Floats:
    """In an array of people by visits, move each person's times to within 12 h of their first."""
    first = hours[np.arange(len(hours)), np.isnan(hours).argmin(axis=1)]
    return on_a_line(hours, on_a_line(first)[:, None])


def warn_if_around_midnight(column: pd.Series) -> None:
    """Point out a user's column of numbers that looks like times on both sides of midnight."""
    hours = column.dropna().to_numpy(float)
    if hours.size < 4 or hours.min() < 0 or hours.max() > 24 or dictionary.unit_of(column.name):
        return
    if hours.min() < 3 and hours.max() > 21 and not (np.abs(hours - 12) < 5).any():
        warn(
            f"Column {column.name!r} looks like times around midnight, and is used as plain "
            "numbers. If it holds times of day, pass " + argument("clock", str(column.name)) + ".",
            kind="may_be_times_of_day",
        )
