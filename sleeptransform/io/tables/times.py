"""What time a cell says, in a diary, a wear log, a column of lights times or a clinic's table.

``io.text.dates`` reads dates and times that have their usual marks, as 23:05 has. This module first
brings the other ways in which people write a time into that form.
"""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.io.tables.keys import id_text
from sleeptransform.io.tables.missing import is_mark
from sleeptransform.io.text.dates import (
    Stamps,
    excel_stamps,
    is_excel_serial,
    looks_like_time,
    parse_stamps,
)
from sleeptransform.io.text.numbers import Column
from sleeptransform.recordings.clock import DAY_S

BareNumbers = Literal["clock", "hours"]

_BARE_NUMBER = re.compile(r"-?\d+([.,]\d+)?([eE]-\d+)?")
_DIGITS = re.compile(r"(\d{1,4})(?:[.,]0)?")
_DOTTED = re.compile(r"\d\d?\.[0-5]\d")
_WITHOUT_COLON = re.compile(
    r"""
    (?P<date> \S+ [-./] \d+ [ T] )?
    (?P<hour> \d{1,2} )
    (?: (?P<minute>\d\d)                 # 2305
      | \s? h \s? (?P<after_h>\d\d)?     # 23 h 05 or 23h
      | (?= \s? [ap] ) )                 # 11 pm
    \s? (?: h | hrs? | (?P<half> [ap]\.?m\.? ) )?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_TIME_ALONE = re.compile(r"\d\d?[:h][0-5]\d(:[0-5]\d(\.\d+)?)?\s*([ap]\.?m\.?)?", re.IGNORECASE)
_WORDS = {"midnight": "00:00", "noon": "12:00"}
_NO_CLOCK_TIME = "is no clock time. Write it like 23:05, or leave it empty."


class _Style(NamedTuple):
    """How some columns write their bare numbers."""

    has_fractions: bool  # 0.96 is a spreadsheet's fraction of a day.
    has_minutes: bool  # Among times like 2305, 30 is 00:30.


def time_of_day(
    column: Column, *more: Column, bare_numbers: BareNumbers, date_order: str | None = None
) -> Stamps:
    """The day, the time of day and the UTC offset of each cell, or NaN for a part that it lacks.

    23:05, 11:05 pm, 23h05, 2305 and a spreadsheet's 45726.9618 mean the same everywhere. A mark
    such as ND is a missing value. Any other cell raises a DataError that names its line.

    Parameters
    ----------
    column, *more : Column
        Columns that are written alike, such as starts and ends. Together they settle whether the
        day or the month comes first. Their cells are given one column after the other.
    bare_numbers : {"clock", "hours"}
        What a number with decimals is. With "clock", 23.05 is 23:05, and 0.75 is the fraction of a
        day that a spreadsheet stores for 18:00. With "hours", 23.5 is 23:30.
    date_order : str, optional

    Examples
    --------
    >>> column = Column("bedtime", ["2305", "23h05", "11:05 pm", "30", "ND"], range(2, 7))
    >>> (time_of_day(column, bare_numbers="clock").time_s / 60).tolist()
    [1385.0, 1385.0, 1385.0, 30.0, nan]
    """
    columns = [column, *more]
    hours = np.concatenate([_plain_hours(each, bare_numbers) for each in columns])
    if bare_numbers == "hours":
        columns = [_without_plain_hours(each) for each in columns]
    _refuse_whole_days(columns)
    cells = [cell for each in with_colons(columns) for cell in each]
    lines = [line for each in columns for line in each.lines]
    stamps = parse_stamps(column._replace(cells=cells, lines=lines), date_order)
    return stamps._replace(time_s=np.where(np.isnan(hours), stamps.time_s, 3600 * hours))


def _refuse_whole_days(columns: list[Column]) -> None:
    """79200 is no spreadsheet's date at midnight, unless others beside it have times."""
    numbers = [np.array(list(map(_number, column.cells)), float) for column in columns]
    if any((is_excel_serial(each) & (each % 1 > 0)).any() for each in numbers):
        return
    for column, each in zip(columns, numbers, strict=True):
        if (each >= 10_000).any():
            raise column.fault(np.argmax(each >= 10_000), _NO_CLOCK_TIME, "not_a_time")


def _plain_hours(column: Column, bare_numbers: BareNumbers) -> np.ndarray:
    """The cells that are numbers of hours. In a column of times like 2305, none are."""
    numbers = np.array([_number(cell) for cell in column.cells], float)
    filled = numbers[~np.isnan(numbers)]
    lacks_colons = (filled % 1 == 0).all() and 2 * np.count_nonzero(filled >= 100) > filled.size
    if bare_numbers != "hours" or lacks_colons:
        return np.full(numbers.size, np.nan)
    return np.where(is_excel_serial(numbers) & (numbers % 1 > 0), np.nan, numbers)


def _without_plain_hours(column: Column) -> Column:
    """The other cells. Among hours, 25:30 is half past one at night, so it gets its seconds."""
    is_hours = ~np.isnan(_plain_hours(column, "hours"))
    cells = (re.sub(r"^([2-4]\d:\d\d)$", r"\1:00", cell) for cell in column.cells)
    kept = ["" if skip else cell for cell, skip in zip(cells, is_hours, strict=True)]
    return column._replace(cells=kept)


def time_of_day_only(column: Column, *, bare_numbers: BareNumbers) -> Stamps:
    """As :func:`time_of_day`, where the dates do not matter and so may be in either order."""
    try:
        return time_of_day(column, bare_numbers=bare_numbers, date_order="dmy")
    except DataError as error:
        if error.kind != "no_real_date":
            raise
    return time_of_day(column, bare_numbers=bare_numbers, date_order="mdy")


def with_colons(columns: Sequence[Column]) -> list[list[str]]:
    """The cells of each column, with every time written as 23:05 is, and missing marks emptied."""
    columns = [_without_marks(column) for column in columns]
    style = _style_of([cell for column in columns for cell in column.cells if cell])
    return [
        [_with_colon(column, row, style) for row in range(len(column.cells))] for column in columns
    ]


def _without_marks(column: Column) -> Column:
    cells = pd.Series(list(column.cells), dtype=object)
    return column._replace(cells=cells.mask(is_mark(cells), "").tolist())


def _style_of(cells: list[str]) -> _Style:
    numbers = {cell: _number(cell) for cell in cells}
    fractions = [cell for cell, number in numbers.items() if 0 < number < 1]
    has_minutes = any(len(found[1]) > 2 for found in map(_DIGITS.fullmatch, numbers) if found)
    # Beside 7 or 7.25, 0.5 may be hours. Beside 23:00 or 2300, 0.30 is half past midnight.
    may_be_hours = not has_minutes and any(1 < each < 100 for each in numbers.values())
    has_clock_times = has_minutes or any(map(is_time_alone, numbers))
    are_dotted = has_clock_times and all(map(_DOTTED.fullmatch, fractions))
    return _Style(bool(fractions) and not may_be_hours and not are_dotted, has_minutes)


def _number(cell: str) -> float:
    return float(cell.replace(",", ".")) if _BARE_NUMBER.fullmatch(cell) else np.nan


def _with_colon(column: Column, row: int, style: _Style) -> str:
    cell = column.cells[row]
    number, digits = _number(cell), _DIGITS.fullmatch(cell)
    if (is_excel_serial(number) and not digits) or (style.has_fractions and 0 <= number <= 1):
        return _from_spreadsheet(number)
    if digits and not style.has_minutes:
        return f"{digits[1]}:00"
    if digits:
        if len(digits[1]) < 3 and _may_be_an_hour(int(digits[1]), column):
            problem = "may be an hour, or minutes past midnight. Write it like 07:00."
            raise column.fault(row, problem, "not_a_time")
        cell = digits[1].zfill(4)  # A spreadsheet writes 0030 as 30.
    if parts := _WITHOUT_COLON.fullmatch(cell):
        minutes = parts["minute"] or parts["after_h"] or "00"
        if int(parts["hour"]) > 24 or int(minutes) > 59:
            raise column.fault(row, _NO_CLOCK_TIME, "not_a_time")
        return f"{parts['date'] or ''}{parts['hour']}:{minutes}{parts['half'] or ''}"
    return _WORDS.get(cell.casefold(), cell)


def _from_spreadsheet(number: float) -> str:
    (day,), (time_s,), _ = excel_stamps(np.array([number]))
    time = pd.Timestamp(np.nan_to_num(day) * DAY_S + time_s, unit="s")
    return f"{time:%H:%M:%S}" if np.isnan(day) else str(time)


def _may_be_an_hour(number: int, column: Column) -> bool:
    """Whether a small number among times like 2305 is in doubt.

    7 and 23 are. But 15 is 00:15 if most other times in its column lie around midnight.
    """
    if not 0 < number <= 24:
        return False
    others = [each for each in map(_number, column.cells) if each > 24 or each == 0]
    at_night = [each for each in others if each >= 2000 or each < 400]
    return number % 5 != 0 or 2 * len(at_night) <= len(others)


def is_time_alone(cell: Any) -> bool:
    """Whether a cell is plainly a time of day without a date, such as 23:30 or 11:30 PM."""
    if isinstance(cell, str):
        return bool(_TIME_ALONE.fullmatch(cell.strip()))
    return isinstance(cell, dt.time)


def holds_dates(cells: Iterable[Any]) -> bool:
    """Whether any cell is a date, with or without a time."""
    for text in filter(None, map(id_text, cells)):
        is_number = re.fullmatch(r"[3-6]\d{4}(\.\d+)?|20[0-4]\d{5}", text)  # 45726 or 20250310
        is_dotted = re.fullmatch(r"\d\d?\.\d\d?\.\d\d", text)  # 10.03.25
        is_time = re.fullmatch(r"\d\d?[:.h]\d\d([:.]\d\d)?\D*", text)
        if is_number or is_dotted or (looks_like_time(text) and not is_time):
            return True
    return False


def as_column(values: pd.Series) -> Column:
    """A frame's column as the text that a file would hold, with its rows numbered from line 2."""
    return Column(str(values.name), list(map(_as_text, values)), range(2, len(values) + 2))


def _as_text(cell: Any) -> str:
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(cell.total_seconds() % DAY_S, 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return id_text(cell) or ""
