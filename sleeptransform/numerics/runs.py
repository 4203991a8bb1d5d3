"""Runs of equal values in one array."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleeptransform.numerics.types import Floats, Indices


def runs(values: NDArray[Any]) -> tuple[Indices, Indices]:
    """First and past-the-last index of each run of equal values."""
    if values.size == 0:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    edges = np.flatnonzero(values[1:] != values[:-1]) + 1
    return np.concatenate(([0], edges)), np.concatenate((edges, [values.size]))


def true_runs(mask: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """First and past-the-last index of each run of True.

    Examples
    --------
    >>> true_runs(np.array([True, True, False, True]))
    (array([0, 3]), array([2, 4]))
    """
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    return edges[::2], edges[1::2]


def peaks_apart(values: Floats, distance: float) -> Indices:
    """The local maxima of a smooth curve. Of two that are closer than this, the higher is kept.

    A flat top counts once, at its middle. This spares a command the slow import of scipy.signal.

    Examples
    --------
    >>> peaks_apart(np.array([0, 2, 0, 3, 0, 0, 1, 1, 1, 0]), distance=3)
    array([3, 7])
    """
    slopes = np.diff(values)
    changes = np.flatnonzero(slopes != 0)
    rises = slopes[changes] > 0
    tops = np.flatnonzero(rises[:-1] & ~rises[1:])
    peaks = (changes[tops] + 1 + changes[tops + 1]) // 2
    is_free, kept = np.ones(values.size, dtype=bool), []
    reach = math.ceil(distance) - 1
    for at in peaks[np.argsort(values[peaks], kind="stable")[::-1]].tolist():
        if is_free[at]:
            kept.append(at)
            is_free[max(at - reach, 0) : at + reach + 1] = False
    return np.array(sorted(kept), dtype=np.intp)


def joined(starts: Indices, stops: Indices, max_gap: float) -> tuple[Indices, Indices]:
    """Ordered ranges, with those at most ``max_gap`` apart made one."""
    return join_where(starts, stops, starts[1:] - stops[:-1] <= max_gap)


def join_where(starts: Indices, stops: Indices, join: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """Ordered ranges, made one across each gap that ``join`` marks."""
    firsts, lasts = (starts[:1], starts[1:][~join]), (stops[:-1][~join], stops[-1:])
    return np.concatenate(firsts), np.concatenate(lasts)


def mask_of(starts: Indices, stops: Indices, length: int) -> NDArray[np.bool_]:
    """Mark every index in any ``[start, stop)``. Ranges may overlap or pass the ends."""
    opened = np.bincount(np.clip(starts, 0, length), minlength=length + 1)
    closed = np.bincount(np.clip(np.maximum(stops, starts), 0, length), minlength=length + 1)
    return np.cumsum(opened - closed)[:length] > 0


def places_in(starts: Indices, lengths: Indices) -> tuple[Indices, Indices]:
    """For every index in each range, the number of its range and the index itself."""
    ranges = np.repeat(np.arange(starts.size), lengths)
    return ranges, np.arange(ranges.size) + (starts + lengths - np.cumsum(lengths))[ranges]


def run_starts(indices: Indices) -> Indices:
    """For each of some rising indices, the first of its run of consecutive ones."""
    return np.maximum.accumulate(np.where(np.diff(indices, prepend=-2) > 1, indices, 0))
