"""Which columns of a table hold the stages, the events and the signals."""

import re
from collections.abc import Callable

import numpy as np

from sleeptransform.errors import DataError, ParameterError
from sleeptransform.io import vocabulary as names
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.messages import argument, name_of_argument
from sleeptransform.recordings.event_labels import event_kind
from sleeptransform.recordings.stages import Coding, coding_table, is_stage, stage_code

TIMING = frozenset().union(
    *(names.CLOCK, names.ELAPSED, names.END, names.DATE, names.END_DATE, names.DURATION),
    *(names.EPOCH, names.TIME_PARTS),
)
STARTS = (*names.CLOCK, *names.ELAPSED)
LENGTHS = (*names.DURATION, *names.END)
STAGES = (*names.STAGE, *names.SLEEP_WAKE)
ROW_COUNTERS = ("", "line", "index", "unnamed0", "row", "no", "nr", "sample")
_ROLE_NAMES = (
    *("time", "date", "onset", "duration", "end", "epoch", "stage", "sleep_wake", "event"),
    *("bedtime", "wake_time", "subject", "visit", "timezone", *names.SIGNALS, "ignore"),
)
# The names of one group stand for the same thing, so a table uses only one of them.
_GROUPS = (
    *(STARTS, LENGTHS, STAGES, names.DATE, names.END_DATE, names.EPOCH, names.LABEL),
    *(names.OFF_WRIST, names.WORN, names.DIARY_START, names.DIARY_END, *names.SIGNALS.values()),
    *(names.SUBJECT, names.VISIT, names.ZONE),
)
_ROLE_KEYS = frozenset(["ignore"]).union(*_GROUPS)
_UNDERSTOOD = frozenset().union(names.KNOWN, names.OFF_WRIST, names.WORN, ROW_COUNTERS) - {
    *names.VALUE,
    *names.LABEL,
}
_IGNORED = "ignored column "
_DIGITS = ("0", "1", "2", "3", "4", "5")
_MOST_STAGE_WORDS = 16
_ONLY_IF_NUMERIC = ("steps", "temperature")  # A column of remarks may have such a name.
_OF_THE_HEART = re.compile("heart|bpm", re.IGNORECASE)
_NO_COUNTS = ("g/s",)  # The unit of a PSG recorder's "Activity".


def ignored(position: int) -> str:
    """A name for a column that is not to be read."""
    return f"{_IGNORED}{position + 1}"


def is_ignored(name: str) -> bool:
    return name.startswith(_IGNORED)


def name_given_columns(table: Table) -> None:
    """Give the columns the roles that the user gave them, and take those roles from the others."""
    roles: dict[int, str] = {}
    for name, role in (table.options.columns or {}).items():
        checked = _checked_role(name, role, table.options.epoch_s or 30)
        if (at := table.position_of(name)) is not None:
            roles[at] = checked
    taken = {names.key_of(role) for role in roles.values()}
    rivals = {key for group in _GROUPS if not taken.isdisjoint(group) for key in group}
    for at, name in enumerate(table.names):
        if at in roles and names.key_of(roles[at]) != "ignore":
            table.names[at] = in_role(name, roles[at])
        elif at in roles or names.key_of(name) in rivals:
            table.names[at] = ignored(at)


def _checked_role(name: str, role: str, epoch_s: float) -> str:
    """A role as a column's name. An ending such as ``_epochs`` or ``_utc`` goes in brackets."""
    bare, _, ending = role.rpartition("_")
    if bare in ("onset", "duration", "end") and ending == "epochs":
        return names.in_epochs(bare, epoch_s)
    if bare and ending in ("utc", "local"):
        role = f"{bare} ({ending})"
    if names.key_of(role) not in _ROLE_KEYS:
        raise ParameterError(
            name_of_argument("columns")
            + f" says that {name!r} is {role!r}. Give the file's name for the column first, and "
            f"then one of {list(_ROLE_NAMES)}."
        )
    return role


def in_role(name: str, role: str) -> str:
    """A name that reads as the role, and keeps what the old one said of its unit."""
    states_unit = names.seconds_per_unit(role) or names.unit_in_brackets(role)
    if states_unit or names.key_of(role) in ("enmomg", "enmog"):
        return role
    note = (
        names.unit_in_brackets(name) if names.signal_name(role) else re.sub(r"[()\[\]]", " ", name)
    )
    return f"{role} ({note})" if note and not note.isdigit() else role


def stage_column(table: Table, *, guess: bool) -> Column | None:
    """The column that the user names, else one named as stages, else one that seems to be."""
    wanted = table.options.column
    if wanted is not None and (chosen := table.named(wanted)):
        return chosen
    if wanted is not None and guess:
        raise DataError(
            f"There is no column {wanted!r}. Choose from {table.names}.", kind="no_column"
        )
    return table.find(STAGES) or (_guessed_stages(table) if guess else None)


def _guessed_stages(table: Table) -> Column | None:
    rest = [column for column in _untimed_columns(table) if not names.signal_name(column.name)]
    rest = [each for each in rest if names.topic_of(each.name) not in ("start", "end", "duration")]
    by_name = [column for column in rest if "stage" in names.key_of(column.name)]
    likely = by_name or [column for column in rest if holds_stages(column, table.options.coding)]
    if not likely:
        return rest[0] if table.options.only == "stages" and len(rest) == 1 else None
    if len(likely) > 1 and (states := _only_named_states(likely)):
        return states
    if len(likely) > 1:
        raise DataError(
            f"Several columns may hold the stages: {[column.name for column in likely]!s:.200}. "
            "Choose one with " + argument("column") + ".",
            kind="several_stage_columns",
        )
    if not by_name:
        _refuse_unexplained_codes(table, likely[0])
    return likely[0]


def _only_named_states(columns: list[Column]) -> Column | None:
    """Of ``level,is_main_sleep,episode``, only the first has the words for several stages."""
    in_words = [each for each in columns if sum(map(is_stage_word, each.distinct()[0])) > 1]
    is_clear = len(in_words) == 1 and names.topic_of(in_words[0].name) == "stage"
    return in_words[0] if is_clear else None


def _refuse_unexplained_codes(table: Table, codes: Column) -> None:
    """Beside other unknown numbers, small ones may as well be an oximeter's column of movement."""
    if not table.has_header or table.options.coding is not None or not codes.is_numeric():
        return
    others = [column for column in unknown_numbers(table) if column.name != codes.name]
    if others:
        unknown = [column.name for column in (*others, codes)]
        raise DataError(
            f"The numeric columns {unknown!s:.200} are not understood. "
            + how_to_name(table, others)
            + f" If {codes.name!r} has the stages, pass "
            + argument("coding", "aasm")
            + " (4 is REM), "
            + argument("coding", "rk")
            + " (5 is REM) or a dict.",
            kind="columns_not_understood",
        )


def how_to_name(table: Table, unknown: list[Column]) -> str:
    """Advice on naming one of these columns. It suggests a role only where the values fit it."""
    for column in unknown:
        if _looks_like_spo2(column):
            name = table.name_in_file(column)
            cure = argument("columns", {name: "spo2"})
            return f"If {name!r} is oxygen saturation, pass " + cure + ". Name others likewise."
    name = table.name_in_file(unknown[0]) if unknown else "NAME"
    return (
        "Say what a column holds, as in "
        + argument("columns", {name[:60]: "ROLE"})
        + ", where ROLE is one such as 'time', 'stage', 'event', 'activity' or 'heart_rate'."
    )


def _looks_like_spo2(column: Column) -> bool:
    is_a_score = not set(names.words_of(column.name)).isdisjoint(names.SCORE_WORDS)
    if is_a_score or _OF_THE_HEART.search(column.name) or not column.is_numeric():
        return False
    values = column.numbers()
    return bool(88 <= np.nanmedian(values) <= 100 and np.mean(values > 100) < 0.05)


def holds_stages(column: Column, coding: Coding = None) -> bool:
    """Whether a column has mostly stage words, or small whole numbers of which some repeat."""
    texts, places = column.distinct()
    counts = zip(texts, np.bincount(places).tolist(), strict=True)
    filled = {text: count for text, count in counts if text.casefold() not in names.MISSING}
    if len(filled) > _MOST_STAGE_WORDS:
        return False
    n_filled = sum(filled.values())
    if column.is_numeric():
        values = np.nan_to_num(column.numbers())
        return len(filled) < n_filled and bool(np.abs(values).max() <= 9 and not (values % 1).any())
    table = coding_table(coding)
    n_named = sum(n for text, n in filled.items() if is_stage(text, table))
    # W and R often stand among the digits 1 to 4.
    n_digits = sum(n for text, n in filled.items() if text in _DIGITS and not is_stage(text, table))
    return n_named > 0 and 2 * (n_named + n_digits) > n_filled


def label_column(table: Table) -> Column | None:
    """The column that says which event a row is. Of "type" and "name", the cells decide."""
    present = [column for key in names.LABEL if key in table.keys and (column := table.find([key]))]
    others = _unknown_words(table)
    if len(present) < 2 and not others:
        return next(iter(present), None)
    given = {label.casefold() for label in table.options.event_labels or ()}
    return (
        _first_with(present, lambda text: event_kind(text) or text.casefold() in given)
        or _first_with(present, is_stage_word)
        or _first_with(others, event_kind)
        or next(iter(present), None)
    )


def _first_with(columns: list[Column], test: Callable[[str], object]) -> Column | None:
    return next((column for column in columns if any(map(test, column.distinct()[0]))), None)


def _unknown_words(table: Table) -> list[Column]:
    """In a list of intervals, the full columns of text under a name that is not known."""
    if not (table.has_header and table.rows and table.has(LENGTHS)):
        return []
    unknown = unknown_columns(table)
    return [each for each in unknown if not each.is_numeric() and not each.missing().any()]


def is_stage_word(text: str) -> bool:
    return text.casefold() not in names.MISSING and stage_code(text) is not None


def signal_columns(table: Table) -> dict[str, Column]:
    """The columns of signals by our names, with the one that the option ``channel`` asks for."""
    found = _named_signals(table)
    channel = table.options.channel
    if channel is None:
        return found
    ours = names.signal_name(channel) or channel
    chosen = table.named(channel) or found.get(ours)
    if chosen is None and not found:
        chosen = _lone_values(table)
    if table.options.only != "signals":
        return found | ({ours: chosen} if chosen else {})
    if chosen is None:
        raise DataError(
            f"There is no {channel!r} column. Choose a channel from {table.names}.",
            kind="no_column",
        )
    return {ours: chosen}


def _named_signals(table: Table) -> dict[str, Column]:
    present = set(map(names.signal_name, table.names))
    found = {}
    for ours in filter(present.__contains__, names.SIGNALS):
        column = table.find(names.SIGNALS[ours])
        if column is None or (ours in _ONLY_IF_NUMERIC and not column.is_numeric()):
            continue
        if ours != "activity" or names.unit_in_brackets(column.name) not in _NO_COUNTS:
            found[ours] = column
    return found


def column_of_signal_names(table: Table) -> Column | None:
    """In a melted table, the column that says of which signal each row's "value" is."""
    value = table.find(names.VALUE) if table.rows and table.has_header else None
    if value is None or not value.is_numeric():
        return None
    for column in _untimed_columns(table):
        if column.is_numeric() or holds_stages(column):  # "light" is a stage too.
            continue
        if column.map(names.signal_name, bool).mean() >= 0.25:
            return column
    return None


def _lone_values(table: Table) -> Column | None:
    """The only column besides the times, or the one named "value", if it holds numbers."""
    rest = _untimed_columns(table)
    lone = rest[0] if len(rest) == 1 else table.find(names.VALUE)
    return lone if lone and names.key_of(lone.name) not in STAGES and lone.is_numeric() else None


def _untimed_columns(table: Table) -> list[Column]:
    return [
        table.column(at)
        for at, name in enumerate(table.names)
        if names.key_of(name) not in TIMING and not is_ignored(name)
    ]


def unknown_columns(table: Table) -> list[Column]:
    """The columns whose names are not in the vocabulary."""
    return [
        table.column(at)
        for at, name in enumerate(table.names)
        if names.key_of(name) not in names.KNOWN and not is_ignored(name)
    ]


def unknown_numbers(table: Table) -> list[Column]:
    """The numeric columns whose names do not say what they hold."""
    unknown = (
        table.column(at)
        for at, name in enumerate(table.names)
        if names.key_of(name) not in _UNDERSTOOD and not is_ignored(name)
    )
    return [column for column in unknown if column.is_numeric()]
