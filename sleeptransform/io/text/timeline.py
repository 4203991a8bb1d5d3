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
    EXCEL_EPOCH_DAY,
    EXCEL_SERIALS,
    AmbiguousDates,
    Stamps,
    excel_stamps,
    is_excel_serial,
    looks_like_time,
    parse_stamps,
)
from sleeptransform.io.text.frame import TimeCells
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.time_parts import stamps_in_parts
from sleeptransform.io.text.zones import ONLY_UTC, clock_of, known_zone, offset_in_name, offsets_in
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S, UNDATED, is_undated, shifted

UNDATED_DAY = (UNDATED - pd.Timestamp(0)).days
MAX_SPAN_DAYS = 5 * 366
_ODD_GAP_DAYS = 27
_PAST_A_DAY_S = 25 * 3600  # A later time is a count of hours, which must never go back.
_SMALLEST_WRITTEN_DATE = 10_000_000  # A number such as 20250310 spells a date.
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


def is_shuffled(values: Floats) -> bool:
    """Whether values fall so often that their order means nothing, or is the reverse of time."""
    n_falls = np.count_nonzero(values[1:] < values[:-1])
    return bool(n_falls > 1 and 4 * n_falls > values.size)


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


def stamps_of(time: Column, date: Column | None, options: ReadOptions) -> Stamps | None:
    """Each cell's day, time of day and UTC offset; None if the column holds elapsed time."""
    if isinstance(time.cells, TimeCells):
        return time.cells.stamps()
    return _numeric_stamps(time, date) if time.is_numeric() else _written_stamps(time, options)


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
    night = np.append(0, np.cumsum(~is_same_date))
    n_passes = np.bincount(night[1:][passes_midnight], minlength=night[-1] + 1)
    is_in_order = (
        n_passes.max() == 1 and not (goes_back & (steps_s < -3600) & ~passes_midnight).any()
    )
    if not is_in_order or np.unique(day).size < n_passes.size:
        return day
    has_no_pass = n_passes[night] == 0
    if np.intersect1d(night[has_no_pass & (time_s < 7200)], night[time_s > DAY_S - 7200]).size:
        return day  # Some date has a whole calendar day, so a few rows are merely misdated.
    is_after = np.append(0, np.cumsum(passes_midnight)) > (np.cumsum(n_passes) - n_passes)[night]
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
    if not _DAYS[0] <= first_day <= last_day <= _DAYS[1]:
        row = np.argmin((day >= _DAYS[0]) & (day <= _DAYS[1]))
        raise dated.fault(row, "lacks a date from 1900 to 2199. Correct it.", "not_a_time")
    time_s[np.isnan(time_s)] = 0
    if first_day != last_day:
        time_s += (day - first_day) * DAY_S
    elif _runs_past_midnight(time_s):
        time_s = _unwrapped(time_s)  # Every row has the date on which the night began.
    return first_day, time_s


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
    given = known_zone(options.timezone)
    zone: dt.tzinfo | None
    if utc_offset_s is not None and have_offsets(utc_offset_s):
        seconds = wall_s - utc_offset_s
        zone = _zone_for_offsets(day * DAY_S + seconds, utc_offset_s, given)
    elif given is not None and not is_undated(midnight):
        zone, seconds = given, to_utc(midnight, wall_s, given)
    else:
        zone, seconds = None, wall_s
    first_s = seconds.min()
    start = midnight + pd.Timedelta(round(first_s * 1e6), unit="us")
    start = start if zone is None else start.tz_localize("UTC").tz_convert(_for_pandas(zone))
    return checked(Timeline(start, seconds - first_s, lines))


def _zone_for_offsets(utc_s: Floats, offsets_s: Floats, given: dt.tzinfo | None) -> dt.tzinfo:
    """Times that are all in UTC do not say what the local clock was. Other offsets do."""
    if offsets_s.any():
        return clock_of(utc_s, np.broadcast_to(offsets_s, utc_s.shape), given)
    if given is None:
        warn(ONLY_UTC, kind="only_utc")
    return given or dt.UTC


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


def _for_pandas(zone: dt.tzinfo) -> dt.tzinfo | str:
    """Given a zone's name, pandas takes whichever kind of zone is fastest in its version."""
    return getattr(zone, "key", zone)


def to_utc(midnight: pd.Timestamp, wall_s: Floats, zone: dt.tzinfo) -> Floats:
    """Readings of a local clock as seconds from the same midnight in UTC."""
    days_around_s = np.arange(wall_s.min() - DAY_S, wall_s.max() + 2 * DAY_S, DAY_S)
    offsets_s = offsets_in(zone, midnight.timestamp() + days_around_s)
    if np.ptp(offsets_s) == 0:
        return wall_s - offsets_s[0]
    is_latest_first = 10 * np.count_nonzero(np.diff(wall_s) < 0) > 9 * wall_s.size
    if is_latest_first:
        return _across_clock_changes(midnight, wall_s[::-1], zone)[::-1]
    return _across_clock_changes(midnight, wall_s, zone)


def _across_clock_changes(midnight: pd.Timestamp, wall_s: Floats, zone: dt.tzinfo) -> Floats:
    wall = midnight + pd.to_timedelta(np.rint(wall_s * 1e6).astype(np.int64), unit="us")

    def in_utc(summer: bool, nonexistent: str = "NaT") -> Floats:
        local = wall.tz_localize(_for_pandas(zone), np.full(wall.size, summer), nonexistent)
        return (local.tz_convert(None) - midnight).total_seconds().to_numpy()

    # A time in the hour that comes twice has two readings. A time that was skipped has none.
    both = in_utc(True), in_utc(False)
    early, late = np.minimum(*both), np.maximum(*both)
    clock_was_changed = not np.isnan(early).any()
    twice = np.flatnonzero(late > early)
    month = wall_s[twice] // (30 * DAY_S)
    for each in np.unique(month):
        rows = twice[month == each]
        again = rows[_second_time_round(wall_s[rows])]
        early[again] = late[again]
        clock_was_changed &= again.size > 0 or wall_s.max() <= wall_s[rows].max()
    if clock_was_changed:
        return early
    steps_s = np.diff(np.sort(wall_s))
    if wall_s.size < 20 or np.mean(np.abs(steps_s - np.median(steps_s)) < 1) < 0.8:
        # Events or diary entries cannot show what the clock did, so they are taken as local times.
        return np.where(np.isnan(early), in_utc(True, "shift_forward"), early)
    warn(
        "The device's clock ran straight through a clock change. Local times are corrected.",
        kind="clock_change_missed",
    )
    first = np.argmin(wall_s)
    return wall_s - wall_s[first] + in_utc(True, "shift_forward")[first]


def _second_time_round(wall_s: Floats) -> NDArray[np.bool_]:
    """Of the rows in the hour that comes twice, mark those after the clocks went back."""
    falls = np.flatnonzero(np.diff(wall_s) < 0)
    if falls.size == 1:
        return np.arange(wall_s.size) > falls[0]
    is_repeat = pd.Index(wall_s).duplicated()
    if is_shuffled(wall_s) and is_repeat.any():
        warn(
            "An hour comes twice as the clocks go back, and the rows are in no order, so values "
            "may be swapped between the two. Keep the rows in the order in which they were "
            "recorded, or give the times with their UTC offset.",
            kind="repeated_hour_in_no_order",
        )
    return is_repeat
