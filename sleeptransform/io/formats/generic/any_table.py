"""Any table of stages, events or signals, understood from its column names and content."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, collect_problems, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.several_recordings import refuse_several_runs
from sleeptransform.io.formats.generic.column_roles import (
    holds_stages,
    label_column,
    name_given_columns,
    name_lengths_and_counters,
    nothing_in,
    refuse_several_people,
    signal_columns,
    stage_column,
    warn_of_unused,
)
from sleeptransform.io.formats.generic.table_rows import (
    counted_rows,
    durations,
    from_first_epoch,
    read_events,
)
from sleeptransform.io.formats.generic.table_signals import read_signals
from sleeptransform.io.formats.generic.table_stages import read_stages, stage_codes
from sleeptransform.io.formats.generic.unnamed_columns import name_columns
from sleeptransform.io.formats.scoring.core.annotations import annotated, scored
from sleeptransform.io.formats.scoring.core.epoch_grid import Stages
from sleeptransform.io.formats.wearable.diary.reader import read_diary
from sleeptransform.io.options import Recording
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.timeline import Timeline, table_timeline
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Events
from sleeptransform.recordings.event_labels import BREATHING, event_kind, lights_mark
from sleeptransform.recordings.stages import N1, N2, N3, R, W, stage_code

_NAMED_SIGNAL = re.compile(r"heart[_ -]?rate|sp[o0]2", re.IGNORECASE)
_STAGED = (W, N1, N2, N3, R)
_TRUE, _FALSE = ("1", "1.0", "1,0", "true", "yes", "y"), ("0", "0.0", "0,0", "false", "no", "n")
_OFF = ("nw", *names.OFF_WRIST)


def _read(file: File) -> Recording:
    options = file.options
    table = Table.found_in(file.sheet, options)
    is_unnamed = not any(map(names.signal_name, [*table.names, *(options.columns or {}).values()]))
    if is_unnamed and options.channel is None and options.wants("signals"):
        # Content cannot say what a lone value column measures, but a file's name often does.
        named = _NAMED_SIGNAL.search(file.name)
        channel = names.signal_name(named[0]) if named else "value" if options.only else None
        table.options = replace(options, channel=channel)
    return read_any_table(table)


def read_any_table(table: Table, timeline: Timeline | None = None) -> Recording:
    """Everything that a table gives. ``timeline`` serves where a format's header has the times."""
    name_given_columns(table)
    refuse_several_people(table)
    if not table.has_header and timeline is None:
        name_columns(table)
    if not _has_scored_events(table) and (diary := read_diary(table)):
        return diary
    name_lengths_and_counters(table)
    return _read_named(table if timeline else _timed_rows(table), timeline)


def _read_named(table: Table, timeline: Timeline | None = None) -> Recording:
    options = table.options
    signals, label, stage = signal_columns(table), label_column(table), None
    if label and (mixed := _stages_among_events(table, label)):
        return mixed
    if label and _lists_events(table, label, beside_signals=bool(signals)):
        signals = {}
    elif options.wants("stages"):
        stage = stage_column(table, guess=not signals or options.only == "stages")
        stage = stage or (label if label and signals and _names_stages(label) else None)
    if not (signals or stage or label):
        raise nothing_in(table)
    if not table.rows:
        if label and table.find((*names.DURATION, *names.END)):
            return {"events": Events([], [], [])}
        raise DataError("The table has a header but no rows. Export it again, or remove it.")

    timeline = timeline or table_timeline(table)
    if label and not stage and not signals:
        if timeline is None:
            raise DataError(
                f"Events need an onset column, and there are only {table.names}. "
                "Say which it is, as in " + argument("columns", {"Beginn": "onset"}) + ".",
                kind="no_time_column",
            )
        refuse_several_runs(table, timeline, [label], _read_named, of_events=True)
        is_first_row = table.find(["recordingonset"]) is None
        listed = read_events(table, from_first_epoch(table, timeline), label)
        return annotated(listed, options, from_first_stage=is_first_row)
    refuse_several_runs(table, timeline, [stage] if stage else [*signals.values()], _read_named)
    off_wrist = _not_worn(table)
    recording = read_stages(table, timeline, stage, off_wrist) if stage else {}
    if signals and options.wants("signals"):
        if timeline is None and options.epoch_s is None:
            raise DataError(
                f"There is no time column among {table.names}. "
                "Add one, or pass " + argument("epoch_s") + " with the seconds between rows.",
                kind="no_time_column",
            )
        recording |= read_signals(
            signals, timeline or counted_rows(table), off_wrist, options.counts
        )
    if options.only is None:
        warn_of_unused(table, recording, signals)
        if label and stage and label.name != stage.name and _has_breathing(label):
            warn(
                f"The events in column {label.name!r:.40} have only an epoch, no time of their "
                "own, and are not read. For an AHI, add a list of events.",
                kind="events_without_times",
            )
    return recording


def _has_scored_events(table: Table) -> bool:
    label = label_column(table) if table.rows and table.find(names.END) else None
    return label is not None and _has_breathing(label)


def _timed_rows(table: Table) -> Table:
    """Without the rows whose onset is "n/a", which BIDS allows."""
    onset = table.find(["onset"])
    if onset is None or not table.rows or not (untimed := onset.missing()).any():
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


def _lists_events(table: Table, label: Column, beside_signals: bool) -> bool:
    """Whether rows are annotations with a time and a length, rather than epochs with a remark."""
    options = table.options
    if options.column or not table.find((*names.CLOCK, *names.ELAPSED)):
        return False
    if label.is_numeric():
        return not set(label.distinct()[0]).isdisjoint(options.event_labels or ())
    has_lengths = table.find((*names.DURATION, *names.END)) is not None
    if not (beside_signals or table.find((*names.STAGE, *names.SLEEP_WAKE))):
        return has_lengths or not holds_stages(label, options.coding) or _has_events(label)
    if label.missing().any() or not (has_lengths or _has_breathing(label)):
        return False
    codes = {stage_code(text) for text in label.distinct()[0]}
    if not codes.isdisjoint(_STAGED) and (None in codes or not table.find(names.STAGE)):
        return not beside_signals or _has_events(label)
    with collect_problems():  # They are reported when the times are read for good.
        timeline = table_timeline(table)
        if timeline is None:
            return False
        onset_s, duration_s = timeline.seconds, durations(table, timeline)
    if not has_lengths and onset_s.size > 1:
        duration_s = np.full(onset_s.size, min(np.median(np.diff(onset_s)), 60))
    return not _follow_on(onset_s, duration_s)


def _names_stages(label: Column) -> bool:
    """Whether a column such as "state" has wake and sleep, and nothing else."""
    codes = {stage_code(text) for text in label.select(~label.missing()).distinct()[0]}
    return None not in codes and W in codes and len(codes) > 1


def _has_breathing(label: Column) -> bool:
    return any(event_kind(text) in BREATHING for text in label.distinct()[0])


def _has_events(label: Column) -> bool:
    texts = label.distinct()[0]
    return any(lights_mark(t) or (event_kind(t) and stage_code(t) is None) for t in texts)


def _follow_on(onset_s: Floats, duration_s: Floats) -> bool:
    """Whether most rows begin where the one before ends."""
    follows = np.isclose(np.diff(onset_s), duration_s[:-1], atol=1)
    return bool(follows.size and follows.mean() >= 0.5)


def _stages_among_events(table: Table, label: Column) -> Recording | None:
    """A table whose rows have either a stage or, in another column, an event."""
    if not table.find((*names.DURATION, *names.END)) or not (found := _staged_rows(table, label)):
        return None
    stage, staged = found
    is_event = ~staged & ~label.missing()
    if (timeline := table_timeline(table)) is None:
        return None
    onset_s, duration_s = timeline.seconds, durations(table, timeline)
    if duration_s[staged].any() and not _follow_on(onset_s[staged], duration_s[staged]):
        return None
    refuse_several_runs(table, timeline, [stage], _read_named, of_events=True)
    codes = stage_codes(stage.select(staged), table.options)
    labels = label.select(is_event).cells
    return scored(
        Stages(onset_s[staged], duration_s[staged], codes, timeline.start),
        Events(onset_s[is_event], duration_s[is_event], labels, start=timeline.start),
        table.options,
    )


def _staged_rows(table: Table, label: Column) -> tuple[Column, NDArray[np.bool_]] | None:
    """The column of stages and the rows that have one, where other rows are events."""
    wanted = table.options.column
    stage = table.named(wanted) if wanted else table.find(names.STAGE)
    if stage is None:
        # A row may say that it is a "sleep_stage", and give which as its value.
        value = table.find(names.VALUE)
        says_stage = label.map(lambda cell: names.key_of(cell) in names.STAGE, bool)
        return (value, says_stage) if value and says_stage.any() else None
    staged = ~stage.missing()
    is_mixed = stage.name != label.name and staged.any() and (~staged & ~label.missing()).any()
    return (stage, staged) if is_mixed and not _has_events(label.select(staged)) else None


def _not_worn(table: Table) -> NDArray[np.bool_] | None:
    off = np.zeros(len(table.rows), dtype=bool)
    for keys, means_off in ((names.OFF_WRIST, _TRUE), (names.WORN, _FALSE)):
        if flag := table.find(keys):
            off |= flag.map(partial(_says_off, means_off), bool)
    if status := table.find(names.INTERVAL_STATUS):
        off |= status.map(lambda cell: cell.casefold().startswith(names.EXCLUDED), bool)
    return off if off.any() else None


def _says_off(means_off: tuple[str, ...], cell: str) -> bool:
    return cell.casefold() in means_off or names.key_of(cell) in _OFF


FORMAT = Format(
    name="Any table, as text or .xlsx",
    gives=("hypnogram", "events", "diary"),
    notes="Signals too; see [Tables](#tables)",
    tested_on_real_output=True,
    evidence=Evidence.NONE,
    recognises=lambda file: bool(file.top.rows),
    read=_read,
)
