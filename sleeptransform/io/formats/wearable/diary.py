"""A sleep diary: a row for each night or nap, with the times at which it began and ended."""

import re
from collections.abc import Iterable

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.options import Recording
from sleeptransform.io.text.dates import EXCEL_EPOCH_DAY, EXCEL_SERIALS, parse_stamps
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.timeline import dated_timeline, read_days
from sleeptransform.recordings import Events
from sleeptransform.recordings.bouts import Floats
from sleeptransform.recordings.clock import DAY_S

_ENTRY = re.compile(r"(main|night|a)?sleep|nap|night|(in)?bed|rest|no[nt]?wear|offwrist")
_DOTTED = re.compile(r"([1-9]|[0-2]\d)\.[0-5]\d")
_LONGEST_SLEEP_S = 16 * 3600
_NOON_S = DAY_S / 2


def read_diary(table: Table) -> Recording | None:
    """The ``diary`` column, or None if the table is not a diary."""
    label = table.find(key for key in names.LABEL if key not in ("name", "description"))
    begin, end = table.find(names.DIARY_START), table.find(names.DIARY_END)
    if not (begin and end):
        begin = begin or table.find(("onset", "onsettime", *names.CLOCK))
        end = end or table.find(("offset", "offsettime", *names.END))
        is_entry = not label or all(_ENTRY.fullmatch(names.key_of(each)) for each in label.cells)
        is_entry &= label is not None or table.find(names.LABEL) is None
        other = [*names.STAGE, *names.VALUE, *(k for keys in names.SIGNALS.values() for k in keys)]
        if not (begin and end and is_entry) or table.find(other) or not _is_clock(end):
            return None
    if any(re.fullmatch(r"nap\d*(start|end)\w*", names.key_of(name)) for name in table.names):
        warn("The nap columns are not read. Give each nap a row, with 'nap' in a column 'type'.")
    if not table.rows:
        raise DataError("The diary has a header but no rows. Fill it in, or remove it.")
    kinds = np.array(
        [cell or "sleep" for cell in label.cells] if label else ["sleep"] * len(table.rows)
    )
    day, start_s, end_day, end_s, utc_offset_s = _days_and_times(table, begin, end)
    length_s = (end_s - start_s) % DAY_S
    if np.isnan(day).all():
        day = _days_of_entries(table, start_s, length_s, kinds)
    else:
        exact_s = (end_day - day) * DAY_S + end_s - start_s
        # An end dated like its start but earlier by the clock is the next morning.
        length_s = np.where(exact_s > 0, exact_s, length_s)
        if ((end_day < day) | (exact_s > DAY_S)).any():
            row = np.argmax((end_day < day) | (exact_s > DAY_S))
            if "wear" not in kinds[row].casefold() or end_day[row] < day[row]:
                raise end.fault(row, "is not within 24 h after its start. Check the dates.")
    is_sleep = [not re.search("wear|wrist", kind.casefold()) for kind in kinds]
    if (too_long := (length_s > _LONGEST_SLEEP_S) & is_sleep).any():
        raise end.fault(
            np.argmax(too_long),
            "makes a sleep of over 16 h. Write AM and PM, or use a 24-hour clock.",
        )
    filled = ~np.isnan(day + start_s + length_s)
    if not filled.any():
        raise DataError("No diary row has a date, a start and an end. Fill them in.")
    if not filled.all():
        lines = np.array(table.lines)[~filled].tolist()
        warn(f"The diary rows on lines {lines} lack a date or a time, and are left out.")
    first_day, lines = day[filled].min(), np.array(table.lines)[filled].tolist()
    wall_s = ((day - first_day) * DAY_S + start_s)[filled]
    edges_s = np.append(wall_s, wall_s + length_s[filled])
    timeline = dated_timeline(
        first_day, edges_s, lines * 2, table.options, utc_offset_s[np.tile(filled, 2)]
    )
    entries = sorted({*zip(*timeline.seconds.reshape(2, -1), kinds[filled], strict=True)})
    onset_s, stop_s, kind = (np.array(each) for each in zip(*entries, strict=True))
    if ((onset_s[1:] < stop_s[:-1]) & (kind[1:] == kind[:-1])).any():
        raise DataError(
            "Two diary entries overlap. Check their dates, and say what the date is of with "
            "diary_date='evening', 'morning' or 'calendar'."
        )
    return {"diary": Events(onset_s, stop_s - onset_s, kind, start=timeline.start)}


def _is_clock(column: Column) -> bool:
    if not column.is_numeric():
        return True
    numbers = column.numbers()
    serials = (
        np.nanmin(numbers) > EXCEL_SERIALS[0] and np.nanmax(numbers) - np.nanmin(numbers) < 400
    )
    return bool((numbers % 1 > 0).any() and (serials or np.nanmax(numbers) < 1))


def _days_and_times(table: Table, begin: Column, end: Column) -> tuple[Floats, ...]:
    """Day and time of day of the starts and of the ends; NaN days where only a row is dated."""
    # Both ends are read as one column, so that their dates settle the date order together.
    both = begin._replace(cells=[*begin.cells, *end.cells], lines=[*begin.lines, *end.lines])
    utc_offset_s = np.full(len(both.cells), np.nan)
    if both.is_numeric() and not all(map(_DOTTED.fullmatch, filter(None, both.cells))):
        if not _is_clock(both):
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
    return start_day, start_s, end_day, end_s, utc_offset_s


def _date_column(table: Table, time: Column) -> Column | None:
    return table.find([names.key_of(time.name).removesuffix("time") + "date"])


def _days_of_entries(
    table: Table, start_s: Floats, length_s: Floats, kinds: Iterable[str]
) -> Floats:
    """The day on which each entry begins, from one date a row."""
    date = table.find(names.DATE)
    if date is None:
        raise DataError("A diary needs dates. Add a 'date' column, or write them with the times.")
    day, meaning = read_days(date, table.options), table.options.diary_date
    is_night = np.array([not re.search("nap|wear|wrist", kind.casefold()) for kind in kinds])
    if meaning == "calendar":
        return day
    if meaning == "morning":
        return day - (is_night & (start_s + length_s >= DAY_S))
    after_midnight = is_night & (start_s < _NOON_S)
    if meaning is None and after_midnight.any():
        warn(
            "A diary date is taken for the evening on which the night began, so bed times after "
            "midnight fall on the next day. Pass diary_date to say otherwise."
        )
    return day + after_midnight
