"""Gaps in a signal."""

import numpy as np
from numpy.typing import NDArray

from sleeptransform.numerics.runs import mask_of, true_runs

_USUAL_WAKE_H = 16
_SURELY_AWAKE_H = 4


def in_short_gap(missing: NDArray[np.bool_], max_samples: float) -> NDArray[np.bool_]:
    """Mark the missing samples that lie in a gap of at most this many."""
    starts, stops = true_runs(missing)
    short = missing.copy()
    short[missing] = np.repeat(stops - starts <= max_samples + 1e-6, stops - starts)
    return short


def bridged(values: NDArray[np.float64], max_samples: float) -> NDArray[np.float64]:
    """Join the ends of each short gap by a straight line. Gaps at either end stay missing."""
    missing = np.isnan(values)
    filled = values.copy()
    if not missing.all():
        gaps, known = np.flatnonzero(in_short_gap(missing, max_samples)), np.flatnonzero(~missing)
        filled[gaps] = np.interp(gaps, known, values[known], left=np.nan, right=np.nan)
    return filled


def unlogged_nights(
    asleep: NDArray[np.bool_], step_s: float, max_wake_h: float = 20
) -> NDArray[np.bool_]:
    """Mark the days of the nights that a log of main sleeps seems to leave out.

    Of each stretch of over ``max_wake_h`` without sleep, 24 h are marked for every night that fits
    in it. The rest, and at least 4 h beside each logged sleep, is left as wake: a third after the
    one sleep and two thirds before the next, as noon divides an ordinary day.
    """
    starts, stops = true_runs(~asleep)
    long = (stops - starts) * step_s > max_wake_h * 3600
    starts, stops = starts[long], stops[long]
    length_h = (stops - starts) * step_s / 3600
    n_nights = np.maximum(np.round((length_h - _USUAL_WAKE_H) / 24), 1)
    wake_h = np.where((starts > 0) & (stops < asleep.size), length_h - 24 * n_nights, 0)
    least_h = np.minimum(_SURELY_AWAKE_H, length_h / 4)
    after_h = np.maximum(wake_h / 3, least_h)
    before_h = np.maximum(wake_h - after_h, least_h)
    after, before = np.rint(np.array([after_h, before_h]) * 3600 / step_s).astype(np.intp)
    return mask_of(
        starts + after * (starts > 0), stops - before * (stops < asleep.size), asleep.size
    )
