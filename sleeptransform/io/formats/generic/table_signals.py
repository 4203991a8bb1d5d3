"""A table's columns of values as signals, in the units that the package keeps them in."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.signals import signals_on, with_units
from sleeptransform.io.formats.generic.column_roles import LENGTHS
from sleeptransform.io.formats.generic.table_rows import quiet_durations, rows_at_own_step
from sleeptransform.io.options import Recording
from sleeptransform.io.text.numbers import Column, line_numbers
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, distinct_rows
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import DAY_S, shifted
from sleeptransform.recordings.gaps import in_short_gap
from sleeptransform.recordings.limits import check_epochs
from sleeptransform.recordings.units import ACTIGRAPH_COUNTS, MILLI_G

_HIGHEST_G = 16  # The widest range of a wrist accelerometer.
_CELSIUS = "°C"
_COUNTED = ("activity", "steps")
_MINUTE_S = 60
_FEWEST_STEP_ROWS = 20
_MOST_STEPS_PER_S = 4  # A sprinter's cadence.
_MOST_FALLS = 0.1  # A day's total falls once, at midnight.
_MOST_ZEROS = 0.1  # For each row with steps. Most minutes of a real day have none.
_FEWEST_GAPS = 0.1  # The share of rows that a gap follows.
_KEPT_UNITS = {
    "activity": {"mg": MILLI_G, "millig": MILLI_G},
    "light": {
        **dict.fromkeys(("lux", "lx"), "lux"),
        **dict.fromkeys(("fc", "footcandle", "footcandles"), "fc"),
        **dict.fromkeys(("loglux", "log10lux", "loglx", "log10lx"), "log lux"),
        **dict.fromkeys(("au", "raw", "adc", "counts", "mv", "v"), "arbitrary"),
        "wm2": "W/m²",
        **dict.fromkeys(("uwcm2", "μwcm2"), "µW/cm²"),
    },
}


def read_signals(
    columns: Mapping[str, Column],
    timeline: Timeline,
    off_wrist: NDArray[np.bool_] | None,
    counts: str | None,
) -> Recording:
    """The columns as signals. ``counts`` is the user's word on whose counts they are."""
    values, units = {}, {}
    at_own_step: Recording = {}
    for name, column in columns.items():
        numbers = column.numbers()
        own_rows = rows_at_own_step(timeline.seconds, ~np.isnan(numbers))
        if off_wrist is not None:
            numbers[off_wrist] = np.nan
        numbers, units[name] = _in_our_unit(name, numbers, column.name, counts)
        if name == "steps":
            _refuse_running_totals(column.name, timeline.seconds, numbers)
        if name == "steps" and off_wrist is None and _leaves_zeros_out(timeline.seconds, numbers):
            at_own_step[name] = _steps_with_zeros(column.name, timeline, numbers)
        elif own_rows is None:
            values[name] = numbers
        else:
            at_own_step |= signals_on(_at_rows(timeline, own_rows), {name: numbers[own_rows]})
    signals = (signals_on(timeline, values) if values else {}) | at_own_step
    return with_units({name: signals[name] for name in columns}, units)


def _refuse_running_totals(name: str, seconds: Floats, steps: Floats) -> None:
    """Totals hardly ever fall, and are more than anyone walks from one row to the next."""
    totals = steps[~np.isnan(steps)]
    if totals.size < _FEWEST_STEP_ROWS or not np.ptp(totals):
        return
    if np.mean(np.diff(totals) < 0) > _MOST_FALLS:
        return
    row_s = np.median(np.abs(np.diff(seconds[~np.isnan(steps)])))
    if np.mean(totals > _MOST_STEPS_PER_S * max(row_s, _MINUTE_S)) > 0.25:
        raise DataError(
            f"Column {name!r} holds running totals of steps. Give the steps of each row instead, "
            "which are the differences. To read the rest of the file, pass "
            + argument("columns", {name: "ignore"})
            + ".",
            kind="running_totals",
        )


def _leaves_zeros_out(seconds: Floats, steps: Floats) -> bool:
    """Whether steps are listed for half a day or more, with many gaps and hardly a 0."""
    if np.sum(steps <= 0) > _MOST_ZEROS * np.sum(steps > 0):
        return False
    listed_s = np.unique(seconds[steps > 0])
    if listed_s.size < _FEWEST_STEP_ROWS or np.ptp(listed_s) < DAY_S / 2:
        return False
    gaps_s = np.diff(listed_s)
    step_s = _step_of_counts(listed_s)
    return bool(np.mean((gaps_s > 1.5 * step_s) & (gaps_s < DAY_S)) > _FEWEST_GAPS)


def _step_of_counts(seconds: Floats) -> float:
    """The longest step that fits all the rows, and at least a minute."""
    step_s = np.gcd.reduce(np.rint(seconds - seconds.min()).astype(np.int64))
    return float(step_s if step_s % _MINUTE_S == 0 else _MINUTE_S)


def _steps_with_zeros(name: str, timeline: Timeline, steps: Floats) -> Signal:
    """The time between the rows has 0 steps. A whole day without a row is missing."""
    rows = distinct_rows(timeline, [steps])
    rows = rows[steps[rows] > 0]
    seconds = timeline.seconds[rows]
    step_s = _step_of_counts(seconds)
    first_s = seconds[0] % step_s if timeline.start is None else seconds[0]
    check_epochs((seconds[-1] - first_s) / step_s)
    counts = np.bincount(((seconds - first_s) // step_s).astype(np.intp), steps[rows])
    is_unworn = (counts == 0) & ~in_short_gap(counts == 0, DAY_S / step_s - 1)
    warn(
        f"Column {name!r} is hardly ever 0, so the file is taken to list only the times with "
        "steps. The time between its rows counts as 0 steps, unless it lasts a day.",
        kind="zeros_left_out",
    )
    start = shifted(timeline.start, first_s)
    return Signal(np.where(is_unworn, np.nan, counts), step_s=step_s, start=start)


def _in_our_unit(
    signal: str, values: Floats, name: str, counts: str | None
) -> tuple[Floats, str | None]:
    """A column's values in the unit that the signal is kept in, and that unit if it is known."""
    if signal == "enmo":
        return _in_milli_g(values, name), None
    if signal == "temperature" and (celsius := _in_celsius(values, name)) is not None:
        return celsius, _CELSIUS
    if signal == "activity" and names.key_of(name) == "axis1":
        return values, f"{counts}_counts" if counts else ACTIGRAPH_COUNTS
    return values, _stated_unit(signal, name)


def _at_rows(timeline: Timeline, rows: NDArray[np.bool_]) -> Timeline:
    seconds = timeline.seconds[rows]
    first_s = 0 if timeline.start is None else seconds.min()
    lines = line_numbers(np.asarray(timeline.lines)[rows])
    return Timeline(shifted(timeline.start, first_s), seconds - first_s, lines)


def without_uneven_counts(
    table: Table, timeline: Timeline, signals: dict[str, Column], has_stages: bool
) -> dict[str, Column]:
    """The signals that can be read from rows that have an end or a duration.

    A value is placed at its row's start. Counts over rows that are not one step long would then be
    wrong, so they are left out.
    """
    length = table.find(LENGTHS)
    if length is None or _are_steps(timeline.seconds, quiet_durations(table, timeline)):
        return signals
    counts = [column.name for name, column in signals.items() if name in _COUNTED]
    kept = {name: column for name, column in signals.items() if name not in _COUNTED}
    if counts:
        problem = (
            f"The columns {counts} count over rows of different lengths, so they are no signal. "
            "Export them in epochs of one length. If each row is one epoch after all, pass "
            + argument("columns", {table.name_in_file(length): "ignore"})
            + "."
        )
        if not kept and not has_stages:
            raise DataError(problem, kind="uneven_counts")
        warn(problem, kind="uneven_counts")
    elif not has_stages:
        warn(
            f"Column {table.name_in_file(length)!r} is not used. Each value is placed at the "
            "start of its row.",
            kind="unused_duration",
        )
    return kept


def _are_steps(seconds: Floats, duration_s: Floats) -> bool:
    """Whether nearly all rows have one length, and that is the usual time between them."""
    steps_s = np.diff(np.unique(seconds))
    usual_s = np.median(steps_s) if steps_s.size else duration_s[0]
    return bool(np.mean(np.abs(duration_s - usual_s) <= 1) >= 0.95 or not duration_s.any())


def _stated_unit(signal: str, name: str) -> str | None:
    """The unit in a column's name, for the signals that are kept in whichever they came in."""
    stated = names.unit_in_brackets(name) or ""
    known = _KEPT_UNITS.get(signal, {})
    return known.get(names.key_of(stated)) or known.get(names.key_of(name))


def _in_milli_g(enmo: Floats, name: str) -> Floats:
    unit = names.key_of(names.unit_in_brackets(name) or "") or names.key_of(name).removeprefix(
        "enmo"
    )
    if unit in ("g", "mg", "millig"):
        return enmo * 1000 if unit == "g" else enmo
    valid = enmo[~np.isnan(enmo)]
    # In mg, even a sleeper's wrist is often above 1.
    if valid.size and 0 < valid.max() < _HIGHEST_G and np.mean(valid < 1) >= 0.95:
        warn(
            f"Column {name!r} has no unit and is small enough to be in g, so it is multiplied by "
            "1000. If it is in mg, pass " + argument("columns", {name: "enmo_mg"}) + ".",
            kind="enmo_unit_guessed",
        )
        return enmo * 1000
    return enmo


def _in_celsius(values: Floats, name: str) -> Floats | None:
    """None where neither the name nor the values say what the unit is."""
    unit = names.key_of(names.unit_in_brackets(name) or "")
    if unit in ("f", "degf", "fahrenheit"):
        return (values - 32) / 1.8
    valid = values[~np.isnan(values)]
    is_worn = valid.size and 15 < np.median(valid) < 45
    return values if unit in ("c", "degc", "celsius") or is_worn else None
