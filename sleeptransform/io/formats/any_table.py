"""Any table of stages, events or signals, understood from its column names and content."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, collect_problems, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.column_roles import (
    holds_stages,
    label_column,
    name_columns,
    name_lengths_and_counters,
    nothing_in,
    refuse_several_people,
    signal_columns,
    stage_column,
)
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.formats.scoring.annotations import annotated, as_column, from_intervals
from sleeptransform.io.formats.signals import signals_on
from sleeptransform.io.formats.wearable.diary import read_diary
from sleeptransform.io.options import Recording
from sleeptransform.io.text.dates import parse_stamps
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import MISSING, Column
from sleeptransform.io.text.timeline import Timeline, distinct_rows, read_timeline, table_timeline
from sleeptransform.recordings import Events
from sleeptransform.recordings.clock import DAY_S, is_undated
from sleeptransform.recordings.limits import check_epochs
from sleeptransform.recordings.stages import UNSCORED, encode

_NAMED_SIGNAL = re.compile(r"heart[_ -]?rate|sp[o0]2", re.IGNORECASE)


def _read(file: File) -> Recording:
    options = file.options
    table = Table.found_in(file.sheet, options)
    is_unnamed = not any(map(names.signal_name, table.names))
    if is_unnamed and options.channel is None and options.wants("signals"):
        # Content cannot say what a lone value column measures, but a file's name often does.
        named = _NAMED_SIGNAL.search(file.name)
        channel = names.signal_name(named[0]) if named else "value" if options.only else None
        table.options = replace(options, channel=channel)
    return read_any_table(table)


def read_any_table(table: Table, timeline: Timeline | None = None) -> Recording:
    """Everything that a table gives. ``timeline`` serves where a format's header has the times."""
    options = table.options
    refuse_several_people(table)
    if not table.has_header and timeline is None:
        name_columns(table)
    if diary := read_diary(table):
        return diary
    name_lengths_and_counters(table)
    signals, label, stage = signal_columns(table), label_column(table), None
    if label and _lists_events(table, label, beside_signals=bool(signals)):
        signals = {}
    elif options.wants("stages"):
        stage = stage_column(table, guess=not signals or options.only == "stages")
    if not (signals or stage or label):
        raise nothing_in(table)
    if not table.rows:
        if label and table.find((*names.DURATION, *names.END)):
            return {"events": Events([], [], [])}
        raise DataError("The table has a header but no rows. Export it again, or remove it.")

    timeline = timeline or table_timeline(table)
    if label and not stage and not signals:
        if timeline is None:
            raise DataError(f"Events need an onset column, and there are only {table.names}.")
        return annotated(read_events(table, timeline, label), options)
    worn = ~_not_worn(table)
    recording = _read_stages(table, timeline, stage, worn) if stage else {}
    if signals and options.wants("signals"):
        if timeline is None and options.epoch_s is None:
            raise DataError(
                f"There is no time column among {table.names}. Add one, or pass epoch_s as the "
                "seconds between rows."
            )
        values = {name: np.where(worn, each.numbers(), np.nan) for name, each in signals.items()}
        recording |= signals_on(timeline or _counted_rows(table), values)
    return recording


def read_events(table: Table, timeline: Timeline, label: Column) -> Events:
    """The rows as events in time order, without exact repeats."""
    rows = zip(timeline.seconds.tolist(), _durations(table, timeline), label.cells, strict=True)
    onsets, durations, labels = zip(
        *sorted(dict.fromkeys(rows), key=lambda row: row[0]), strict=True
    )
    return Events(onsets, durations, labels, start=timeline.start)


def _durations(table: Table, timeline: Timeline) -> NDArray[np.float64]:
    """Each row's length; 0 where the table gives none."""
    duration, end = table.find(names.DURATION), table.find(names.END)
    if duration is not None:
        seconds = _lengths(duration)
    elif end is not None:
        ends = read_timeline(end, table.find(names.END_DATE), table.options)
        seconds = ends.seconds - timeline.seconds
        if (ends.start is None) != (timeline.start is None):
            raise end.fault(0, "is not the same kind of time as the start. Write them alike.")
        if ends.start is not None and timeline.start is not None:
            if not (is_undated(ends.start) or is_undated(timeline.start)):
                seconds += ends.start.timestamp() - timeline.start.timestamp()
            else:
                lead = ends.start.tz_localize(None) - timeline.start.tz_localize(None)
                seconds = np.round(seconds + lead.seconds + lead.microseconds / 1e6, 6) % DAY_S
    else:
        return np.zeros(timeline.seconds.size)
    sound = (seconds >= 0) & np.isfinite(seconds)
    if not sound.all():
        column = duration or end or table.column(0)
        raise column.fault(np.argmin(sound), "ends before it starts. Correct it.")
    return seconds


def _lengths(duration: Column) -> NDArray[np.float64]:
    if any(":" in cell for cell in duration.cells):
        if any(cell.count(":") == 1 for cell in duration.cells):
            raise duration.fault(0, "may be h:mm or m:ss. Give durations in seconds.")
        return np.nan_to_num(parse_stamps(duration, None).time_s)
    return np.nan_to_num(duration.numbers()) * (names.seconds_per_unit(duration.name) or 1)


def _read_stages(
    table: Table, timeline: Timeline | None, stage: Column, worn: NDArray[np.bool_]
) -> Recording:
    options = table.options
    sleep_wake = names.key_of(stage.name) in names.SLEEP_WAKE
    codes = np.where(worn, _stage_codes(stage, table, sleep_wake), UNSCORED).astype(np.int8)
    if timeline is None and (lengths := table.find(names.DURATION)) and not table.find(names.EPOCH):
        durations, epoch_s = _lengths(lengths), options.epoch_s or 0
        timeline = Timeline(None, np.cumsum(durations) - durations, table.lines)
    elif timeline is None:
        epoch_s = options.epoch_s or 30
        timeline = _counted_rows(table, epoch_s)
        durations = np.full(codes.size, epoch_s, dtype=float)
    else:
        epoch_s, durations = options.epoch_s or 0, _durations(table, timeline)
    rows = distinct_rows(timeline, [codes])
    seconds = timeline.seconds[rows]
    if timeline.start is None and not epoch_s and 0 < np.diff(seconds).min(initial=9) <= 1:
        raise DataError(
            "The times are at most 1 apart, so they may be seconds, minutes or epoch numbers. Name "
            "the column 'epoch' or 'time_min', or pass epoch_s if they are seconds."
        )
    labels = from_intervals(seconds, durations[rows], codes[rows], timeline.start, epoch_s or None)
    return as_column(labels, sleep_wake=sleep_wake)


def _stage_codes(stage: Column, table: Table, sleep_wake: bool) -> NDArray[np.int8]:
    cells = ["" if cell.casefold() in MISSING else cell for cell in stage.cells]
    coding = table.options.coding
    if sleep_wake and isinstance(coding, str | None) and stage.is_numeric():
        raise DataError(
            f"Column {stage.name!r} holds numbers, and 1 is sleep in some files and wake in "
            "others. "
            "Pass coding={0: 'W', 1: 'S'} or coding={0: 'S', 1: 'W'}."
        )
    if coding == "rk" and "4" in cells and "5" not in cells:
        warn("It has 4s and no 5, so there is no REM. If 4 is REM, pass coding='aasm'.")
    return encode(cells, coding, place=lambda row: f"line {stage.lines[row]}")


def _counted_rows(table: Table, step_s: float | None = None) -> Timeline:
    """Times from the epoch numbers, or else from the order of the rows."""
    step_s = step_s or table.options.epoch_s or 30
    epoch = table.find(names.EPOCH)
    if epoch is not None:
        numbers = epoch.numbers(required=True)
        if (numbers % 1 != 0).any() or numbers.min() < 0:
            raise epoch.fault(np.argmax((numbers % 1 != 0) | (numbers < 0)), "is no epoch number.")
        check_epochs(numbers.max())
        return Timeline(None, (numbers - min(numbers.min(), 1)) * step_s, table.lines)
    # Only its place says when a row is, so a row of empty cells must keep its place.
    lone = len(table.names) == 1 and table.has_header and 1 in np.diff(table.lines)
    above = table.lines[0] - 1
    while table.has_header and table.sheet.rows[above - 1] == [""]:
        above -= 1
    empty = [
        line
        for line, row in enumerate(table.sheet.rows[above : table.lines[-1]], above + 1)
        if not any(row)
    ]
    if lone and not table.sheet.rows[above - 1]:
        warn("A blank line under the header is passed over. If it is an epoch, write ? in it.")
    kept = [line for line in empty if lone or table.sheet.rows[line - 1]]
    if kept:
        warn(f"{len(kept)} empty rows, the first on line {kept[0]}, are taken as missing epochs.")
    elif empty and len(table.names) == 1 and 1 in np.diff(table.lines):
        warn(f"{len(empty)} blank lines, the first on line {empty[0]}, are passed over.")
    places = np.arange(len(table.lines)) + np.searchsorted(kept, table.lines)
    return Timeline(None, places.astype(float) * step_s, table.lines)


def _lists_events(table: Table, label: Column, beside_signals: bool) -> bool:
    """Whether rows are annotations with a time and a length, rather than epochs with a remark."""
    if table.options.column or label.is_numeric() or not table.find((*names.CLOCK, *names.ELAPSED)):
        return False
    has_lengths = table.find((*names.DURATION, *names.END)) is not None
    if not (beside_signals or table.find((*names.STAGE, *names.SLEEP_WAKE))):
        return has_lengths or not holds_stages(label)
    with collect_problems():  # They are reported when the times are read for good.
        timeline = table_timeline(table) if has_lengths and not label.missing().any() else None
        if timeline is None:
            return False
        follows_on = np.isclose(np.diff(timeline.seconds), _durations(table, timeline)[:-1], atol=1)
    return not follows_on.size or follows_on.mean() < 0.5


def _not_worn(table: Table) -> NDArray[np.bool_]:
    off = np.zeros(len(table.rows), dtype=bool)
    if flag := table.find(names.OFF_WRIST):
        off |= np.isin(np.char.lower(flag.cells), ["1", "1.0", "1,0", "true", "yes"])
    if status := table.find(names.INTERVAL_STATUS):
        off |= np.array([cell.casefold().startswith(("exclu", "ausge")) for cell in status.cells])
    return off


FORMAT = Format(
    name="Any table, as text or .xlsx",
    gives=("hypnogram", "events", "diary"),
    notes="Signals too; see [Tables](#tables)",
    tested_on_real_output=True,
    evidence=Evidence.NONE,
    recognises=lambda file: bool(file.top.rows),
    read=_read,
)
