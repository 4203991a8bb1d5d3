"""A table's column of stages as a hypnogram."""

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.generic.column_roles import unused_numbers
from sleeptransform.io.formats.generic.table_notes import stated_start, with_stated_epoch
from sleeptransform.io.formats.generic.table_rows import counted_rows, durations, lengths
from sleeptransform.io.formats.scoring.core.annotations import scored
from sleeptransform.io.formats.scoring.core.epoch_grid import Stages
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import MISSING, Column
from sleeptransform.io.text.timeline import Timeline, distinct_rows, read_timeline
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.limits import check_epochs
from sleeptransform.recordings.stages import UNSCORED, R, encode, stage_code

_SHORTEST_EPOCH_S, _LONGEST_EPOCH_S = 2, 60
_FEWEST_BOUTS = 8  # So many epochs do not all differ from the one before.


def read_stages(
    table: Table, timeline: Timeline | None, stage: Column, off_wrist: NDArray[np.bool_] | None
) -> Recording:
    if timeline is None:
        table.options = with_stated_epoch(table)
    options, epoch_s = table.options, table.options.epoch_s
    check_epochs(len(table.rows))
    codes = stage_codes(stage, options)
    if off_wrist is not None:
        codes[off_wrist] = UNSCORED
    if timeline is not None:
        duration_s = durations(table, timeline)
    elif bouts := _bouts_in_order(table):
        timeline, duration_s = bouts
    else:
        _refuse_unexplained_bouts(table, stage, codes)
        timeline, duration_s, epoch_s = _numbered_epochs(table)
        timeline = timeline._replace(start=stated_start(table))
    rows = distinct_rows(timeline, [codes])
    seconds = timeline.seconds[rows]
    is_stated = epoch_s or (duration_s > 1).any()
    if timeline.start is None and not is_stated and 0 < np.diff(seconds).min(initial=9) <= 1:
        raise DataError(
            "The times are at most 1 apart, so they may be seconds, minutes or epoch numbers. "
            "Name the column 'epoch' or 'time_min', or pass "
            + argument("epoch_s")
            + " if they are seconds.",
            kind="unknown_time_unit",
        )
    stages = Stages(seconds, duration_s[rows], codes[rows], timeline.start)
    return scored(stages, None, options, epoch_s=epoch_s, sleep_wake=_is_sleep_wake(stage))


def stage_codes(stage: Column, options: ReadOptions) -> NDArray[np.int8]:
    texts, places = stage.distinct()
    texts = ["" if text.casefold() in MISSING else text for text in texts]
    coding = options.coding
    if _is_sleep_wake(stage) and isinstance(coding, str | None) and stage.is_numeric():
        raise DataError(
            f"Column {stage.name!r} holds numbers, and 1 is sleep in some files and wake in "
            "others. Pass "
            + argument("coding", {0: "W", 1: "S"})
            + " or "
            + argument("coding", {0: "S", 1: "W"})
            + ".",
            kind="unknown_coding",
        )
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
    codes = encode(texts, coding, lambda at: f"line {stage.lines[int(np.argmax(places == at))]}")
    return codes[places]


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
    unused = [name for name in unused_numbers(table) if name != stage.name]
    if unused and not table.options.column:
        raise DataError(
            "The stage changes on every row, so the rows are bouts and not epochs. Say what "
            "times them, as in "
            + argument("columns", {unused[0]: "duration"})
            + ", or 'onset', 'end' or "
            "'duration_min'; or 'ignore' if each row is an epoch.",
            kind="bouts_without_times",
        )
