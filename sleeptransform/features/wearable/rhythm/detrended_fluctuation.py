"""Detrended fluctuation analysis: how activity is correlated over minutes and over hours."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.errors import warn
from sleeptransform.features.wearable.base import SignalExtractor, slope
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import Rule, number
from sleeptransform.recordings import Signal

_SIZES_PER_DOUBLING = 4
_MIN_WINDOWS = 4
_MIN_SIZES = 3
_RANGES_MIN = {"dfa_alpha": (0, np.inf), "dfa_alpha1": (0, 90), "dfa_alpha2": (120, 600)}
_FEATURES = [
    Feature("dfa_alpha", "exponent", "DFA slope over windows up to a quarter of the recording"),
    Feature("dfa_alpha1", "exponent", "DFA slope over windows of up to 90 min"),
    Feature("dfa_alpha2", "exponent", "DFA slope over windows of 2 to 10 h"),
]


def fluctuation(values: Floats, sizes: Sequence[int], order: int = 1) -> Floats:
    """F(n) for each window size; NaN where fewer than four windows are free of gaps."""
    gaps = np.isnan(values)
    result = np.full(len(sizes), np.nan)
    if gaps.all():
        return result
    profile = np.cumsum(np.where(gaps, 0, values - np.nanmean(values)))
    gaps_before = np.append(0, np.cumsum(gaps))
    for at, size in enumerate(sizes):
        windows = profile[: values.size // size * size].reshape(-1, size)
        windows = windows[np.diff(gaps_before[::size]) == 0]
        if len(windows) >= _MIN_WINDOWS:
            basis = _polynomials(size, order)
            residuals = (windows - windows @ basis @ basis.T).ravel()
            result[at] = np.sqrt(residuals @ residuals / residuals.size)
    return result


@lru_cache(maxsize=64)
def _polynomials(size: int, order: int) -> Floats:
    """An orthonormal basis, so that one product fits all windows."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, size), order + 1))[0]


class DetrendedFluctuation(SignalExtractor):
    """The fractal exponents of activity (Peng et al. 1994; Hu et al. 2009), from 1 min means.

    White noise gives 0.5, healthy activity about 1, and a random walk 1.5. Windows run from 4
    samples to a quarter of the recording, four sizes to a doubling and one at each end of a range.
    A window that holds a gap is left out; a size needs four windows, and an exponent three sizes.
    The standard table takes recordings of a day or more.

    Parameters
    ----------
    order : int
        The degree of the polynomial removed from each window. GGIR and pyActigraphy use 1.
    prefix : str
        Put before each name, to tell two signals' features apart.
    column : str
        The signal to read.
    n_jobs : int, optional
        Processes to use.

    Examples
    --------
    >>> noise = Signal(np.random.default_rng(0).normal(size=20_160), step_s=60)
    >>> DetrendedFluctuation().transform([noise]).round(1)
       dfa_alpha  dfa_alpha1  dfa_alpha2
    0        0.5         0.5         0.5
    """

    _standard = (Standard("dfa", 300),)
    _min_days = 1
    _rules: ClassVar[Mapping[str, Rule]] = {"order": number(at_least=1, at_most=4, whole=True)}

    def __init__(
        self,
        order: int = 1,
        *,
        prefix: str = "",
        column: str = "activity",
        n_jobs: int | None = None,
    ) -> None:
        self.order = order
        self.prefix = prefix
        self.column = column
        self.n_jobs = n_jobs

    def _plain_features(self) -> Sequence[Feature]:
        return _FEATURES

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        signal = signal.resample(max(60.0, signal.step_s))
        valid = signal.values[~np.isnan(signal.values)]
        if valid.size and np.ptp(valid) == 0:
            warn("No DFA: the signal is constant.")
            return {}
        smallest = 2 * (self.order + 1)
        doublings = np.log2(signal.n_samples / _MIN_WINDOWS / smallest)
        powers = np.arange(0, doublings + 1e-9, 1 / _SIZES_PER_DOUBLING)
        ends = np.ravel(list(_RANGES_MIN.values())) * 60 / signal.step_s
        ends = ends[(ends >= smallest) & (ends <= signal.n_samples / _MIN_WINDOWS)]
        sizes = np.unique(np.rint([*smallest * 2**powers, *ends]).astype(int))
        sizes_min = sizes * signal.step_s / 60
        spread = fluctuation(signal.values, sizes.tolist(), self.order)
        result = {}
        for name, (shortest, longest) in _RANGES_MIN.items():
            used = (sizes_min >= shortest) & (sizes_min <= longest) & (spread > 0)
            if used.sum() >= _MIN_SIZES:
                result[name] = slope(np.log(sizes[used]), np.log(spread[used]))
        if lacking := [self._named(name) for name in _RANGES_MIN if name not in result]:
            warn(f"No {' or '.join(lacking)}: too few windows of that length are free of gaps.")
        return result
