"""Arithmetic in which an undefined result is NaN, without a warning."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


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


def _valid(values: ArrayLike) -> Any:
    array = np.asarray(values, dtype=float)
    return array[~np.isnan(array)]
