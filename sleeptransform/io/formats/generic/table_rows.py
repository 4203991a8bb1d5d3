"""When each row of a table is, and how long it lasts."""

import re

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.text.dates import parse_stamps
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.timeline import Timeline, read_timeline
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Events
from sleeptransform.recordings.clock import DAY_S, is_undated, shifted
from sleeptransform.recordings.limits import check_epochs

_M_SS = re.compile(r"(\d{1,4}):([0-5]?\d([.,]\d+)?)")


def read_events(table: Table, timeline: Timeline, label: Column) -> Events:
    """The rows as events in time order, without exact repeats."""
    texts, places = label.distinct()
    rows = np.column_stack([timeline.seconds, durations(table, timeline), places])
    if not (np.diff(timeline.seconds) > 0).all():
        firsts = np.sort(np.unique(rows, axis=0, return_index=True)[1])
        rows = rows[firsts[np.argsort(timeline.seconds[firsts], kind="stable")]]
    labels = np.array(texts, dtype=object)[rows[:, 2].astype(np.intp)]
    return Events(rows[:, 0], rows[:, 1], labels, start=timeline.start)


def durations(table: Table, timeline: Timeline) -> Floats:
    """Each row's length; 0 where the table gives none."""
    column = table.find(names.DURATION)
    if column is not None:
        seconds = lengths(column)
    elif (column := table.find(names.END)) is not None:
        seconds = _until(column, table, timeline)
    else:
        return np.zeros(timeline.seconds.size)
    sound = (seconds >= 0) & np.isfinite(seconds)
    if not sound.all():
        raise column.fault(np.argmin(sound), "ends before it starts. Correct it.")
    return seconds


def lengths(duration: Column) -> Floats:
    """A column of durations in seconds; 0 for a missing one."""
    n_colons = set() if duration.is_numeric() else {t.count(":") for t in duration.distinct()[0]}
    if 1 in n_colons:
        return _minutes_and_seconds(duration)
    if any(n_colons):
        return np.nan_to_num(parse_stamps(duration, None).time_s)
    return np.nan_to_num(duration.numbers()) * (names.seconds_per_unit(duration.name) or 1)


def _minutes_and_seconds(duration: Column) -> Floats:
    """1:30 is m:ss if the column's name says so, or some cell has a fraction."""
    found = {text: _M_SS.fullmatch(text) for text in duration.distinct()[0] if ":" in text}
    is_stated = re.search(r"(?i)(?<![:\w])mm?:ss", duration.name)
    if not all(found.values()) or not (
        is_stated or any(each and each[3] for each in found.values())
    ):
        raise duration.fault(0, "may be h:mm or m:ss. Give durations in seconds.")
    seconds = {
        text: 60 * int(each[1]) + float(each[2].replace(",", "."))
        for text, each in found.items()
        if each
    }
    is_timed = duration.map(seconds.__contains__, bool)
    if not (is_sound := is_timed | duration.missing()).all():
        raise duration.fault(np.argmin(is_sound), "is not m:ss like the others. Correct it.")
    return duration.map(lambda text: seconds.get(text, 0), float)


def from_first_epoch(table: Table, timeline: Timeline) -> Timeline:
    """Clock times counted from the start of epoch 1, where the rows' epoch numbers tell it.

    Events then fit a hypnogram that has no clock.
    """
    epoch = table.find(names.EPOCH)
    if epoch is None or timeline.start is None or not epoch.is_numeric():
        return timeline
    epoch_s, numbers = table.options.epoch_s or 30, epoch.numbers()
    latest_s = timeline.seconds - (numbers - 1) * epoch_s
    if not (np.ptp(latest_s) <= epoch_s + 1 and 1 <= numbers.min() <= DAY_S / epoch_s):
        return timeline
    origin_s = float(latest_s.min())
    return Timeline(shifted(timeline.start, origin_s), timeline.seconds - origin_s, timeline.lines)


def _until(end: Column, table: Table, timeline: Timeline) -> Floats:
    ends = read_timeline(end, table.find(names.END_DATE), table.options)
    if ends.start is None and timeline.start is not None:
        # Seconds may stand beside the clock time of each start.
        elapsed = (table.find([key]) for key in names.ELAPSED)
        if begin := next((each for each in elapsed if each and each.is_numeric()), None):
            timeline = read_timeline(begin, None, table.options)
    if (ends.start is None) != (timeline.start is None):
        raise end.fault(0, "is not the same kind of time as the start. Write them alike.")
    seconds = ends.seconds - timeline.seconds
    if ends.start is None or timeline.start is None:
        return seconds
    if not (is_undated(ends.start) or is_undated(timeline.start)):
        return seconds + (ends.start.timestamp() - timeline.start.timestamp())
    lead = ends.start.tz_localize(None) - timeline.start.tz_localize(None)
    return np.round(seconds + lead.seconds + lead.microseconds / 1e6, 6) % DAY_S


def counted_rows(table: Table, step_s: float | None = None) -> Timeline:
    """Times from the epoch numbers, or else from the order of the rows."""
    step_s = step_s or table.options.epoch_s or 30
    epoch = table.find(names.EPOCH)
    if epoch is not None:
        numbers = epoch.numbers(required=True)
        if (numbers % 1 != 0).any() or numbers.min() < 0:
            raise epoch.fault(np.argmax((numbers % 1 != 0) | (numbers < 0)), "is no epoch number.")
        check_epochs(numbers.max())
        return Timeline(None, (numbers - min(numbers.min(), 1)) * step_s, table.lines)
    lines = np.asarray(table.lines)
    places = np.arange(lines.size) + np.searchsorted(_empty_epochs(table, lines), lines)
    return Timeline(None, places.astype(float) * step_s, table.lines)


def _empty_epochs(table: Table, lines: NDArray[np.intp]) -> list[int]:
    """Only its place says when a row is, so a row of empty cells must keep its place."""
    rows, steps = table.sheet.rows, np.diff(lines)
    is_dense = len(table.names) == 1 and 1 in steps
    lone = is_dense and table.has_header
    above = int(lines[0]) - 1
    while table.has_header and above and list(rows[above - 1]) == [""]:
        above -= 1
    between = (range(lines[at] + 1, lines[at + 1]) for at in np.flatnonzero(steps > 1))
    skipped = [*range(above + 1, lines[0]), *(line for gap in between for line in gap)]
    empty = [line for line in skipped if not any(rows[line - 1])]
    if lone and above and not rows[above - 1]:
        warn(
            "A blank line under the header is passed over. If it is an epoch, write ? in it.",
            kind="blank_line_under_header",
        )
    kept = [line for line in empty if lone or rows[line - 1]]
    if kept:
        warn(
            f"{len(kept)} empty rows, the first on line {kept[0]}, are taken as missing epochs.",
            kind="empty_rows",
        )
    elif empty and is_dense:
        warn(
            f"{len(empty)} blank lines, the first on line {empty[0]}, are passed over.",
            kind="blank_lines",
        )
    return kept
