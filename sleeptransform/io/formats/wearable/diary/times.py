"""The times of a sleep diary, as people write them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sleeptransform.errors import warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.text.dates import EXCEL_EPOCH_DAY, EXCEL_SERIALS, parse_stamps
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import MISSING, Column
from sleeptransform.io.text.timeline import read_days
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S

_DOTTED = re.compile(r"([1-9]|[0-2]\d)\.[0-5]\d")
_FRACTION = re.compile(r"0[.,]0*[1-9]\d*")
_WHOLE = re.compile(r"(\d{1,4})(?:[.,]0)?")
_COMPACT = re.compile(
    r"(?P<date>\S+[-./]\d+[ T])?(?P<h>\d{1,2})(?:(?P<m>\d\d)|\s?h\s?(?P<after_h>\d\d)?)"
    r"\s?(?:h|hrs?|(?P<half>[ap]\.?m\.?))?",
    re.IGNORECASE,
)
_WORDS = {"midnight": "00:00", "noon": "12:00"}
_NAP = re.compile(r"(?:daytime)?(?:nap(?:s(?!t))?|siesta|낮잠)(?:no|nr)?|time|of(?!f)|시간|시각")
_IS_NAP = re.compile(r"^(?:daytime)?nap|nap(?:s?\d*$|time)|siesta|낮잠")
_NAP_PARTS = {
    "start": re.compile(r"start(ed)?|begin|began|onset|from|시작"),
    "end": re.compile(r"end(ed)?|stop|finish|offset|to|until|wake(up)?|종료|끝"),
    "minutes": re.compile(r"(dur(ation)?|length)?(min(ute)?s?)?"),
}
_RANGE = re.compile(r"(.+?)\s*(?:[-–~]|to)\s*(.+)")
_NO_NAP = MISSING | {"no", "n", "0", "x"}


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
    serials = numbers.min() > EXCEL_SERIALS[0] and np.ptp(numbers) < 400
    return bool(serials or numbers.max() < 1)


def read_times(table: Table, begin: Column, end: Column) -> Times:
    # Both ends are read as one column, so that their dates settle the date order together.
    both = begin._replace(cells=_with_colons(begin, end), lines=[*begin.lines, *end.lines])
    utc_offset_s = np.full(len(both.cells), np.nan)
    if both.is_numeric() and not all(map(_DOTTED.fullmatch, filter(None, both.cells))):
        if not is_clock(both):
            raise begin.fault(0, "is no clock time. Write it like 23:05.")
        day, time_s = np.divmod(np.round(both.numbers() * DAY_S), DAY_S)
        day = np.where(day > EXCEL_SERIALS[0], day + EXCEL_EPOCH_DAY, np.nan)
    else:
        day, time_s, utc_offset_s = parse_stamps(both, table.options.date_order)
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
    for name in table.names:
        key = names.key_of(name)
        if not _IS_NAP.search(key) or (column := table.find([key])) is None:
            continue
        column = column._replace(
            cells=["" if cell.casefold() in _NO_NAP else cell for cell in column.cells]
        )
        word = re.sub(r"\d", "", _NAP.sub("", key))
        part = next((part for part, words in _NAP_PARTS.items() if words.fullmatch(word)), None)
        if not word and any(map(_RANGE.fullmatch, column.cells)):
            yield from ((column, read_times(table, *pair)) for pair in _ranges(column))
        elif part is None or (part == "minutes" and not _is_minutes(name, word, column)):
            unread.append(column)
        else:
            sets.setdefault(re.sub(r"\D", "", key).lstrip("0") or "1", {})[part] = column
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
            "Give times in columns such as 'nap_start' and 'nap_end'."
        )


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


def _with_colons(begin: Column, end: Column) -> list[str]:
    """The starts and then the ends, with 2300, 700, 23h30 and whole hours written as 23:00 is."""
    cells = [*begin.cells, *end.cells]
    wholes = [_WHOLE.fullmatch(cell) for cell in cells]
    if any(map(_FRACTION.fullmatch, cells)):
        return cells  # A spreadsheet's fractions of a day, in which 0 is midnight.
    has_minutes = any(whole and len(whole[1]) > 2 for whole in wholes)
    for at, whole in enumerate(wholes):
        cell = _WORDS.get(cells[at].casefold(), cells[at])
        is_end, row = divmod(at, len(begin.cells))
        if whole and has_minutes:
            # A spreadsheet writes 0030 as 30. But 7 or 23 among such times are likelier hours.
            if len(whole[1]) < 3 and 0 < int(whole[1]) <= 24 and (is_end or int(whole[1]) % 5):
                problem = "may be an hour, or minutes past midnight. Write it like 07:00."
                raise (end if is_end else begin).fault(row, problem)
            cell = whole[1].zfill(4)
        elif whole:
            cell = f"{whole[1]}:00"
        if parts := _COMPACT.fullmatch(cell):
            minutes = parts["m"] or parts["after_h"] or "00"
            if int(parts["h"]) > 24 or int(minutes) > 59:
                problem = "is no clock time. Write it like 23:05, or leave it empty."
                raise (end if is_end else begin).fault(row, problem)
            cell = f"{parts['date'] or ''}{parts['h']}:{minutes}{parts['half'] or ''}"
        cells[at] = cell
    return cells


def _date_column(table: Table, time: Column) -> Column | None:
    return table.find([names.key_of(time.name).removesuffix("time") + "date"])
