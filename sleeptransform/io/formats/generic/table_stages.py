"""A table's column of stages as a hypnogram."""

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.generic.column_roles import LENGTHS, STARTS, unknown_numbers
from sleeptransform.io.formats.generic.table_notes import stated_start, with_stated_epoch
from sleeptransform.io.formats.generic.table_rows import (
    counted_rows,
    durations,
    fitting_unit_s,
    has_no_unit,
    lengths,
    rows_at_own_step,
)
from sleeptransform.io.formats.scoring.core.annotations import scored
from sleeptransform.io.formats.scoring.core.epoch_grid import Stages, on_grid
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, distinct_rows, read_timeline
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import shifted
from sleeptransform.recordings.limits import check_epochs
from sleeptransform.recordings.stages import (
    MT,
    UNSCORED,
    Coding,
    R,
    W,
    coding_table,
    encode,
    is_stage,
    stage_code,
)

_SHORTEST_EPOCH_S, _LONGEST_EPOCH_S = 2, 60
_FEWEST_BOUTS = 8  # Among so many epochs, some would repeat the stage before them.
_SHORTEST_SLEEP_S, _LONGEST_SLEEP_S = 1200, 18 * 3600
# True and False say what the column's name says, unlike 1 and 0.
_CODING_OF_FLAGS = {
    **{name: {True: "S", False: "W"} for name in ("sleep", "asleep", "issleep", "isasleep")},
    **{name: {True: "W", False: "S"} for name in ("wake", "awake")},
}
_LONGEST_BOUT_S = 20 * 3600
_MOST_LISTED = 0.7  # Two nights of 11 h fill 63 % of the time from the first to the last.


def read_stages(
    table: Table, timeline: Timeline | None, stage: Column, off_wrist: NDArray[np.bool_] | None
) -> Recording:
    """The column ``hypnogram`` or ``sleep_wake``, from rows that are epochs or bouts."""
    if timeline is None:
        table.options = with_stated_epoch(table)
    options, epoch_s = table.options, table.options.epoch_s
    check_epochs(len(table.rows))
    _refuse_a_makers_codes(table, timeline, stage)
    codes = stage_codes(stage, options)
    own_rows = None
    if timeline is not None:
        duration_s = _durations_of_stages(table, timeline, stage, codes)
        if not duration_s.any() and UNSCORED in codes:
            own_rows = rows_at_own_step(timeline.seconds, ~stage.missing())
    elif bouts := _bouts_in_order(table):
        timeline, duration_s = bouts
    else:
        _refuse_unexplained_bouts(table, stage, codes)
        timeline, duration_s, epoch_s = _numbered_epochs(table)
        timeline = timeline._replace(start=stated_start(table))
    if off_wrist is not None:
        codes[off_wrist] = UNSCORED
    rows = distinct_rows(timeline, [codes])
    rows = rows if own_rows is None else rows[own_rows[rows]]
    stages = _from_first_row(Stages(timeline.seconds, duration_s, codes, timeline.start), rows)
    if not epoch_s:
        _refuse_unknown_unit(table, stages)
    return scored(
        stages,
        None,
        options,
        epoch_s=epoch_s,
        sleep_wake=_is_sleep_wake(stage) and not _names_any_state(stage),
        lists_sleeps=_are_listed_sleeps(stages),
    )


def without_time_in_bed(table: Table) -> Table:
    """Phones list "In Bed" among the stages. Such a row lies over a whole night and is no stage."""
    stage = table.find((*names.STAGE, *names.VALUE)) if table.has(LENGTHS) else None
    if stage is None or not table.rows or stage.is_numeric():
        return table
    coding = coding_table(table.options.coding)
    labels = [
        text
        for text in stage.distinct()[0]
        if names.key_of(text).endswith("inbed") and not is_stage(text, coding)
    ]
    if not labels or len(labels) == len(stage.distinct()[0]):
        return table
    warn(
        f"The rows that say {labels[0]!r:.60} are left out, as time in bed is no stage.",
        kind="time_in_bed_among_stages",
    )
    return table.select(~stage.map(labels.__contains__, bool))


def _from_first_row(stages: Stages, rows: NDArray[np.intp]) -> Stages:
    """Some of the rows. With a clock, the hypnogram begins with the first of them."""
    onset_s = stages.onset_s[rows]
    first_s = 0 if stages.start is None or rows.size == stages.codes.size else onset_s[0]
    start = shifted(stages.start, first_s) if first_s else stages.start
    return Stages(onset_s - first_s, stages.duration_s[rows], stages.codes[rows], start)


def _durations_of_stages(
    table: Table, timeline: Timeline, stage: Column, codes: NDArray[np.int8]
) -> Floats:
    """Under any name, numbers that carry each bout to the start of the next are its length."""
    if not table.has(LENGTHS) and 2 * np.count_nonzero(codes[1:] != codes[:-1]) > codes.size:
        for column in unknown_numbers(table):
            numbers = np.nan_to_num(column.numbers())
            is_other = column.name != stage.name and numbers.min() >= 0
            if is_other and fitting_unit_s(timeline.seconds, numbers):
                table.names[table.names.index(column.name)] = "duration"
                break
    duration_s = durations(table, timeline)
    if duration_s.max() > _LONGEST_EPOCH_S:
        _warn_of_missing_durations(table.find(names.DURATION))
    return duration_s


def _warn_of_missing_durations(duration: Column | None) -> None:
    if duration is not None and (lacking := duration.missing()).any():
        first = duration.lines[int(np.argmax(lacking))]
        warn(
            f"{lacking.sum()} bouts, the first on line {first}, have no duration. Each counts as "
            "one epoch. Fill them in.",
            kind="bouts_without_duration",
        )


def _refuse_unknown_unit(table: Table, stages: Stages) -> None:
    """Bare numbers are taken for seconds, unless they make no sense as seconds."""
    if stages.start is not None:
        return
    duration_s = stages.duration_s
    if not (duration_s > 1).any() and 0 < np.diff(stages.onset_s).min(initial=np.inf) <= 1:
        raise DataError(
            "The times are at most 1 apart, so they may be seconds, minutes or epoch numbers. "
            "Name the column 'epoch' or 'time_min'. If they are seconds, pass "
            + argument("epoch_s", 1)
            + ".",
            kind="unknown_time_unit",
        )
    are_bouts = duration_s.size >= _FEWEST_BOUTS and np.ptp(duration_s[:-1]) > 0
    is_too_short = duration_s.sum() < _SHORTEST_SLEEP_S and not any(
        on_grid(duration_s[:-1], epoch_s) for epoch_s in (30, 20)
    )
    is_too_long = np.median(duration_s) > _LONGEST_BOUT_S
    if are_bouts and (is_too_short or is_too_long) and (roles := _times_without_unit(table)):
        unit = "min" if is_too_short else "ms"
        raise DataError(
            f"The columns {list(roles)} have no unit. As seconds, they make a recording of "
            f"{duration_s.sum() / 3600:.2f} h. Find out their unit and give it, as in "
            + argument("columns", {name: f"{role}_{unit}" for name, role in roles.items()})
            + ". The endings are '_ms', '_s', '_min' and '_epochs'.",
            kind="unknown_time_unit",
        )


def _times_without_unit(table: Table) -> dict[str, str]:
    groups = {"onset": STARTS, "duration": names.DURATION, "end": names.END}
    found = {role: column for role, keys in groups.items() if (column := table.find(keys))}
    return {table.name_in_file(each): role for role, each in found.items() if has_no_unit(each)}


def _refuse_a_makers_codes(table: Table, timeline: Timeline | None, stage: Column) -> None:
    """Apps number their states as they please, so the laboratories' codings are no safe advice."""
    if table.options.coding is not None or not stage.is_numeric():
        return
    values = np.unique(stage.numbers())
    values = values[~np.isnan(values)]
    is_dated = timeline is not None and timeline.start is not None and table.has(LENGTHS)
    if values.size > 2 and (values.min() > 9 or is_dated or _is_sleep_wake(stage)):
        listed = list_some([f"{value:g}" for value in values], 10)
        raise DataError(
            f"Column {table.name_in_file(stage)!r} holds the numbers {listed}, which are never "
            "guessed: each maker numbers the stages in its own way. Look up what each one means, "
            "and pass " + argument("coding") + " with a stage for each number. The stages are W, "
            "N1, N2, N3, R, light, deep, S (any sleep) and ? (unknown).",
            kind="unknown_coding",
        )


def _names_any_state(stage: Column) -> bool:
    """A "sleep state" may be light or deep sleep, which a "sleep/wake" column is not meant for."""
    return names.topic_of(stage.name) == "stage"


def _are_listed_sleeps(stages: Stages) -> bool:
    """Whether the rows are of several sleeps, as a mat lists them, and the days have no rows."""
    onset_s = stages.onset_s
    if onset_s.size < 2 or onset_s[-1] - onset_s[0] < _LONGEST_SLEEP_S:
        return False
    duration_s = stages.duration_s
    if not duration_s.any():
        if (step_s := np.median(np.diff(onset_s))) > _LONGEST_EPOCH_S:
            return False  # These are changes of state, which leave no time out.
        duration_s = np.full(onset_s.size, step_s)
    is_mostly_unlisted = duration_s.sum() < _MOST_LISTED * (onset_s[-1] - onset_s[0])
    is_asleep = ~np.isin(stages.codes, (W, MT, UNSCORED))
    return bool(is_mostly_unlisted and 2 * duration_s[is_asleep].sum() > duration_s.sum())


def stage_codes(stage: Column, options: ReadOptions) -> NDArray[np.int8]:
    """Each row's stage code, with a warning if the given coding seems to be the wrong one."""
    texts, places = stage.distinct()
    texts = ["" if text.casefold() in names.MISSING else text for text in texts]
    coding, is_flag = options.coding, {text.casefold() for text in texts} <= {"true", "false", ""}
    if is_flag and isinstance(coding, str | None):
        coding = _CODING_OF_FLAGS.get(names.key_of(stage.name), coding)
    is_coded = (is_flag and any(texts)) or stage.is_numeric()
    if _is_sleep_wake(stage) and isinstance(coding, str | None) and is_coded:
        raise DataError(
            f"Column {stage.name!r} holds numbers, and 1 is sleep in some files and wake in "
            "others. Pass "
            + argument("coding", {0: "W", 1: "S"})
            + " or "
            + argument("coding", {0: "S", 1: "W"})
            + ".",
            kind="unknown_coding",
        )
    _warn_of_other_coding(texts, coding)
    codes = encode(texts, coding, lambda at: f"line {stage.lines[int(np.argmax(places == at))]}")
    return codes[places]


def _warn_of_other_coding(texts: list[str], coding: Coding) -> None:
    has_rem = "5" in texts or R in map(stage_code, texts)
    if coding == "aasm" and "4" in texts and R in map(stage_code, texts):
        warn(
            "It has both 4s and REM by name. If 4 is deep sleep, pass "
            + argument("coding", "rk")
            + ".",
            kind="coding_may_be_rk",
        )
    if coding == "rk" and "4" in texts and not has_rem:
        warn(
            "It has 4s and no 5, so there is no REM. If 4 is REM, pass "
            + argument("coding", "aasm")
            + ".",
            kind="coding_may_be_aasm",
        )


def _is_sleep_wake(stage: Column) -> bool:
    return names.key_of(stage.name) in names.SLEEP_WAKE


def _bouts_in_order(table: Table) -> tuple[Timeline, Floats] | None:
    """Rows without an onset follow one another, each for its duration or until its end."""
    if table.find(names.EPOCH):
        return None
    if duration := table.find(names.DURATION):
        duration_s = lengths(duration)
        return Timeline(None, np.cumsum(duration_s) - duration_s, table.lines), duration_s
    if (end := table.find(names.END)) is None:
        return None
    ends = read_timeline(end, table.find(names.END_DATE), table.options)
    duration_s = np.diff(ends.seconds, prepend=0)
    if ends.start is not None:
        # A clock does not say when the first row began, unless the rows are all alike.
        steps_s = duration_s[1:]
        if not steps_s.size or np.ptp(steps_s) > 1:
            raise end.fault(0, "ends a bout that has no start. Add a column of starts.")
        duration_s[0] = steps_s[0]
    if (duration_s <= 0).any():
        raise end.fault(np.argmax(duration_s <= 0), "is not after the end before it. Correct it.")
    return ends._replace(seconds=ends.seconds - duration_s), duration_s


def _numbered_epochs(table: Table) -> tuple[Timeline, Floats, float]:
    """A row is an epoch, unless it has a last epoch or a duration that reaches the next row."""
    column = table.find(names.DURATION)
    given_s = lengths(column) if column and column.is_numeric() else np.zeros(1)
    is_stated = not np.ptp(given_s) and _SHORTEST_EPOCH_S <= given_s[0] <= _LONGEST_EPOCH_S
    epoch_s = table.options.epoch_s or (float(given_s[0]) if is_stated else 30)
    timeline = counted_rows(table, epoch_s)
    steps_s = np.diff(timeline.seconds)
    if (first := table.find(names.EPOCH)) and (last := table.find(names.END_EPOCH)):
        begins, ends = first.numbers(required=True), last.numbers(required=True)
        is_included = begins.size < 2 or not (ends[:-1] == begins[1:]).all()
        if (ends < begins).any():
            raise last.fault(np.argmax(ends < begins), "is before the first epoch. Correct it.")
        return timeline, (ends - begins + is_included) * epoch_s, epoch_s
    if given_s.size > 1 and np.allclose(steps_s, given_s[:-1]):
        return timeline, given_s, epoch_s
    return timeline, np.full(timeline.seconds.size, float(epoch_s)), epoch_s


def _refuse_unexplained_bouts(table: Table, stage: Column, codes: NDArray[np.int8]) -> None:
    """Stages that change on every row are bouts, and some column then says how long they are."""
    if codes.size < _FEWEST_BOUTS or (codes[1:] == codes[:-1]).any() or table.find(names.EPOCH):
        return
    unused = [column for column in unknown_numbers(table) if column.name != stage.name]
    if unused and not table.options.column:
        values = unused[0].numbers()
        role = "duration"
        if (np.diff(values) > 0).all():
            role = "end" if values[0] > 0 and table.names[0] == stage.name else "onset"
        raise DataError(
            "The stage changes on every row, so the rows are bouts and not epochs. Say what "
            "times them, as in "
            + argument("columns", {unused[0].name: role})
            + ". The roles are 'onset', 'duration' and 'end', in seconds unless you add an ending "
            "such as '_min'. Use 'ignore' if each row is an epoch.",
            kind="bouts_without_times",
        )
