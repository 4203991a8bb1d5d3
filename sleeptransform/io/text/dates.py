"""Dates and times of day, as people and programs write them."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError
from sleeptransform.io.text._bytes.cells import (
    Bytes,
    Cells,
    Shaped,
    as_strings,
    distinct_texts,
    narrowed,
    numbered,
)
from sleeptransform.io.text._bytes.grid import Integers
from sleeptransform.io.text.numbers import Column, is_missing_shape
from sleeptransform.messages import argument
from sleeptransform.recordings.clock import DAY_S

EXCEL_EPOCH_DAY = -25_569  # Day numbers here count from 1970-01-01.
EXCEL_SERIALS = (5_000, 80_000)
FIRST_DAY, LAST_DAY = -25_567, 84_000  # The dates that are accepted: those of 1900 to 2199.
_MONTHS = [
    names.split()
    for names in (  # English, German, French, Italian, Spanish, Portuguese, Dutch and Swedish
        "january januar janner janvier gennaio enero janeiro januari",
        "february februar fevrier febbraio febrero fevereiro februari",
        "march marz maerz mrz mars marzo marco maart mrt",
        "april avril aprile abril",
        "may mai maggio mayo maio mei maj",
        "june juni juin giugno junio junho",
        "july juli juillet luglio julio julho",
        "august aout agosto augustus augusti",
        "september septembre settembre septiembre setembro",
        "october oktober octobre ottobre octubre outubro",
        "november novembre noviembre novembro",
        "december dezember decembre dicembre diciembre dezembro",
    )
]
_MONTH = r"[a-zà-ü]{3,10}"
_DATE = rf"""
    \d{{4}} (?:[-/]|[.년年]\s?) \d{{1,2}} (?:[-/]|[.월月]\s?) \d{{1,2}} [.일日]?  # 2025-03-10
    | \d{{1,2}} [-./] \d{{1,2}} [-./] (?:\d{{4}}|\d\d)                # 10.03.2025 or 3/10/25
    | \d{{1,2}} (?:[-/ ] | \.[ ]? | [ ]de[ ] | (?:er|st|nd|rd|th)[ ])?
      {_MONTH} \.? (?:[-/ ] | [ ]de[ ] | ,[ ])? (?:\d{{4}}|\d\d)      # 10 Mar 2025
    | {_MONTH} \.? [ ] \d{{1,2}} (?:st|nd|rd|th)? ,? [ ] \d{{4}}      # March 10th, 2025
    | \d{{1,2}} [월月] [ ] \d{{1,2}} ,? [ ] \d{{4}}                   # 3월 10, 2025
    | (?:19|20) \d{{6}}                                               # 20250310
"""
_AFTERNOON = ("p", "오후", "午後", "下午")
_HALF = r"[ap]\.?\s?m\.?|오전|오후|午前|午後|上午|下午"
_TIME = rf"""
    (?P<before>{_HALF})? \s*
    (?P<h> \d{{1,2}} | \d{{3}}(?=:\d\d:) )            # A duration may have three digits of hours.
    [:.h] (?P<m>\d\d)                                 # 23:05, 23.05 or 23h05
    (?: [:.] (?P<s>\d\d)
        (?: [.,] (?P<fraction>\d+) | : (?P<ms>\d{{1,3}}) )? )?
    \s* (?P<after>{_HALF})?
    \s* (?P<zone> z | utc | gmt | [+-]\d\d (?::?\d\d)? )?
"""
_FLAGS = re.IGNORECASE | re.VERBOSE
_STAMP = re.compile(rf"(?: (?P<date>{_DATE}) (?:t | - | ,?\s+(?:-\s+)?) )? {_TIME}", _FLAGS)
_DATE_ALONE = re.compile(rf"(?P<date>{_DATE})", _FLAGS)
_TIME_FIRST = re.compile(rf"(?=\d\d?:) {_TIME} ,?\s+ (?P<date>{_DATE})", _FLAGS)
_WHOLE_HOUR = re.compile(rf"(?P<h>\d\d?) \s* (?P<after>{_HALF})", _FLAGS)  # 11 PM
_OTHER_LAYOUTS = (_WHOLE_HOUR, _TIME_FIRST)
_LONGEST_STAMP = 80


class AmbiguousDates(DataError):
    """The dates read both day first and month first."""


class Stamps(NamedTuple):
    """The parts of each cell; NaN where a cell does not have that part."""

    day: NDArray[np.float64]
    time_s: NDArray[np.float64]
    utc_offset_s: NDArray[np.float64]


def is_excel_serial(numbers: Any) -> Any:
    """Which numbers could be a spreadsheet's dates, which count the days since 1900."""
    return (numbers > EXCEL_SERIALS[0]) & (numbers < EXCEL_SERIALS[1])


def excel_stamps(numbers: NDArray[np.float64], decimals: int = 0) -> Stamps:
    """A spreadsheet's dates and times, with the seconds rounded to ``decimals``.

    A number that is too small for a date is a fraction of a day, and has no day.

    Examples
    --------
    >>> day, time_s, _ = excel_stamps(np.array([25569.5, 0.25]))
    >>> day.tolist(), time_s.tolist()
    ([0.0, nan], [43200.0, 21600.0])
    """
    day, time_s = np.divmod(np.round(numbers * DAY_S, decimals), DAY_S)
    day = np.where(day > EXCEL_SERIALS[0], day + EXCEL_EPOCH_DAY, np.nan)
    return Stamps(day, time_s, np.full(numbers.size, np.nan))


def looks_like_time(cell: str) -> bool:
    """Whether a cell is a date or a clock time, and not also a plain number."""
    if len(cell) > _LONGEST_STAMP or cell.isalpha():
        return False
    cell = narrowed(cell)
    is_number = cell.replace(".", "", 1).isdigit()
    return not is_number and bool(
        _STAMP.fullmatch(cell) or _DATE_ALONE.fullmatch(cell) or _TIME_FIRST.fullmatch(cell)
    )


def parse_stamps(column: Column, date_order: str | None, *, dates: bool = False) -> Stamps:
    """Split cells into day, time of day and UTC offset.

    ``10.03.25`` is a time, unless ``dates`` says that the column holds dates. A time without a date
    may pass 24 h if it has seconds, as a spreadsheet writes a duration.
    """
    n_rows = len(column.cells)
    time_s, offset_s = np.full(n_rows, np.nan), np.full(n_rows, np.nan)
    written, date_places = {"": 0}, np.zeros(n_rows, np.int32)
    for piece in Cells.of(column.cells).shaped():
        faults = []
        for shape, rows, matrix in _by_shape(piece):
            if is_missing_shape(shape):
                continue
            match = _layout(as_strings(matrix[:1])[0].decode(), dates)
            if match is None:
                faults.append(_first(rows, np.ones(len(matrix), bool)))
                continue
            parts = _parts(match, matrix)
            if "date" in parts:
                texts, places = distinct_texts(parts["date"])
                date_places[rows] = numbered(texts, written).take(places)
            if "h" in parts:
                time_s[rows] = seconds = _seconds_of_day(parts, match)
                faults.append(_first(rows, np.isnan(seconds)))
            if "zone" in parts:
                texts, places = distinct_texts(parts["zone"])
                offset_s[rows] = seconds = np.array(list(map(_utc_offset, texts)))[places]
                faults.append(_first(rows, np.isnan(seconds)))
        if min(faults, default=math.inf) < math.inf:
            problem = "is not a date or time. Write it like 2025-03-10 23:05:00."
            raise column.fault(int(min(faults)), problem, "not_a_time")
    days = _day_numbers(list(written)[1:], date_order, column)
    return Stamps(np.array([np.nan, *days])[date_places], time_s, offset_s)


def _by_shape(piece: Shaped) -> Iterator[tuple[str, Integers | slice, Bytes]]:
    """Each shape, with the rows of the column that have it and their bytes."""
    if len(piece.shapes) == 1:
        yield piece.shapes[0], piece.rows, piece.matrix
        return
    order = np.argsort(piece.places.astype(np.uint16), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(piece.places))[:-1])
    for shape, rows in zip(piece.shapes, groups, strict=True):
        yield shape, rows + piece.rows.start, piece.matrix.take(rows, axis=0)


def _first(rows: Integers | slice, is_faulty: NDArray[np.bool_]) -> float:
    """The first of these rows that is at fault; infinity if none is."""
    return np.r_[rows][is_faulty][0] if is_faulty.any() else math.inf


def _layout(cell: str, dates: bool) -> re.Match[str] | None:
    if len(cell) > _LONGEST_STAMP:
        return None
    layouts = (_DATE_ALONE, _STAMP) if dates else (_STAMP, _DATE_ALONE)
    return next(filter(None, (each.fullmatch(cell) for each in layouts + _OTHER_LAYOUTS)), None)


def _parts(match: re.Match[str], matrix: Bytes) -> dict[str, Bytes]:
    """The bytes of each part. Cells of one shape have their parts where the matched cell has."""
    return {
        name: matrix[:, slice(*(len(match.string[:at].encode()) for at in match.span(name)))]
        for name, text in match.groupdict().items()
        if text
    }


def _seconds_of_day(parts: dict[str, Bytes], match: re.Match[str]) -> NDArray[np.float64]:
    """In seconds; NaN where the clock has no such time."""
    hour, minute, second = (_whole(parts[name]) if name in parts else 0 for name in "hms")
    words = match.groupdict()
    half = (words.get("before") or words.get("after") or "").casefold()
    afternoon = half.startswith(_AFTERNOON)
    is_duration = parts.keys() <= {"h", "m", "s", "fraction"} and match.string.count(":") == 2
    last_hour = 12 if half and not afternoon else 999 if is_duration else 24
    is_sound = (minute < 60) & (second < 60) & (hour <= last_hour)
    if half:
        hour = hour % 12 + 12 * afternoon
    seconds = np.where(is_sound, 3600 * hour + 60 * minute + second, np.nan)
    if "ms" in parts:  # Some exports do not pad these: ":89" is 0.089 s.
        seconds += _whole(parts["ms"]) / 1000
    elif "fraction" in parts:
        digits = parts["fraction"][:, :9]
        seconds += _whole(digits) / 10 ** digits.shape[1]
    return seconds


def _whole(digits: Bytes) -> Any:
    number = digits[:, 0].astype(np.int32) - ord("0")
    for at in range(1, digits.shape[1]):
        number *= 10
        number += digits[:, at] - ord("0")
    return number


def _utc_offset(zone: str) -> float:
    if zone[0] not in "+-":
        return 0
    digits = zone[1:].replace(":", "")
    hours, minutes = int(digits[:2]), int(digits[2:] or 0)
    if hours > 14 or minutes > 59:
        return np.nan
    return int(zone[0] + "1") * (3600 * hours + 60 * minutes)


def _day_numbers(dates: list[str], date_order: str | None, column: Column) -> list[int]:
    """Read the dates in the one order of day, month and year that suits them all."""
    if date_order == "ymd" and any(date[-4:].isdigit() for date in dates):
        date_order = None  # A spreadsheet has rewritten the dates that a header describes.
    orders = [date_order] if date_order else _usual_orders(dates)
    readings = [[_day_number(date, order) for date in dates] for order in orders]
    sound = [[day for day in days if day is not None] for days in readings if None not in days]
    if not date_order and (by_year := _with_year_first(dates, sound)):
        return by_year
    if not sound:
        raise _no_real_date(dates, readings, column)
    if sound[0] != sound[-1]:
        sound = [days for days in sound if _are_consecutive(days)]
        if len(sound) != 1:
            cure = argument("date_order", "dmy") + " or " + argument("date_order", "mdy")
            raise AmbiguousDates(
                f"Dates such as {dates[0]!r} may be day first or month first. Pass " + cure + ".",
                kind="date_order_in_doubt",
            )
    return sound[0]


def _usual_orders(dates: list[str]) -> list[str]:
    """Only Europe writes dates with dots, and there the day comes first."""
    return ["dmy"] if all("." in date for date in dates) else ["dmy", "mdy"]


def _with_year_first(dates: list[str], others: list[list[int]]) -> list[int] | None:
    """The days of dates like 25-03-10 and 25-03-11, which are consecutive in no other order."""
    days = [_day_number(date, "ymd") or 0 for date in dates]
    if all(days) and _are_consecutive(days) and not any(map(_are_consecutive, others)):
        return days
    return None


def _no_real_date(dates: list[str], readings: list[list[int | None]], column: Column) -> DataError:
    best = min(readings, key=lambda days: days.count(None))
    bad = dates[best.index(None)]
    row = next(at for at, cell in enumerate(column.cells) if bad in narrowed(cell))
    problem = "is no real date. Correct it, or pass the right " + argument("date_order") + "."
    return column.fault(row, problem, "no_real_date")


def _are_consecutive(days: list[int]) -> bool:
    """Whether these could be one recording's days. In the wrong order they lie a month apart."""
    steps = [later - earlier for earlier, later in pairwise(sorted(set(days)))]
    return bool(steps) and min(steps) == 1 and max(steps) <= 7


@lru_cache(maxsize=4096)
def _day_number(date: str, order: str) -> int | None:
    numbers, month = re.findall(r"\d+", date), re.search(_MONTH, date.casefold())
    try:
        if month:
            parts = {"d": numbers[0], "m": _month_number(month[0]), "y": numbers[1]}
        elif re.match(r"\d\d?[월月]", date):
            parts = dict(zip("mdy", numbers, strict=True))
        elif len(numbers) == 1:
            parts = {"y": date[:4], "m": date[4:6], "d": date[6:]}
        else:
            parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            year += 1900 if year >= 69 else 2000
        return (dt.date(year, int(parts["m"]), int(parts["d"])) - dt.date(1970, 1, 1)).days
    except (ValueError, IndexError):
        return None


def _month_number(word: str) -> int:
    """The one month whose name begins with this word, in any of the languages."""
    plain = unicodedata.normalize("NFD", word).encode("ascii", "ignore").decode()
    (month,) = (
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(plain) for name in names)
    )
    return month
