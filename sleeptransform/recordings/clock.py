"""Start times: parsing them, reading the local clock, and aligning two recordings.

Offsets are always elapsed seconds. A start with a time zone makes the local clock follow clock
changes; a start that is only a time of day is placed on the date ``UNDATED``.
"""

import datetime as dt
import math
import re
from bisect import bisect_left
from itertools import pairwise
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sleeptransform.errors import DataError, ParameterError
from sleeptransform.parameters import number
from sleeptransform.recordings.cell import UNDATED, Cell, is_undated

DAY_S = 86_400
_LONGEST_SINGLE_DAY_S = 1.5 * DAY_S
_CHANGES_APART_S = 5 * DAY_S  # No zone changes its clocks twice in less time.
_ROUNDING_S = 5e-7
_TIME_OF_DAY = re.compile(r"\s*\d{1,2}:\d\d(:\d\d(\.\d+)?)?(\s*[ap]m)?\s*", re.IGNORECASE)
_AMBIGUOUS_DATE = re.compile(r"\s*\d{1,2}[./-]\d{1,2}[./-]\d")


def as_start(start: Any) -> pd.Timestamp | None:
    """Check a ``start`` argument: a date and time, a time of day, or None."""
    if start is None or start is pd.NaT:
        return None
    value = start.isoformat() if isinstance(start, dt.time) else start
    if isinstance(value, str) and _TIME_OF_DAY.fullmatch(value):
        value = f"{UNDATED.date()} {value}"
    try:
        if isinstance(value, Number) or (isinstance(value, str) and _AMBIGUOUS_DATE.match(value)):
            raise ValueError
        parsed = pd.Timestamp(value)
        return None if parsed is pd.NaT else parsed.as_unit("ns")
    except (TypeError, ValueError, OverflowError):
        raise ParameterError(
            f"start must be a time such as '2025-03-10 23:05' or '23:05', not {start!r}."
        ) from None


def in_zone(start: pd.Timestamp | None, zone: Any) -> pd.Timestamp | None:
    """A dated start that has no time zone, placed in this one."""
    if start is None or zone is None or start.tz is not None or is_undated(start):
        return start
    return start.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")


def shifted(start: pd.Timestamp | None, offset_s: float) -> pd.Timestamp | None:
    """The time ``offset_s`` elapsed seconds after ``start``."""
    return None if start is None else start + dt.timedelta(microseconds=round(offset_s * 1e6))


def time_index(start: pd.Timestamp | None, offsets_s: ArrayLike) -> pd.Index:
    """Times for these offsets; the offsets themselves where there is no clock."""
    offsets = np.asarray(offsets_s, dtype=float)
    if start is None:
        return pd.Index(offsets, name="time_s")
    elapsed = np.rint(offsets * 1e6).astype("timedelta64[us]")
    return pd.DatetimeIndex(start + pd.TimedeltaIndex(elapsed), name="time")


def holds_times(values: Any) -> bool:
    """Whether this is a Series that is indexed by clock time or by elapsed time.

    An index of whole numbers only counts rows, unless its name says that it holds seconds.
    """
    if not isinstance(values, pd.Series):
        return False
    index = values.index
    is_time = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex | pd.PeriodIndex)
    return is_time or index.dtype.kind == "f" or index.name in ("time_s", "offset_s", "seconds")


def index_seconds(
    index: pd.Index, start: pd.Timestamp | None
) -> tuple[pd.Timestamp | None, NDArray[np.float64]]:
    """The inverse of :func:`time_index`: the clock time of 0 s, and each row's seconds from it."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        start = index.min()
        index = index - start
    if isinstance(index, pd.TimedeltaIndex):
        index = index.total_seconds()
    if not pd.api.types.is_numeric_dtype(index):
        raise DataError(
            "The Series must be indexed by time or by seconds. Convert the index with "
            "pandas.to_datetime, to UTC if it mixes UTC offsets."
        )
    seconds = index.to_numpy(dtype=float, na_value=np.nan)
    if not np.isfinite(seconds).all():
        row = int(np.argmin(np.isfinite(seconds))) + 1
        raise DataError(f"Sample {row} has no time. Give it one or drop it.")
    return start, seconds


def offset_of(moment: Any, start: pd.Timestamp | None) -> float | None:
    """Seconds from ``start`` to a date and time. Seconds and None are given back as they are."""
    if not isinstance(moment, dt.datetime | np.datetime64 | str):
        return moment
    time = as_start(moment)
    if time is None or is_undated(time) or start is None or is_undated(start):
        raise ParameterError(
            f"To cut at {moment!r}, both it and the recording need a date. Otherwise give seconds "
            "from the recording's start."
        )
    return (in_zone(time, start.tz) - in_zone(start, time.tz)).total_seconds()  # type: ignore[operator]


def local_seconds(start: pd.Timestamp | None, offsets_s: ArrayLike) -> NDArray[np.float64]:
    """What the wall clock reads at these offsets, in seconds from the first day's midnight.

    ``// DAY_S`` is the day and ``% DAY_S`` the time of day. The reading jumps at a clock change.
    Without a clock, the recording is taken to begin at midnight.
    """
    offsets = np.asarray(offsets_s, dtype=float)
    if start is None:
        return offsets
    whole_s = 3600 * start.hour + 60 * start.minute + start.second
    clock_s = offsets + (whole_s + start.microsecond / 1e6 + start.nanosecond / 1e9)
    if start.tz is None or offsets.size == 0:
        return clock_s
    for change_s, jump_s in clock_changes(start, min(offsets.min(), 0), max(offsets.max(), 0)):
        if change_s > 0:
            clock_s = np.where(offsets > change_s - _ROUNDING_S, clock_s + jump_s, clock_s)
        else:
            clock_s = np.where(offsets > change_s - _ROUNDING_S, clock_s, clock_s - jump_s)
    return clock_s


def clock_changes(start: pd.Timestamp, first_s: float, last_s: float) -> list[tuple[float, float]]:
    """Each change of the clocks between two offsets: its offset, and how far the clock jumps.

    Examples
    --------
    >>> clock_changes(pd.Timestamp("2025-03-30 00:00", tz="Europe/Oslo"), 0, DAY_S)
    [(7200.0, 3600.0)]
    """
    origin = start.to_pydatetime(warn=False).astimezone(dt.UTC).replace(microsecond=0)

    def ahead_of_utc_s(elapsed_s: int) -> float:
        local = (origin + dt.timedelta(seconds=elapsed_s)).astimezone(start.tzinfo)
        return (local.utcoffset() or dt.timedelta()).total_seconds()

    # Asking the zone about a few moments is far quicker than converting every sample.
    moments = [*range(math.floor(first_s), math.ceil(last_s), _CHANGES_APART_S)]
    moments.append(math.ceil(last_s) + 1)
    ahead_s = {moment: ahead_of_utc_s(moment) for moment in moments}
    changes = []
    for before, after in pairwise(moments):
        if ahead_s[before] != ahead_s[after]:
            seconds = range(before, after + 1)
            at = bisect_left(seconds, True, key=lambda each: ahead_of_utc_s(each) == ahead_s[after])
            changes.append(
                (seconds[at] - start.microsecond / 1e6, ahead_s[after] - ahead_s[before])
            )
    return changes


def offset_between(cell: Cell, reference: Cell) -> float:
    """Seconds to add to ``cell``'s offsets to express them in ``reference``'s.

    Cells without a start begin together. One without a date is put on the day that brings the two
    closest, and one without a time zone is taken to keep the other's clock.
    """
    own, other = cell.start, reference.start
    if own is None or other is None:
        return 0.0
    if is_undated(own) or is_undated(other):
        apart = own.tz_localize(None).to_pydatetime(False) - other.tz_localize(None).to_pydatetime(
            False
        )
        return (apart + dt.timedelta(days=_days_to_add(cell, reference))).total_seconds()
    own, other = pd.Timestamp(in_zone(own, other.tz)), pd.Timestamp(in_zone(other, own.tz))
    return round(own.timestamp() - other.timestamp(), 6)


def _days_to_add(cell: Cell, reference: Cell) -> int:
    own, other = (pd.Timestamp(each.start).tz_localize(None) for each in (cell, reference))
    if max(np.ptp(cell.extent_s), np.ptp(reference.extent_s)) > _LONGEST_SINGLE_DAY_S:
        if is_undated(own) and is_undated(other):
            return 0
        raise DataError(
            "One recording has clock times but no date, and they cover several days, so the two "
            "cannot be aligned. Give both a start with a date."
        )
    middles_apart = (sum(reference.extent_s) - sum(cell.extent_s)) / 2
    return round((other.timestamp() - own.timestamp() + middles_apart) / DAY_S)


def crop_range(
    start_s: float | None, stop_s: float | None, step_s: float, length: int
) -> tuple[int, int]:
    """First and past-the-last index of the samples that begin in ``[start_s, stop_s)``."""
    for name, value in (("start_s", start_s), ("stop_s", stop_s)):
        number(finite=False).or_none().check(name, value)

    def index(offset_s: float) -> int:
        return math.ceil(min(max(offset_s / step_s, 0), length) - 1e-6)

    first = 0 if start_s is None else index(start_s)
    stop = length if stop_s is None else index(stop_s)
    if first >= stop:
        raise DataError(
            f"Nothing lies between {start_s} and {stop_s} s: the recording runs from 0 to "
            f"{length * step_s:g} s. Give offsets in seconds from its start."
        )
    return first, stop
