"""How ``RestSleepLabeller`` tells sleep from wake, for movement and for heart rate.

Each rule finds the levels of sleep and of wake from the labels, and the labels from those levels,
in turn.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from sleeptransform.labellers.base import odd_width
from sleeptransform.labellers.two_states import best_path, lower_cluster
from sleeptransform.numerics.arithmetic import median, quantile
from sleeptransform.numerics.types import Floats, Mask
from sleeptransform.numerics.windows import local_extreme, local_mean
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.gaps import bridged

_FIRST_SPLIT_MIN = 120
_LEVEL_MIN = 30
_N_PASSES = 5
_SHORT_GAP_MIN = 10

_FAINTEST_MOVEMENT = 1e-3  # As a share of brisk movement.
_NOISE_QUANTILES = (0.05, 0.5)
# A floor that rises for some hours
_HIGHEST_FLOOR = 0.05  # As a share of brisk movement.
_FLOOR_HOLDS_MIN, _FLOOR_HOLDS_EPOCHS = 31, 31
_SHARE_AT_FLOOR = 1 / 3
_FLOOR_WAVERS = 1.5  # A watch that rests at 10 counts also gives 9 and 13.

# `python -m tests.benchmarks.labelling` scores these on altered copies of real days too.
_DEEPEST_SHARE, _LIVELIEST_SHARE = 0.2, 0.5
# At these multiples of its level in sleep, the rate or its unsteadiness is fully that of wake.
_SURELY_AWAKE = (1.4, 2.7)
_UNSTEADINESS_MIN = 19
_UNSTEADINESS_WEIGHT = 0.3
_STEADY_BPM = 0.3  # Added to each change, since whole beats make many changes exactly 0.

_RANKED_UNSTEADINESS_EPOCHS = 9
_RANKED_UNSTEADINESS_WEIGHT = 0.4


def with_level_floor(signal: Signal) -> Signal:
    """The movement, less any low level at which it rests for half an hour or more.

    Some watches rest at 0 on one night, and at a steady 10 counts on the next.
    """
    heights = signal.values - np.nanmin(signal.values)
    brisk = quantile(heights.compress(heights > 0), 0.75)
    heights[np.isnan(heights)] = np.inf
    width = max(odd_width(_FLOOR_HOLDS_MIN, signal.step_s), _FLOOR_HOLDS_EPOCHS)
    floor = local_extreme(np.maximum, local_extreme(np.minimum, heights, width), width)
    floor = _FLOOR_WAVERS * np.minimum(floor, _HIGHEST_FLOOR * brisk)
    # Quiet waking may not fall to 0 either, but it does not stay at its lowest level.
    on_it = (heights > 0) & (heights <= floor)
    is_floor = local_mean(on_it, width) >= _SHARE_AT_FLOOR
    if not is_floor.any():
        return signal
    return signal.with_values(signal.values - np.where(is_floor, np.minimum(floor, heights), 0))


def asleep_by_movement(signal: Signal, threshold: float, min_sleep_min: float) -> Mask:
    """Sleep from the logarithm of the movement above the sensor's noise. The unit cancels out."""
    values = signal.values - np.nanmin(signal.values)
    above = np.maximum(values - quantile(values[~np.isnan(values)], 0.05), 0)
    above = above if (above > 0).any() else values
    brisk = quantile(above.compress(above > 0), 0.75)
    resting = _first_split(np.log1p(100 * above / brisk), signal.step_s)
    # A sensor that never gives 0 has a floor, and noise around it that is no movement.
    at_rest = values[resting] if resting.any() else np.zeros(1)
    lowest, floor = (quantile(at_rest, share) for share in _NOISE_QUANTILES)
    faintest = max(_FAINTEST_MOVEMENT * brisk, floor - lowest)
    movement = np.log1p(np.maximum(values - floor, 0) / faintest)
    return _between_two_levels(movement, signal.step_s, threshold, min_sleep_min)


def asleep_by_ranks(rate: Signal, threshold: float, min_sleep_min: float) -> Mask:
    """Sleep from the ranks of heart rate and of its unsteadiness, as in release 0.2."""
    level = pd.Series(rate.values).round(6)
    change = _median_change(level, _RANKED_UNSTEADINESS_EPOCHS).round(6)
    ranks = level.rank(pct=True)
    unsteady = change.rank(pct=True).fillna(ranks)
    arousal = (ranks + _RANKED_UNSTEADINESS_WEIGHT * (unsteady - ranks)).to_numpy()
    return _between_two_levels(arousal, rate.step_s, threshold, min_sleep_min)


def asleep_by_heart_rate(rate: Signal, threshold: float, min_sleep_min: float) -> Mask:
    """Sleep from how low and how steady heart rate is, against the person's deepest hours.

    A day has three levels: sleep, sitting quietly, and moving about. The widest gap may lie between
    the last two, so the day is not split into low and high. The level of sleep is that of each
    day's deepest hours, and it stays fixed. Quiet hours therefore cannot pull it up.
    """
    step_s, known = rate.step_s, ~np.isnan(rate.values)
    change = _median_change(pd.Series(rate.values), odd_width(_UNSTEADINESS_MIN, step_s))
    unsteadiness = np.log(change.fillna(change.mean()).fillna(0).to_numpy() + _STEADY_BPM)
    measures = [np.log(rate.values), np.where(known, unsteadiness, np.nan)]
    levels = [local_mean(each, odd_width(_LEVEL_MIN, step_s)) for each in measures]

    slow = [local_mean(each, odd_width(_FIRST_SPLIT_MIN, step_s)) for each in measures]
    arousal = _standardised(slow[0]) + _standardised(slow[1])
    deepest = _deepest_hours(arousal, max(round(rate.duration_s / DAY_S), 1))

    def scale(_: Mask, awake: Mask) -> Floats | None:
        height, unsteady = (
            _from_sleep_to_wake(values, np.median(level[deepest]), np.median(level[awake]), most)
            for values, level, most in zip(measures, levels, _SURELY_AWAKE, strict=True)
        )
        if height is None or unsteady is None:
            return height
        return height + _UNSTEADINESS_WEIGHT * (unsteady - height)

    liveliest = _lowest(-arousal, _LIVELIEST_SHARE)
    return _settled(scale, deepest, liveliest, known, step_s, threshold, min_sleep_min)


def _deepest_hours(arousal: Floats, n_days: int) -> Mask:
    """Mark the lowest fifth of each day that holds a sleep.

    A day with hours missing may lack its sleep, as when the watch is charged at night. It counts
    only if its lowest hours are nearer to the deepest of the recording than to its usual level.
    """
    present = np.sort(arousal[~np.isnan(arousal)])
    marks = []
    for day in np.array_split(arousal, n_days):
        lowest = _lowest(day, _DEEPEST_SHARE)
        if lowest.any() and np.isnan(day).mean() > _DEEPEST_SHARE:
            deepest_of_all = np.median(present[: int(_DEEPEST_SHARE * day.size) + 1])
            lowest &= np.median(day[lowest]) <= (deepest_of_all + np.median(present)) / 2
        marks.append(lowest)
    return np.concatenate(marks)


def _lowest(values: Floats, share: float) -> Mask:
    """Mark this share of the values that are present, from the lowest up."""
    present = values[~np.isnan(values)]
    return values <= (np.quantile(present, share) if present.size else np.nan)


def _from_sleep_to_wake(values: Floats, sleep: float, wake: float, most: float) -> Floats | None:
    """Logarithms on a scale from 0 to 1. None if wake is no higher than sleep.

    The scale ends at ``most`` times the level of sleep, so that exercise cannot stretch it.
    """
    wake = min(wake, sleep + np.log(most))
    if wake <= sleep + 1e-9:
        return None
    # Without these bounds, the rise at a turn in bed would weigh as much as a long wake.
    return np.clip((values - sleep) / (wake - sleep), 0, 1)


def _between_two_levels(
    values: Floats, step_s: float, threshold: float, min_sleep_min: float
) -> Mask:
    """Sleep on a scale from the median level of sleep to the median level of wake."""
    known, levels = ~np.isnan(values), local_mean(values, odd_width(_LEVEL_MIN, step_s))
    # Scattered gaps must not thin the evidence for a nap. They stay unscored all the same.
    filled = values if known.all() else bridged(values, _SHORT_GAP_MIN * 60 / step_s)

    def scale(asleep: Mask, awake: Mask) -> Floats | None:
        rest, wake = median(levels[asleep]), median(levels[awake])
        return (filled - rest) / (wake - rest) if wake > rest else None

    asleep = _first_split(values, step_s)
    return _settled(scale, asleep, known & ~asleep, known, step_s, threshold, min_sleep_min)


def _settled(
    scale: Callable[[Mask, Mask], Floats | None],
    asleep: Mask,
    awake: Mask,
    known: Mask,
    step_s: float,
    threshold: float,
    min_sleep_min: float,
) -> Mask:
    """Improve a first guess of sleep and wake, until it stays the same or the passes are used up.

    ``scale`` places each epoch from 0 (sleep) to 1 (wake), or gives None if the two do not differ.
    """
    for _ in range(_N_PASSES):
        if not (asleep.any() and awake.any()):
            break
        if (placed := scale(asleep, awake)) is None:
            return np.zeros_like(asleep)
        evidence = (threshold - placed) * (step_s / 60)
        before, asleep = asleep, known & best_path(evidence, threshold * min_sleep_min / 2)
        if np.array_equal(before, asleep):
            break
        awake = known & ~asleep
    return asleep


def _first_split(values: Floats, step_s: float) -> Mask:
    return lower_cluster(local_mean(values, odd_width(_FIRST_SPLIT_MIN, step_s)))


def _median_change(rate: pd.Series, width: int) -> pd.Series:
    """The usual step from one epoch to the next, around each epoch."""
    return rate.diff().abs().rolling(width, center=True, min_periods=1).median().where(rate.notna())


def _standardised(values: Floats) -> Floats:
    return (values - np.nanmean(values)) / max(float(np.nanstd(values)), 1e-9)
