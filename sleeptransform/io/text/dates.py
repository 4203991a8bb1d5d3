"""Dates and times of day, as people and programs write them."""

import datetime as dt
import re
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError
from sleeptransform.io.text.numbers import MISSING, Column

EXCEL_EPOCH_DAY = -25_569  # Day numbers here count from 1970-01-01.
EXCEL_SERIALS = (5_000, 80_000)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_DATE = (
    r"\d{4}(?:[-/]|[.년]\s?)\d{1,2}(?:[-/]|[.월]\s?)\d{1,2}[.일]?"
    r"|\d{1,2}[-./]\d{1,2}[-./](?:\d{4}|\d\d)"
    r"|\d{1,2}[- ]?[a-z]{3,9}\.?[- ]?(?:\d{4}|\d\d)"
    r"|[a-z]{3,9}\.? \d{1,2},? \d{4}"
    r"|(?:19|20)\d{6}"
)
_HALF = r"[ap]\.?m\.?|오전|오후"
_TIME = (
    rf"(?P<before>{_HALF})?\s*(?P<h>\d{{1,2}})[:.](?P<m>\d\d)"
    r"(?:[:.](?P<s>\d\d)(?:[.,](?P<fraction>\d+)|:(?P<ms>\d{1,3}))?)?"
    rf"\s*(?P<after>{_HALF})?\s*(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?"
)
_STAMP = re.compile(rf"(?:(?P<date>{_DATE})(?:t|-|,?\s+(?:-\s+)?))?{_TIME}", re.IGNORECASE)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?", re.ASCII)
_DATE_ALONE = re.compile(_DATE, re.IGNORECASE)


class AmbiguousDates(DataError):
    """The dates read both day first and month first."""


class Stamps(NamedTuple):
    """The parts of each cell; NaN where a cell does not have that part."""

    day: NDArray[np.float64]
    time_s: NDArray[np.float64]
    utc_offset_s: NDArray[np.float64]


def looks_like_time(cell: str) -> bool:
    """Whether a cell is a date or a clock time, and not also a plain number."""
    is_number = cell.replace(".", "", 1).isdigit()
    return not is_number and bool(_STAMP.fullmatch(cell) or _DATE_ALONE.fullmatch(cell))


def parse_stamps(column: Column, date_order: str | None, *, dates: bool = False) -> Stamps:
    """Split cells into day, time of day and UTC offset.

    ``10.03.25`` is a time, unless ``dates`` says that the column holds dates.
    """
    if all(map(_PLAIN_ISO.fullmatch, column.cells)):
        with suppress(ValueError):  # The slower way below names the cell at fault.
            seconds = np.array(column.cells, dtype="datetime64[us]").astype(np.int64) / 1e6
            return Stamps(seconds // 86_400, np.round(seconds % 86_400, 6), seconds * np.nan)
    parts: dict[str, tuple[str | None, float, float]] = {}
    for cell in dict.fromkeys(column.cells):
        match = _STAMP.fullmatch(cell) or _STAMP.fullmatch(_rearranged(cell))
        try:
            if (dates or not match) and _DATE_ALONE.fullmatch(cell):
                parts[cell] = cell, np.nan, np.nan
            elif match:
                parts[cell] = match["date"], _time_of_day(match), _utc_offset(match["zone"])
            elif cell.casefold() in MISSING:
                parts[cell] = None, np.nan, np.nan
            else:
                raise ValueError
        except ValueError:
            problem = "is not a date or time. Write it like 2025-03-10 23:05:00."
            raise column.fault(column.cells.index(cell), problem) from None
    written = dict.fromkeys(date for date, _, _ in parts.values() if date)
    day_of = _day_numbers(list(written), date_order, column)
    rows = {cell: (day_of.get(date or "", np.nan), *rest) for cell, (date, *rest) in parts.items()}
    return Stamps(*np.array([rows[cell] for cell in column.cells], dtype=float).reshape(-1, 3).T)


def _rearranged(cell: str) -> str:
    """Other ways of writing, in the usual one: "11 pm", and the time before the date."""
    cell = re.sub(rf"(?i)^(\d\d?)\s*({_HALF})$", r"\1:00 \2", cell)
    return re.sub(rf"(?i)^(\d\d?:[\d:.]+\s*(?:{_HALF})?),?\s+({_DATE})$", r"\2 \1", cell)


def _time_of_day(match: re.Match[str]) -> float:
    hour, minute, second = int(match["h"]), int(match["m"]), int(match["s"] or 0)
    half = (match["before"] or match["after"] or "").casefold()
    afternoon = half.startswith(("p", "오후"))
    if minute > 59 or second > 59 or hour > 24 or (half and hour > 12 and not afternoon):
        raise ValueError
    if half:
        hour = hour % 12 + 12 * afternoon
    # After a colon come milliseconds, which some exports do not pad: ":89" is 0.089 s.
    part = int(match["ms"]) / 1000 if match["ms"] else float(f"0.{match['fraction'] or 0}")
    return 3600 * hour + 60 * minute + second + part


def _utc_offset(zone: str | None) -> float:
    if zone is None or zone[0] not in "+-":
        return np.nan if zone is None else 0
    digits = zone[1:].replace(":", "")
    hours, minutes = int(digits[:2]), int(digits[2:] or 0)
    if hours > 14 or minutes > 59:
        raise ValueError
    return int(zone[0] + "1") * (3600 * hours + 60 * minutes)


def _day_numbers(dates: list[str], date_order: str | None, column: Column) -> dict[str, int]:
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
        row = next(at for at, cell in enumerate(column.cells) if bad in cell)
        raise column.fault(row, "is no real date. Correct it, or pass the right date_order.")
    if sound[0] != sound[-1]:
        sound = [days for days in sound if _run_on(days)]
        if len(sound) != 1:
            raise AmbiguousDates(
                f"Dates such as {dates[0]!r} may be day first or month first. "
                "Pass date_order='dmy' or date_order='mdy'."
            )
    return dict(zip(dates, sound[0], strict=True))


def _run_on(days: list[int]) -> bool:
    """Whether these are the days of one recording; read the wrong way they lie a month apart."""
    steps = [later - earlier for earlier, later in pairwise(sorted(set(days)))]
    return bool(steps) and min(steps) == 1 and max(steps) <= 7


def _day_number(date: str, order: str) -> int | None:
    numbers, month = re.findall(r"\d+", date), re.search(r"[a-z]{3}", date.casefold())
    try:
        if month:
            parts = {"d": numbers[0], "m": _MONTHS.index(month[0]) + 1, "y": numbers[1]}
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
