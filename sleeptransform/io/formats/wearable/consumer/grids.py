"""From one source's readings, on one clock, to evenly spaced values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.wearable.consumer.log import Readings
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import places_in
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.limits import MAX_EPOCHS

UNLISTED = -1
_MINUTE_S = 60
_MOST_FINE_SAMPLES = 2 * DAY_S
_FEW_CONFLICTS, _CONFLICT_SHARE = 100, 0.2


class EvenValues(NamedTuple):
    """Values from ``first_s``, in seconds since 1970."""

    values: NDArray[Any]
    first_s: float
    step_s: float

    @property
    def times_s(self) -> Floats:
        return self.first_s + self.step_s * np.arange(self.values.size, dtype=float)

    @property
    def end_s(self) -> float:
        return self.first_s + self.step_s * self.values.size

    def covering(self, times_s: Floats) -> "EvenValues":
        """The grid, lengthened by missing values to hold these times."""
        places = (times_s - self.first_s) // self.step_s
        before, last = -int(places.min(initial=0)), int(places.max(initial=self.values.size - 1))
        size = _size((before + last + 1) * self.step_s, self.step_s)
        added = before, size - before - self.values.size
        values = np.pad(self.values, added, constant_values=np.nan)
        return EvenValues(values, self.first_s - before * self.step_s, self.step_s)


def stage_grid(listed: Sequence[Readings]) -> EvenValues:
    """Stage codes, with ``UNLISTED`` between. Each sleep moves to the nearest epoch, whole."""
    step_s = min(each.step_s for each in listed)
    first_s = min(each.times.seconds.min() for each in listed)
    end_s = max((each.times.seconds + each.durations_s).max() for each in listed)
    codes = np.full(_size(end_s - first_s + step_s, step_s), UNLISTED, dtype=np.int8)
    n_conflicts = 0
    for layer in sorted({each.layer for each in listed}):
        onset_s, duration_s, values = _distinct([r for r in listed if r.layer == layer])
        edges = np.floor((np.array([onset_s, onset_s + duration_s]) - first_s) / step_s + 0.5)
        rows, epochs = _spanned(*edges.astype(np.intp))
        codes[epochs] = values[rows]
        n_conflicts += np.unique(epochs[codes[epochs] != values[rows]]).size
    scored = np.flatnonzero(codes != UNLISTED)
    if not scored.size:
        raise DataError("The sleeps in the file have no length. Export it again.")
    _check_conflicts(n_conflicts, scored.size, "stages", "the entry that begins later is kept")
    return EvenValues(codes[: scored[-1] + 1], first_s, step_s)


def mean_grid(listed: Sequence[Readings]) -> EvenValues:
    """The mean of the readings in each step.

    Readings that come every few seconds keep their seconds, unless they span over two days.
    """
    listed = _finest(listed)
    onset_s, _, values = _distinct(listed)
    n_conflicts = int(np.sum(np.diff(onset_s) == 0))
    _check_conflicts(n_conflicts, onset_s.size - n_conflicts, "readings", "their mean is kept")
    step_s = min(each.step_s for each in listed)
    if step_s < _MINUTE_S:
        step_s = float(np.gcd.reduce(onset_s.astype(np.int64), initial=_MINUTE_S))
    if np.ptp(onset_s) / step_s > _MOST_FINE_SAMPLES:
        step_s = max(step_s, _MINUTE_S)
    first_s = onset_s[0] - onset_s[0] % min(step_s, _MINUTE_S)
    size = _size(onset_s[-1] - first_s + 1e-3, step_s)
    bins = ((onset_s - first_s) // step_s).astype(np.intp)
    counts = np.bincount(bins, minlength=size)
    means = np.bincount(bins, values, size) / np.where(counts, counts, np.nan)
    return EvenValues(means, first_s, step_s)


def _finest(listed: Sequence[Readings]) -> list[Readings]:
    """Drop each reading in whose step a higher layer has a reading too."""
    kept: list[Readings] = []
    for layer in sorted({each.layer for each in listed}, reverse=True):
        finer_s = np.sort(np.concatenate([[], *(each.times.seconds for each in kept)]))
        for each in (each for each in listed if each.layer == layer):
            edges_s = each.times.seconds, each.times.seconds + each.step_s
            kept.append(each.at(np.equal(*np.searchsorted(finer_s, edges_s))))
    return [each for each in kept if each.values.size]


def count_grid(listed: Sequence[Readings]) -> EvenValues:
    """Counts by the minute, each spread evenly over its time."""
    onset_s, duration_s, values = _distinct(listed)
    # Of two counts for one period the larger stays. The smaller was saved before the period ended.
    last = np.append((np.diff(onset_s) != 0) | (np.diff(duration_s) != 0), True)
    _check_conflicts(int(np.sum(~last)), int(last.sum()), "counts", "the larger is kept")
    onset_s, duration_s, values = onset_s[last], np.maximum(duration_s[last], 1), values[last]
    first_s = onset_s[0] // _MINUTE_S * _MINUTE_S
    begins, ends = (onset_s - first_s) / _MINUTE_S, (onset_s + duration_s - first_s) / _MINUTE_S
    size = _size(ends.max() * _MINUTE_S, _MINUTE_S)
    rows, minutes = _spanned(begins.astype(np.intp), np.ceil(ends).astype(np.intp))
    inside = np.minimum(ends[rows], minutes + 1) - np.maximum(begins[rows], minutes)
    sums = np.bincount(minutes, values[rows] * inside / (ends - begins)[rows], size)
    covered = np.bincount(minutes, inside, size).round(6)
    if n_twice := np.sum(covered > 1):
        warn(
            f"In {n_twice:,} minutes counts overlap, as of two devices; their mean is kept.",
            kind="overlapping_counts",
        )
    counts = (sums / np.maximum(covered, 1)).round(10)
    return EvenValues(np.where(covered > 0, counts, np.nan), first_s, _MINUTE_S)


def _distinct(listed: Sequence[Readings]) -> Floats:
    """Onsets, durations and values in time order, without the repeats of overlapping files."""
    table = np.hstack([[each.times.seconds, each.durations_s, each.values] for each in listed])
    table = table[:, np.lexsort(table[::-1])]
    return table[:, np.append(True, (table[:, 1:] != table[:, :-1]).any(axis=0))]


def _spanned(first: Indices, stop: Indices) -> tuple[Indices, Indices]:
    """List every index from ``first`` up to ``stop`` of each range, with that range's number."""
    lengths = stop - first
    if lengths.sum() > 2 * MAX_EPOCHS:
        raise DataError("The entries last decades in all. Look for a mistyped date or duration.")
    return places_in(first, lengths)


def _size(span_s: float, step_s: float) -> int:
    if span_s / step_s > MAX_EPOCHS:
        raise DataError(
            f"The times span {span_s / DAY_S / 365.25:,.0f} years, past the limit of "
            f"{MAX_EPOCHS:,} epochs. Give only one person's files of the study's time, or look for "
            "a mistyped date."
        )
    return int(np.ceil(span_s / step_s))


def _check_conflicts(n_conflicts: int, n_all: int, what: str, kept: str) -> None:
    if n_conflicts > max(_FEW_CONFLICTS, _CONFLICT_SHARE * n_all):
        raise DataError(
            f"{n_conflicts:,} of {n_all:,} times have two different {what}, as if of two people. "
            "Give each person a folder, or tell them apart with " + argument("id_pattern") + ".",
            kind="files_disagree",
        )
    if n_conflicts:
        warn(
            f"At {n_conflicts:,} of {n_all:,} times there are two different {what}; {kept}.",
            kind=f"conflicting_{what}",
        )
