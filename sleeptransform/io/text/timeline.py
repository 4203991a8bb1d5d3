"""The time of each row of a table, from whichever columns give it."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.dates import (
    EXCEL_EPOCH_DAY,
    EXCEL_SERIALS,
    AmbiguousDates,
    Stamps,
    looks_like_time,
    parse_stamps,
)
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.time_parts import stamps_in_parts
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S, UNDATED, is_undated, shifted

UNDATED_DAY = (UNDATED - pd.Timestamp(0)).days
MAX_SPAN_DAYS = 5 * 366
ONLY_UTC = (
    "The times are in UTC, so clock features will be in UTC too. Pass "
    + argument("timezone")
    + " for local time."
)
_ODD_GAP_DAYS = 27
_PAST_A_DAY_S = 25 * 3600  # Only a count of hours that never goes back gets so far.
_DAYS = (-25_567, 84_000)  # 1900 to 2199


class Timeline(NamedTuple):
    """Each row's seconds from ``start``, which is None without a clock, and its line."""

    start: pd.Timestamp | None
    seconds: Floats
    lines: Sequence[int]


def table_timeline(table: Table) -> Timeline | None:
    """The rows' times, or None if no column gives them. A clock is preferred to elapsed time."""
    if not table.rows:
        return None
    clock, date = table.find(names.CLOCK), table.find(names.DATE)
    elapsed = table.find(names.ELAPSED)
    if clock is None and date is not None and any(":" in cell for cell in date.cells[:2]):
        clock, date = date, None
    if clock is None and (parts := stamps_in_parts(table, elapsed)):
        stamps, hour = parts
        is_elapsed = date is None and stamps.time_s[0] == 0  # No clock begins at 0:00:00 sharp.
        timeline = read_timeline(hour, date, table.options, stamps=stamps)
        return timeline._replace(start=None) if is_elapsed else timeline
    if elapsed is not None and (clock is None or (clock.is_numeric() and date is None)):
        clock = elapsed if clock is None or names.seconds_per_unit(elapsed.name) else clock
    if clock is None and table.has_header:
        clock = _only_column_of_times(table)
    if clock is None:
        return None
    device_clock = table.find(["axis1"]) is not None
    timeline = read_timeline(clock, date, table.options, device_clock=device_clock)
    onset = table.find(["recordingonset"])
    if onset is not None and timeline.start is not None:
        seconds = onset.numbers(required=True)
        start = shifted(timeline.start, timeline.seconds[0] - seconds[0])
        return checked(Timeline(start, seconds, onset.lines))
    return timeline


def _only_column_of_times(table: Table) -> Column | None:
    """Such as the index that pandas writes without a name."""
    not_starts = (*names.END, *names.END_DATE, *names.DURATION)
    timed = [
        at
        for at, cell in enumerate(table.rows[0][: len(table.names)])
        if ":" in cell and looks_like_time(cell) and names.key_of(table.names[at]) not in not_starts
    ]
    column = table.column(timed[0]) if len(timed) == 1 else None
    return column if column and len(set(column.cells)) > 1 else None


def read_timeline(
    time: Column,
    date: Column | None,
    options: ReadOptions,
    *,
    device_clock: bool = False,
    stamps: Stamps | None = None,
) -> Timeline:
    """Times from a column of seconds, clock times or timestamps, and perhaps one of dates.

    ``stamps`` are the column's times, where they have been worked out already.
    """
    stamps = stamps or (
        _numeric_stamps(time, date) if time.is_numeric() else _written_stamps(time, options)
    )
    if stamps is None:
        seconds = time.numbers(required=True) * (names.seconds_per_unit(time.name) or 1)
        return checked(Timeline(None, seconds, time.lines))
    day, time_s, utc_offset_s = stamps
    has_no_time = np.isnan(time_s)
    if (is_empty := np.isnan(day) & has_no_time).any():
        raise time.fault(np.argmax(is_empty), "is no time. Fill it in.")
    if (time_s >= _PAST_A_DAY_S).any() and (np.diff(time_s) < 0).any():
        raise time.fault(np.argmax(time_s >= _PAST_A_DAY_S), "is no time of day. Correct it.")
    if np.isnan(day).all() and date is not None:
        day = read_days(date, options)
        counted = date.is_numeric() and np.nanmax(day) < UNDATED_DAY + 1000
        if counted and not (np.diff(day) >= 0).all():
            day = np.full(day.size, np.nan)  # Day counters that run backwards say nothing.
        elif np.isnan(day).any():
            raise date.fault(np.argmax(np.isnan(day)), "is no date. Give every row its date.")
    if np.isnan(day).all():
        return clock_timeline(time_s, time.lines)
    first_day, last_day = day.min(), day.max()
    if not _DAYS[0] <= first_day <= last_day <= _DAYS[1]:
        row = np.argmin((day >= _DAYS[0]) & (day <= _DAYS[1]))
        raise (date or time).fault(row, "lacks a date from 1900 to 2199. Correct it.")
    time_s[has_no_time] = 0
    wall_s = time_s
    if first_day != last_day:
        wall_s += (day - first_day) * DAY_S
    del day, stamps, time_s
    if first_day == last_day and _runs_past_midnight(wall_s):
        wall_s = _unwrapped(wall_s)  # Every row has the date on which the night began.
    if re.search(r"(?<![a-z])utc(?![a-z])", time.name, re.IGNORECASE):
        utc_offset_s = np.nan_to_num(utc_offset_s)
    elif device_clock and not time.is_numeric():
        utc_offset_s = np.full(1, np.nan)
    return dated_timeline(first_day, wall_s, time.lines, options, utc_offset_s)


def read_days(date: Column, options: ReadOptions) -> Floats:
    """Day numbers from dates, Excel serials, or a count of days 1, 2, and so on."""
    if date.is_numeric():
        numbers = np.floor(date.numbers())
        if not np.nanmax(numbers) > 1e7:
            serial = np.nanmax(numbers) > EXCEL_SERIALS[0]
            return numbers + (
                EXCEL_EPOCH_DAY if serial else UNDATED_DAY - 1 + (np.nanmin(numbers) == 0)
            )
    return parse_stamps(date, options.date_order, dates=True).day


def clock_timeline(time_s: Floats, lines: Sequence[int]) -> Timeline:
    """Times of day without dates: each is taken on the day that puts it nearest the one before."""
    falls = (time_s[:-1] // 3600 == 12) & (time_s[1:] // 3600 == 1)
    if falls.any() and time_s.min() >= 3600 and time_s.max() < 13 * 3600:
        raise DataError(
            f"Line {lines[int(np.argmax(falls)) + 1]} goes from 12 to 1 o'clock, without AM or PM. "
            "Export the times on a 24-hour clock."
        )
    seconds = _unwrapped(time_s)
    first_s = seconds.min()
    return checked(Timeline(shifted(UNDATED, first_s % DAY_S), seconds - first_s, lines))


def _unwrapped(time_s: Floats) -> Floats:
    return time_s - DAY_S * np.append(0, np.cumsum(np.rint(np.diff(time_s) / DAY_S)))


def _runs_past_midnight(time_s: Floats) -> bool:
    if not (time_s[1:] < time_s[:-1]).any():
        return False
    return bool((np.diff(time_s) < -DAY_S / 2).any() and (np.diff(_unwrapped(time_s)) >= 0).all())


def have_offsets(utc_offset_s: Floats) -> bool:
    """Whether the times have UTC offsets. Either all must, or none."""
    lacking = np.isnan(utc_offset_s)
    if lacking.any() and not lacking.all():
        raise DataError("Some times have a UTC offset and others none. Write them alike.")
    return not lacking.all()


def dated_timeline(
    day: float,
    wall_s: Floats,
    lines: Sequence[int],
    options: ReadOptions,
    utc_offset_s: Floats | None = None,
) -> Timeline:
    """Clock readings, in seconds from a day's midnight, placed in the time zone if there is one."""
    checked(Timeline(UNDATED, wall_s, lines), quiet=True)
    if not _DAYS[0] <= day + wall_s.min() / DAY_S <= _DAYS[1]:
        raise DataError("The recording's date is not from 1900 to 2199. Correct it.")
    midnight = pd.Timestamp(0) + pd.Timedelta(int(day), unit="D")
    zone: str | dt.timezone | None = options.timezone
    if utc_offset_s is not None and have_offsets(utc_offset_s):
        offsets = np.unique([utc_offset_s.min(), utc_offset_s.max()])
        if zone is None and offsets.size > 1:
            raise DataError(
                "The UTC offset changes within the file. Pass the time zone, such as "
                + argument("timezone", "Europe/Berlin")
                + ".",
                kind="offset_changes",
            )
        if zone is None and offsets[0] == 0:
            warn(ONLY_UTC, kind="only_utc")
        zone = zone or dt.timezone(dt.timedelta(seconds=offsets[0]))
        seconds = wall_s - utc_offset_s
    elif zone is not None and not is_undated(midnight):
        seconds = _to_utc(midnight, wall_s, str(zone))
    else:
        zone, seconds = None, wall_s
    first_s = seconds.min()
    start = midnight + pd.Timedelta(round(first_s * 1e6), unit="us")
    start = start if zone is None else start.tz_localize("UTC").tz_convert(zone)
    return checked(Timeline(start, seconds - first_s, lines))


def on_date(timeline: Timeline, date: str | None, options: ReadOptions) -> Timeline:
    """Date a timeline of clock times by a header's date, if that can be read without doubt."""
    if date is None or timeline.start is None or not is_undated(timeline.start):
        return timeline
    try:
        (day,) = read_days(Column("date", [date], [1]), options)
    except AmbiguousDates as error:
        warn(
            error.reason + " Until then, the recording has clock times but no date.",
            kind="date_left_out",
        )
        return timeline
    except DataError:
        day = np.nan
    if not UNDATED_DAY + 1000 < day <= _DAYS[1]:
        return timeline
    wall_s = (timeline.start - UNDATED).total_seconds() + timeline.seconds
    return dated_timeline(day, wall_s, timeline.lines, options)


def checked(timeline: Timeline, *, quiet: bool = False) -> Timeline:
    """Refuse a span that only a mistyped time can explain, and name the row."""
    seconds, first_s = timeline.seconds, timeline.seconds.min()
    origin = 0 if timeline.start is None else first_s
    span_days = (max(seconds.max(), origin) - min(first_s, origin)) / DAY_S
    if span_days > _ODD_GAP_DAYS:
        line = timeline.lines[int(np.argmax(np.abs(seconds - np.median(seconds))))]
        if span_days > MAX_SPAN_DAYS:
            raise DataError(
                f"The times span {span_days / 365.25:,.0f} years, past the limit of 5. "
                f"Look for a mistyped date or time, first on line {line}."
            )
        gap_days = np.diff(np.sort(seconds)).max(initial=0) / DAY_S
        if gap_days > _ODD_GAP_DAYS and not quiet:
            warn(
                f"There is a gap of {gap_days:.0f} days. Check the date on line {line}.",
                kind="long_gap",
            )
    return timeline


def distinct_rows(timeline: Timeline, values: Sequence[NDArray[np.generic]]) -> NDArray[np.intp]:
    """The rows in time order, without exact repeats. Repeats that disagree are an error."""
    order = np.argsort(timeline.seconds, kind="stable")
    repeats = np.flatnonzero(np.diff(timeline.seconds[order]) < 1e-7)
    first, second = order[repeats], order[repeats + 1]
    for column in values:
        a, b = column[first], column[second]
        differ = (a != b) & ~(pd.isna(a) & pd.isna(b))
        if differ.any():
            one, other = first[differ][0], second[differ][0]
            at_s = timeline.seconds[one]
            raise DataError(
                f"Lines {timeline.lines[one]} and {timeline.lines[other]} give different values "
                f"for the same time ({shifted(timeline.start, at_s) or f'{at_s:g} s'}). "
                "Remove one, or restore lost seconds; "
                "or, if the clocks went back then, pass the time zone, such as "
                + argument("timezone", "Europe/Berlin")
                + ".",
                kind="conflicting_rows",
            )
    naive = timeline.start is not None and timeline.start.tz is None
    if naive and repeats.size > 2 and 3000 <= np.ptp(timeline.seconds[first]) < 3600:
        warn(
            "An hour of rows is repeated and is read once. If the clocks went back, pass "
            + argument("timezone")
            + ".",
            kind="repeated_hour",
        )
    return np.delete(order, repeats + 1)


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
    low, high, none = numbers.min(), numbers.max(), np.full(numbers.size, np.nan)
    for per_second in (1, 1e3, 1e6, 1e9):
        if low > 6e8 * per_second and high < 4e9 * per_second:
            day, time_s = np.divmod(numbers / per_second, DAY_S)
            return Stamps(day, time_s, np.zeros(numbers.size))
    if names.seconds_per_unit(time.name) or (numbers == np.floor(numbers)).all():
        return None
    step = np.median(np.diff(np.unique(numbers))) if low < high else 0
    serial = EXCEL_SERIALS[0] < np.median(numbers) < EXCEL_SERIALS[1] and step < 0.02
    if not (serial or (low >= 0 and high < 2 and (date is not None or step < 0.005))):
        return None
    # Serials are printed to few digits. Sampling in whole seconds is put back on the second.
    seconds = np.round(numbers * DAY_S, 0 if step * DAY_S > 0.8 or step == 0 else 3)
    day, time_s = np.divmod(seconds, DAY_S)
    return Stamps(day + EXCEL_EPOCH_DAY if serial else none, time_s, none)


def _to_utc(midnight: pd.Timestamp, wall_s: Floats, zone: str) -> Floats:
    wall = midnight + pd.to_timedelta(np.rint(wall_s * 1e6).astype(np.int64), unit="us")

    def localised(summer: bool, nonexistent: str = "NaT") -> Floats:
        local = wall.tz_localize(zone, np.full(wall.size, summer), nonexistent)
        return (local.tz_convert(None) - midnight).total_seconds().to_numpy()

    both = localised(True), localised(False)
    early, late = np.minimum(*both), np.maximum(*both)
    followed = not np.isnan(early).any()
    twice = np.flatnonzero(late > early)
    for day in np.unique(wall_s[twice] // (30 * DAY_S)):
        rows = twice[wall_s[twice] // (30 * DAY_S) == day]
        back = np.flatnonzero(np.diff(wall_s[rows]) < 0)
        again = rows[back[0] + 1 :] if back.size == 1 else rows[wall[rows].duplicated()]
        early[again] = late[again]
        followed &= again.size > 0 or wall_s.max() <= wall_s[rows].max()
    if followed:
        return early
    steps_s = np.diff(np.sort(wall_s))
    if wall_s.size < 20 or np.mean(np.abs(steps_s - np.median(steps_s)) < 1) < 0.8:
        # Events or diary entries cannot show what the clock did, so they are taken as local times.
        return np.where(np.isnan(early), localised(True, "shift_forward"), early)
    warn(
        "The device's clock ran straight through a clock change. Local times are corrected.",
        kind="clock_change_missed",
    )
    first = np.argmin(wall_s)
    return wall_s - wall_s[first] + localised(True, "shift_forward")[first]
