"""Give our names to columns that the vocabulary does not list, from their words and their cells.

Each rule renames columns, and its docstring shows a header that it is for. They run in order.
"""

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.generic.column_roles import (
    STAGES,
    STARTS,
    holds_stages,
    in_role,
    is_ignored,
    is_stage_word,
    unknown_columns,
)
from sleeptransform.io.formats.generic.table_events import has_events
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.margins import is_value
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.stamps import is_unix_time
from sleeptransform.io.text.table import Table
from sleeptransform.messages import argument
from sleeptransform.recordings.stages import MT, UNSCORED, stage_meaning

_LONGEST_EPOCH_S = 60
_ROWS_LOOKED_AT = 20
_DIARY_WORDS = (*names.DIARY_START, *names.DIARY_END)
_STATE_WORDS = frozenset(names.TOPIC_WORDS["stage"])
_MAY_HOLD_STATES = (*STAGES, *names.LABEL, *names.VALUE)


def name_before_diary(table: Table) -> None:
    """The rules that decide whether rows with a start and an end are a diary or bouts of stages."""
    if table.rows and table.has_header:
        _column_of_states(table)
        _column_of_numbered_states(table)
        _times_of_intervals(table)
        _times_of_samples(table)
        _totals_of_a_night(table)


def name_after_diary(table: Table) -> None:
    """The rules for a table that is no diary. The first that applies is the only one."""
    if table.rows and table.has_header:
        rules = (_seconds_as_duration, _dates_as_times, _latency_as_onset, _index_as_epoch)
        any(rule(table) for rule in rules)


def _rename(table: Table, column: Column, role: str) -> None:
    table.names[table.names.index(column.name)] = in_role(column.name, role)


def _column_of_states(table: Table) -> None:
    """``start,end,Phase`` or ``time,hr,sleep_level``, with cells such as "light" and "awake"."""
    if table.has(STAGES) or table.options.column:
        return
    has_lengths = any(names.topic_of(name) in ("end", "duration") for name in table.names)
    candidates = unknown_columns(table)
    value, kind = table.find(names.VALUE), table.find(names.LABEL)
    if value and kind and len(kind.distinct()[0]) == 1:
        candidates.append(value)  # In ``type,value``, the type may only say "sleep analysis".
    found = [
        column
        for column in candidates
        if (has_lengths or names.topic_of(column.name) == "stage") and _has_states(column)
    ]
    if len(found) == 1 and not _is_remark_in_a_diary(table):
        _rename(table, found[0], "stage")


def _column_of_numbered_states(table: Table) -> None:
    """``startGMT,endGMT,activityLevel``: small whole numbers, in rows that follow one another."""
    if table.has(STAGES, names.LABEL) or table.options.column:
        return
    starts, ends = _columns_about(table, "start"), _columns_about(table, "end")
    if not any(_begins_at(start, end) for start in starts for end in ends):
        return
    found = [
        column
        for column in unknown_columns(table)
        if _STATE_WORDS.intersection(names.words_of(column.name))
        and column.is_numeric()
        and holds_stages(column)
    ]
    if len(found) == 1 and not any(map(names.signal_name, table.names)):
        _rename(table, found[0], "stage")


def _begins_at(start: Column, end: Column) -> bool:
    """Whether most rows begin where a row ends."""
    ends = set(end.distinct()[0])
    return bool(start.map(ends.__contains__, bool).mean() >= 0.5)


def _has_states(column: Column) -> bool:
    """Whether a column has the words for two stages or more, and no scored events."""
    if column.is_numeric() or not holds_stages(column) or has_events(column):
        return False
    stages = set(map(stage_meaning, filter(is_stage_word, column.distinct()[0])))
    return len(stages - {MT, UNSCORED}) > 1


def _is_remark_in_a_diary(table: Table) -> bool:
    """``bedtime,wake_time,depth``: unlike bouts, a night does not begin where another ends."""
    begin, end = table.find(names.DIARY_START), table.find(names.DIARY_END)
    if begin is None or end is None or any(map(_names_a_bout, table.names)):
        return False
    return not _begins_at(begin, end)


def _names_a_bout(name: str) -> bool:
    is_a_time = names.topic_of(name) in ("start", "end")
    return is_a_time and not set(names.words_of(name)).isdisjoint(names.TOPIC_WORDS["stage"])


def _times_of_intervals(table: Table) -> None:
    """``sleep_stage_start,sleep_stage_end,stage`` or ``isoDate,durationInMs,type``.

    Where the night's own start stands beside each bout's, the one with more values is the bout's.
    """
    usual_names = {"start": STARTS, "end": names.END, "duration": names.DURATION}
    others = {
        topic: [
            column
            for column in _columns_about(table, topic)
            if names.key_of(column.name) not in (*usual, *names.DATE, *names.END_DATE)
        ]
        for topic, usual in usual_names.items()
    }
    if not any(others.values()) or not _lists_stages_or_events(table):
        return
    if _is_remark_in_a_diary(table):
        return
    for topic, usual in usual_names.items():
        best = max(others[topic], key=_rank, default=None)
        if best is not None and _is_needed(table, topic, best, table.find(usual)):
            _set_aside(table, (*usual, *_DIARY_WORDS), best)
            _rename(table, best, topic)


def _lists_stages_or_events(table: Table) -> bool:
    if table.has(names.STAGE) or table.options.column:
        return True
    for column in table.columns():
        key = names.key_of(column.name)
        if key in _MAY_HOLD_STATES and _has_states(column):
            return True
        if key in names.LABEL and has_events(column):
            return True
        if names.topic_of(column.name) == "stage" and column.is_numeric():
            return True
    return False


def _columns_about(table: Table, topic: str) -> list[Column]:
    columns = (
        table.column(at)
        for at, name in enumerate(table.names)
        if names.topic_of(name) == topic and not is_ignored(name)
    )
    return [column for column in columns if _has_mostly_values(column)]


def _has_mostly_values(column: Column) -> bool:
    """A few bad cells must not hide a column. Reading it will name them."""
    cells = [cell for cell in column.cells[:_ROWS_LOOKED_AT] if cell]
    return 2 * sum(map(is_value, cells)) > len(cells) or column.is_numeric()


def _has_times(column: Column) -> bool:
    cells = [cell for cell in column.cells[:_ROWS_LOOKED_AT] if cell]
    return any(":" in cell for cell in cells) and all(map(looks_like_time, cells))


def _rank(column: Column) -> tuple[int, bool]:
    """The column with more values comes first, and then the one in local time."""
    return len(column.distinct()[0]), "local" in names.words_of(column.name)


def _is_needed(table: Table, topic: str, other: Column, usual: Column | None) -> bool:
    """Whether a column of another name tells more than the one with a usual name."""
    n_values = len(other.distinct()[0])
    if topic == "duration":
        # A night's total, repeated on each of its rows, is no row's duration.
        is_a_total = n_values * 4 < len(table.lines) and "sleep" in names.words_of(other.name)
        return usual is None and not is_a_total and not table.has(names.END)
    is_of_each_row = 2 * n_values > len(table.lines)
    if usual is not None:
        return is_of_each_row and 2 * len(usual.distinct()[0]) <= n_values
    return is_of_each_row and not table.has(names.EPOCH)


def _set_aside(table: Table, keys: tuple[str, ...], kept: Column) -> None:
    """Rename the columns that would be read in the place of ``kept``."""
    for at, name in enumerate(table.names):
        is_rival = names.key_of(name) in keys and names.key_of(name) not in STAGES
        if is_rival and name != kept.name and names.topic_of(name) == names.topic_of(kept.name):
            table.names[at] = f"unused {name}"


def _times_of_samples(table: Table) -> None:
    """``unixTimestampInMs,hr``, ``time_utc,time_local,hr``, ``offset_s,hr`` or a Unix ``date``."""
    if table.has(STARTS, names.EPOCH, names.HOUR, names.DIARY_START):
        return
    found = [column for column in _columns_about(table, "time") if _times_the_rows(column)]
    if found:
        _rename(table, max(found, key=_rank) if len(found) > 1 else found[0], "time")


def _times_the_rows(column: Column) -> bool:
    if not column.is_numeric():
        return names.key_of(column.name) not in names.DATE and _has_times(column)
    return is_unix_time(column.numbers()) or bool(names.seconds_per_unit(column.name))


def _totals_of_a_night(table: Table) -> None:
    """``start,stop,wakeTime``: beside two timestamps, a plain number is minutes and no time."""
    begin, end = table.find(names.CLOCK), table.find(names.END)
    if not (begin and end and _has_timestamps(begin) and _has_timestamps(end)):
        return
    for at, column in enumerate(table.columns()):
        key = names.key_of(column.name)
        if key in (*_DIARY_WORDS, *names.SLEEP_WAKE) and column.is_numeric():
            is_a_state = key in names.SLEEP_WAKE and np.nanmax(column.numbers()) <= 9
            if not is_a_state and not _has_timestamps(column):
                table.names[at] = f"unused {column.name}"


def _has_timestamps(column: Column) -> bool:
    return is_unix_time(column.numbers()) if column.is_numeric() else _has_times(column)


def _seconds_as_duration(table: Table) -> bool:
    """``time,level,seconds``: seconds that go down as well as up are lengths."""
    if not ("seconds" in table.keys and table.has(names.CLOCK)):
        return False
    if not table.has(names.STAGE, names.LABEL):
        return False
    at = table.keys.index("seconds")
    seconds = table.column(at).numbers()
    steps = np.diff(np.sort(seconds))
    is_shuffled_time = steps.size > 2 and steps.min() == steps.max() > 0
    if (np.diff(seconds) < 0).any() and not is_shuffled_time:
        table.names[at] = "duration_s"
    return True


def _dates_as_times(table: Table) -> bool:
    """``startDate,endDate,value``, whose dates have the time of day too."""
    keys = table.keys
    if "startdate" not in keys or "enddate" not in keys or table.has(names.END, names.CLOCK):
        return False
    table.names[keys.index("startdate")], table.names[keys.index("enddate")] = "start", "end"
    return True


def _latency_as_onset(table: Table) -> bool:
    """``latency,type``. EEGLAB's latencies count samples, and those of others count seconds."""
    latency = table.find(names.LATENCY)
    if latency is None or not table.has(names.STAGE, names.LABEL):
        return False
    if not latency.is_numeric() or table.has(STARTS, names.EPOCH):
        return True
    steps = np.diff(latency.numbers())
    are_long = steps.size and np.median(steps) > _LONGEST_EPOCH_S
    if are_long and not names.seconds_per_unit(latency.name):
        raise DataError(
            f"Column {latency.name!r} may count samples. Divide it by the sampling rate. If it "
            "is in seconds, pass " + argument("columns", {latency.name: "onset"}) + ".",
            kind="unknown_time_unit",
        )
    _rename(table, latency, "onset")
    return True


def _index_as_epoch(table: Table) -> bool:
    """``,stage``: the index that pandas writes without a name counts the epochs."""
    keys = table.keys
    if keys[0] not in ("1", "") or len(keys) == 1 or table.has(names.EPOCH):
        return False
    if "hour" in keys and table.has(names.DATE) and not table.has(STAGES):
        return False  # The dates and hours time the rows.
    first = table.column(0)
    steps = np.diff(first.numbers()) if first.is_numeric() else np.empty(0)
    if steps.size and steps.min() == np.median(steps) == 1:
        table.names[0] = "epoch"
    return True
