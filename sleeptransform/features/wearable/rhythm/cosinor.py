"""The cosinor: a least-squares fit of a cosine of known period."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.errors import warn
from sleeptransform.features.clock_features import clock_features, clock_values
from sleeptransform.features.wearable.base import (
    FOR_HEART_RATE,
    UNDER_A_DAY,
    SignalExtractor,
    warn_of_no_clock,
)
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import POSITIVE, Rule, number
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import local_seconds

_MIN_COVERAGE = 0.75
_FEATURES = [
    Feature("mesor", "signal", "Mean level of the fitted curve"),
    Feature("amplitude", "signal", "Half the fitted curve's range"),
    *clock_features("acrophase", "Clock time of the fitted curve's peak"),
    Feature(
        "cosinor_r2",
        "ratio",
        "Share of the signal's variance that the curve explains",
        scale_free=False,
    ),
]


class CosinorFit(NamedTuple):
    """A fitted curve. ``acrophase_h`` counts from the first day's midnight, within one period."""

    mesor: float
    amplitude: float
    acrophase_h: float
    r2: float
    fitted: Signal


def fit_cosinor(signal: Signal, period_h: float = 24, harmonics: int = 1) -> CosinorFit | None:
    """Fit the valid samples; None, with a warning, if they cover too little of the period."""
    hours, valid = local_seconds(signal.start, signal.offsets_s) / 3600, ~np.isnan(signal.values)
    n_phases = int(min(24, max(period_h * 3600 / signal.step_s, 1)))
    slots = np.floor(hours[valid] / period_h * n_phases + 1e-9).astype(np.intp) % n_phases
    phases = np.count_nonzero(np.bincount(slots))
    if phases < _MIN_COVERAGE * n_phases or phases <= 2 * harmonics:
        cause = "the recording is too short or sparse"
        if signal.duration_s >= period_h * 3600 and phases < n_phases:
            cause = "the same hours have no data in every cycle, or were masked as non-wear"
        cause += (
            f". The data cover {phases / n_phases:.0%} of the {period_h:g} h cycle, and "
            f"{_MIN_COVERAGE:.0%} is needed."
        )
        warn(f"No cosinor: {UNDER_A_DAY if signal.duration_s / 3600 < 24 <= period_h else cause}")
        return None

    def design(at_h: Floats) -> Floats:
        angles = np.outer(np.arange(1, harmonics + 1), at_h) * (2 * np.pi / period_h)
        return np.vstack([np.ones(at_h.size), np.cos(angles), np.sin(angles)])

    terms, values = design(hours), signal.values[valid]
    seen = terms if valid.all() else terms.compress(valid, axis=1)
    # The cycle is well covered, so the normal equations lose no precision that matters.
    weights = np.linalg.lstsq(seen @ seen.T, seen @ values)[0]
    fitted = weights @ terms
    if np.ptp(values) == 0:
        return CosinorFit(values[0], 0.0, np.nan, np.nan, signal.with_values(fitted))
    if harmonics == 1:
        amplitude = np.hypot(weights[1], weights[2])
        peak_h = np.round(np.arctan2(weights[2], weights[1]) / (2 * np.pi), 12) % 1 * period_h
    else:
        grid_h = np.linspace(0, period_h, 8640, endpoint=False)
        curve = weights @ design(grid_h)
        amplitude, peak_h = np.ptp(curve) / 2, grid_h[np.argmax(curve)]
    r2 = 1 - ratio(np.mean((values - fitted[valid]) ** 2), values.var())
    return CosinorFit(weights[0], amplitude, peak_h, r2, signal.with_values(fitted))


class Cosinor(SignalExtractor):
    """Mesor, amplitude and acrophase of activity, heart rate or any other signal.

    The acrophase is a clock time, not a time from the first sample. Mesor and amplitude are in the
    signal's unit: for counts, they depend on the epoch length.

    Parameters
    ----------
    period_h : float
        The period. With another than 24, the acrophase counts from the first day's midnight,
        and the outcome statistics, whose circle is 24 h, should be given its sine and cosine.
    harmonics : int
        The number of cosines. With more than one, amplitude and acrophase are the whole curve's.
    prefix : str
        Put before each name, to tell two signals' features apart.
    column : str
        The signal to read.
    n_jobs : int, optional
        Processes to use.

    Examples
    --------
    >>> rate = 70 + 10 * np.cos(2 * np.pi * (np.arange(48) - 6) / 24)
    >>> X = [Signal(rate, step_s=3600, start="2025-03-10 09:00")]
    >>> Cosinor(prefix="hr").transform(X).round(6).iloc[:, :3]
       hr_mesor  hr_amplitude  hr_acrophase_h
    0      70.0          10.0            15.0
    """

    _standard = (Standard("cosinor", 120), Standard("cosinor", 220, FOR_HEART_RATE))
    _rules: ClassVar[Mapping[str, Rule]] = {
        "period_h": POSITIVE,
        "harmonics": number(at_least=1, at_most=8, whole=True),
    }

    def __init__(
        self,
        period_h: float = 24,
        harmonics: int = 1,
        *,
        prefix: str = "",
        column: str = "activity",
        n_jobs: int | None = None,
    ) -> None:
        self.period_h = period_h
        self.harmonics = harmonics
        self.prefix = prefix
        self.column = column
        self.n_jobs = n_jobs

    def _plain_features(self) -> Sequence[Feature]:
        return _FEATURES

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        fit = fit_cosinor(signal, self.period_h, self.harmonics)
        if fit is None:
            return {}
        result = {"mesor": fit.mesor, "amplitude": fit.amplitude, "cosinor_r2": fit.r2}
        if signal.start is None:
            warn_of_no_clock("an acrophase")
            return result
        return result | clock_values("acrophase", fit.acrophase_h, self.period_h)
