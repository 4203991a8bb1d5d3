"""One correlation, plain or partial, with its interval and p value."""

from functools import cache, lru_cache
from itertools import permutations

import numpy as np
from scipy import stats
from scipy.special import gammaln, ndtri, stdtr

from sleeptransform.numerics.types import Floats
from sleeptransform.outcomes.columns import without_round_off

_MAX_EXACT = 9  # Rows, up to which every order of the ranks is tried.
_NEARLY_ONE = 1 - 1e-12


def partial_correlation(values: Floats, method: str, confidence: float) -> list[float]:
    """r, its interval and p for the first two columns, with the others held constant."""
    n, undefined, ranked = len(values), [np.nan] * 4, method == "spearman"
    if n < 3:
        return undefined
    scales = np.abs(values).max(axis=0)
    constant = np.ptp(values, axis=0) <= 1e-11 * scales
    if constant[:2].any():
        return undefined
    values = values[:, ~constant]
    if ranked:
        settled = map(without_round_off, values.T, scales[~constant])
        values = stats.rankdata(list(settled), axis=1).T
    scores = (values - values.mean(axis=0)) / values.std(axis=0)
    weights, _, n_held, _ = np.linalg.lstsq(scores[:, 2:], scores[:, :2], rcond=1e-10)
    left = scores[:, :2] - scores[:, 2:] @ weights
    freedom = n - 2 - n_held
    if freedom < 1 or left.std(axis=0).min() < 1e-7:
        return undefined
    r = float(np.clip((left / left.std(axis=0)).prod(axis=1).mean(), -1 + 1e-15, 1 - 1e-15))
    p = 2 * stdtr(freedom, -abs(r) * np.sqrt(freedom / (1 - r * r)))
    widening = 1 + r * r / 2 if ranked else 1  # Bonett and Wright's, for Spearman's r.
    variance = widening / (freedom - 1) if freedom > 1 else np.inf
    reach = ndtri((1 + confidence) / 2) * np.sqrt(variance)
    interval = np.tanh(np.arctanh(r) + np.array([-reach, reach]))
    x, y = values[:, :2].T
    is_perfect = abs(r) > _NEARLY_ONE
    if ranked and n <= _MAX_EXACT:
        if not n_held:
            p = _exact_p(x, y)
        elif is_perfect:  # The t test would give p = 0, though few ranks can agree by chance.
            p = max(p, _exact_p(x, x if r > 0 else -x))
    if ranked or (is_perfect and np.unique(x).size < n):
        p = max(p, _chance_of_pairing(x, y))
        if is_perfect and n > 3:
            interval = np.full(2, np.nan)
    return [r, *interval, p]


def _exact_p(x: Floats, y: Floats) -> float:
    """The share of all orders of y that correlate with x as strongly."""
    x, y = x - x.mean(), y - y.mean()
    null = _all_products(tuple(np.sort(x)), tuple(np.sort(y)))
    return float(null[1, null[0] >= abs(x @ y) - 1e-9].sum())


@lru_cache(maxsize=1024)
def _all_products(x: tuple[float, ...], y: tuple[float, ...]) -> Floats:
    sizes, counts = np.unique(np.abs(np.take(y, _orders(len(y))) @ x), return_counts=True)
    return np.array([sizes, counts / counts.sum()])


@cache
def _orders(n: int) -> np.ndarray:
    return np.array(list(permutations(range(n))), dtype=np.int8)


def _chance_of_pairing(x: Floats, y: Floats) -> float:
    """The chance that a shuffle gives these pairs or their mirror image. No p is smaller."""

    def log_orders(values: np.ndarray) -> float:
        return float(gammaln(np.unique(values, return_counts=True)[1] + 1).sum())

    chance = np.exp(log_orders(x) + log_orders(y) - log_orders(x + 1j * y) - gammaln(x.size + 1))
    has_mirror = any(np.ptp(np.sort(each) + np.sort(each)[::-1]) == 0 for each in (x, y))
    return min(float(2 * chance if has_mirror else chance), 1)
