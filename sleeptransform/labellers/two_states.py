"""Splitting a series into a low and a high state, whatever share of the time each takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleeptransform.numerics.runs import runs
from sleeptransform.numerics.types import Floats


def local_mean(values: Floats, width: int) -> Floats:
    """The centred mean of the values that are present; missing where the value itself is.

    Examples
    --------
    >>> local_mean(np.array([1, 2, 6, np.nan, 5]), 3)
    array([1.5, 3. , 4. , nan, 5. ])
    """
    missing = np.isnan(values)
    means = _window_sums(np.where(missing, 0, values), width)
    means /= np.maximum(_window_sums(~missing, width), 1)
    means[missing] = np.nan
    return means


def _window_sums(values: NDArray[Any], width: int) -> Floats:
    """The sum in a centred window of an odd width, around each value."""
    reach, totals = width // 2, np.zeros(values.size + width)
    np.cumsum(values, out=totals[reach + 1 : reach + 1 + values.size])
    totals[reach + 1 + values.size :] = totals[reach + values.size]
    return totals[width:] - totals[:-width]


def lower_cluster(values: Floats) -> NDArray[np.bool_]:
    """Mark the lower of the two groups with the least variance within them (Otsu 1979).

    Examples
    --------
    >>> lower_cluster(np.array([1, 2, 9, np.nan, 8, 7, 9]))
    array([ True,  True, False, False, False, False, False])
    """
    ordered = np.sort(values[~np.isnan(values)])
    if ordered.size < 2:
        return np.zeros(values.size, dtype=bool)
    n_low, sums = np.arange(1.0, ordered.size), np.cumsum(ordered)
    n_high = ordered.size - n_low
    apart = (sums[-1] - sums[:-1]) / n_high - sums[:-1] / n_low
    return values < ordered[np.argmax(n_low * n_high * apart**2) + 1]


def best_path(evidence: Floats, switch_cost: float) -> NDArray[np.bool_]:
    """The marks with the largest sum of evidence, less a cost for each change (Viterbi).

    A missing value is evidence for neither state.

    Examples
    --------
    >>> best_path(np.array([-5, 1, -5, 3, -1, 3]), switch_cost=2)
    array([False, False, False,  True,  True,  True])
    """
    evidence = np.where(np.isnan(evidence), 0, evidence)
    # It never pays to change state while the evidence keeps its sign, so each such run is one step.
    starts, stops = runs(evidence > 0)
    # How far the best path that ends marked leads the best one that does not.
    lead, leads = 0.0, []
    for step in np.add.reduceat(evidence, starts).tolist():
        if lead > switch_cost:
            lead = switch_cost
        elif lead < -switch_cost:
            lead = -switch_cost
        lead += step
        leads.append(lead)
    # A lead that pays for a change settles its run. Any other run follows the next one.
    ahead = np.array(leads)
    settled = np.append(np.flatnonzero(np.abs(ahead[:-1]) > switch_cost), ahead.size - 1)
    return np.repeat(ahead[settled] > 0, np.diff(stops[settled], prepend=0))
