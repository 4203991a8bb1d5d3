"""Splitting a series into a low and a high state, whatever share of the time each takes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.numerics.types import Floats


def local_mean(values: Floats, width: int) -> Floats:
    """The centred mean of the values that are present; missing where the value itself is."""
    means = pd.Series(values).rolling(width, center=True, min_periods=1).mean().to_numpy()
    return np.where(np.isnan(values), np.nan, means)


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
    n_low, sums = np.arange(1, ordered.size), np.cumsum(ordered)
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
    # How far the best path that ends marked leads the best one that does not.
    lead, leads = 0.0, []
    for each in np.nan_to_num(evidence).tolist():
        lead = each + (
            switch_cost if lead > switch_cost else -switch_cost if lead < -switch_cost else lead
        )
        leads.append(lead)
    # A lead that pays for a change settles its epoch. Any other epoch follows the next one.
    ahead = np.array(leads)
    settled = np.where(np.abs(ahead) > switch_cost, np.arange(ahead.size), ahead.size - 1)
    return ahead[np.minimum.accumulate(settled[::-1])[::-1]] > 0
