"""Splitting a series into a low and a high state, whatever share of the time each takes."""

import numpy as np
from numpy.typing import NDArray

from sleeptransform.numerics.runs import runs
from sleeptransform.numerics.types import Floats, Indices

_FEW_RUNS = 200  # A plain loop over so many is quicker than another pass of NumPy.


def lower_cluster(values: Floats) -> NDArray[np.bool_]:
    """Mark the lower of the two groups with the least variance within them (Otsu 1979).

    Examples
    --------
    >>> lower_cluster(np.array([1, 2, 9, np.nan, 8, 7, 9]))
    array([ True,  True, False, False, False, False, False])
    """
    ordered = np.sort(values)[: np.count_nonzero(~np.isnan(values))]  # NaN is sorted last.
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
    starts, steps = _undivided_runs(evidence, switch_cost)
    # How far the best path that ends marked leads the best one that does not.
    lead, leads = 0.0, []
    for step in steps.tolist():
        if lead > switch_cost:
            lead = switch_cost
        elif lead < -switch_cost:
            lead = -switch_cost
        lead += step
        leads.append(lead)
    # A lead that pays for a change settles its run. Any other run follows the next one.
    ahead = np.array(leads)
    is_settled = np.abs(ahead) > switch_cost
    is_settled[-1] = True
    stops = np.append(starts[1:], evidence.size)[is_settled]
    return np.repeat(ahead[is_settled] > 0, np.diff(stops, prepend=0))


def _undivided_runs(evidence: Floats, switch_cost: float) -> tuple[Indices, Floats]:
    """Stretches within which the best path never changes state: their starts, and their evidence.

    It never pays to change while the evidence keeps its sign. Nor does it pay at either end of a
    run that is weaker than both its neighbours, and than the two changes around it.
    """
    if (missing := np.isnan(evidence)).any():
        evidence = np.where(missing, 0, evidence)
    starts, _ = runs(evidence > 0)
    steps = np.add.reduceat(evidence, starts)
    while steps.size > _FEW_RUNS:
        sizes = np.abs(steps)
        limits = np.minimum(np.minimum(sizes[:-2], sizes[2:]), 2 * switch_cost)
        # Near ties are left alone, so that the order of the additions cannot decide them.
        weak = sizes[1:-1] < 0.999 * limits
        if np.count_nonzero(weak) < steps.size / 10:
            break
        begins = np.ones(steps.size, dtype=bool)
        begins[1:-1] &= ~weak
        begins[2:] &= ~weak
        kept = np.flatnonzero(begins)
        starts, steps = starts[kept], np.add.reduceat(steps, kept)
    return starts, steps
