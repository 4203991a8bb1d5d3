"""The time of each row of a table, from whichever columns give it."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.dates import (
    FIRST_DAY,
    LAST_DAY,
    AmbiguousDates,
    Stamps,
    looks_like_time,
)
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.stamps import UNDATED_DAY, read_days, stamps_of
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.time_parts import stamps_in_parts
from sleeptransform.io.text.zones import (
    for_pandas,
    have_offsets,
    known_zone,
    offset_in_name,
    to_utc,
    zone_for_offsets,
)
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.numerics.windows import running_total
from sleeptransform.recordings.clock import DAY_S, UNDATED, is_undated, shifted

MAX_SPAN_DAYS = 5 * 366
_ODD_GAP_DAYS = 27
_PAST_A_DAY_S = 25 * 3600  # A later time is a count of hours, which must never go back.


class Timeline(NamedTuple):
    """Each row's seconds from ``start``, which is None without a clock, and its line."""

    start: pd.Timestamp | None
    seconds: Floats
    lines: Sequence[int]


def table_timeline(table: Table) -> Timeline | None:
    """The rows' times, or None if no column gives them. A clock is preferred to elapsed time."""
    if not table.rows:
        return None
    clock, date = clock_and_date(table)
    elapsed = table.find(names.ELAPSED)
    if clock is None and (parts := stamps_in_parts(table, elapsed)):
        stamps, hour = parts
        is_elapsed = date is None and stamps.time_s[0] == 0  # No clock begins at 0:00:00 sharp.
        timeline = read_timeline(hour, date, table.options, stamps=stamps)
        return timeline._replace(start=None) if is_elapsed else timeline
    if elapsed is not None and _prefers_elapsed(clock, date, elapsed):
        clock = elapsed
    if clock is None and table.has_header:
        clock = _only_column_of_times(table)
    if clock is None:
        return None
    # ActiLife ends its times in Z, though they are the device's own clock.
    timeline = read_timeline(clock, date, table.options, device_clock=table.has(["axis1"]))
    return _from_start_of_recording(table, timeline)


def clock_and_date(table: Table) -> tuple[Column | None, Column | None]:
    """The columns of times and of dates. A "date" such as 2025-03-10 23:05 is the time."""
    clock, date = table.find(names.CLOCK), table.find(names.DATE)
    if clock is None and date is not None and any(":" in cell for cell in date.cells[:2]):
        return date, None
    return clock, date


def _prefers_elapsed(clock: Column | None, date: Column | None, elapsed: Column) -> bool:
    """Beside a ``timestamp`` of bare numbers, ``time_s`` is better, since it states its unit."""
    if clock is None:
        return True
    return date is None and clock.is_numeric() and bool(names.seconds_per_unit(elapsed.name))


def _from_start_of_recording(table: Table, timeline: Timeline) -> Timeline:
    """A column "Recording onset" counts from the start of the recording, not from the first row."""
    onset = table.find(["recordingonset"])
    if onset is None or timeline.start is None:
        return timeline
    seconds = onset.numbers(required=True)
    start = shifted(timeline.start, timeline.seconds[0] - seconds[0])
    return checked(Timeline(start, seconds, onset.lines))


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
    stamps = stamps or stamps_of(time, date, options)
    if stamps is None:
        seconds = time.numbers(required=True) * (names.seconds_per_unit(time.name) or 1)
        return checked(Timeline(None, seconds, time.lines))
    day, time_s, utc_offset_s = stamps
    del stamps  # The arrays may be large, so each is let go as soon as it has been used.
    _check_times(time, day, time_s)
    if date is not None and np.isnan(day).all():
        day = _days_beside_times(date, options)
        day = _with_nights_unfolded(day, time_s, date, options.diary_date)
    if np.isnan(day).all():
        return clock_timeline(time_s, time.lines)
    first_day, wall_s = _from_first_midnight(day, time_s, date or time)
    del day, time_s
    if (stated_s := offset_in_name(time.name)) is not None:
        utc_offset_s = np.nan_to_num(utc_offset_s, nan=stated_s)
    elif device_clock and not time.is_numeric():
        utc_offset_s = np.full(1, np.nan)
    return dated_timeline(first_day, wall_s, time.lines, options, utc_offset_s)


def _check_times(time: Column, day: Floats, time_s: Floats) -> None:
    is_empty = np.isnan(day) & np.isnan(time_s)
    if is_empty.any():
        raise time.fault(np.argmax(is_empty), "is no time. Fill it in.", "not_a_time")
    is_too_late = time_s >= _PAST_A_DAY_S
    if is_too_late.any() and (np.diff(time_s) < 0).any():
        raise time.fault(np.argmax(is_too_late), "is no time of day. Correct it.", "not_a_time")


def _days_beside_times(date: Column, options: ReadOptions) -> Floats:
    """The days in a column of their own. All are NaN if a count of days goes wrong."""
    day = read_days(date, options)
    is_count = date.is_numeric() and np.nanmax(day) < UNDATED_DAY + 1000
    if is_count and not (np.diff(day) >= 0).all() and not _are_shuffled_days(day):
        return np.full(day.size, np.nan)
    if np.isnan(day).any():
        problem = "is no date. Give every row its date."
        raise date.fault(np.argmax(np.isnan(day)), problem, "not_a_time")
    return day


def _with_nights_unfolded(day: Floats, time_s: Floats, date: Column, meaning: str | None) -> Floats:
    """The true days, where all rows of a night have one date though the night passes midnight.

    ``meaning`` says whether that date is the "evening" before or the "morning" after.
    """
    steps_s, is_same_date = np.diff(time_s), day[1:] == day[:-1]
    goes_back = is_same_date & (steps_s < 0)
    passes_midnight = goes_back & (steps_s < -DAY_S / 2)
    if meaning == "calendar" or not passes_midnight.any():
        return day
    night = running_total(~is_same_date)
    n_passes = np.bincount(night[1:][passes_midnight], minlength=night[-1] + 1)
    is_in_order = (
        n_passes.max() == 1 and not (goes_back & (steps_s < -3600) & ~passes_midnight).any()
    )
    if not is_in_order or np.unique(day).size < n_passes.size:
        return day
    has_no_pass = n_passes[night] == 0
    if np.intersect1d(night[has_no_pass & (time_s < 7200)], night[time_s > DAY_S - 7200]).size:
        return day  # Some date has a whole calendar day, so a few rows are merely misdated.
    is_after = running_total(passes_midnight) > (np.cumsum(n_passes) - n_passes)[night]
    is_after |= has_no_pass & (time_s < DAY_S / 2)
    if meaning is None and n_passes.size > 1:
        raise DataError(
            f"Column {date.name!r} has one date for a whole night, also after midnight. Say which "
            "day that is: pass "
            + argument("diary_date", "evening")
            + " if the night began on it, or "
            + argument("diary_date", "morning")
            + " if it ended on it.",
            kind="date_of_night",
        )
    return day + is_after - (meaning == "morning")


def _are_shuffled_days(day: Floats) -> bool:
    """Whether a count of days goes back because the rows are in no order, or latest first."""
    steps = np.diff(day)
    is_reversed = (steps <= 0).all() and (steps >= -1).all()
    return bool(is_reversed or np.count_nonzero(steps < 0) > np.unique(day).size)


def _from_first_midnight(day: Floats, time_s: Floats, dated: Column) -> tuple[float, Floats]:
    """The first day, and each row's clock seconds from its midnight. ``time_s`` is overwritten."""
    first_day, last_day = day.min(), day.max()
    if not FIRST_DAY <= first_day <= last_day <= LAST_DAY:
        row = np.argmin((day >= FIRST_DAY) & (day <= LAST_DAY))
        raise dated.fault(row, "lacks a date from 1900 to 2199. Correct it.", "not_a_time")
    time_s[np.isnan(time_s)] = 0
    if first_day != last_day:
        time_s += (day - first_day) * DAY_S
    elif _runs_past_midnight(time_s):
        time_s = _unwrapped(time_s)  # Every row has the date on which the night began.
    return first_day, time_s


def clock_timeline(time_s: Floats, lines: Sequence[int]) -> Timeline:
    """Times of day without dates. Each is put on the day that brings it nearest the one before."""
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
    return time_s - DAY_S * running_total(np.rint(np.diff(time_s) / DAY_S))


def _runs_past_midnight(time_s: Floats) -> bool:
    if not (time_s[1:] < time_s[:-1]).any():
        return False
    return bool((np.diff(time_s) < -DAY_S / 2).any() and (np.diff(_unwrapped(time_s)) >= 0).all())


def dated_timeline(
    day: float,
    wall_s: Floats,
    lines: Sequence[int],
    options: ReadOptions,
    utc_offset_s: Floats | None = None,
) -> Timeline:
    """Clock readings, in seconds from a day's midnight, placed in the time zone if there is one."""
    checked(Timeline(UNDATED, wall_s, lines), quiet=True)
    if not FIRST_DAY <= day + wall_s.min() / DAY_S <= LAST_DAY:
        raise DataError("The recording's date is not from 1900 to 2199. Correct it.")
    midnight = pd.Timestamp(0) + pd.Timedelta(int(day), unit="D")
    given = known_zone(options.timezone)
    zone: dt.tzinfo | None
    if utc_offset_s is not None and have_offsets(utc_offset_s):
        seconds = wall_s - utc_offset_s
        zone = zone_for_offsets(day * DAY_S + seconds, utc_offset_s, given)
    elif given is not None and not is_undated(midnight):
        zone, seconds = given, to_utc(midnight, wall_s, given)
    else:
        zone, seconds = None, wall_s
    first_s = seconds.min()
    start = midnight + pd.Timedelta(round(first_s * 1e6), unit="us")
    start = start if zone is None else start.tz_localize("UTC").tz_convert(for_pandas(zone))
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
    if not UNDATED_DAY + 1000 < day <= LAST_DAY:
        return timeline
    wall_s = (timeline.start - UNDATED).total_seconds() + timeline.seconds
    return dated_timeline(day, wall_s, timeline.lines, options)


def checked(timeline: Timeline, *, quiet: bool = False) -> Timeline:
    """Refuse a span of years, and warn of a gap of weeks. Both suggest a mistyped date."""
    seconds, first_s = timeline.seconds, timeline.seconds.min()
    origin = 0 if timeline.start is None else first_s
    span_days = (max(seconds.max(), origin) - min(first_s, origin)) / DAY_S
    if span_days > MAX_SPAN_DAYS:
        raise DataError(
            f"The times span {span_days / 365.25:,.0f} years, past the limit of 5. "
            f"Look for a mistyped date or time, first on line {_oddest_line(timeline)}."
        )
    if span_days > _ODD_GAP_DAYS and not quiet:
        gap_days = np.diff(np.sort(seconds)).max(initial=0) / DAY_S
        if gap_days > _ODD_GAP_DAYS:
            line = _oddest_line(timeline)
            warn(
                f"There is a gap of {gap_days:.0f} days. Check the date on line {line}.",
                kind="long_gap",
            )
    return timeline


def _oddest_line(timeline: Timeline) -> int:
    """The line whose time is furthest from the middle of the recording."""
    seconds = timeline.seconds
    return timeline.lines[int(np.argmax(np.abs(seconds - np.median(seconds))))]


def distinct_rows(timeline: Timeline, values: Sequence[NDArray[np.generic]]) -> NDArray[np.intp]:
    """The rows in time order, without exact repeats. Repeats that disagree are an error."""
    order = np.argsort(timeline.seconds, kind="stable")
    repeats = np.flatnonzero(np.diff(timeline.seconds[order]) < 1e-7)
    first, second = order[repeats], order[repeats + 1]
    for column in values:
        a, b = column[first], column[second]
        differ = (a != b) & ~(pd.isna(a) & pd.isna(b))
        if differ.any():
            raise _conflict(timeline, first[differ][0], second[differ][0])
    naive = timeline.start is not None and timeline.start.tz is None
    if naive and repeats.size > 2 and 3000 <= np.ptp(timeline.seconds[first]) < 3600:
        warn(
            "An hour of rows is repeated and is read once. If the clocks went back, pass "
            + argument("timezone")
            + ".",
            kind="repeated_hour",
        )
    return np.delete(order, repeats + 1)


def _conflict(timeline: Timeline, one: int, other: int) -> DataError:
    at_s = timeline.seconds[one]
    time = shifted(timeline.start, at_s)
    message = (
        f"Lines {timeline.lines[one]} and {timeline.lines[other]} give different values for the "
        f"same time ({time or f'{at_s:g} s'}). Remove one of them. If the times have lost their "
        "seconds, export them again. If the rows are of several people, name their column 'id'."
    )
    # Clocks go back around midnight or soon after it.
    if time is not None and time.tz is None and not is_undated(time) and not 3 < time.hour < 23:
        zone = argument("timezone", "Europe/Berlin")
        message += " If the clocks went back then, pass your own time zone, as in " + zone + "."
    return DataError(message, kind="conflicting_rows")
