"""When each row of a table is, and how long it lasts."""

import re
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, collect_problems, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.text.dates import parse_stamps
from sleeptransform.io.text.numbers import Column, is_shuffled
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, read_timeline
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Events
from sleeptransform.recordings.clock import DAY_S, is_undated, shifted
from sleeptransform.recordings.limits import check_epochs

_M_SS = re.compile(r"(\d{1,4}):([0-5]?\d([.,]\d+)?)")
_UNITS_S = (1, 0.001, 60, 30, 3600, 1e-6)  # 30 is for lengths that count epochs.
_FEWEST_TO_FIT = 4
_FEWEST_AT_OWN_STEP = 10
_TRUE, _FALSE = ("1", "1.0", "1,0", "true", "yes", "y"), ("0", "0.0", "0,0", "false", "no", "n")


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
        if has_no_unit(column):
            seconds *= fitting_unit_s(timeline.seconds, seconds) or 1
    elif (column := table.find(names.END)) is not None:
        seconds = _until(column, table, timeline)
    else:
        return np.zeros(timeline.seconds.size)
    sound = (seconds >= 0) & np.isfinite(seconds)
    if not sound.all():
        raise column.fault(np.argmin(sound), "ends before it starts. Correct it.")
    return seconds


def quiet_durations(table: Table, timeline: Timeline) -> Floats:
    """The lengths of rows that can be read without them; all 0 if they cannot be read."""
    with suppress(DataError), collect_problems():
        return durations(table, timeline)
    return np.zeros(timeline.seconds.size)


def has_no_unit(column: Column) -> bool:
    """Whether a column holds bare numbers, and its name does not say what they count."""
    return column.is_numeric() and names.seconds_per_unit(column.name) is None


def fitting_unit_s(onset_s: Floats, numbers: Floats) -> float | None:
    """The unit in which lengths make nearly every row end where the next begins, if any does.

    Markers that all have the length 1 fit any even spacing, so they show no unit.
    """
    if onset_s.size < _FEWEST_TO_FIT or (numbers == 1).all():
        return None
    fitting = (unit for unit in _UNITS_S if _share_following(onset_s, numbers * unit) >= 0.75)
    return next(fitting, None)


def follow_on(onset_s: Floats, duration_s: Floats) -> bool:
    """Whether most rows begin where the one before ends."""
    return _share_following(onset_s, duration_s) >= 0.5


def _share_following(onset_s: Floats, duration_s: Floats) -> float:
    order = np.argsort(onset_s, kind="stable")
    follows = np.abs(np.diff(onset_s[order]) - duration_s[order][:-1]) <= 1
    return float(follows.mean()) if follows.size else 0


def in_time_order(table: Table, timeline: Timeline | None) -> tuple[Table, Timeline | None]:
    """Sort rows that are in no order. A time that only starts again is left for others to judge."""
    if timeline is not None:
        times = timeline.seconds
    elif (epoch := table.find(names.EPOCH)) is not None:
        times = epoch.numbers(required=True)
    else:
        return table, None
    if not is_shuffled(times):
        return table, timeline
    order = np.argsort(times, kind="stable")
    table = table.select(order)
    return table, timeline and Timeline(timeline.start, times[order], table.lines)


def with_onsets(table: Table) -> Table:
    """The table without the rows whose onset is "n/a", which BIDS allows."""
    onset = table.find(["onset"])
    if onset is None or not table.rows or not onset.missing().any():
        return table
    untimed = onset.map(lambda cell: cell.casefold() == "n/a", bool)
    if untimed.all() or not untimed.any():
        return table
    first = onset.lines[int(np.argmax(untimed))]
    warn(
        f"{untimed.sum()} rows, the first on line {first}, have no onset and are left out.",
        kind="rows_without_onset",
    )
    return table.select(~untimed)


def not_worn(table: Table) -> NDArray[np.bool_] | None:
    """Mark the rows that a column calls off the wrist or excluded; None if there are none."""
    off = np.zeros(len(table.rows), dtype=bool)
    for keys, means_off in ((names.OFF_WRIST, _TRUE), (names.WORN, _FALSE)):
        if flag := table.find(keys):
            off |= flag.map(partial(_says_off, means_off), bool)
    if status := table.find(names.INTERVAL_STATUS):
        off |= status.map(lambda cell: cell.casefold().startswith(names.EXCLUDED), bool)
    return off if off.any() else None


def _says_off(means_off: tuple[str, ...], cell: str) -> bool:
    return cell.casefold() in means_off or names.key_of(cell) in ("nw", *names.OFF_WRIST)


def rows_at_own_step(seconds: Floats, is_filled: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
    """The filled rows of a column that has a longer step than its table; None for any other.

    An outer join of counts by the minute with a pulse by the second gives such a column.
    """
    n_filled = np.count_nonzero(is_filled)
    if not _FEWEST_AT_OWN_STEP <= n_filled <= 0.9 * seconds.size:
        return None
    own_s = seconds[is_filled]
    steps_s = np.diff(np.unique(own_s))
    if not steps_s.size or steps_s.min() < 1.5 * np.diff(np.unique(seconds)).min():
        return None
    step_s = steps_s.min()
    steps = (own_s - own_s.min()) / step_s
    is_even = np.mean(steps_s < 1.01 * step_s) >= 0.5 and np.allclose(
        steps, np.rint(steps), atol=0.01
    )
    return is_filled if is_even else None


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
    texts = [text for text in duration.distinct()[0] if ":" in text]
    matches = [found for text in texts if (found := _M_SS.fullmatch(text))]
    is_stated = re.search(r"(?i)(?<![:\w])mm?:ss", duration.name)
    has_fraction = any(found[3] for found in matches)
    if len(matches) < len(texts) or not (is_stated or has_fraction):
        raise duration.fault(0, "may be h:mm or m:ss. Give durations in seconds.")
    seconds = {
        found[0]: 60 * int(found[1]) + float(found[2].replace(",", ".")) for found in matches
    }
    is_sound = duration.map(seconds.__contains__, bool) | duration.missing()
    if not is_sound.all():
        raise duration.fault(np.argmin(is_sound), "is not m:ss like the others. Correct it.")
    return duration.map(lambda text: seconds.get(text, 0), float)


def from_first_epoch(table: Table, timeline: Timeline) -> Timeline:
    """Count the times from the start of epoch 1, if the rows' epoch numbers show when that was.

    Events with clock times then fit a hypnogram that has no clock.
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
    """The seconds from each row's start to its end."""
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
    """The lines of empty rows that are epochs. Without times, only its place says when a row is.

    A row of empty cells always is one. A blank line is one only in a single column with a header.
    """
    rows, is_dense = table.sheet.rows, len(table.names) == 1 and 1 in np.diff(lines)
    is_lone_column = is_dense and table.has_header
    above = int(lines[0]) - 1  # The line above the body, which may begin with empty cells.
    while table.has_header and 0 < above <= len(rows) and list(rows[above - 1]) == [""]:
        above -= 1
    empty = [line for line in (rows.empty_rows + 1).tolist() if above < line < lines[-1]]
    if is_lone_column and 0 < above <= len(rows) and not rows[above - 1]:
        warn(
            "A blank line under the header is passed over. If it is an epoch, write ? in it.",
            kind="blank_line_under_header",
        )
    kept = [line for line in empty if is_lone_column or rows[line - 1]]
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
