"""Any table of stages, events or signals, understood from its column names and content."""

import re
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format, Share
from sleeptransform.io.formats.core.people import (
    Groups,
    chosen_group,
    labels_of,
    people_of,
    rows_of_person,
    table_of_people,
)
from sleeptransform.io.formats.core.several_recordings import refuse_several_runs
from sleeptransform.io.formats.generic import advice
from sleeptransform.io.formats.generic.column_roles import (
    LENGTHS,
    STAGES,
    TIMING,
    column_of_signal_names,
    ignored,
    label_column,
    name_given_columns,
    signal_columns,
    stage_column,
)
from sleeptransform.io.formats.generic.covariates import TableOfPeople
from sleeptransform.io.formats.generic.declared import declared_positions, take_declared
from sleeptransform.io.formats.generic.other_names import name_after_diary, name_before_diary
from sleeptransform.io.formats.generic.table_events import (
    has_breathing,
    lists_events,
    names_states,
    staged_rows,
)
from sleeptransform.io.formats.generic.table_rows import (
    counted_rows,
    durations,
    follow_on,
    from_first_epoch,
    in_time_order,
    not_worn,
    read_events,
    with_onsets,
)
from sleeptransform.io.formats.generic.table_signals import read_signals, without_uneven_counts
from sleeptransform.io.formats.generic.table_stages import (
    read_stages,
    stage_codes,
    without_time_in_bed,
)
from sleeptransform.io.formats.generic.table_zones import apply_stated_zones
from sleeptransform.io.formats.generic.unnamed_columns import name_columns
from sleeptransform.io.formats.scoring.core.annotations import annotated, scored
from sleeptransform.io.formats.scoring.core.epoch_grid import Stages
from sleeptransform.io.formats.wearable.diary.reader import read_diary
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, table_timeline
from sleeptransform.recordings import Events

_NAMED_SIGNAL = re.compile(r"heart[_ -]?rate|sp[o0]2", re.IGNORECASE)
_HEADER_ROWS = 60


class Reading(NamedTuple):
    """What a table gave, and the names of the columns that it came from, besides the times."""

    recording: Recording
    used: list[str]


def read_any_table(table: Table, timeline: Timeline | None = None) -> Recording:
    """Everything that a known format's table gives. ``timeline`` is for times from its header."""
    name_given_columns(table)
    return _read_recording(rows_of_person(table), timeline).recording


def read_plain_table(table: Table) -> Reading:
    """Everything in the table of one recording, with a warning for columns that may matter."""
    name_given_columns(table)
    reading = _read_recording(table)
    if "diary" not in reading.recording:
        advice.warn_of_unused(table, *reading)
    return reading


def _read_recording(table: Table, timeline: Timeline | None = None) -> Reading:
    if not table.has_header and timeline is None:
        name_columns(table)
    if timeline is None:
        name_before_diary(table)
        apply_stated_zones(table)
    if table.rows and declared_positions(table):
        return _read_with_declared(table)
    if diary := _read_diary(table):
        return diary
    name_after_diary(table)
    if timeline is not None:
        return _read_named(table, timeline)
    if kinds := column_of_signal_names(table):
        return _read_melted(table, kinds)
    return _read_named(without_time_in_bed(with_onsets(table)))


def _read_with_declared(table: Table) -> Reading:
    timeline = table_timeline(table)
    if timeline is None:
        raise advice.no_time_column(table)
    declared = take_declared(table, timeline)
    if not signal_columns(table) and not table.has(STAGES):
        return Reading(declared, [])
    recording, used = _read_named(table)
    return Reading(recording | declared, used)


def _read_melted(table: Table, kinds: Column) -> Reading:
    """``time,variable,value``: the rows of each signal are read as a table of their own."""
    texts, places = kinds.distinct()
    kind_at = table.names.index(kinds.name)
    value_at = next(at for at, key in enumerate(table.keys) if key in names.VALUE)
    recording: Recording = {}
    unread = []
    for place, text in enumerate(texts):
        if names.signal_name(text) in (None, *recording):
            unread.append(text)
            continue
        part = table.select(places == place).with_options(replace(table.options, channel=None))
        part.names[kind_at], part.names[value_at] = ignored(kind_at), text
        recording |= _read_named(part).recording
    if unread:
        warn(
            f"The rows with {unread!s:.200} in column {kinds.name!r} are not read.",
            kind="unknown_signals",
        )
    return Reading(recording, [kinds.name, table.names[value_at]])


def _read_diary(table: Table) -> Reading | None:
    if table.rows and table.has(names.END):
        label = label_column(table)
        if table.has(STAGES) and not table.has(names.DIARY_END):
            return None  # Rows that have a state are bouts of stages.
        if label is not None and has_breathing(label):
            return None
    recording = read_diary(table)
    if not recording:
        return None
    if "diary" in recording:
        advice.check_diary(table, recording["diary"])
    return Reading(recording, advice.used_by_a_diary(table))


def _read_named(table: Table, timeline: Timeline | None = None) -> Reading:
    """Read a table whose columns all have the names that they will get."""
    advice.refuse_table_of_people(table)
    signals, label = signal_columns(table), label_column(table)
    if label and (mixed := _stages_among_events(table, label)):
        return mixed
    if label and lists_events(table, label, beside_signals=bool(signals)):
        return _read_events(table, timeline, label)
    stage = _stages_beside(table, signals, label)
    if signals or stage:
        return _read_epochs(table, timeline, stage, signals, label)
    if label:
        return _read_events(table, timeline, label)
    raise advice.nothing_in(table)


def _read_run(table: Table) -> Recording:
    return _read_named(table).recording


def _stages_beside(table: Table, signals: dict[str, Column], label: Column | None) -> Column | None:
    """The column of stages. Beside signals, a column is not taken for stages by its numbers."""
    if not table.options.wants("stages"):
        return None
    stage = stage_column(table, guess=not signals or table.options.only == "stages")
    if stage is None and label and signals and names_states(label):
        return label
    return stage


def _no_rows() -> DataError:
    return DataError(
        "The table has a header but no rows. Export it again, or remove it.", kind="no_rows"
    )


def _read_events(table: Table, timeline: Timeline | None, label: Column) -> Reading:
    if not table.rows:
        if table.has(LENGTHS):
            return Reading({"events": Events([], [], [])}, [label.name])
        raise _no_rows()
    timeline = timeline or table_timeline(table)
    if timeline is None:
        raise advice.no_time_column(table, label)
    refuse_several_runs(table, timeline, [label], _read_run, of_events=True)
    listed = read_events(table, from_first_epoch(table, timeline), label)
    starts_at_first_row = not table.has(["recordingonset"])
    recording = annotated(listed, table.options, from_first_stage=starts_at_first_row)
    return Reading(recording, [label.name])


def _read_epochs(
    table: Table,
    given: Timeline | None,
    stage: Column | None,
    signals: dict[str, Column],
    label: Column | None,
) -> Reading:
    """Read rows that are epochs, bouts of stages, or samples."""
    if not table.rows:
        raise _no_rows()
    used = [column.name for column in (stage, *signals.values()) if column]
    timeline = given or table_timeline(table)
    if given is None:
        if stage is None or stage.is_numeric():
            advice.refuse_summaries(table, timeline)
        table, timeline = in_time_order(table, timeline)
        stage = stage and _same_column(table, stage)
        signals = {name: _same_column(table, column) for name, column in signals.items()}
    refuse_several_runs(table, timeline, [stage] if stage else [*signals.values()], _read_run)
    off_wrist = not_worn(table)
    recording = read_stages(table, timeline, stage, off_wrist) if stage else {}
    if signals and table.options.wants("signals"):
        recording |= _read_signals(table, timeline, signals, off_wrist, has_stages=bool(stage))
    if table.options.only is None:
        advice.warn_of_unknown_numbers(table, recording, signals)
        _warn_of_untimed_events(label, stage)
    return Reading(recording, used)


def _same_column(table: Table, column: Column) -> Column:
    """The column of this name, now that the rows may be in another order."""
    return table.column(table.names.index(column.name))


def _read_signals(
    table: Table,
    timeline: Timeline | None,
    signals: dict[str, Column],
    off_wrist: np.ndarray | None,
    *,
    has_stages: bool,
) -> Recording:
    if timeline is None and table.options.epoch_s is None:
        raise advice.no_time_column(table)
    timeline = timeline or counted_rows(table)
    signals = without_uneven_counts(table, timeline, signals, has_stages)
    return read_signals(signals, timeline, off_wrist, table.options.counts) if signals else {}


def _warn_of_untimed_events(label: Column | None, stage: Column | None) -> None:
    if label and stage and label.name != stage.name and has_breathing(label):
        warn(
            f"The events in column {label.name!r:.40} have only an epoch, no time of their "
            "own, and are not read. For an AHI, add a list of events.",
            kind="events_without_times",
        )


def _stages_among_events(table: Table, label: Column) -> Reading | None:
    """Read a table whose rows have either a stage or, in another column, an event."""
    found = staged_rows(table, label) if table.has(LENGTHS) else None
    timeline = table_timeline(table) if found else None
    if found is None or timeline is None:
        return None
    stage, staged = found
    onset_s, duration_s = timeline.seconds, durations(table, timeline)
    if duration_s[staged].any() and not follow_on(onset_s[staged], duration_s[staged]):
        return None
    refuse_several_runs(table, timeline, [stage], _read_run, of_events=True)
    codes = stage_codes(stage.select(staged), table.options)
    is_event = ~staged & ~label.missing()
    labels = label.select(is_event).cells
    recording = scored(
        Stages(onset_s[staged], duration_s[staged], codes, timeline.start),
        Events(onset_s[is_event], duration_s[is_event], labels, start=timeline.start),
        table.options,
    )
    return Reading(recording, [stage.name, label.name])


def read_table_file(table: Table, file_name: str) -> Recording:
    """The recording in a file's table. Of several people, the option ``person`` chooses one."""
    groups = _people_in(table)
    if groups is not None:
        table = TableOfPeople(table, groups).rows_of(chosen_group(table, groups))
    return read_plain_table(_with_channel_from_name(table, file_name)).recording


def shares_in(table: Table, file_name: str) -> list[Share]:
    """Each person's recording and covariates. A table that holds no recordings has no shares."""
    try:
        groups = _people_in(table)
    except DataError:
        return []  # Reading the file will say why.
    if groups is None:
        return []
    people = TableOfPeople(table, groups)
    return [
        Share(labels, partial(_read_share, people, number, file_name))
        for number, labels in enumerate(labels_of(table, groups))
    ]


def _people_in(table: Table) -> Groups | None:
    named = table.with_options(table.options)
    name_given_columns(named)
    groups = people_of(named)
    if groups is not None and not _may_hold_recordings(named):
        raise table_of_people()
    return groups


def _may_hold_recordings(table: Table) -> bool:
    """A table of several people must have stages, or times that are finer than a day."""
    if table.has(STAGES) or table.options.column or table.options.epoch_s:
        return True
    if table.has(TIMING - set(names.DATE), names.DIARY_END):
        return True
    has_clock = any(":" in cell for cell in table.rows[0])
    return has_clock or any(
        names.topic_of(name) for name in table.names if names.key_of(name) not in names.DATE
    )


def _read_share(people: TableOfPeople, number: int, file_name: str, options: ReadOptions) -> Any:
    table = _with_channel_from_name(people.rows_of(number).with_options(options), file_name)
    return people.values_of(number) | read_plain_table(table).recording


def _with_channel_from_name(table: Table, file_name: str) -> Table:
    """The cells cannot say what a lone column of values measures, but a file's name often does."""
    options = table.options
    has_signal = any(map(names.signal_name, [*table.names, *(options.columns or {}).values()]))
    if has_signal or options.channel is not None or not options.wants("signals"):
        return table
    if named := _NAMED_SIGNAL.search(file_name):
        return table.with_options(replace(options, channel=names.signal_name(named[0])))
    return table.with_options(replace(options, channel="value")) if options.only else table


def _people(file: File) -> list[Share]:
    given = (file.options.columns or {}).values()
    words = (cell for row in file.top.rows[:_HEADER_ROWS] for cell in row if cell[:1].isalpha())
    if not any(names.role_of(name) in ("person", "recording") for name in {*words, *given}):
        return []
    return shares_in(Table.found_in(file.sheet, file.options), file.name)


FORMAT = Format(
    name="Any table, as text or .xlsx",
    gives=("hypnogram", "events", "diary"),
    notes="Signals too; see [Tables](#tables). Several people make a row each",
    tested_on_real_output=True,
    evidence=Evidence.NONE,
    recognises=lambda file: bool(file.top.rows),
    read=lambda file: read_table_file(Table.found_in(file.sheet, file.options), file.name),
    people=_people,
)
