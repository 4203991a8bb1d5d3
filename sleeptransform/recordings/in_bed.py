"""Times in bed, laid over the epochs of sleep/wake labels."""

import numpy as np

from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.runs import mask_of, true_runs
from sleeptransform.numerics.types import Indices, Mask
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.events import Events
from sleeptransform.recordings.gaps import unlogged_nights
from sleeptransform.recordings.hypnogram import Hypnogram
from sleeptransform.recordings.stages import IS_SLEEP

SHORTEST_NIGHT_S = 2 * 3600  # A shorter time in bed is a nap, or a slip in the marking.
WHERE_IN_BED_IS_FROM = "It comes from Actiware's rest intervals, or from a diary's bed times."


def epochs_of(intervals: Events, shift_s: float, epoch_s: float) -> tuple[Indices, Indices]:
    """The first epoch of each interval, and the one after its last.

    An epoch belongs to the interval that holds its middle. ``shift_s`` is the time from the start
    of the epochs to the start of the intervals.
    """
    edges_s = np.array([intervals.onset_s, intervals.onset_s + intervals.duration_s]) + shift_s
    first, stop = np.ceil(edges_s / epoch_s - 0.5).astype(np.intp)
    return first, stop


def percent_of_sleep_out_of_bed(labels: Hypnogram, times_in_bed: Events) -> float:
    """The share of all sleep that lies outside bed, over the days that have a time in bed."""
    in_bed, unmarked = in_bed_and_unmarked(labels, times_in_bed)
    asleep = IS_SLEEP.take(labels.codes) & ~unmarked
    return float(100 * ratio(np.count_nonzero(asleep & ~in_bed), np.count_nonzero(asleep)))


def in_bed_and_unmarked(labels: Hypnogram, times_in_bed: Events) -> tuple[Mask, Mask]:
    """Mark the epochs in bed, and those of the days whose night has no time in bed."""
    spans = epochs_of(times_in_bed, offset_between(times_in_bed, labels), labels.epoch_s)
    in_bed = mask_of(*spans, labels.n_epochs)
    starts, stops = true_runs(in_bed)
    is_night = (stops - starts) * labels.epoch_s >= SHORTEST_NIGHT_S
    if not is_night.any():
        return in_bed, np.ones_like(in_bed)
    nights = mask_of(starts[is_night], stops[is_night], in_bed.size)
    return in_bed, unlogged_nights(nights, labels.epoch_s)
