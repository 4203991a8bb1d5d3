"""From one app's sleep records in Apple Health, which may overlap, to one stage at a time."""

from dataclasses import replace

import numpy as np

from sleeptransform.errors import warn
from sleeptransform.io.formats.wearable.consumer.log import Readings, concatenated
from sleeptransform.recordings.stages import LIGHT, S, W

# A longer gap in the night may be a watch that was taken off.
_LONGEST_UNLISTED_WAKE_S = 3600


def without_overlaps(records: Readings) -> Readings:
    """The records cut into pieces that follow one another.

    Some apps write a whole night as one record of sleep, or of core sleep, and its other stages
    over it. So a stage lies over sleep without a stage, and a shorter record over a longer one.
    """
    onset_s, duration_s, codes = records.times.seconds, records.durations_s, records.values
    edges_s = np.union1d(onset_s, onset_s + duration_s)
    firsts, stops = np.searchsorted(edges_s, [onset_s, onset_s + duration_s])
    lengths_s = np.diff(edges_s)
    on_top = np.full(lengths_s.size, -1)
    is_disputed = np.zeros(lengths_s.size, dtype=bool)
    for row in np.lexsort((codes, onset_s, -duration_s, codes != S)):
        pieces = slice(firsts[row], stops[row])
        under = on_top[pieces]
        if (under >= 0).any():
            is_disputed[pieces] |= (under >= 0) & ~np.isin(codes[under], (S, LIGHT, codes[row]))
        on_top[pieces] = row
    if minutes := round(lengths_s[is_disputed].sum() / 60):
        warn(
            f"For {minutes:,} min, sleep records of one device overlap and give different stages. "
            "The shorter record is kept.",
            kind="overlapping_stages",
        )
    listed = on_top >= 0
    pieces_of = records.at(on_top[listed])
    times = pieces_of.times._replace(seconds=edges_s[:-1][listed])
    return replace(pieces_of, times=times, duration_s=lengths_s[listed])


def with_wake_in_bed(sleeps: Readings, in_bed: Readings) -> Readings:
    """Add wake in the short gaps between sleep records, where the wearer was in bed.

    Watches without stages, and some apps, write no wake: it is the time in bed that has no record
    of sleep. A phone ends its time in bed whenever it is picked up, so a record of time in bed need
    cover only a part of the gap. ``sleeps`` are in order and do not overlap.
    """
    end_s = sleeps.times.seconds + sleeps.durations_s
    gap_s = sleeps.times.seconds[1:] - end_s[:-1]
    may_be_wake = (gap_s > 0) & (gap_s <= _LONGEST_UNLISTED_WAKE_S)
    if W in sleeps.values:  # Among its stages, this source would have written the wake.
        may_be_wake &= (sleeps.values[:-1] == S) & (sleeps.values[1:] == S)
    before = np.flatnonzero(may_be_wake)

    order = np.argsort(in_bed.times.seconds)
    bed_s = in_bed.times.seconds[order]
    in_bed_until_s = np.append(-np.inf, np.maximum.accumulate(bed_s + in_bed.durations_s[order]))
    n_begun = np.searchsorted(bed_s, end_s[before] + gap_s[before])
    before = before[in_bed_until_s[n_begun] > end_s[before]]

    wake = replace(
        sleeps.at(before),
        times=sleeps.times.at(before, later_s=sleeps.durations_s[before]),
        values=np.full(before.size, float(W)),
        duration_s=gap_s[before],
    )
    return concatenated([sleeps, wake])
