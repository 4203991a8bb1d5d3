"""The extended cosinor: a cosine that a logistic curve can square and narrow."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
from scipy.special import expit

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError, warn
from sleeptransform.features.clock_features import clock_features, clock_values
from sleeptransform.features.wearable.base import SignalExtractor, warn_of_no_clock
from sleeptransform.features.wearable.mean_day import minute_of_day, minute_totals
from sleeptransform.features.wearable.rhythm.cosinor import fit_cosinor, places_in_cycle
from sleeptransform.messages import argument, lost
from sleeptransform.numerics.arithmetic import bin_means, ratio
from sleeptransform.numerics.least_squares import Point, fit_within_bounds
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.parameters import FLAG, Rule
from sleeptransform.recordings import Signal

_RADIANS_PER_H = 2 * np.pi / 24
_N_PARAMETERS = 5
_STEEPEST = 1000  # The curve then rises within a minute, and no steeper one can be told from it.
_MAX_STEPS = 500
_FEATURES = [
    Feature("extended_minimum", "signal", "Floor of the extended cosinor"),
    Feature("extended_amplitude", "signal", "Its ceiling less its floor"),
    Feature("extended_mesor", "signal", "Its floor plus half its amplitude"),
    Feature("extended_alpha", "-1 to 1", "Its width: the greater, the narrower the peak"),
    Feature("extended_beta", "ratio", "Its steepness: the greater, the squarer; at most 1000"),
    *clock_features("extended_acrophase", "Clock time of its peak"),
    *clock_features("up_mesor", "Clock time at which it rises through its mesor"),
    *clock_features("down_mesor", "Clock time at which it falls through its mesor"),
    Feature(
        "extended_at_bound",
        "0 or 1",
        "1 if its beta ran away, or its alpha reached -1 or 1",
        is_quality=True,
    ),
    Feature("extended_r2", "ratio", "Share of the variance that it explains", scale_free=False),
    Feature("pseudo_f", "ratio", "Its F against a constant", scale_free=False),
    Feature("pseudo_f_over_cosinor", "ratio", "Its F against the plain cosinor", scale_free=False),
]


def extended_curve(parameters: Floats, hours: Floats) -> Floats:
    """The curve of a minimum, amplitude, alpha, beta and acrophase at these clock hours."""
    minimum, amplitude, alpha, beta, peak_h = parameters
    return minimum + amplitude * expit(beta * (np.cos((hours - peak_h) * _RADIANS_PER_H) - alpha))


def _fit(hours: Floats, means: Floats, counts: Indices, first: Floats) -> Floats | None:
    """Bounded least squares over the mean day; None if it does not converge."""
    weights, angles = np.sqrt(counts / counts.sum()), hours * _RADIANS_PER_H
    waves = np.array([np.cos(angles), np.sin(angles), np.ones(hours.size)])
    targets = weights * means
    # The residuals' slope by each parameter in turn, and then the residuals.
    rows = np.tile(weights, (_N_PARAMETERS + 1, 1))

    def point_at(parameters: list[float]) -> Point:
        minimum, amplitude, alpha, beta, peak_h = parameters
        cosine, sine = math.cos(peak_h * _RADIANS_PER_H), math.sin(peak_h * _RADIANS_PER_H)
        turn = amplitude * beta * _RADIANS_PER_H
        # The logistic's argument, then the amplitude times its slope by alpha, beta and the peak.
        factors = [
            [beta * cosine, beta * sine, -beta * alpha],
            [0, 0, -amplitude * beta],
            [amplitude * cosine, amplitude * sine, -amplitude * alpha],
            [-turn * sine, turn * cosine, 0],
        ]
        terms = np.array(factors).dot(waves)
        level = expit(terms[0])
        weighted_level = np.multiply(weights, level, out=rows[1])
        np.multiply(terms[1:], weighted_level * (1 - level), out=rows[2:5])
        residuals = np.subtract(np.dot([minimum, amplitude], rows[:2]), targets, out=rows[5])
        products = rows[:-1].dot(rows.T)
        return Point(float(residuals.dot(residuals)) / 2, products[:, -1], products[:, :-1])

    floor = 0 if means.min() >= 0 else -math.inf
    peak_h = float(first[-1])
    bounds = [(floor, math.inf), (0, math.inf), (-1, 1), (0, _STEEPEST), (peak_h - 12, peak_h + 12)]
    fitted = fit_within_bounds(point_at, first.tolist(), bounds, _MAX_STEPS)
    return None if fitted is None else np.array(fitted)


@complete_docstring
class ExtendedCosinor(SignalExtractor):
    """A daily curve that can be squarer and narrower than a cosine, as rest and activity are.

    With ``wave = cos(2 pi (t - acrophase) / 24)``, the curve is
    ``minimum + amplitude * logistic(beta * (wave - alpha))``.
    Its starting values and bounds are those of the R package ActCR.

    A day with abrupt edges has no finite beta. It gets one near the bound of 1000, and
    ``extended_at_bound`` is 1. So analyse beta by rank. A fit that does not converge gives NaN and
    a warning. The standard table has these features for recordings of a day or more. A table of
    windows under two days, such as ``by="day"``, has them only if they are asked for by name.

    Parameters
    ----------
    log : bool, default=False
        Fit log(1 + value), as many papers do for counts.
    prefix : str, default=""
        Put before each name, to tell two signals' features apart.
    column : str, default="activity"
        The column that holds the signal.
    n_jobs : int, optional
        How many processes to use.

    See Also
    --------
    Cosinor : The plain cosine.

    References
    ----------
    - Marler MR, Gehrman P, Martin JL, Ancoli-Israel S (2006). The sigmoidally transformed cosine
      curve: a mathematical model for circadian rhythms with symmetric non-sinusoidal shapes.
      Stat Med 25, 3893-3904.

    Examples
    --------
    >>> wave = np.cos(2 * np.pi * (np.arange(72) - 15) / 24)
    >>> counts = Signal(200 / (1 + np.exp(-5 * wave)), step_s=3600, start="2025-03-10 00:00")
    >>> table = ExtendedCosinor().transform([counts])
    >>> table[["extended_beta", "up_mesor_h", "down_mesor_h"]].round(1)
       extended_beta  up_mesor_h  down_mesor_h
    0            5.0         9.0          21.0
    """

    # One day is no mean day. Its edges are abrupt, so its fit is slow and often has no optimum.
    _standard = (Standard("extended_cosinor", 330, min_window_days=2),)
    _min_days = 1
    _rules: ClassVar[Mapping[str, Rule]] = {"log": FLAG}

    def __init__(
        self,
        *,
        log: bool = False,
        prefix: str = "",
        column: str = "activity",
        n_jobs: int | None = None,
    ) -> None:
        self.log = log
        self.prefix = prefix
        self.column = column
        self.n_jobs = n_jobs

    def _plain_features(self) -> Sequence[Feature]:
        return _FEATURES

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        if self.log:
            if (signal.values < 0).any():
                raise DataError(
                    "Negative values have no logarithm. Pass " + argument("log", False) + ".",
                    kind="negative_values",
                )
            signal = signal.with_values(np.log1p(signal.values))
        plain = fit_cosinor(signal)
        if plain is None:
            return {}
        valid = ~np.isnan(signal.values)
        hours, place = places_in_cycle(signal)
        values, place = signal.values[valid], place[valid]
        if not plain.r2 > 0 or values.size <= _N_PARAMETERS:
            cause = "the signal is constant, or has too few samples."
            warn(lost("extended cosinor", cause), kind="constant_signal")
            return {}
        # Samples of one minute of the day share a point, so the cost does not grow with the days.
        hours, scale = hours - 24 * np.floor(hours / 24 + 1e-9), values.std()
        sums, counts = minute_totals(signal)
        seen = counts > 0
        times = bin_means(minute_of_day(signal)[valid], hours.take(place), seen.size)[seen]
        mesor, swing = plain.mesor / scale, plain.amplitude / scale
        first = np.array([mesor - swing, 2 * swing, 0, 2, plain.acrophase_h])
        fitted = _fit(times, sums[seen] / counts[seen] / scale, counts[seen], first)
        if fitted is None:
            cause = "the fit does not converge. The person's day may have another shape."
            warn(lost("extended cosinor", cause), kind="fit_does_not_converge")
            return {}
        fitted[:2] *= scale
        minimum, amplitude, alpha, beta, peak_h = fitted
        residuals = values - extended_curve(fitted, hours).take(place)
        unexplained = residuals @ residuals / values.size / scale**2
        error = unexplained / (values.size - _N_PARAMETERS)
        result = {
            "extended_minimum": minimum,
            "extended_amplitude": amplitude,
            "extended_mesor": minimum + amplitude / 2,
            "extended_alpha": alpha,
            "extended_beta": beta,
            "extended_at_bound": float(beta > _STEEPEST / 2 or abs(alpha) > 1 - 1e-4),
            "extended_r2": 1 - unexplained,
            "pseudo_f": ratio((1 - unexplained) / 4, error),
            "pseudo_f_over_cosinor": ratio((1 - plain.r2 - unexplained) / 2, error),
        }
        if signal.start is None:
            warn_of_no_clock("an acrophase")
            return result
        half_h = np.arccos(alpha) / _RADIANS_PER_H
        for stem, lead_h in (
            ("extended_acrophase", 0),
            ("up_mesor", -half_h),
            ("down_mesor", half_h),
        ):
            result |= clock_values(stem, (peak_h + lead_h) % 24)
        return result
