"""Times that a table keeps in parts, with a column each for the hour, the minute and so on."""

import numpy as np
import pandas as pd

from sleeptransform.io import vocabulary as names
from sleeptransform.io.text.dates import Stamps
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.numerics.types import Floats

_FIRST_SHORT_YEAR = 1970


def stamps_in_parts(table: Table, elapsed: Column | None) -> tuple[Stamps, Column] | None:
    """The rows' times, and the column of hours. None if the table does not keep time in parts."""
    hour, minute, second = map(table.find, (names.HOUR, names.MINUTE, names.SECOND))
    if hour is None or not hour.is_numeric():
        return None
    if not (minute.is_numeric() if minute else _is_hour_of_a_date(table, hour)):
        return None
    # Beside a "max", a "min" is no time.
    if table.options.epoch_s or table.find((*names.EPOCH, "max")):
        return None
    if elapsed and (names.key_of(elapsed.name) not in names.TIME_PARTS or _counts_on(elapsed)):
        return None
    time_s = 3600 * _within(hour, 0, 24)
    if minute:
        time_s += 60 * _within(minute, 0, 60)
    if second:
        time_s += _within(second, 0, 60)
    if 2 * np.count_nonzero(np.diff(time_s)) <= time_s.size:
        return None  # Most rows would have the same time as the row before.
    none = np.full(time_s.size, np.nan)
    return Stamps(none if (day := _days(table)) is None else day, time_s, none), hour


def _is_hour_of_a_date(table: Table, hour: Column) -> bool:
    """``date,hour,steps`` has a row for each hour. In ``date,hours``, they are hours of sleep."""
    is_named = names.key_of(hour.name) == "hour" and table.has(names.DATE)
    return is_named and bool(np.isin(hour.numbers(), np.arange(24)).all())


def _counts_on(column: Column) -> bool:
    """Whether minutes or seconds go past 59, and so count from the start."""
    return bool((column.numbers() >= 60).any())


def _days(table: Table) -> Floats | None:
    year, month, day = (table.find([key]) for key in ("year", "month", "day"))
    if not (year and month and day):
        return None
    years = _within(year, 0, 2200)
    years = np.where(years < 100, (years - _FIRST_SHORT_YEAR) % 100 + _FIRST_SHORT_YEAR, years)
    parts = {"year": years, "month": _within(month, 1, 13), "day": _within(day, 1, 32)}
    dates = pd.to_datetime(pd.DataFrame(parts), errors="coerce")
    if dates.hasnans:
        raise day.fault(np.argmax(dates.isna()), "is no day of that month and year. Correct it.")
    return np.asarray(dates.to_numpy("datetime64[D]").astype(float))


def _within(part: Column, lowest: int, limit: int) -> Floats:
    numbers = part.numbers(required=True)
    if (outside := (numbers < lowest) | (numbers >= limit)).any():
        raise part.fault(np.argmax(outside), f"is not from {lowest} to {limit - 1}. Correct it.")
    return numbers
