"""What the columns of a table without a header are, from their content alone."""

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.generic.column_roles import holds_stages
from sleeptransform.io.formats.scoring.core.epoch_grid import on_grid
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import Column
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.event_labels import event_kind

_EPOCHS_S = (30, 20, 10, 4)
_HIGHEST_FLAG = 3


def name_columns(table: Table) -> None:
    """Name the times, lengths and labels. Numbers that may time the rows are never dropped."""
    if len(table.names) < 2 or not table.rows:
        return
    free = {at: table.column(at) for at, name in enumerate(table.names) if name == str(at + 1)}
    is_timed = table.find((*names.CLOCK, *names.ELAPSED, *names.EPOCH, *names.END, *names.DURATION))
    if is_timed is None:
        is_timed = _name_clocks(table, free)
    if table.options.channel is not None or any(map(names.signal_name, table.names)):
        if not is_timed and 0 in free and len(table.names) == 2 and free[0].is_numeric():
            table.names[0] = "time"
        return
    numeric = {at: each.numbers() for at, each in free.items() if each.is_numeric()}
    label = _label(table, free, numeric)
    if label is None:
        if not is_timed and len(table.names) == 2 and 0 in numeric and _rises(numeric[0]):
            table.names[0] = "epoch" if _counts(numeric[0]) else "time"
        return
    numeric.pop(label, None)
    column = table.column(label)
    is_chosen = label not in free or column.name == table.options.column
    is_events = names.key_of(column.name) in names.LABEL
    is_stage = (is_chosen and not is_events) or holds_stages(column, table.options.coding)
    for at, role in _timing(table, numeric, column, label, is_stage, bool(is_timed)).items():
        table.names[at] = role
    if label in free and column.name != table.options.column:
        has_lengths = table.find((*names.DURATION, *names.END)) and not column.is_numeric()
        is_listed = has_lengths and table.find((*names.CLOCK, *names.ELAPSED))
        table.names[label] = "event" if is_listed or not is_stage else "stage"


def _name_clocks(table: Table, free: dict[int, Column]) -> Column | None:
    """Name a date and the clock times of starts and ends, and take them out of ``free``."""
    timed = [at for at, each in free.items() if all(map(looks_like_time, each.cells[:3]))]
    dates = [at for at in timed if ":" not in free[at].cells[0]][: int(len(timed) > 1)]
    clocks = [at for at in timed if at not in dates]
    roles = {**dict.fromkeys(dates, "date"), **dict(zip(clocks, ("time", "end"), strict=False))}
    if len(clocks) > 1 and free[clocks[1]].cells[0] == free[clocks[1]].cells[-1]:
        roles[clocks[1]] = "duration"
    for at, role in roles.items():
        table.names[at] = role
        del free[at]
    return table.column(clocks[0]) if clocks else None


def _label(table: Table, free: dict[int, Column], numeric: dict[int, Floats]) -> int | None:
    """The position of the stages or events, if just one column can be them."""
    for at, name in enumerate(table.names):
        is_named = names.key_of(name) in (*names.STAGE, *names.SLEEP_WAKE, *names.LABEL)
        if is_named or name == table.options.column:
            return at
    words = [at for at, each in free.items() if at not in numeric and not each.missing().all()]
    if staged := [at for at in words if holds_stages(free[at], table.options.coding)]:
        events = [at for at in words if any(map(event_kind, free[at].distinct()[0]))]
        return (events or staged)[0] if len(events or staged) == 1 else None
    if words:
        varied = [at for at in words if any(map(event_kind, free[at].distinct()[0]))] or words
        is_log = any(map(event_kind, free[varied[0]].distinct()[0])) and table.find(names.CLOCK)
        return varied[0] if len(varied) == 1 and (numeric or is_log) else None
    codes = [at for at, values in numeric.items() if _are_codes(values) and not _counts(values)]
    if len(codes) > 1:  # A flag for artefacts may follow the stage.
        codes = [at for at in codes if at == codes[0] or not _is_flag(numeric[at])]
    return codes[0] if len(codes) == 1 else None


def _timing(
    table: Table,
    numeric: dict[int, Floats],
    label: Column,
    label_at: int,
    is_stage: bool,
    is_timed: bool,
) -> dict[int, str]:
    """The role of each numeric column that times the rows."""
    roles: dict[int, str] = {}
    places = label.distinct()[1]
    are_epochs = is_stage and 2 * np.count_nonzero(places[1:] == places[:-1]) >= places.size
    rising = [at for at, values in numeric.items() if _rises(values)]
    counter = next((at for at in rising if _counts(numeric[at])), None)
    rising = [at for at in rising if at != counter]
    rest = [at for at in numeric if at != counter and at not in rising[:1]]
    if is_timed:
        has_lengths = table.find((*names.DURATION, *names.END))
        rest = [at for at in numeric if at != counter]
        if len(rest) == 1 and not (
            has_lengths or rising or are_epochs or _is_flag(numeric[rest[0]])
        ):
            roles[rest[0]] = "duration"
    elif rising:
        first = numeric[rising[0]]
        roles = _with_length(rising[0], first, {at: numeric[at] for at in rest}, is_stage)
        if not roles and is_stage and first[0] > 0 and label_at < rising[0]:
            roles = {rising[0]: "end"}
        roles = roles or {rising[0]: "onset"}
    elif counter is not None and (are_epochs or not rest):
        roles[counter] = "epoch"
    elif len(rest) == 1 and is_stage and (numeric[rest[0]] > _HIGHEST_FLAG).all():
        roles[rest[0]] = "duration"

    unused = [table.names[at] for at in numeric if at not in roles and at != counter]
    are_spans = {"duration", "end"} & {*roles.values(), *map(names.key_of, table.names)}
    is_even = "onset" in roles.values() and _is_even(numeric[rising[0]])
    is_flagged = all(_is_flag(numeric[at]) for at in numeric if table.names[at] in unused)
    if unused and not (are_spans or are_epochs or is_even or is_flagged):
        raise DataError(
            f"The table has no header, and the numbers in column {unused[0]} may time its rows. "
            "Say what they are, as in "
            + argument("columns", {unused[0]: "duration"})
            + ", or 'onset', 'end', "
            "'duration_min', 'duration_epochs' or 'ignore'.",
            kind="columns_not_understood",
        )
    spans = {at: role for at, role in roles.items() if role != "epoch"}
    is_open = is_stage and not is_even and not table.options.epoch_s
    if is_open and not all(_are_seconds(numeric[at], role) for at, role in spans.items()):
        example = {table.names[at]: f"{role}_epochs" for at, role in spans.items()}
        raise DataError(
            "The table has no header, and its times fit no epochs if they are seconds. Give their "
            "unit, as in "
            + argument("columns", example)
            + ", or with '_min' or '_s' for '_epochs'.",
            kind="unknown_time_unit",
        )
    if unused:
        warn(
            f"The table has no header, and its numbers in column {', '.join(unused)} are not used.",
            kind="unused_columns",
        )
    return roles


def _with_length(
    at: int, onset: Floats, others: dict[int, Floats], is_stage: bool
) -> dict[int, str]:
    """An onset, with the column of ends or durations that fits it; empty if none does."""
    for other, values in others.items():
        for role, end in (("end", values), ("duration", onset + values)):
            if not (end >= onset).all() or (role == "end" and not _rises(values)):
                continue
            meets = np.isclose(end[:-1], onset[1:], atol=0.5, rtol=0)
            fits = 2 * meets.sum() > meets.size or onset.size == 1
            if fits or (not is_stage and len(others) == 1):
                return {at: "onset", other: role}
    return {}


def _rises(values: Floats) -> bool:
    """Whether these may be times, of which a few may fall where another recording begins."""
    steps = np.diff(values)
    if np.isnan(values).any() or 10 * np.count_nonzero(steps < 0) > steps.size:
        return False
    return bool(2 * np.count_nonzero(steps > 0) > steps.size or not steps.size)


def _counts(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(_rises(values) and steps.size and np.median(steps) == 1)


def _is_even(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(steps.size > 1 and np.mean(np.isclose(steps, np.median(steps))) > 0.8)


def _are_codes(values: Floats) -> bool:
    valid = values[~np.isnan(values)]
    return bool((np.abs(valid) <= 9).all() and not (valid % 1).any())


def _is_flag(values: Floats) -> bool:
    return bool(np.isin(values, (0, 1)).all()) or (
        bool(np.isin(values, range(_HIGHEST_FLAG + 1)).all()) and bool(np.mean(values == 0) > 0.5)
    )


def _are_seconds(values: Floats, role: str) -> bool:
    """Bouts in seconds are whole epochs but for the last; in minutes or epochs they seldom are."""
    spans = values[:-1] - (values[0] if role == "onset" else 0)
    return any(on_grid(spans, epoch_s) for epoch_s in _EPOCHS_S)
