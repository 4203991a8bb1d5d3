"""The columns of a sleep diary that say when each night or nap began and ended."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sleeptransform.errors import warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.tables.times import time_of_day
from sleeptransform.io.text.dates import is_excel_serial
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.stamps import read_days
from sleeptransform.io.text.table import Table
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S

# The words to take out of a nap column's name, so that only its part is left.
_NAP = re.compile(r"(?:daytime)?(?:nap(?:s(?!t))?|siesta|낮잠)(?:no|nr)?|time|of(?!f)|시간|시각")
_IS_NAP = re.compile(r"^(?:daytime)?nap|nap(?:s?\d*$|time)|siesta|낮잠")
_NAP_PARTS = {
    "start": re.compile(r"start(ed)?|begin|began|onset|from|시작"),
    "end": re.compile(r"end(ed)?|stop|finish|offset|to|until|wake(up)?|종료|끝"),
    "minutes": re.compile(r"(dur(ation)?|length)?(min(ute)?s?)?"),
}
_RANGE = re.compile(r"(.+?)\s*(?:[-–~]|to)\s*(.+)")
_NO_NAP = names.MISSING | names.TYPED_MISSING | {"no", "n", "0", "x"}
_LONGEST_DIARY_DAYS = 400


class Times(NamedTuple):
    """When each row's entry begins and ends. Days are NaN where only the row is dated."""

    start_day: Floats
    start_s: Floats
    end_day: Floats
    end_s: Floats
    utc_offset_s: Floats  # Of the starts, then of the ends.


def is_clock(column: Column, *, compact: bool = False) -> bool:
    """Whether these are times and not seconds. With ``compact``, 700 and 2300 are times."""
    if not column.is_numeric():
        return True
    numbers = column.numbers()
    numbers = numbers[~np.isnan(numbers)]
    if not (numbers % 1 > 0).any():
        return bool(compact and 100 <= numbers.max() <= 2400 and (numbers % 100 < 60).all())
    serials = is_excel_serial(numbers).all() and np.ptp(numbers) < _LONGEST_DIARY_DAYS
    return bool(serials or numbers.max() < 1)


def read_times(table: Table, begin: Column, end: Column) -> Times:
    """The times in a column of starts and one of ends, with the dates that stand beside them."""
    day, time_s, utc_offset_s = time_of_day(
        begin, end, bare_numbers="clock", date_order=table.options.date_order
    )
    time_s = np.where(np.isnan(time_s) & ~np.isnan(day), 0, time_s)
    dates = [_date_column(table, each) for each in (begin, end)]
    if np.isnan(day).all() and dates[0] is not None:
        first, second = dates[0], dates[1] or dates[0]
        cells, lines = [*first.cells, *second.cells], [*first.lines, *second.lines]
        day = read_days(first._replace(cells=cells, lines=lines), table.options)
    (start_day, end_day), (start_s, end_s) = day.reshape(2, -1), time_s.reshape(2, -1)
    return Times(start_day, start_s, end_day, end_s, utc_offset_s)


def read_naps(table: Table) -> Iterator[tuple[Column, Times]]:
    """The times in each set of nap columns, with the column to name in an error.

    A nap has a start and an end, a start and a length in minutes, or a range in one cell.
    """
    sets: dict[str, dict[str, Column]] = {}
    unread = []
    for column in _nap_columns(table):
        key = names.key_of(column.name)
        word = re.sub(r"\d", "", _NAP.sub("", key))
        part = _part_of_nap(column, word)
        if not word and any(map(_RANGE.fullmatch, column.cells)):
            yield from ((column, read_times(table, *pair)) for pair in _ranges(column))
        elif part is None:
            unread.append(column)
        else:
            number = re.sub(r"\D", "", key).lstrip("0") or "1"
            sets.setdefault(number, {})[part] = column
    for parts in sets.values():
        start = parts.get("start")
        if start and "end" in parts:
            yield parts["end"], read_times(table, start, parts["end"])
        elif start and "minutes" in parts:
            times = read_times(table, start, start)
            days, end_s = np.divmod(times.start_s + 60 * parts["minutes"].numbers(), DAY_S)
            yield parts["minutes"], times._replace(end_day=times.start_day + days, end_s=end_s)
        else:
            unread += parts.values()
    if columns := [each.name for each in unread if any(each.cells)]:
        warn(
            f"The nap columns {columns} do not say when a nap began and ended, and are not read. "
            "Give times in columns such as 'nap_start' and 'nap_end'.",
            kind="nap_columns_not_read",
        )


def _nap_columns(table: Table) -> Iterator[Column]:
    """The columns whose names speak of naps, with answers such as "no" emptied."""
    for key in map(names.key_of, table.names):
        if _IS_NAP.search(key) and (column := table.find([key])) is not None:
            cells = ["" if cell.casefold() in _NO_NAP else cell for cell in column.cells]
            yield column._replace(cells=cells)


def _part_of_nap(column: Column, word: str) -> str | None:
    """Whether a column has a nap's "start", "end" or "minutes", by the word left of its name."""
    part = next((part for part, words in _NAP_PARTS.items() if words.fullmatch(word)), None)
    return None if part == "minutes" and not _is_minutes(column.name, word, column) else part


def _is_minutes(name: str, word: str, column: Column) -> bool:
    """Whether a column holds lengths in minutes. Without a unit, small numbers may be hours."""
    if "min" in name.casefold():
        return True
    is_length = bool(word) and not re.search(r"[(\[]", name) and column.is_numeric()
    return is_length and bool(np.nanmin(column.numbers()) >= 5)


def _ranges(column: Column) -> Iterator[tuple[Column, Column]]:
    """The starts and the ends of each row's first range, such as 13:00-14:00, then its second."""
    rows = [re.split(r"\s*[;,&]\s*", cell) if cell else [] for cell in column.cells]
    for place in range(max(map(len, rows))):
        starts, ends = [""] * len(rows), [""] * len(rows)
        for row, ranges in enumerate(rows):
            if place < len(ranges):
                if not (match := _RANGE.fullmatch(ranges[place])):
                    raise column.fault(row, "is no range of times. Write it like 13:00-14:00.")
                starts[row], ends[row] = match.groups()
        yield column._replace(cells=starts), column._replace(cells=ends)


def _date_column(table: Table, time: Column) -> Column | None:
    """The column of dates that goes with a column of times: "start date" for "start time"."""
    return table.find([names.key_of(time.name).removesuffix("time") + "date"])
