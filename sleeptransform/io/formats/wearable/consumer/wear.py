"""When a device was worn, and so what the time between its sleeps and its walks is."""

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import warn
from sleeptransform.io.formats.wearable.consumer.grids import UNLISTED, EvenValues
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import mask_of, true_runs
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.gaps import in_short_gap, unlogged_nights
from sleeptransform.recordings.stages import W

# The longest time without a sign of the wearer that still counts as worn. Watches measure the
# pulse every 1 to 10 min, and 90 min without movement is the usual sign of non-wear (Choi 2011).
_PULSE_GAP_S = 30 * 60
_STEPS_GAP_S = 90 * 60
_MOST_UNKNOWN = 0.1
_MOST_SHORT_GAPS = 0.2


def _worn(
    grid: EvenValues, signs_s: Floats, max_gap_s: float, known: NDArray[np.bool_] | None = None
) -> NDArray[np.bool_]:
    """Mark the steps with a sign of the wearer, and the short gaps between two such steps.

    One end of a gap may be a step that is ``known`` to be worn, such as a listed sleep.
    """
    size = grid.values.size
    places = ((signs_s - grid.first_s) // grid.step_s).astype(np.intp)
    seen = np.bincount(places[(places >= 0) & (places < size)], minlength=size) > 0
    starts, stops = true_runs(~(seen if known is None else seen | known))
    inner = (starts > 0) & (stops < size) & ((stops - starts) * grid.step_s <= max_gap_s)
    starts, stops = starts[inner], stops[inner]
    beside = seen[starts - 1] | seen[stops]
    return seen | mask_of(starts[beside], stops[beside], size)


def leaves_zeros_out(steps: EvenValues) -> bool:
    """Whether a file seems to omit its minutes without steps.

    It does if it covers a day or more, with far more short gaps than charging and washing explain.
    """
    gaps = np.isnan(steps.values)
    n_short = np.sum(in_short_gap(gaps, _STEPS_GAP_S / steps.step_s))
    n_all = n_short + np.sum(~gaps)
    return bool(steps.end_s - steps.first_s >= DAY_S and n_short > _MOST_SHORT_GAPS * n_all)


def without_unworn_zeros(steps: EvenValues, pulse_s: Floats) -> EvenValues:
    """Make zeros missing where the device was not worn.

    That is where it measured no heart rate, or where it counted no step for a whole day.
    """
    times_s, is_zero = steps.times_s, steps.values == 0
    unworn = is_zero & ~in_short_gap(is_zero, DAY_S / steps.step_s - 1)
    if pulse_s.size:
        between = (times_s > pulse_s.min()) & (times_s < pulse_s.max())
        unworn |= is_zero & between & ~_worn(steps, times_s[steps.values > 0], _STEPS_GAP_S)
        unworn &= ~_worn(steps, pulse_s, _PULSE_GAP_S)
    return steps._replace(values=np.where(unworn, np.nan, steps.values))


def with_wake(
    stages: EvenValues, pulse_s: Floats, steps_s: Floats, between_sleeps: str | None
) -> NDArray[np.int8]:
    """The codes, with wake between the sleeps where the user says so or the device was worn."""
    listed = stages.values != UNLISTED
    if between_sleeps == "unknown" or listed.all():
        return stages.values
    awake = ~listed
    if between_sleeps is None:
        by_pulse = _worn(stages, pulse_s, _PULSE_GAP_S, listed)
        awake &= by_pulse | _worn(stages, steps_s, _STEPS_GAP_S, listed)
        if (unknown := 1 - awake.sum() / np.sum(~listed)) > _MOST_UNKNOWN:
            warn(
                f"{100 * unknown:.0f} % of the time between the listed sleeps is unknown, as no "
                "heart rate or steps show that the device was worn. Add those files, or pass "
                + argument("between_sleeps", "wake")
                + " if every sleep is listed.",
                kind="unknown_between_sleeps",
            )
    unlogged = unlogged_nights(listed, stages.step_s)
    if (awake & unlogged).any():
        days = unlogged.sum() * stages.step_s / DAY_S
        warn(
            f"Some nights have no listed sleep. Their days, {days:.1f} in all, stay unscored.",
            kind="nights_not_listed",
        )
    return np.where(awake & ~unlogged, W, stages.values).astype(np.int8)
