"""Columns that other columns describe, as :func:`to_long` writes them.

``activity_step_s`` is filled on the rows that are samples of ``activity``, and gives their step.
``activity_unit`` and the like each give one more attribute. Nothing is guessed about such columns.
"""

from typing import Any

import numpy as np

from sleeptransform.io.formats.core.signals import with_missing
from sleeptransform.io.formats.generic.column_roles import ignored
from sleeptransform.io.formats.generic.table_stages import stage_codes
from sleeptransform.io.options import Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, distinct_rows
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import shifted
from sleeptransform.recordings.limits import check_samples
from sleeptransform.recordings.stages import UNSCORED

STEP = "step_s"
LIGHTS = ("lights_off_s", "lights_on_s")
MAIN_SLEEP = ("main_sleep_onset_s", "main_sleep_offset_s")
TRAITS = tuple(Hypnogram(["W"]).traits)
_ATTRIBUTES = (STEP, "unit", *LIGHTS, *MAIN_SLEEP, *TRAITS)


def declared_positions(table: Table) -> set[int]:
    """The declared columns, and the columns that describe them."""
    own = {
        name + ending
        for name in _declared_names(table)
        for ending in ("", *(f"_{attribute}" for attribute in _ATTRIBUTES))
    }
    return {at for at, name in enumerate(table.names) if name in own}


def take_declared(table: Table, timeline: Timeline) -> Recording:
    """Read the declared columns, and leave the table without them."""
    cells = {name: _read_cell(table, name, timeline) for name in _declared_names(table)}
    for at in declared_positions(table):
        table.names[at] = ignored(at)
    return {name: cell for name, cell in cells.items() if cell is not None}


def _declared_names(table: Table) -> list[str]:
    return [name for name in table.names if f"{name}_{STEP}" in table.names]


def _read_cell(table: Table, name: str, timeline: Timeline) -> Signal | Hypnogram | None:
    steps = _column(table, f"{name}_{STEP}")
    steps_s = steps.numbers()
    is_own = ~np.isnan(steps_s)
    if not is_own.any():
        return None
    step_s = float(steps_s[is_own][0])
    if (differs := is_own & ((steps_s != step_s) | (steps_s <= 0))).any():
        raise steps.fault(np.argmax(differs), "is not the one step of this recording. Correct it.")
    column = _column(table, name).select(is_own)
    is_signal = not name.startswith(("hypnogram", "sleep_wake")) and _holds_numbers(column)
    values: Any = column.numbers() if is_signal else stage_codes(column, table.options)
    own = Timeline(timeline.start, timeline.seconds[is_own], column.lines)
    rows = distinct_rows(own, [values])
    # Without a clock, only a shared 0 s keeps the cells of a row together.
    first_s = own.seconds[rows[0]] if own.start is not None else own.seconds[rows[0]] % step_s
    places = np.rint((own.seconds[rows] - first_s) / step_s)
    check_samples(places[-1] + 1)
    spread = np.full(int(places[-1]) + 1, np.nan if is_signal else UNSCORED)
    spread[places.astype(np.intp)] = values[rows]
    start = shifted(own.start, first_s)
    if is_signal:
        unit = _attribute(table, name, "unit")
        return Signal(with_missing(name, spread), step_s=step_s, start=start, unit=unit)
    labels = Hypnogram.from_codes(spread.astype(np.int8), epoch_s=step_s, start=start)
    return _with_attributes(labels, table, name)


def _holds_numbers(column: Column) -> bool:
    return column.is_numeric() or bool(column.missing().all())


def _with_attributes(labels: Hypnogram, table: Table, name: str) -> Hypnogram:
    traits = {
        trait: text.casefold() in ("true", "1")
        for trait in TRAITS
        if (text := _attribute(table, name, trait))
    }
    off_s, on_s = (_seconds(table, name, each) for each in LIGHTS)
    labels = labels.with_lights(off_s, on_s).with_traits(**traits)
    onset_s, offset_s = (_seconds(table, name, each) for each in MAIN_SLEEP)
    if onset_s is None or offset_s is None:
        return labels
    # Rows may have been removed from the table since it was written.
    is_inside = 0 <= onset_s < offset_s <= labels.duration_s
    return labels.with_main_sleep(onset_s, offset_s) if is_inside else labels


def _seconds(table: Table, name: str, attribute: str) -> float | None:
    text = _attribute(table, name, attribute)
    if not text:
        return None
    return float(Column(name, [text], [1], table.options.decimal or ".").numbers()[0])


def _attribute(table: Table, name: str, attribute: str) -> str | None:
    if f"{name}_{attribute}" not in table.names:
        return None
    column = _column(table, f"{name}_{attribute}")
    is_filled = ~column.missing()
    return column.cells[int(np.argmax(is_filled))] if is_filled.any() else None


def _column(table: Table, name: str) -> Column:
    return table.column(table.names.index(name))
