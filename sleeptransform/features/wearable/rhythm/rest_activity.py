"""The non-parametric measures of the rest-activity rhythm."""

from collections.abc import Mapping, Sequence

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.clock_features import clock_features, clock_values
from sleeptransform.features.wearable.base import (
    FOR_HEART_RATE,
    SignalExtractor,
    warn_of_no_clock,
)
from sleeptransform.features.wearable.mean_day import (
    clock_of,
    daily_profile,
    hour_lengths,
    hourly_means,
    warn_of_missing_hours,
)
from sleeptransform.messages import lost
from sleeptransform.numerics.arithmetic import bin_means, mean, ratio
from sleeptransform.numerics.types import Floats
from sleeptransform.numerics.windows import window_counts, window_sums
from sleeptransform.recordings import Signal

_MIN_HOURS = 48
_FEATURES = [
    Feature("interdaily_stability", "ratio", "IS: the hourly variance that the mean day explains"),
    Feature("intradaily_variability", "ratio", "IV: mean squared hourly change, of the variance"),
    Feature("l5", "signal", "Mean of the mean day's lowest 5 consecutive hours"),
    *clock_features("l5_start", "Start of those 5 hours"),
    Feature("m10", "signal", "Mean of the mean day's highest 10 consecutive hours"),
    *clock_features("m10_start", "Start of those 10 hours"),
    Feature("relative_amplitude", "ratio", "RA: (M10 - L5) / (M10 + L5)"),
]


@complete_docstring
class RestActivity(SignalExtractor):
    """How stable and how broken the daily rhythm is, and its quietest and busiest hours.

    Interdaily stability (IS) is 1 for identical days and near 0 for noise. Intradaily variability
    (IV) is near 0 for a smooth wave and about 2 for noise. Both use hourly means and the published
    divisor n, and need 48 hours with data. An empty hour stays missing. Each clock hour weighs as
    often as it was seen, so identical days give an IS of 1 whatever is missing.

    L5 and M10 are the lowest 5 and the highest 10 hours of the mean day. They need data for every
    hour of the day.

    Parameters
    ----------
    prefix : str, default=""
        Put before each name, to tell two signals' features apart.
    column : str, default="activity"
        The column that holds the signal.
    n_jobs : int, optional
        How many processes to use.

    See Also
    --------
    Cosinor : The rhythm as a cosine.
    SleepRegularity : How alike the days are in sleep and wake.

    References
    ----------
    - Witting W et al. (1990). Alterations in the circadian rest-activity rhythm in aging and
      Alzheimer's disease. Biol Psychiatry 27, 563-572.

    Examples
    --------
    >>> counts = Signal(([0] * 8 + [300] * 16) * 7, step_s=3600, start="2025-03-10 23:00")
    >>> RestActivity().transform([counts])[["interdaily_stability", "l5", "m10"]]
       interdaily_stability   l5    m10
    0                   1.0  0.0  300.0
    """

    _standard = (Standard("rest_activity", 150), Standard("rest_activity", 250, FOR_HEART_RATE))

    def __init__(
        self, *, prefix: str = "", column: str = "activity", n_jobs: int | None = None
    ) -> None:
        self.prefix = prefix
        self.column = column
        self.n_jobs = n_jobs

    def _plain_features(self) -> Sequence[Feature]:
        return _FEATURES

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        clock_s, hourly = clock_of(signal), hourly_means(signal)
        if np.isnan(hourly[hour_lengths(signal) > 0]).any():
            warn_of_missing_hours("rest-activity measures", hourly, signal)
            return {}
        result = _stability(bin_means((clock_s + 1e-6) / 3600, signal.values))
        bin_min = max(round(signal.step_s / 60), 1)
        profile = daily_profile(signal, bin_min)
        for name, hours, pick in (("l5", 5, np.argmin), ("m10", 10, np.argmax)):
            means = _circular_means(profile, round(hours * 60 / bin_min))
            start = pick(means)
            result[name] = means[start]
            if signal.start is not None and np.ptp(means) > 0:
                result |= clock_values(f"{name}_start", start * bin_min / 60)
        if signal.start is None:
            warn_of_no_clock("times for L5 and M10")
        low, high = result["l5"], result["m10"]
        return result | {"relative_amplitude": ratio(high - low, high + low)}


def _stability(hourly: Floats) -> dict[str, float]:
    seen = ~np.isnan(hourly)
    if seen.sum() < _MIN_HOURS:
        cause = "is too short" if hourly.size < _MIN_HOURS else "has too much missing or masked"
        cause = f"the recording {cause}, with {seen.sum()} of {_MIN_HOURS} hours."
        warn(lost("IS or IV", cause), kind="too_few_hours_for_stability")
        return {}
    known = hourly[seen]
    if np.abs(known - known[0]).max() <= 1e-12 * abs(known[0]):
        return {}
    hour = np.arange(hourly.size) % 24
    variance = known.var()
    return {
        "interdaily_stability": bin_means(hour, hourly)[hour[seen]].var() / variance,
        "intradaily_variability": mean(np.diff(hourly) ** 2) / variance,
    }


def _circular_means(profile: Floats, width: int) -> Floats:
    """The mean of the window that starts at each bin, running on past midnight."""
    wrapped = np.append(profile, profile[: width - 1])
    seen = ~np.isnan(wrapped)
    sums = window_sums(np.where(seen, wrapped, 0), width)
    counts = window_counts(seen, width)
    return np.round(sums / counts, 10)  # so that of equal windows the earliest wins
