"""Sums, means and extremes in a window that slides along an array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleeptransform.numerics.types import Floats, Indices, Mask


def running_total(values: NDArray[Any]) -> NDArray[Any]:
    """The sum before each index, and then the sum of all. Marks are counted.

    Examples
    --------
    >>> running_total(np.array([True, False, True]))
    array([0, 1, 1, 2])
    """
    total = np.zeros(values.size + 1, np.result_type(values, np.intp))
    np.cumsum(values, out=total[1:])
    return total


def local_mean(values: Floats | Mask, width: int) -> Floats:
    """The mean of the values that are present, in a centred window of an odd width.

    It is missing where the value itself is.

    Examples
    --------
    >>> local_mean(np.array([1, 2, 6, np.nan, 5]), 3)
    array([1.5, 3. , 4. , nan, 5. ])
    """
    missing = np.isnan(values)
    if not missing.any():
        return _around(running_total(values), width) / _around(np.arange(values.size + 1.0), width)
    filled = values.copy()
    filled[missing] = 0
    counts = _around(running_total(~missing), width).astype(float)
    counts[missing] = np.nan
    return _around(running_total(filled), width) / counts


def _around(totals: NDArray[Any], width: int) -> NDArray[Any]:
    """The sum in a centred window around each value, from their running total."""
    totals = _with_ends_repeated(totals, width // 2)
    return totals[width:] - totals[:-width]


def window_counts(marks: Mask, width: int) -> Indices:
    """How many are marked in each whole window, by where it starts.

    Examples
    --------
    >>> window_counts(np.array([True, True, False, True]), 2)
    array([2, 1, 1])
    """
    totals = running_total(marks)
    return totals[width:] - totals[:-width]


def window_sums(values: Floats, width: int) -> Floats:
    """The sum of each whole window, by where it starts.

    Equal windows give sums that are equal to the last bit, which a running total does not.

    Examples
    --------
    >>> window_sums(np.array([1.0, 2, 3, 4, 5]), 3)
    array([ 6.,  9., 12.])
    """
    sums, covered = np.zeros(values.size - width + 1), 0
    parts, part_width = values, 1  # Any width is a sum of different powers of two.
    while covered < width:
        if width & part_width:
            sums += parts[covered : covered + sums.size]
            covered += part_width
        parts, part_width = parts[:-part_width] + parts[part_width:], 2 * part_width
    return sums


def local_extreme(pick: np.ufunc, values: Floats, width: int) -> Floats:
    """The ``np.minimum`` or ``np.maximum`` in a centred window of an odd width.

    For short windows, this is several times as fast as the filters of ``scipy.ndimage``.

    Examples
    --------
    >>> local_extreme(np.minimum, np.array([1, 4, 6, 5, 2]), 3)
    array([1, 1, 4, 2, 2])
    """
    extremes, covered = _with_ends_repeated(values, width // 2), 1
    while covered < width:  # Two windows side by side make one of up to twice the width.
        shift = min(covered, width - covered)
        extremes, covered = pick(extremes[:-shift], extremes[shift:]), covered + shift
    return extremes


def _with_ends_repeated(values: NDArray[Any], n_times: int) -> NDArray[Any]:
    return np.concatenate([values[:1].repeat(n_times), values, values[-1:].repeat(n_times)])
