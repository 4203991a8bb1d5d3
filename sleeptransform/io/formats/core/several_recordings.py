"""Tables that hold several recordings, one after another."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, list_some
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.generic.table_rows import durations
from sleeptransform.io.options import Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import is_undated
from sleeptransform.recordings.stages import coding_table, is_stage

_RUN = (*names.VISIT, "sessionid", "run", "runid", "night", "nap", "task", "scorer", "rater")
_MOSTLY = 0.95
_MOST_RUNS = 1000
_CLOCK_CHANGE_S = 3600

_Rows = NDArray[np.intp]


class SeveralRecordings(DataError):
    """The file holds several recordings. ``parts`` has each under its name, for a cohort."""

    parts: dict[str, Recording]


def refuse_several_runs(
    table: Table,
    timeline: Timeline | None,
    values: Sequence[Column],
    read: Callable[[Table], Recording],
    *,
    of_events: bool = False,
) -> None:
    """Raise :class:`SeveralRecordings` if the time starts again. ``read`` reads each recording."""
    times = timeline.seconds if timeline else None
    if times is None and (epoch := table.find(names.EPOCH)) is not None:
        times = epoch.numbers(required=True)
    if times is not None and (times[1:] > times[:-1]).all():
        return
    runs = _named_runs(table, times)
    if not runs and times is not None and not _is_dated(timeline):
        runs = _unnamed_runs(table, timeline, times, values, of_events)
    if not runs:
        return
    second_run = list(runs.values())[1]
    several = SeveralRecordings(
        f"The time starts again on line {table.lines[int(second_run[0])]}, so the file holds "
        f"{len(runs)} recordings ({list_some(list(runs), 5):.200}) and not one night. "
        "Read it with read_cohort, which gives each a row.",
        kind="several_recordings",
    )
    several.parts = {name: read(table.select(rows)) for name, rows in runs.items()}
    raise several


def _is_dated(timeline: Timeline | None) -> bool:
    return timeline is not None and timeline.start is not None and not is_undated(timeline.start)


def _named_runs(table: Table, times: Floats | None) -> dict[str, _Rows]:
    """The rows of each session or run, if their times overlap or there are none."""
    columns = _columns_of_runs(table)
    if not columns:
        return {}
    places = np.column_stack([column.distinct()[1] for column in columns])
    _, firsts, run_of = np.unique(places, axis=0, return_index=True, return_inverse=True)
    if firsts.size > min(_MOST_RUNS, len(table.rows) / 2):
        return {}
    runs = {}
    for run in np.argsort(firsts):
        name = "_".join(column.cells[int(firsts[run])] for column in columns)
        runs[name] = np.flatnonzero(run_of.ravel() == run)
    if times is None:
        are_blocks = all(np.ptp(rows) < rows.size for rows in runs.values())
        return runs if are_blocks else {}
    spans = sorted((times[rows].min(), times[rows].max()) for rows in runs.values())
    return runs if any(later[0] < earlier[1] for earlier, later in pairwise(spans)) else {}


def _columns_of_runs(table: Table) -> list[Column]:
    """The columns such as "session" that have several values and do not hold the stages."""
    found = (column for key in _RUN if (column := table.find([key])))
    return [
        column
        for column in found
        if len(column.distinct()[0]) > 1 and column.name != table.options.column
    ]


def _unnamed_runs(
    table: Table,
    timeline: Timeline | None,
    times: Floats,
    values: Sequence[Column],
    of_events: bool,
) -> dict[str, _Rows]:
    """Cut the rows wherever the time goes back, if the parts cover much the same time."""
    rows = np.arange(times.size)
    if of_events:  # Events are often listed kind by kind, so only stages can tell.
        coding = coding_table(table.options.coding)
        rows = np.flatnonzero(values[0].map(lambda cell: is_stage(cell, coding), bool))
    steps = np.diff(times[rows])
    has_clock = timeline is not None and timeline.start is not None
    cuts = np.flatnonzero(steps < (-_CLOCK_CHANGE_S if has_clock else 0)) + 1
    if not 0 < cuts.size < _MOST_RUNS:
        return {}
    blocks = np.split(rows, cuts)
    if min(block.size for block in blocks) < 2 or _are_copies(blocks, times, values):
        return {}
    firsts = np.array([times[block[0]] for block in blocks])
    if np.ptp(firsts) and not _overlap(blocks, times, table, timeline):
        return {}
    parts = np.split(np.arange(times.size), [_first_row(block[0], times) for block in blocks[1:]])
    return {str(at): part for at, part in enumerate(parts, 1)}


def _are_copies(blocks: list[_Rows], times: Floats, values: Sequence[Column]) -> bool:
    """Whether the blocks only repeat each other, as rows do that were pasted in twice."""
    rows = np.concatenate(blocks)
    content = np.column_stack([times, *(column.distinct()[1] for column in values)])[rows]
    n_repeats = rows.size - len(np.unique(content, axis=0))
    return n_repeats >= _MOSTLY * (rows.size - max(block.size for block in blocks))


def _overlap(blocks: list[_Rows], times: Floats, table: Table, timeline: Timeline | None) -> bool:
    """Whether most rows of each later block lie at times that the first block has covered."""
    steps = np.diff(times)
    length = durations(table, timeline) if timeline else np.zeros(times.size)
    length = np.where(length > 0, length, steps[steps > 0].min(initial=np.inf))
    first = blocks[0]

    def share(block: _Rows) -> float:
        before = first[np.maximum(np.searchsorted(times[first], times[block], "right") - 1, 0)]
        since = times[block] - times[before]
        return np.count_nonzero((since >= 0) & (since < length[before])) / min(
            block.size, first.size
        )

    # A few rows that were added at the end, to correct others, are no recording.
    return all(share(block) > 0.5 and 10 * block.size > first.size for block in blocks[1:])


def _first_row(first_stage: int, times: Floats) -> int:
    """The row at which a recording begins. Events may come before its first stage."""
    falls = np.flatnonzero(np.diff(times[: first_stage + 1]) < 0)
    return int(falls[-1]) + 1
