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

EXCEL_EPOCH_DAY = -25_569  # Day numbers here count from 1970-01-01.
EXCEL_SERIALS = (5_000, 80_000)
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
_DATE = (
    r"\d{4}(?:[-/]|[.년年]\s?)\d{1,2}(?:[-/]|[.월月]\s?)\d{1,2}[.일日]?"
    r"|\d{1,2}[-./]\d{1,2}[-./](?:\d{4}|\d\d)"
    rf"|\d{{1,2}}(?:[-/ ]|\. ?| de |(?:er|st|nd|rd|th) )?{_MONTH}\.?"
    r"(?:[-/ ]| de |, )?(?:\d{4}|\d\d)"
    rf"|{_MONTH}\.? \d{{1,2}}(?:st|nd|rd|th)?,? \d{{4}}"
    r"|\d{1,2}[월月] \d{1,2},? \d{4}"
    r"|(?:19|20)\d{6}"
)
_AFTERNOON = ("p", "오후", "午後", "下午")
_HALF = r"[ap]\.?\s?m\.?|오전|오후|午前|午後|上午|下午"
_TIME = (
    rf"(?P<before>{_HALF})?\s*(?P<h>\d{{1,2}}|\d{{3}}(?=:\d\d:))[:.](?P<m>\d\d)"
    r"(?:[:.](?P<s>\d\d)(?:[.,](?P<fraction>\d+)|:(?P<ms>\d{1,3}))?)?"
    rf"\s*(?P<after>{_HALF})?\s*(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?"
)
_STAMP = re.compile(rf"(?:(?P<date>{_DATE})(?:t|-|,?\s+(?:-\s+)?))?{_TIME}", re.IGNORECASE)
_DATE_ALONE = re.compile(rf"(?P<date>{_DATE})", re.IGNORECASE)
_TIME_FIRST = re.compile(rf"(?=\d\d?:){_TIME},?\s+(?P<date>{_DATE})", re.IGNORECASE)
_OTHER_LAYOUTS = (
    re.compile(rf"(?P<h>\d\d?)\s*(?P<after>{_HALF})", re.IGNORECASE),
    _TIME_FIRST,
)
_LONGEST_STAMP = 80


class AmbiguousDates(DataError):
    """The dates read both day first and month first."""


class Stamps(NamedTuple):
    """The parts of each cell; NaN where a cell does not have that part."""

    day: NDArray[np.float64]
    time_s: NDArray[np.float64]
    utc_offset_s: NDArray[np.float64]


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
                time_s[rows] = seconds = _time_of_day(parts, match)
                faults.append(_first(rows, np.isnan(seconds)))
            if "zone" in parts:
                texts, places = distinct_texts(parts["zone"])
                offset_s[rows] = seconds = np.array(list(map(_utc_offset, texts)))[places]
                faults.append(_first(rows, np.isnan(seconds)))
        if min(faults, default=math.inf) < math.inf:
            problem = "is not a date or time. Write it like 2025-03-10 23:05:00."
            raise column.fault(int(min(faults)), problem)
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
    """What one cell shows of where the parts lie holds for all the cells of its shape."""
    return {
        name: matrix[:, slice(*(len(match.string[:at].encode()) for at in match.span(name)))]
        for name, text in match.groupdict().items()
        if text
    }


def _time_of_day(parts: dict[str, Bytes], match: re.Match[str]) -> NDArray[np.float64]:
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
    """Read the dates in the one order that makes sense of them all."""
    # Only Europe writes dates with dots, and there the day comes first.
    dotted = all("." in date for date in dates)
    if date_order == "ymd" and any(date[-4:].isdigit() for date in dates):
        date_order = None  # A spreadsheet has rewritten the dates that a header describes.
    orders = [date_order] if date_order else ["dmy"] if dotted else ["dmy", "mdy"]
    readings = [[_day_number(date, order) for date in dates] for order in orders]
    sound = [[day for day in days if day is not None] for days in readings if None not in days]
    by_year = [_day_number(date, "ymd") or 0 for date in dates]
    if not date_order and all(by_year) and _run_on(by_year) and not any(map(_run_on, sound)):
        sound = [by_year]  # 25-03-10, then 25-03-11
    if not sound:
        bad = dates[min(readings, key=lambda days: days.count(None)).index(None)]
        row = next(at for at, cell in enumerate(column.cells) if bad in narrowed(cell))
        raise column.fault(row, "is no real date. Correct it, or pass the right date_order.")
    if sound[0] != sound[-1]:
        sound = [days for days in sound if _run_on(days)]
        if len(sound) != 1:
            raise AmbiguousDates(
                f"Dates such as {dates[0]!r} may be day first or month first. "
                "Pass date_order='dmy' or date_order='mdy'."
            )
    return sound[0]


def _run_on(days: list[int]) -> bool:
    """Whether these are the days of one recording; read the wrong way they lie a month apart."""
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
    """The month whose name, in any of the languages, begins so."""
    plain = unicodedata.normalize("NFD", word).encode("ascii", "ignore").decode()
    (month,) = (
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(plain) for name in names)
    )
    return month
