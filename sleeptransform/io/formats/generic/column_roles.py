"""Which column of a table is which, from its name and its content."""

import re
from collections.abc import Mapping

import numpy as np

from sleeptransform.errors import DataError, ParameterError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.options import NotARecording, Prose, Recording, Unrecognised
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import MISSING, Column
from sleeptransform.messages import argument
from sleeptransform.recordings.event_labels import event_kind
from sleeptransform.recordings.stages import Coding, coding_table, is_stage, stage_code

_TIMING = frozenset().union(
    *(names.CLOCK, names.ELAPSED, names.END, names.DATE, names.END_DATE, names.DURATION),
    *(names.EPOCH, names.TIME_PARTS),
)
_ROLE_NAMES = (
    *("time", "date", "onset", "duration", "end", "epoch", "stage", "sleep_wake", "event"),
    *("bedtime", "wake_time"),
)
# The names of one group stand for the same thing, so a table uses only one of them.
_ROLES = (
    (*names.CLOCK, *names.ELAPSED),
    (*names.DURATION, *names.END),
    (*names.STAGE, *names.SLEEP_WAKE),
    *(names.DATE, names.END_DATE, names.EPOCH, names.LABEL, names.OFF_WRIST, names.WORN),
    *(names.DIARY_START, names.DIARY_END, *names.SIGNALS.values()),
)
_IN_EPOCHS = {f"{role}_epochs": role for role in ("onset", "duration", "end")}
_CLOCK = re.compile(r"\d\d?[:h]\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_IGNORE, _IGNORED = "ignore", "ignored column "
_DIGITS = ("0", "1", "2", "3", "4", "5")
_COUNTERS = ("", "line", "index", "unnamed0", "row", "no", "nr", "sample")
_LONGEST_EPOCH_S = 60
_MINOR_SIGNALS = frozenset(["heart_rate", "light", "steps", "temperature"])
# A column of remarks may have such a name.
_ONLY_IF_NUMERIC = ("steps", "temperature")
_NO_COUNTS = ("g/s",)  # A PSG recorder's "Activity".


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
        if names.key_of(column.name) not in _TIMING
        and not (names.signal_name(column.name) or column.name.startswith(_IGNORED))
    ]
    likely = [column for column in rest if "stage" in names.key_of(column.name)]
    likely = likely or [column for column in rest if holds_stages(column, table.options.coding)]
    if not likely and table.options.only == "stages" and len(rest) == 1:
        return rest[0]
    if len(likely) > 1:
        raise DataError(
            f"Several columns may hold the stages: {[column.name for column in likely]!s:.200}. "
            "Choose one with " + argument("column") + ".",
            kind="several_stage_columns",
        )
    if likely and table.has_header and table.options.coding is None and likely[0].is_numeric():
        # An oximeter's column of movement looks like stage codes too.
        others = [name for name in unused_numbers(table) if name != likely[0].name]
        if others and "stage" not in names.key_of(likely[0].name):
            raise DataError(
                f"The numeric columns {[*others, likely[0].name]!s:.200} are not understood. Say "
                "what one holds, as in "
                + argument("columns", {others[0]: "spo2"})
                + f". If {likely[0].name!r} has the stages, pass "
                + argument("coding", "aasm")
                + " (4 is REM), "
                + argument("coding", "rk")
                + " (5 is REM) or a dict.",
                kind="columns_not_understood",
            )
    return likely[0] if likely else None


def holds_stages(column: Column, coding: Coding = None) -> bool:
    texts, places = column.distinct()
    counts = zip(texts, np.bincount(places).tolist(), strict=True)
    filled = {text: count for text, count in counts if text.casefold() not in MISSING}
    if len(filled) > 16:
        return False
    n_filled = sum(filled.values())
    if column.is_numeric():
        return len(filled) < n_filled and bool(np.nanmax(np.abs(column.numbers())) <= 9)
    table = coding_table(coding)
    n_named = sum(n for text, n in filled.items() if is_stage(text, table))
    # W and R often stand among the digits 1 to 4.
    n_digits = sum(n for text, n in filled.items() if text in _DIGITS and not is_stage(text, table))
    return n_named > 0 and 2 * (n_named + n_digits) > n_filled


def label_column(table: Table) -> Column | None:
    """Of "type" and "name", the one that says which event it is."""
    present = [column for key in names.LABEL if (column := table.find([key]))]
    others = _unknown_words(table)
    if len(present) < 2 and not others:
        return next(iter(present), None)
    given = {label.casefold() for label in table.options.event_labels or ()}
    for is_telling, columns in (
        (lambda text: event_kind(text) or text.casefold() in given, present),
        (_is_stage_word, present),
        (event_kind, others),
    ):
        for column in columns:
            if any(map(is_telling, column.distinct()[0])):
                return column
    return next(iter(present), None)


def _unknown_words(table: Table) -> list[Column]:
    """In a list of intervals, the full columns of text under a name that is not known."""
    if not (table.has_header and table.rows and table.find((*names.DURATION, *names.END))):
        return []
    unknown = [
        table.column(at)
        for at, name in enumerate(table.names)
        if names.key_of(name) not in names.KNOWN and not name.startswith(_IGNORED)
    ]
    return [each for each in unknown if not each.is_numeric() and not each.missing().any()]


def _is_stage_word(text: str) -> bool:
    return text.casefold() not in MISSING and stage_code(text) is not None


def name_given_columns(table: Table) -> None:
    """Give the columns the roles that the user gave them, and take those roles from the others."""
    roles: dict[int, str] = {}
    for name, role in (table.options.columns or {}).items():
        if role in _IN_EPOCHS:
            role = names.in_epochs(_IN_EPOCHS[role], table.options.epoch_s or 30)
        if names.key_of(role) not in {_IGNORE, *(key for group in _ROLES for key in group)}:
            raise ParameterError(
                f"columns says that {name!r} is {role!r}. Give the file's name for the column "
                f"first, and then one of {[*_ROLE_NAMES, *names.SIGNALS, _IGNORE]}."
            )
        exact = [at for at, each in enumerate(table.names) if each == name]
        key = names.key_of(name)
        alike = [at for at, each in enumerate(table.names) if key and names.key_of(each) == key]
        roles |= dict.fromkeys((exact or alike)[:1], role)
    taken = {names.key_of(role) for role in roles.values()}
    rivals = {key for group in _ROLES if not taken.isdisjoint(group) for key in group}
    for at, name in enumerate(table.names):
        if at in roles and names.key_of(roles[at]) != _IGNORE:
            table.names[at] = _in_role(name, roles[at])
        elif at in roles or names.key_of(name) in rivals:
            table.names[at] = ignored(at)


def ignored(position: int) -> str:
    """A name for a column that is not to be read."""
    return f"{_IGNORED}{position + 1}"


def _in_role(name: str, role: str) -> str:
    """A name that reads as the role, and keeps what the old one said of its unit."""
    if names.seconds_per_unit(role) or names.key_of(role) in ("enmomg", "enmog"):
        return role
    note = names.unit_of(name) if names.signal_name(role) else re.sub(r"[()\[\]]", " ", name)
    return f"{role} ({note})" if note and not note.isdigit() else role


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
    elif (latency := table.find(names.LATENCY)) and table.find((*names.STAGE, *names.LABEL)):
        if latency.is_numeric() and not table.find((*names.CLOCK, *names.ELAPSED, *names.EPOCH)):
            _refuse_samples(latency)
            table.names[table.names.index(latency.name)] = _in_role(latency.name, "onset")
    elif keys[0] in ("1", "") and len(keys) > 1 and not table.find(names.EPOCH):
        first = table.column(0)
        steps = np.diff(first.numbers()) if first.is_numeric() else np.empty(0)
        if steps.size and steps.min() == np.median(steps) == 1:
            table.names[0] = "epoch"


def _refuse_samples(latency: Column) -> None:
    """EEGLAB's latencies count samples, and others' count seconds."""
    steps = np.diff(latency.numbers())
    if (
        steps.size
        and np.median(steps) > _LONGEST_EPOCH_S
        and not names.seconds_per_unit(latency.name)
    ):
        raise DataError(
            f"Column {latency.name!r} may count samples. Divide it by the sampling rate, or if it "
            "is in seconds, pass " + argument("columns", {latency.name: "onset"}) + ".",
            kind="unknown_time_unit",
        )


def signal_columns(table: Table) -> dict[str, Column]:
    found = {ours: each for ours, keys in names.SIGNALS.items() if (each := table.find(keys))}
    found = {k: each for k, each in found.items() if k not in _ONLY_IF_NUMERIC or each.is_numeric()}
    if "activity" in found and names.unit_of(found["activity"].name) in _NO_COUNTS:
        del found["activity"]
    channel = table.options.channel
    if channel is None:
        return found
    ours = names.signal_name(channel) or channel
    rest = [
        name
        for name in table.names
        if names.key_of(name) not in _TIMING and not name.startswith(_IGNORED)
    ]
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


def unused_numbers(table: Table) -> list[str]:
    """The names of the numeric columns that mean nothing to us or to the user."""
    known = {*names.KNOWN, *names.OFF_WRIST, *names.WORN, *_COUNTERS} - {*names.VALUE, *names.LABEL}
    return [
        name
        for at, name in enumerate(table.names)
        if names.key_of(name) not in known
        and not name.startswith(_IGNORED)
        and table.column(at).is_numeric()
    ]


def warn_of_unused(table: Table, recording: Recording, signals: Mapping[str, Column]) -> None:
    """Where a table gives only lesser signals, one that was not understood may be the point."""
    if not recording.keys() <= _MINOR_SIGNALS:
        return
    used = {column.name for column in signals.values()}
    if unused := [name for name in unused_numbers(table) if name not in used]:
        warn(
            f"The numeric columns {unused!s:.200} are not used, and the file gives only "
            f"{list(recording)}. Say what one holds, as in "
            + argument("columns", {unused[0]: "spo2"})
            + ".",
            kind="unused_columns",
        )


def refuse_several_people(table: Table) -> None:
    person = table.find(names.ID)
    people = set(person.distinct()[0]) - {""} if person else set()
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
        raise _table_of_people()
    if len(people) > 1:
        raise DataError(
            f"Column {person.name!r} holds {len(people)} people or recordings. Give each a file."
        )


def _table_of_people() -> NotARecording:
    return NotARecording(
        "This is a table of people or recordings. Pass it as " + argument("table") + ".",
        kind="table_of_people",
    )


def nothing_in(table: Table) -> Unrecognised:
    if table.find(names.ID):
        return _table_of_people()
    if not table.has_header and all(" " in " ".join(row).strip() for row in table.rows[:1]):
        words = " ".join(table.sheet.notes()).split()
        if 2 * sum(word.strip(".,;:").isalpha() for word in words) > len(words):
            return Prose("This is prose, not a recording. Check the path.")
    first = table.rows[0] if table.rows and table.find(names.DATE) else ()
    times = [name for name, cell in zip(table.names, first, strict=False) if _CLOCK.fullmatch(cell)]
    if len(times) > 1:
        diary = {times[0]: "bedtime", times[-1]: "wake_time"}
        return Unrecognised(
            f"The times in the columns {times!s:.200} are not understood. If this is a diary, say "
            "where sleep begins and ends, as in " + argument("columns", diary) + ".",
            kind="columns_not_understood",
        )
    example = [*(unused_numbers(table) if table.rows else ()), *table.names[-1:], "value"][0]
    return Unrecognised(
        f"No stages, events or signals were found in the columns {table.names!s:.200}. "
        "Say what they hold, as in "
        + argument("columns", {example[:60]: "spo2"})
        + ", or 'stage' or 'event'.",
        kind="columns_not_understood",
    )
