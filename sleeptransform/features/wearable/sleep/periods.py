"""Sleep periods: the stretches of labels from falling asleep to waking for good."""

from typing import NamedTuple

import numpy as np

from sleeptransform.features.clock_features import circular_difference
from sleeptransform.numerics.runs import join_where, joined, true_runs
from sleeptransform.numerics.types import Floats, Indices, Mask
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.stages import IS_SCORED, IS_SLEEP

LONG_SLEEP_MIN = 180
MERGE_GAP_MIN = 60

# Restless sleep. `python -m tests.benchmarks.labelling` shows what these keep and what they add.
_BRIEF_WAKE_MIN = 5
_UNBROKEN_MIN = 60
_RESTLESS_SHARE = 2 / 3
# A night in parts.
_LONGEST_NIGHT_WAKE_MIN = 240
_SHORTEST_PART_MIN = 60
_NEAR_MIDPOINT_H = 3
_NIGHT_REACHES_H = 5  # To either side of the midpoint
_LISTED_WAKE_MIN = 180
_MOST_SCORED = 0.7


class Spans(NamedTuple):
    """Stretches of epochs in time order: the first epoch of each, and the one after its last."""

    starts: Indices
    stops: Indices

    @property
    def lengths(self) -> Indices:
        return self.stops - self.starts

    def select(self, keep: Mask) -> "Spans":
        return Spans(self.starts[keep], self.stops[keep])

    def joined(self, max_gap: float) -> "Spans":
        return Spans(*joined(self.starts, self.stops, max_gap + 1e-9))

    def holding(self, epochs: Indices) -> Indices:
        """For each of these epochs, the number of the last span that starts at or before it."""
        return np.searchsorted(self.starts, epochs, side="right") - 1

    def overlap(self, parts: "Spans") -> Floats:
        """The epochs of ``parts`` in each span. Every part must lie within one span."""
        sums = np.bincount(self.holding(parts.starts), parts.lengths, self.starts.size)
        return sums.astype(float)


def long_bouts(bouts: Spans, epoch_min: float, min_bout_min: float) -> Mask:
    """Mark the sleep bouts that last ``min_bout_min`` or more."""
    return bouts.lengths * epoch_min >= min_bout_min - 1e-9


def restless_bouts(bouts: Spans, is_long: Mask, epoch_min: float) -> Mask:
    """Mark the short sleep bouts that are restless sleep, and not quiet minutes of the day.

    Short bouts in a row are restless sleep if they fill two thirds of their time, and lie in an
    hour that holds no wake of over 5 min. An example is a wake of 30 s every 8 min.
    """
    if is_long.all():
        return ~is_long
    unbroken = bouts.joined(_BRIEF_WAKE_MIN / epoch_min)
    stretch = unbroken.holding(bouts.starts)
    begins_row = np.append(True, (np.diff(stretch) > 0) | (is_long[1:] != is_long[:-1]))
    row = np.cumsum(begins_row) - 1
    # Each brief wake is shared between the two bouts beside it.
    wake = np.where(np.diff(stretch) == 0, bouts.starts[1:] - bouts.stops[:-1], 0)
    with_wake = bouts.lengths + (np.append(wake, 0) + np.append(0, wake)) / 2
    share = np.bincount(row, bouts.lengths) / np.bincount(row, with_wake)
    lasts_an_hour = unbroken.lengths * epoch_min >= _UNBROKEN_MIN
    return ~is_long & lasts_an_hour[stretch] & (share[row] >= _RESTLESS_SHARE - 1e-9)


def with_parts_joined(
    periods: Spans, bouts: Spans, clock_h: Floats, epoch_min: float, is_list: bool
) -> Spans:
    """Join the parts of each night in which the person was up for as long as 4 h.

    The wake must lie within 3 h of the middle of the person's sleep, so that a nap stays a nap.
    That limit is 5 h if both parts lie as near, or if a device lists them at most 3 h apart. Each
    part must hold an hour of sleep, unless a device has listed it.
    """
    sleep = periods.overlap(bouts)
    is_part = is_list | (sleep * epoch_min >= _SHORTEST_PART_MIN)
    parts = periods.select(is_part)
    wake_min = (parts.starts[1:] - parts.stops[:-1]) * epoch_min
    is_close = wake_min <= _LONGEST_NIGHT_WAKE_MIN
    if not is_close.any():
        return periods
    angles = clock_h[(periods.starts + periods.stops) // 2] * np.pi / 12
    midpoint_h = np.angle(sleep @ np.exp(1j * angles)) * 12 / np.pi

    def are_near(starts: Indices, stops: Indices, hours: float | Floats) -> Mask:
        return np.abs(circular_difference(clock_h[(starts + stops) // 2], midpoint_h)) <= hours

    wakes = parts.stops[:-1], parts.starts[1:]
    part_is_near = are_near(parts.starts, parts.stops, _NIGHT_REACHES_H)
    may_lie_further = part_is_near[1:] & part_is_near[:-1]
    if is_list:
        may_lie_further |= wake_min <= _LISTED_WAKE_MIN
    near_h = np.where(may_lie_further, _NIGHT_REACHES_H, _NEAR_MIDPOINT_H)
    is_in_night = is_close & are_near(*wakes, near_h)
    # A doze between two parts that are joined goes with them.
    part_before = parts.holding(periods.starts[:-1])
    return Spans(*join_where(*periods, np.append(is_in_night, False)[part_before]))


def only_sleeps_are_scored(labels: Hypnogram, *, by_shape: bool = False) -> bool:
    """Whether most sleep lies in nights with no scored day around them, as from a sleep mat.

    Labels that say that they are no list of sleeps are believed, unless ``by_shape`` is set.
    """
    stated = None if by_shape else labels.lists_sleeps
    if stated is False or labels.duration_s <= DAY_S:
        return False
    scored = IS_SCORED[labels.codes]
    if np.count_nonzero(scored) >= _MOST_SCORED * labels.n_epochs:
        return False
    epoch_min = labels.epoch_s / 60
    seen = Spans(*true_runs(scored))
    if stated:  # Some devices leave the wake within a night unscored.
        seen = seen.joined(MERGE_GAP_MIN / epoch_min)
    sleep = seen.overlap(Spans(*true_runs(IS_SLEEP[labels.codes])))
    long = LONG_SLEEP_MIN / epoch_min
    is_lone = (2 * sleep > seen.lengths) & (seen.lengths >= long) & (seen.lengths - sleep < long)
    return bool(np.count_nonzero(is_lone) > 1 and 2 * sleep[is_lone].sum() > sleep.sum())
