"""Which column of a table is which, from its name and its content."""

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.io import vocabulary as names
from sleeptransform.io.options import NotARecording, Prose, Unrecognised
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import MISSING, Column
from sleeptransform.recordings.event_labels import event_kind
from sleeptransform.recordings.stages import stage_code

_TIMING = frozenset().union(
    names.CLOCK, names.ELAPSED, names.END, names.DATE, names.END_DATE, names.DURATION, names.EPOCH
)


def stage_column(table: Table, *, guess: bool) -> Column | None:
    if table.options.column is not None:
        chosen = table.named(table.options.column)
        if chosen is None and guess:
            raise DataError(
                f"There is no column {table.options.column!r}. Choose from {table.names}."
            )
        if chosen is not None:
            return chosen
    if stage := table.find((*names.STAGE, *names.SLEEP_WAKE)):
        return stage
    if not guess:
        return None
    rest = [
        column
        for column in table.columns()
        if names.key_of(column.name) not in _TIMING and not names.signal_name(column.name)
    ]
    likely = [column for column in rest if "stage" in names.key_of(column.name)]
    likely = likely or [column for column in rest if holds_stages(column)]
    if not likely and table.options.only == "stages" and len(rest) == 1:
        return rest[0]
    if len(likely) > 1:
        raise DataError(
            f"Several columns may hold the stages: {[column.name for column in likely]}. "
            "Choose one with column=."
        )
    return likely[0] if likely else None


def holds_stages(column: Column) -> bool:
    filled = [cell for cell in column.cells if cell.casefold() not in MISSING]
    distinct = set(filled)
    if len(distinct) > 16:
        return False
    if column.is_numeric():
        return len(distinct) < len(filled) and bool(np.nanmax(np.abs(column.numbers())) <= 9)
    return 2 * sum(stage_code(cell) is not None for cell in filled) > len(filled)


def label_column(table: Table) -> Column | None:
    """Of "type" and "name", the one that says which event it is."""
    present = [column for key in names.LABEL if (column := table.find([key]))]
    return next(
        (c for c in present if any(map(event_kind, set(c.cells)))), next(iter(present), None)
    )


def name_lengths_and_counters(table: Table) -> None:
    """Give our names to columns that only their content explains."""
    keys = [names.key_of(name) for name in table.names]
    if not table.rows or not table.has_header:
        return
    if "seconds" in keys and table.find(names.CLOCK) and table.find((*names.STAGE, *names.LABEL)):
        if (np.diff(table.column(keys.index("seconds")).numbers()) < 0).any():
            table.names[keys.index("seconds")] = "duration_s"
    elif {"startdate", "enddate"} <= set(keys) and not table.find((*names.END, *names.CLOCK)):
        table.names[keys.index("startdate")], table.names[keys.index("enddate")] = "start", "end"
    elif keys[0] in ("1", "") and len(keys) > 1 and not table.find(names.EPOCH):
        first = table.column(0)
        steps = np.diff(first.numbers()) if first.is_numeric() else np.empty(0)
        if steps.size and steps.min() == np.median(steps) == 1:
            table.names[0] = "epoch"


def signal_columns(table: Table) -> dict[str, Column]:
    found = {ours: each for ours, keys in names.SIGNALS.items() if (each := table.find(keys))}
    channel = table.options.channel
    if channel is None:
        return found
    ours = names.signal_name(channel) or channel
    rest = [name for name in table.names if names.key_of(name) not in _TIMING]
    chosen = table.named(channel) or found.get(ours)
    if chosen is None and not found:
        lone = table.named(rest[0]) if len(rest) == 1 else table.find(names.VALUE)
        is_stage = lone and names.key_of(lone.name) in (*names.STAGE, *names.SLEEP_WAKE)
        chosen = lone if lone and not is_stage and lone.is_numeric() else None
    if table.options.only == "signals":
        if chosen is None:
            raise DataError(f"There is no {channel!r} column. Choose a channel from {table.names}.")
        return {ours: chosen}
    return found | ({ours: chosen} if chosen else {})


def name_columns(table: Table) -> None:
    """Without a header, two columns are a time or an epoch number, and a value."""
    if len(table.names) == 3 and table.rows and all(map(looks_like_time, table.rows[0][:2])):
        table.names = ["date", "time", "3"]
    elif len(table.names) == 2:
        first = table.column(0)
        steps = np.diff(first.numbers()) if first.is_numeric() else np.empty(0)
        counts = steps.size and np.median(steps) == 1 and table.options.channel is None
        if first.is_numeric() or all(map(looks_like_time, first.cells[:3])):
            table.names[0] = "epoch" if counts else "time"


def refuse_several_people(table: Table) -> None:
    person = table.find(names.ID)
    people = set(person.cells) - {""} if person else set()
    if person is None or not people:
        return
    per_person = len(table.rows) / len(people)
    timed = table.find(
        (
            *names.STAGE,
            *names.SLEEP_WAKE,
            *names.EPOCH,
            *names.DURATION,
            *names.END,
            *names.DIARY_END,
        )
    )
    is_row_counter = names.key_of(person.name) == "id" and per_person == 1
    has_content = timed or any(table.find(keys) for keys in names.SIGNALS.values())
    if is_row_counter and has_content and len(table.names) < 10:
        return
    if len(people) > 1 and per_person <= 4 and not table.find(names.STAGE):
        raise NotARecording("This is a table of people or recordings. Pass it as table=.")
    if len(people) > 1:
        raise DataError(
            f"Column {person.name!r} holds {len(people)} people or recordings. Give each a file."
        )


def nothing_in(table: Table) -> Unrecognised:
    if table.find(names.ID):
        return NotARecording("This is a table of people or recordings. Pass it as table=.")
    if not table.has_header and all(" " in " ".join(row).strip() for row in table.rows[:1]):
        words = " ".join(table.sheet.notes()).split()
        if 2 * sum(word.strip(".,;:").isalpha() for word in words) > len(words):
            return Prose("This is prose, not a recording. Check the path.")
    return Unrecognised(
        f"No stages, events or signals were found in the columns {table.names!s:.200}. Name the "
        "stage column with column=, or say what a lone value column is with channel=."
    )
