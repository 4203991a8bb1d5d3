"""From timed values to signals, whatever file they came from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.timeline import Timeline, distinct_rows
from sleeptransform.io.vocabulary import signal_name
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Signal
from sleeptransform.recordings.limits import only_possible, refuse_fractions
from sleeptransform.recordings.signal import is_on_grid, usual_step

_SPARSE_SAMPLES = 5_000_000
_SPARSE_RATIO = 1000
_EVEN_STEPS = 0.1  # Of a step: times printed to the millisecond.


def asked_channel(options: ReadOptions) -> str | None:
    """Our name for the signal that the option ``channel`` names, or else the name as given."""
    if not options.channel:
        return None
    return signal_name(options.channel) or options.channel


def signals_on(timeline: Timeline, values: Mapping[str, Floats]) -> dict[str, Signal]:
    """Put columns of values on an even grid. A time without a row is missing."""
    if (even := _even_places(timeline.seconds)) is not None:
        step_s, places = even
        return {
            name: Signal(
                _spread(with_missing(name, column), places), step_s=step_s, start=timeline.start
            )
            for name, column in values.items()
        }
    step_s = usual_step(timeline.seconds)
    try:
        rows = distinct_rows(timeline, list(values.values()))
    except DataError as error:
        if is_on_grid(timeline.seconds, step_s):
            raise
        # Watches that sample when they please do this, and their samples are averaged in any case.
        warn(
            error.reason + " The sampling is irregular, so such values are averaged.",
            kind="repeated_times_averaged",
        )
        rows = np.argsort(timeline.seconds, kind="stable")
    seconds = timeline.seconds[rows]
    n_samples = (seconds[-1] - min(seconds[0], 0)) / step_s
    if n_samples > max(_SPARSE_SAMPLES, _SPARSE_RATIO * rows.size):
        line = timeline.lines[rows[np.argmax(np.diff(seconds, prepend=0))]]
        raise DataError(
            f"{rows.size:,} rows would spread over {n_samples:,.0f} samples, past the limit for so "
            f"sparse a signal. Look for a mistyped date or time near line {line}."
        )
    return {
        name: Signal.from_series(
            pd.Series(with_missing(name, column[rows]), seconds),
            step_s=step_s,
            start=timeline.start,
        )
        for name, column in values.items()
    }


def _even_places(seconds: Floats) -> tuple[float, NDArray[np.int32]] | None:
    """The step and each row's sample, if the rows begin at 0 s and need no sorting or means."""
    if seconds.size < 2 or seconds[0] != 0 or not (seconds[1:] > seconds[:-1]).all():
        return None
    if seconds[1] % 1 == 0 and (seconds[1:] - seconds[:-1] == seconds[1]).all():
        return float(seconds[1]), np.arange(seconds.size, dtype=np.int32)
    step_s = usual_step(seconds[:1000])
    if seconds[-1] > 1.5 * seconds.size * step_s:
        return None  # With so many gaps, the first rows may not show the usual step.
    steps = seconds / step_s
    steps += 0.5
    places = steps.astype(np.int32)
    steps -= places
    is_even = steps.min() > 0.5 - _EVEN_STEPS and steps.max() < 0.5 + _EVEN_STEPS
    return (step_s, places) if is_even and (places[1:] > places[:-1]).all() else None


def _spread(values: Floats, places: NDArray[np.int32]) -> Floats:
    if places[-1] + 1 == values.size:
        return values
    spread = np.full(places[-1] + 1, np.nan)
    spread[places] = values
    return spread


def with_units(recording: Mapping[str, Any], units: Mapping[str, str | None]) -> Recording:
    """Give these units to the signals that have none yet."""
    return {
        name: cell.with_unit(cell.unit or units.get(name)) if isinstance(cell, Signal) else cell
        for name, cell in recording.items()
    }


def with_missing(name: str, values: Floats) -> Floats:
    """Devices write 0, -1, 255 or the like when they have no signal."""
    if name == "spo2":
        refuse_fractions(values)
    return only_possible(name, values)
