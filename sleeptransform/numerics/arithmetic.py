"""Arithmetic in which an undefined result is NaN, without a warning."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sleeptransform.numerics.types import Floats, Indices


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Any:
    """The quotient; NaN where the denominator is 0."""
    if isinstance(denominator, float | int) and denominator:  # The usual case, and much quicker.
        return np.divide(numerator, np.float64(denominator))
    return np.divide(numerator, np.where(np.equal(denominator, 0), np.nan, denominator))


def mean(values: ArrayLike) -> float:
    """The mean of the values that are not NaN."""
    valid = _valid(values)
    return float(valid.sum()) / valid.size if valid.size else np.nan


def sample_sd(values: ArrayLike) -> float:
    """The standard deviation, with divisor n - 1, of the values that are not NaN."""
    valid = _valid(values)
    if valid.size < 2:
        return np.nan
    apart = valid - valid.sum() / valid.size
    return math.sqrt((apart * apart).sum() / (valid.size - 1))


def quantile(values: Floats, share: float) -> float:
    """What ``np.quantile`` gives for one or more values without NaN, several times as fast.

    Examples
    --------
    >>> quantile(np.array([4.0, 1.0, 2.0, 9.0]), 0.5)
    3.0
    """
    # NumPy's partition is slow where many values are equal, as counts are. Its sort is not.
    ordered, place = np.sort(values), share * (values.size - 1)
    low, high = ordered[int(place)], ordered[math.ceil(place)]
    return float(low + (place - int(place)) * (high - low))


def median(values: Floats) -> float:
    """The same as ``quantile(values, 0.5)``, and faster where few values are equal."""
    below = (values.size - 1) // 2
    parted = np.partition(values, below)  # NumPy is much slower when given two places.
    low = parted[below]
    return float(low if values.size % 2 else low + (parted[below + 1 :].min() - low) / 2)


def bin_means(bins: ArrayLike, values: Floats, n_bins: int = 0) -> Floats:
    """The mean of the values in each bin that are not NaN; NaN for an empty bin.

    Examples
    --------
    >>> bin_means([0, 0, 2, 2], np.array([1, 2, 5, np.nan]))
    array([1.5, nan, 5. ])
    """
    return ratio(*bin_totals(bins, values, n_bins))


def bin_totals(bins: ArrayLike, values: Floats, n_bins: int = 0) -> tuple[Floats, Indices]:
    """The sum and the number of the values in each bin that are not NaN."""
    index, valid = np.asarray(bins).astype(np.intp, copy=False), ~np.isnan(values)
    if not valid.all():
        n_bins = max(n_bins, int(index.max()) + 1)
        index, values = index[valid], values[valid]
    return np.asarray(np.bincount(index, values, n_bins), float), np.bincount(index, None, n_bins)


def _valid(values: ArrayLike) -> Any:
    array = np.asarray(values, dtype=float)
    return array[~np.isnan(array)]
