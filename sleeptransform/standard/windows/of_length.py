"""Windows of a fixed length on the local clock, such as days or weeks."""

from collections.abc import Iterator
from itertools import count

import numpy as np
import pandas as pd

from sleeptransform.errors import warn
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.cell import Cell, length_text
from sleeptransform.recordings.clock import DAY_S, local_seconds, shifted
from sleeptransform.recordings.days import NOON_H, find_day_start
from sleeptransform.recordings.stages import UNSCORED
from sleeptransform.standard.windows.time_in_bed import (
    listed_sleeps,
    of_staged_nights,
    with_lights_at,
)
from sleeptransform.standard.windows.window import (
    LABEL_COLUMNS,
    Cells,
    Sampled,
    Span,
    Window,
    cut,
    date_columns,
    step_of,
)

_LOW_IN_SLEEP = ("activity", "enmo", "heart_rate")


def windows_of_length(
    cells: Cells, length_s: float, step_s: float, day_start_h: float | str
) -> list[Window]:
    """The windows that the row's longest signal or labels span, and that hold some data."""
    sampled = [cell for cell in cells.values() if isinstance(cell, Sampled)]
    if not sampled:
        warn("The row has no signal and no labels, so it has no windows.", kind="nothing_to_split")
        return []
    longest = max(sampled, key=lambda cell: cell.duration_s)
    boundary_h = _day_boundary_h(cells, longest, day_start_h)
    nights = of_staged_nights(cells, longest, boundary_h)
    lists = {
        name: listed_sleeps(cell, longest)
        for name, cell in cells.items()
        if isinstance(cell, Hypnogram) and cell.lists_sleeps and length_s >= DAY_S
    }

    windows, n_empty = [], 0
    for number, span in enumerate(_spans(longest, boundary_h, length_s, step_s), start=1):
        own_spans = {name: _between_sleeps(span, sleeps) for name, sleeps in lists.items()}
        parts = cut(cells, longest, span, own_spans)
        if not any(map(_has_data, parts.values())):
            n_empty += 1
            continue
        held = list(filter(own_spans.get("hypnogram", span).holds, nights))
        if len(held) == 1 and "hypnogram" in parts:
            parts["hypnogram"] = with_lights_at(parts["hypnogram"], held[0], longest)
        if isinstance(parts.get("cycles"), Events):
            parts["cycles"] = _wholly_within(parts["cycles"], span.length_s)
        begin = shifted(longest.start, span.begin_s)
        columns = {"window_start": begin} | (date_columns(begin) if length_s == DAY_S else {})
        windows.append(Window(number, parts, columns))

    if n_empty:
        warn(f"Windows without any data are left out: {n_empty}.", kind="empty_windows")
    elif not windows:
        warn(
            f"The recording spans no whole window of {length_text(length_s)}, with days that begin "
            f"at {boundary_h:g} h, so it has no row.",
            kind="shorter_than_a_window",
        )
    return windows


def _day_boundary_h(cells: Cells, longest: Sampled, day_start_h: float | str) -> float:
    """The boundary that the sleep features use. Without labels, a signal shows the sleep."""
    if not isinstance(day_start_h, str):
        return day_start_h
    for name in (*LABEL_COLUMNS, *_LOW_IN_SLEEP):
        cell = cells.get(name)
        if isinstance(cell, Sampled) and cell.duration_s > longest.duration_s / 2:
            return find_day_start(cell)
    return NOON_H


def _spans(cell: Sampled, boundary_h: float, length_s: float, step_s: float) -> Iterator[Span]:
    """The windows that lie within the cell."""
    start_s = float(local_seconds(cell.start, 0))
    # A recording without a clock is taken to begin at the boundary.
    since_boundary_s = 0 if cell.start is None else (start_s - 3600 * boundary_h) % DAY_S
    # Clocks of devices do not start on the second, so a window may lack less than one sample.
    slack_s = min(step_of(cell) - 1e-6, length_s / 2)
    first_s = -since_boundary_s
    while first_s < -slack_s:
        first_s += min(step_s, DAY_S)
    for number in count():
        begin_s = _elapsed_s(cell.start, first_s + number * step_s)
        end_s = _elapsed_s(cell.start, first_s + number * step_s + length_s)
        if end_s > cell.duration_s + slack_s:
            return
        if end_s > begin_s:  # A short window can fall in the hour that the clocks skip.
            yield Span(begin_s, end_s)


def _elapsed_s(start: pd.Timestamp | None, on_the_clock_s: float) -> float:
    """The seconds that pass until the local clock has moved on by this many."""
    if start is None or start.tz is None:
        return on_the_clock_s
    reading = start.tz_localize(None) + pd.Timedelta(seconds=on_the_clock_s)
    moment = reading.tz_localize(start.tz, ambiguous=True, nonexistent="shift_forward")
    return (moment - start).total_seconds()


def _between_sleeps(span: Span, sleeps: list[Span]) -> Span:
    """The span, moved so that each listed sleep goes whole to the window that holds its middle."""

    def moved(edge_s: float) -> float:
        for sleep in sleeps:
            if sleep.begin_s < edge_s < sleep.end_s:
                is_mostly_before = edge_s - sleep.begin_s > sleep.end_s - edge_s
                return sleep.end_s if is_mostly_before else sleep.begin_s
        return edge_s

    return Span(moved(span.begin_s), moved(span.end_s))


def _wholly_within(cycles: Events, length_s: float) -> Events:
    """A part of a cycle would be measured as if it were a short one."""
    return cycles.select((cycles.onset_s >= 0) & (cycles.onset_s + cycles.duration_s <= length_s))


def _has_data(cell: Cell) -> bool:
    if isinstance(cell, Hypnogram):
        return bool((cell.codes != UNSCORED).any())
    return isinstance(cell, Signal) and not np.isnan(cell.values).all()
