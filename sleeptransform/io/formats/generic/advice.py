"""What to say of a table that cannot be read as it is, and of columns that were not used.

Advice names a role or a unit only where the cells fit it, so that following it is safe.
"""

import re
from collections.abc import Collection, Mapping

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.people import table_of_people
from sleeptransform.io.formats.generic.column_roles import (
    LENGTHS,
    ROW_COUNTERS,
    STAGES,
    STARTS,
    TIMING,
    how_to_name,
    is_ignored,
    is_stage_word,
    unknown_columns,
    unknown_numbers,
)
from sleeptransform.io.formats.generic.table_events import has_events
from sleeptransform.io.formats.generic.table_rows import follow_on, quiet_durations
from sleeptransform.io.options import NotARecording, Prose, Recording, Unrecognised
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, clock_and_date
from sleeptransform.messages import argument
from sleeptransform.recordings import Events

_CLOCK = re.compile(r"(?P<hour>\d\d?)[:h]\d\d(:\d\d)?( ?(?P<half>[ap])m)?$", re.IGNORECASE)
_MINOR_SIGNALS = frozenset(["heart_rate", "light", "steps", "temperature"])
_SHORTEST_NIGHT_S = 3 * 3600
_ROWS_APART_S = 6 * 3600  # Samples so far apart are summaries of a day or a night.
_FEWEST_ROWS = 3
_DIARY_WORDS = frozenset([*names.DIARY_START, *names.DIARY_END, *names.DIARY_LATENCY])
_ALWAYS_USED = frozenset().union(
    *(TIMING, ROW_COUNTERS, names.END_EPOCH, names.OFF_WRIST, names.WORN, names.INTERVAL_STATUS),
    ["cycle"],  # to_long numbers the cycles, and the stages give them again.
)


def nothing_in(table: Table) -> DataError:
    """The error for a table without stages, events or signals. The first rule that fits says it."""
    rules = (_of_people, _of_prose, _of_diary_in_other_words)
    return next(filter(None, (rule(table) for rule in rules)), None) or _of_unknown_columns(table)


def _of_people(table: Table) -> DataError | None:
    """``subject,age,sex``."""
    return table_of_people() if table.has(names.ID) else None


def _of_prose(table: Table) -> DataError | None:
    """Lines of sentences."""
    if table.has_header or (table.rows and " " not in " ".join(table.rows[0]).strip()):
        return None
    words = " ".join(table.sheet.notes()).split()
    if 2 * sum(word.strip(".,;:").isalpha() for word in words) > len(words):
        return Prose("This is prose, not a recording. Check the path.", kind="prose")
    return None


def _of_diary_in_other_words(table: Table) -> DataError | None:
    """``date,Q1,Q2`` with a time in the evening and one in the morning."""
    if not table.rows:
        return None
    hours = {
        table.name_in_file(column): hour
        for column in table.columns()
        if (hour := _usual_hour(column)) is not None
    }
    has_dates = table.has(names.DATE) or not all(map(_CLOCK.match, table.rows[0]))
    if len(hours) < 2 or not has_dates:
        return None
    evening = next((name for name, hour in hours.items() if not 3 <= hour < 19), None)
    morning = next((name for name, hour in hours.items() if 4 <= hour < 13), None)
    if evening is None or morning is None:
        evening, morning = "START", "END"
    return Unrecognised(
        f"The times in the columns {list(hours)!s:.200} are not understood. If each row is one "
        "sleep, say where it begins and ends, as in "
        + argument("columns", {evening: "bedtime", morning: "wake_time"})
        + ".",
        kind="columns_not_understood",
    )


def _usual_hour(column: Column) -> int | None:
    """The most common hour in a column of clock times; None for any other column."""
    if names.speaks_of(column.name) == "duration" or is_ignored(column.name):
        return None
    hours = []
    for cell in filter(looks_like_time, column.cells[:30]):
        if found := _CLOCK.search(re.sub(r"(Z|[+-]\d\d:?\d\d)$", "", cell)):
            hour, half = int(found["hour"]), (found["half"] or "").casefold()
            hours.append(hour % 12 + 12 * (half == "p") if half else hour)
    return max(hours, key=hours.count, default=None)


def _of_unknown_columns(table: Table) -> DataError:
    unknown = unknown_numbers(table) if table.rows else []
    return Unrecognised(
        f"No stages, events or signals were found in the columns {table.names_in_file!s:.200}. "
        + how_to_name(table, unknown or unknown_columns(table)),
        kind="columns_not_understood",
    )


def refuse_table_of_people(table: Table) -> None:
    """``number,age,score``: nothing times the rows, and each begins with a name of its own."""
    if not table.has_header or len(table.lines) < _FEWEST_ROWS or table.options.column:
        return
    if table.has(STARTS, names.EPOCH, names.DATE, LENGTHS, STAGES) or len(table.names) < 2:
        return
    first = table.column(0)
    if first.is_numeric() or looks_like_time(first.cells[0]) or has_events(first):
        return
    texts = first.distinct()[0]
    if len(texts) == len(table.lines) and not any(map(is_stage_word, texts)):
        raise table_of_people()


def no_time_column(table: Table, label: Column | None = None) -> DataError:
    """The error for signals, or for the events in ``label``, that nothing places in time."""
    if label is not None and not (has_events(label) or table.has(LENGTHS)):
        return NotARecording(
            f"This is no recording: none of the columns {table.names_in_file!s:.200} gives times. "
            "If it is a table of people, pass it as " + argument("table") + ".",
            kind="table_of_people",
        )
    likely = [
        table.name_in_file(column)
        for column in unknown_columns(table)
        if names.speaks_of(column.name) in ("time", "start")
    ]
    role = "time" if label is None else "onset"
    message = (
        f"There is no {role} column among {table.names_in_file!s:.200}. Add one, or say which it "
        "is, as in " + argument("columns", {likely[0] if likely else "NAME": role}) + "."
    )
    if label is None and not likely:
        message += (
            " If the rows are evenly spaced and none is left out, pass "
            + argument("epoch_s")
            + " with the seconds between them."
        )
    return DataError(message, kind="no_time_column")


def refuse_summaries(table: Table, timeline: Timeline | None) -> None:
    """``Start,End,Heart rate`` or ``date,steps``: a row for each night or day is no signal."""
    if timeline is None:
        date = table.find(names.DATE)
        n_days = len(date.distinct()[0]) if date else 0
        is_summary = n_days > 1 and 2 * n_days > len(table.lines)
    else:
        is_summary = _are_far_apart(timeline) or _last_for_hours(table, timeline)
    if not is_summary:
        return
    problem = "The table has a row for each night or day, and such summaries are no signals. "
    start, end = clock_and_date(table)[0], table.find(names.END)
    if start is None or end is None:
        raise NotARecording(
            problem + "Export the values of each minute or epoch.", kind="summaries"
        )
    roles = {table.name_in_file(start): "bedtime", table.name_in_file(end): "wake_time"}
    raise Unrecognised(
        problem
        + "If each row is one sleep, read it as a diary with "
        + argument("columns", roles)
        + ".",
        kind="summaries",
    )


def _are_far_apart(timeline: Timeline) -> bool:
    seconds = timeline.seconds
    # So many rows cannot fit into the span, which spares a long signal the sorting.
    if seconds.size < 2 or np.ptp(seconds) < _ROWS_APART_S * (seconds.size - 1) / 2:
        return False
    return bool(np.median(np.diff(np.sort(seconds))) >= _ROWS_APART_S)


def _last_for_hours(table: Table, timeline: Timeline) -> bool:
    if not table.has(names.END):
        return False
    return bool(np.median(quiet_durations(table, timeline)) >= _SHORTEST_NIGHT_S)


def check_diary(table: Table, diary: Events) -> None:
    """Refuse rows that have a start and an end but cannot be sleeps, and name unused totals."""
    is_named_as_diary = table.has(names.DIARY_START, names.DIARY_END)
    others = [each for each in unknown_columns(table) if not _is_about_naps(each.name)]
    if not is_named_as_diary and diary.n_events >= _FEWEST_ROWS and not table.has(names.LABEL):
        _refuse_other_intervals(table, diary, others)
    totals = [
        table.name_in_file(column)
        for column in table.columns()
        if _is_unused_total(table.name_in_file(column), column)
    ]
    if totals:
        warn(
            f"The columns {totals!s:.300} are not used. Each row is read as a diary's: all the "
            "time from its start to its end counts as sleep, also any that was spent awake.",
            kind="unused_totals",
        )


def _refuse_other_intervals(table: Table, diary: Events, others: list[Column]) -> None:
    """``start,end,code`` without gaps holds bouts. ``start,end,calories`` holds workouts."""
    entries = diary.select(diary.label == "sleep")
    are_bouts = follow_on(entries.onset_s, entries.duration_s)
    if not are_bouts and not (others and entries.duration_s.max(initial=0) < _SHORTEST_NIGHT_S):
        return
    start, end = table.find(STARTS), table.find(names.END)
    message = "The rows follow one another without a gap" if are_bouts else "No row lasts 3 h"
    message += (
        ", so they are not taken for a diary's sleeps. If a column holds stages, name it, as in "
        + argument("columns", {"NAME": "stage"})
        + "."
    )
    if start and end:
        roles = {table.name_in_file(start): "bedtime", table.name_in_file(end): "wake_time"}
        message += " Only if every row is a sleep, pass " + argument("columns", roles) + "."
    raise Unrecognised(message, kind="intervals_not_understood")


def used_by_a_diary(table: Table) -> list[str]:
    return [
        name for name in table.names if names.key_of(name) in names.KNOWN or _is_about_naps(name)
    ]


def _is_about_naps(name: str) -> bool:
    """The diary's reader says itself which of these it could not use."""
    return "nap" in names.key_of(name)


def _is_unused_total(name: str, column: Column) -> bool:
    key = names.key_of(column.name)
    if key in _DIARY_WORDS or key in TIMING or is_ignored(column.name) or _is_about_naps(name):
        return False
    is_total = names.speaks_of(name) in ("stage", "duration") or names.key_of(name) in STAGES
    is_total |= names.key_of(name) in _DIARY_WORDS  # It held minutes, and was set aside.
    return is_total and not column.missing().all()


def warn_of_unused(table: Table, recording: Recording, used: Collection[str]) -> None:
    """Name the unused columns that speak of a stage, a duration or an end."""
    topics = ["duration", "end"]
    if table.options.wants("stages") and not table.options.column:
        topics.append("stage")
    if not table.has(STARTS, names.EPOCH) and not any(cell.start for cell in _cells(recording)):
        topics += ["time", "start"]
    unused = [
        table.name_in_file(column)
        for column in unused_columns(table, used)
        if _topic(table.name_in_file(column)) in topics and not column.missing().all()
    ]
    if unused:
        role = _topic(unused[0])
        warn(
            f"The columns {unused!s:.200} are not used. If one gives each row's {role}, say so, "
            "as in " + argument("columns", {unused[0]: "ROLE"}) + f" with {role!r} for ROLE. "
            "With 'ignore' for ROLE, this warning stops.",
            kind=f"unused_{role}",
        )


def _cells(recording: Recording) -> list[Events]:
    return [cell for cell in recording.values() if hasattr(cell, "start")]


def _topic(name: str) -> str | None:
    return "stage" if names.key_of(name) in STAGES else names.speaks_of(name)


def unused_columns(table: Table, used: Collection[str]) -> list[Column]:
    """The columns that are not in ``used``, do not time the rows, and are not to be ignored."""
    return [
        table.column(at)
        for at, name in enumerate(table.names)
        if name not in used and names.key_of(name) not in _ALWAYS_USED and not is_ignored(name)
    ]


def warn_of_unknown_numbers(
    table: Table, recording: Recording, signals: Mapping[str, Column]
) -> None:
    """Where a table gives only lesser signals, a column that was not understood may matter more."""
    if not recording.keys() <= _MINOR_SIGNALS:
        return
    used = {column.name for column in signals.values()}
    if unused := [column for column in unknown_numbers(table) if column.name not in used]:
        warn(
            f"The numeric columns {[column.name for column in unused]!s:.200} are not used, and "
            f"the file gives only {list(recording)}. " + how_to_name(table, unused),
            kind="unused_columns",
        )
