"""The cosinor: a least-squares fit of a cosine of known period."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.clock_features import clock_features, clock_values
from sleeptransform.features.wearable.base import (
    FOR_HEART_RATE,
    SignalExtractor,
    warn_of_no_clock,
    warn_of_under_a_day,
)
from sleeptransform.features.wearable.mean_day import clock_of
from sleeptransform.features.wearable.shared_work import shared
from sleeptransform.messages import lost
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.parameters import POSITIVE, Rule, number
from sleeptransform.recordings import Signal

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
    signal: Signal
    curve: Floats

    @property
    def fitted(self) -> Signal:
        """The curve at each sample of the signal."""
        return self.signal.with_values(self.curve)


@shared
def fit_cosinor(signal: Signal, period_h: float = 24, harmonics: int = 1) -> CosinorFit | None:
    """Fit the valid samples; None, with a warning, if they cover too little of the period."""
    hours, place = places_in_cycle(signal, period_h)
    valid = ~np.isnan(signal.values)
    values, seen = signal.values[valid], place[valid]
    counts = np.bincount(seen, minlength=hours.size)
    if not _covers_the_cycle(hours[counts > 0], signal, period_h, harmonics):
        return None

    def design(at_h: Floats) -> Floats:
        angles = np.outer(np.arange(1, harmonics + 1), at_h) * (2 * np.pi / period_h)
        return np.vstack([np.ones(at_h.size), np.cos(angles), np.sin(angles)])

    terms, sums = design(hours), np.bincount(seen, values, hours.size)
    # The cycle is well covered, so the normal equations lose no precision that matters.
    weights = np.linalg.lstsq((terms * counts) @ terms.T, terms @ sums)[0]
    curve = (weights @ terms).take(place)
    if np.ptp(values) == 0:
        return CosinorFit(values[0], 0.0, np.nan, np.nan, signal, curve)
    if harmonics == 1:
        amplitude = np.hypot(weights[1], weights[2])
        peak_h = np.round(np.arctan2(weights[2], weights[1]) / (2 * np.pi), 12) % 1 * period_h
    else:
        grid_h = np.linspace(0, period_h, 8640, endpoint=False)
        on_grid = weights @ design(grid_h)
        amplitude, peak_h = np.ptp(on_grid) / 2, grid_h[np.argmax(on_grid)]
    residuals, centred = values - curve[valid], values - values.mean()
    r2 = 1 - ratio(residuals @ residuals, centred @ centred)
    return CosinorFit(weights[0], amplitude, peak_h, r2, signal, curve)


@shared
def places_in_cycle(signal: Signal, period_h: float = 24) -> tuple[Floats, Indices]:
    """The distinct hours of the cycle at which samples lie, and each sample's place among them.

    Where every cycle is sampled at the same times, a curve need only be worked out for one cycle.
    """
    clock_s = clock_of(signal)
    per_cycle = period_h * 3600 / signal.step_s
    steps = (clock_s - clock_s[0]) / signal.step_s
    whole_steps = np.rint(steps)
    is_even = abs(per_cycle - round(per_cycle)) < 1e-9 and np.abs(steps - whole_steps).max() < 1e-6
    if not is_even or not 1 <= per_cycle < signal.n_samples:
        return clock_s / 3600, np.arange(signal.n_samples)
    hours = (clock_s[0] + np.arange(round(per_cycle)) * signal.step_s) / 3600
    place = whole_steps.astype(np.intp)
    return hours, place - place // hours.size * hours.size  # This is faster than the % operator.


def _covers_the_cycle(hours: Floats, signal: Signal, period_h: float, harmonics: int) -> bool:
    """Whether data at these hours are enough to fit the curve. If not, a warning says why."""
    n_phases = int(min(24, max(period_h * 3600 / signal.step_s, 1)))
    phases = np.floor(hours / period_h * n_phases + 1e-9).astype(np.intp) % n_phases
    n_seen = np.count_nonzero(np.bincount(phases))
    if n_seen >= _MIN_COVERAGE * n_phases and n_seen > 2 * harmonics:
        return True
    if signal.duration_s / 3600 < 24 <= period_h:
        warn_of_under_a_day("cosinor")
        return False
    cause = "the recording is too short or sparse"
    if signal.duration_s >= period_h * 3600 and n_seen < n_phases:
        cause = "the same hours have no data in every cycle, or were masked as non-wear"
    cause += (
        f". The data cover {n_seen / n_phases:.0%} of the {period_h:g} h cycle, and "
        f"{_MIN_COVERAGE:.0%} is needed."
    )
    warn(lost("cosinor", cause), kind="cycle_not_covered")
    return False


@complete_docstring
class Cosinor(SignalExtractor):
    """Mesor, amplitude and acrophase of activity, heart rate or any other signal.

    A cosine of known period is fitted by least squares. The mesor is its mean level, the amplitude
    is half its range, and the acrophase is the clock time of its peak. Mesor and amplitude are in
    the signal's unit, so for counts they depend on the length of an epoch.

    Parameters
    ----------
    period_h : float, default=24
        The period in hours. With another than 24, the acrophase counts from the first day's
        midnight. Analyse its sine and cosine then, since the statistics assume a circle of 24 h.
    harmonics : int, default=1
        The number of cosines. With more than one, amplitude and acrophase are the whole curve's.
    prefix : str, default=""
        Put before each name, to tell two signals' features apart.
    column : str, default="activity"
        The column that holds the signal.
    n_jobs : int, optional
        How many processes to use.

    See Also
    --------
    ExtendedCosinor : A curve that can be squarer and narrower than a cosine.
    RestActivity : Measures of the rhythm that assume no shape.

    References
    ----------
    - Cornelissen G (2014). Cosinor-based rhythmometry. Theor Biol Med Model 11, 16.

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
