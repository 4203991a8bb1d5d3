"""Times of day in a table: reading them as hours, and laying them on a line."""

import datetime as dt
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleeptransform.errors import DataError, warn
from sleeptransform.features.clock_features import circular_difference, circular_mean
from sleeptransform.numerics.types import Floats
from sleeptransform.standard.dictionary import is_clock_time, unit_of

_TIME = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?", re.I)


def is_circular(column: pd.Series, clock: Collection[Any] = ()) -> bool:
    """Whether a column is named in ``clock``, is such a feature, or holds times like 23:30."""
    name = column.name
    if name in clock or is_clock_time(name) or re.search(r"phase_angle_o\w+set_h$", str(name)):
        return True
    return column.dtype.kind == "O" and _holds_times(column.dropna())


def _holds_times(cells: pd.Series) -> bool:
    n_times = sum(
        isinstance(cell, dt.time) or (isinstance(cell, str) and bool(_TIME.fullmatch(cell.strip())))
        for cell in cells
    )
    return n_times > len(cells) / 2


def clock_hours(column: pd.Series) -> pd.Series:
    """Hours after midnight, from numbers, times, time stamps or text like 23:30 or 11:30 PM."""
    hours = pd.Series([_hours(cell) for cell in column], column.index, float, column.name)
    if (unread := column[column.notna() & ~hours.between(-24, 48) & ~np.isinf(hours)]).size:
        raise DataError(
            f"{unread.index[0]}: Column {column.name!r} holds {str(unread.iloc[0])!r:.40}, "
            "which is no time of day. Give hours like 23.5 or a time like 23:30, or leave it empty."
        )
    if column.dtype.kind == "f" and hours.nunique() > 4 and hours.dropna().between(0, 1).all():
        warn(
            f"Column {column.name!r} is taken as hours, all between midnight and 01:00. "
            "If it holds a spreadsheet's fractions of a day, multiply it by 24."
        )
    return hours.mask(np.isinf(hours))


def _hours(cell: Any) -> float:
    if pd.isna(cell):
        return np.nan
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds() / 3600
    if isinstance(cell, dt.time | dt.datetime):
        return cell.hour + cell.minute / 60 + cell.second / 3600
    if isinstance(cell, str) and (time := _TIME.fullmatch(cell.strip())):
        hour = int(time[1]) % 12 + 12 * (time[4] in "pP") if time[4] else int(time[1])
        return hour + int(time[2]) / 60 + float(time[3] or 0) / 3600
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan


def centre_of(hours: ArrayLike) -> float:
    """The mean time of day; noon if there is none, which leaves hours from 0 to 24 as they are."""
    known = np.asarray(hours, dtype=float)
    return float(np.nan_to_num(circular_mean(known[~np.isnan(known)]), nan=12))


def on_a_line(hours: ArrayLike, centre: ArrayLike | None = None) -> Floats:
    """Times within 12 h of a centre, by default their mean, so that midnight is no jump.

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
    """People x visits, with each person's later times within 12 h of their first."""
    first = hours[np.arange(len(hours)), np.isnan(hours).argmin(axis=1)]
    return on_a_line(hours, on_a_line(first)[:, None])


def warn_if_around_midnight(column: pd.Series) -> None:
    """Point out a user's column of numbers that looks like times on both sides of midnight."""
    hours = column.dropna().to_numpy(float)
    if hours.size < 4 or hours.min() < 0 or hours.max() > 24 or unit_of(column.name):
        return
    if hours.min() < 3 and hours.max() > 21 and not (np.abs(hours - 12) < 5).any():
        warn(
            f"Column {column.name!r} looks like times around midnight, and is used as plain "
            f"numbers. If it holds times of day, pass clock={str(column.name)!r}."
        )
