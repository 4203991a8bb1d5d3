"""Splitting a series into a low and a high state, whatever share of the time each takes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.numerics.types import Floats

_BLOCK = 64  # Epochs. This is the quickest for a few weeks of minutes.


def local_mean(values: Floats, width: int) -> Floats:
    """The centred mean of the values that are present; missing where the value itself is.

    Examples
    --------
    >>> local_mean(np.array([1, 2, 6, np.nan, 5]), 3)
    array([1.5, 3. , 4. , nan, 5. ])
    """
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
    leads = _leads(np.where(np.isnan(evidence), 0, evidence), switch_cost)
    # A lead that pays for a change settles its epoch. Any other epoch follows the next one.
    is_settled = np.abs(leads) > switch_cost
    is_settled[-1] = True
    settled = np.flatnonzero(is_settled)
    return np.repeat(leads[settled] > 0, np.diff(settled, prepend=-1))


def _leads(evidence: Floats, limit: float) -> Floats:
    """How far the best path that ends marked leads the best one that does not, at each epoch.

    Each lead is the epoch's evidence plus the lead before it, held within the limit. A loop over
    all epochs would be slow, so they are cut into blocks that are worked through side by side.
    Within a block, the lead is the one carried in plus the evidence since. But it cannot be lower
    or higher than it would be had the lowest or the highest lead been carried in.
    """
    padding = np.zeros(-evidence.size % _BLOCK)
    steps = np.append(evidence, padding).reshape(-1, _BLOCK).T.copy()
    bounds = np.empty((_BLOCK, 2, steps.shape[1]))
    held = np.repeat([[-limit], [limit]], steps.shape[1], axis=1).astype(float)
    for step, bound in zip(steps, bounds, strict=True):
        np.add(held, step, out=bound)
        np.minimum(np.maximum(bound, -limit, out=held), limit, out=held)
    sums = np.cumsum(steps, axis=0)

    lead, carried = 0.0, []
    for total, lowest, highest in zip(sums[-1].tolist(), *held.tolist(), strict=True):
        carried.append(lead)
        lead = min(max(lead + total, lowest), highest)
    leads = np.minimum(np.maximum(sums + carried, bounds[:, 0]), bounds[:, 1])
    return leads.T.ravel()[: evidence.size]
