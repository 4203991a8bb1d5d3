"""Detrended fluctuation analysis: how activity is correlated over minutes and over hours."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.wearable.base import SignalExtractor, slope
from sleeptransform.messages import lost
from sleeptransform.numerics.arithmetic import mean
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.numerics.windows import running_total
from sleeptransform.parameters import Rule, number, one_of
from sleeptransform.recordings import Signal
from sleeptransform.recordings.gaps import in_short_gap

_SIZES_PER_DOUBLING = 4
_MIN_WINDOWS = 4
_MIN_SIZES = 3
_BRIEF_GAP_S = 3600
_MOST_SHORTENING = 0.25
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
    profile = np.cumsum(np.where(gaps, 0, values - mean(values)))
    gaps_before = running_total(gaps)
    for at, size in enumerate(sizes):
        windows = profile[: values.size // size * size].reshape(-1, size)
        if gaps_before[-1]:
            windows = windows[np.diff(gaps_before[::size]) == 0]
        if len(windows) >= _MIN_WINDOWS:
            result[at] = math.sqrt(_unexplained(windows, _polynomials(size, order)) / windows.size)
    return result


def _unexplained(windows: Floats, basis: Floats) -> float:
    """The sum of squares that is left when each window's polynomial is removed."""
    weights = basis.dot(windows.T)
    total = np.vdot(windows, windows)
    left = total - np.vdot(weights, weights)
    if left > 1e-6 * total:
        return float(left)
    # The quick difference of two nearly equal sums has too few true digits.
    residuals = windows - weights.T @ basis
    return float(np.vdot(residuals, residuals))


@lru_cache(maxsize=64)
def _polynomials(size: int, order: int) -> Floats:
    """An orthonormal basis in rows, so that one product fits all windows."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, size), order + 1))[0].T.copy()


def _window_sizes(n_samples: int, step_s: float, order: int) -> Indices:
    """Four sizes to a doubling, and one at each end of a range, up to a quarter of the samples."""
    smallest, largest = 2 * (order + 1), n_samples / _MIN_WINDOWS
    doublings = np.log2(max(largest, 1) / smallest)
    powers = np.arange(0, doublings + 1e-9, 1 / _SIZES_PER_DOUBLING)
    ends = np.ravel(list(_RANGES_MIN.values())) * 60 / step_s
    ends = ends[(ends >= smallest) & (ends <= largest)]
    return np.unique(np.rint([*smallest * 2**powers, *ends]).astype(np.intp))


def _is_full_of_holes(signal: Signal) -> bool:
    """Whether closing the brief gaps would make every window stand for much more time."""
    missing = np.isnan(signal.values)
    n_brief = np.count_nonzero(in_short_gap(missing, _BRIEF_GAP_S / signal.step_s))
    return bool(n_brief > _MOST_SHORTENING * (n_brief + np.count_nonzero(~missing)))


@complete_docstring
class DetrendedFluctuation(SignalExtractor):
    """How activity is correlated over minutes and over hours: its fractal exponents.

    White noise gives 0.5, healthy activity about 1, and a random walk 1.5. The signal is taken in
    means of 1 min. Windows run from 4 samples to a quarter of the recording. A size of window is
    used if four windows fit, and an exponent needs three sizes. The standard table has these
    features for recordings of a day or more.

    Parameters
    ----------
    order : int, default=1
        The degree of the polynomial that is removed from each window. GGIR and pyActigraphy use 1.
    gaps : {"close", "skip"}, default="close"
        "close" joins the samples on either side of missing time, as GGIR does. The result is NaN if
        gaps of up to an hour take over a quarter of the time. "skip" leaves out each window that
        holds a gap. That keeps only the nights' long windows, and lowers ``dfa_alpha2``.
    prefix : str, default=""
        Put before each name, to tell two signals' features apart.
    column : str, default="activity"
        The column that holds the signal.
    n_jobs : int, optional
        How many processes to use.

    See Also
    --------
    RestActivityTransitions : How readily rest turns into activity, and back.

    References
    ----------
    - Peng CK et al. (1994). Mosaic organization of DNA nucleotides. Phys Rev E 49, 1685-1689.

    Examples
    --------
    >>> noise = Signal(np.random.default_rng(0).normal(size=20_160), step_s=60)
    >>> DetrendedFluctuation().transform([noise]).round(1)
       dfa_alpha  dfa_alpha1  dfa_alpha2
    0        0.5         0.5         0.5
    """

    _standard = (Standard("dfa", 300),)
    _min_days = 1
    _rules: ClassVar[Mapping[str, Rule]] = {
        "order": number(at_least=1, at_most=4, whole=True),
        "gaps": one_of("close", "skip"),
    }
    _in_older_pickles: ClassVar[Mapping[str, str]] = {"gaps": "skip"}

    def __init__(
        self,
        order: int = 1,
        *,
        gaps: str = "close",
        prefix: str = "",
        column: str = "activity",
        n_jobs: int | None = None,
    ) -> None:
        self.order = order
        self.gaps = gaps
        self.prefix = prefix
        self.column = column
        self.n_jobs = n_jobs

    def _plain_features(self) -> Sequence[Feature]:
        return _FEATURES

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        signal = signal.resample(max(60.0, signal.step_s))
        valid = signal.values[~np.isnan(signal.values)]
        if valid.size and np.ptp(valid) == 0:
            warn(lost("DFA", "the signal is constant."), kind="constant_signal")
            return {}
        if self.gaps == "close" and _is_full_of_holes(signal):
            cause = (
                "so many samples are missing that closing the gaps would distort the time scale."
            )
            warn(lost("DFA", cause), kind="too_many_gaps")
            return {}
        values = valid if self.gaps == "close" else signal.values
        sizes = _window_sizes(values.size, signal.step_s, self.order)
        sizes_min = sizes * signal.step_s / 60
        spread = fluctuation(values, sizes.tolist(), self.order)
        result = {}
        for name, (shortest, longest) in _RANGES_MIN.items():
            used = (sizes_min >= shortest) & (sizes_min <= longest) & (spread > 0)
            if used.sum() >= _MIN_SIZES:
                result[name] = slope(np.log(sizes[used]), np.log(spread[used]))
        if lacking := [self._named(name) for name in _RANGES_MIN if name not in result]:
            cause = "too few windows of that length are free of gaps."
            if self.gaps == "close":
                cause = "the recording has too little data for four windows of that length."
            warn(lost(" or ".join(lacking), cause), kind="too_few_dfa_windows")
        return result
