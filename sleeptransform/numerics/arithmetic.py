"""Arithmetic in which an undefined result is NaN, without a warning."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sleeptransform.numerics.types import Floats


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Any:
    """The quotient; NaN where the denominator is 0."""
    return np.divide(numerator, np.where(np.equal(denominator, 0), np.nan, denominator))


def mean(values: ArrayLike) -> float:
    """The mean of the values that are not NaN."""
    valid = _valid(values)
    return float(valid.mean()) if valid.size else np.nan


def sample_sd(values: ArrayLike) -> float:
    """The standard deviation, with divisor n - 1, of the values that are not NaN."""
    valid = _valid(values)
    return float(valid.std(ddof=1)) if valid.size > 1 else np.nan


def quantile(values: Floats, share: float) -> float:
    """What ``np.quantile`` gives for one or more values without NaN, several times as fast.

    Examples
    --------
    >>> quantile(np.array([4.0, 1.0, 2.0, 9.0]), 0.5)
    3.0
    """
    place = share * (values.size - 1)
    below = int(place)
    parted = np.partition(values, below)  # NumPy is much slower when given two places.
    low, fraction = parted[below], place - below
    return float(low + fraction * (parted[below + 1 :].min() - low) if fraction else low)


def _valid(values: ArrayLike) -> Any:
    array = np.asarray(values, dtype=float)
    return array[~np.isnan(array)]
