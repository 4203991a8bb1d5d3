"""The days and times in one column: written out, or as Unix times or a spreadsheet's serials."""

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.io import vocabulary as names
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.dates import (
    EXCEL_EPOCH_DAY,
    EXCEL_SERIALS,
    Stamps,
    excel_stamps,
    is_excel_serial,
    parse_stamps,
)
from sleeptransform.io.text.frame import TimeCells
from sleeptransform.io.text.numbers import Column
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S, UNDATED

UNDATED_DAY = (UNDATED - pd.Timestamp(0)).days
_SMALLEST_WRITTEN_DATE = 10_000_000  # A number such as 20250310 spells a date.


def stamps_of(time: Column, date: Column | None, options: ReadOptions) -> Stamps | None:
    """Each cell's day, time of day and UTC offset; None if the column holds elapsed time."""
    if isinstance(time.cells, TimeCells):
        return time.cells.stamps()
    return _numeric_stamps(time, date) if time.is_numeric() else _written_stamps(time, options)


def _written_stamps(time: Column, options: ReadOptions) -> Stamps:
    try:
        return parse_stamps(time, options.date_order)
    except DataError:
        first = time.cells[:100]
        if 2 * sum(cell.replace(".", "", 1).isdigit() for cell in first) >= len(first):
            time.numbers(required=True)  # Among numbers, the cell at fault is the one that is none.
        raise


def _numeric_stamps(time: Column, date: Column | None) -> Stamps | None:
    """Numbers that are Unix times, Excel serials or fractions of a day; None for elapsed time."""
    numbers = time.numbers(required=True)
    low, high = numbers.min(), numbers.max()
    if per_second := _unix_ticks_a_second(low, high):
        day, time_s = np.divmod(numbers / per_second, DAY_S)
        return Stamps(day, time_s, np.zeros(numbers.size))
    if names.seconds_per_unit(time.name) or (numbers == np.floor(numbers)).all():
        return None
    steps = np.diff(np.unique(numbers)) if low < high else np.zeros(1)
    step = np.median(steps)
    # As seconds, such numbers would be uneven bouts of under a second, all within one minute.
    are_bouts = step < 0.5 and high - low < 60 and np.mean(np.abs(steps - step) > step / 10) > 0.5
    are_serials = is_excel_serial(np.median(numbers)) and (step < 0.02 or are_bouts)
    are_fractions = low >= 0 and high < 2 and (date is not None or step < 0.005)
    if not (are_serials or are_fractions):
        return None
    # Serials are printed to few digits. Sampling in whole seconds is put back on the second.
    in_whole_seconds = step * DAY_S > 0.8 or step == 0
    stamps = excel_stamps(numbers, 0 if in_whole_seconds else 3)
    # A mistyped serial is too small for a date, and must not pass for a fraction of a day.
    return stamps._replace(day=np.nan_to_num(stamps.day, nan=-np.inf)) if are_serials else stamps


def is_unix_time(numbers: Floats) -> bool:
    """Whether these count the seconds, or smaller units, from 1970 to a time in our era."""
    return bool(_unix_ticks_a_second(np.nanmin(numbers), np.nanmax(numbers)))


def _unix_ticks_a_second(low: float, high: float) -> float | None:
    ticks = (1, 1e3, 1e6, 1e9)
    return next((each for each in ticks if low > 6e8 * each and high < 4e9 * each), None)


def read_days(date: Column, options: ReadOptions) -> Floats:
    """Day numbers from dates, Excel serials, or a count of days 1, 2, and so on."""
    if isinstance(date.cells, TimeCells):
        return date.cells.stamps().day
    if date.is_numeric():
        numbers = np.floor(date.numbers())
        if np.nanmax(numbers) <= EXCEL_SERIALS[0]:
            first_day = 0 if np.nanmin(numbers) == 0 else 1
            return numbers - first_day + UNDATED_DAY
        if np.nanmax(numbers) <= _SMALLEST_WRITTEN_DATE:
            return numbers + EXCEL_EPOCH_DAY
    return parse_stamps(date, options.date_order, dates=True).day
