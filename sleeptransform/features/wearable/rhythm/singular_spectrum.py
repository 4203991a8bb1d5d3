"""The daily rhythm by singular spectrum analysis, which lets each day have its own phase."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.clock_features import (
    circular_mean,
    circular_sd,
    clock_features,
    clock_values,
)
from sleeptransform.features.wearable.base import (
    FOR_HEART_RATE,
    SignalExtractor,
    slope,
    warn_of_no_clock,
    warn_of_under_a_day,
)
from sleeptransform.features.wearable.mean_day import (
    clock_of,
    hourly_means,
    warn_of_missing_hours,
)
from sleeptransform.features.wearable.rhythm.ssa import Trajectories
from sleeptransform.features.wearable.shared_work import shared
from sleeptransform.messages import lost, name_of_argument
from sleeptransform.numerics.arithmetic import mean
from sleeptransform.numerics.runs import peaks_apart, true_runs
from sleeptransform.numerics.types import Floats, Indices, Mask
from sleeptransform.parameters import Rule, number
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import DAY_S, local_seconds
from sleeptransform.recordings.gaps import bridged, in_short_gap

_MIN_DAYS = 2
_MIN_SEEN = 0.75
_LONGEST_INTERVAL_S = 15 * 60  # Between the readings of a device that takes one now and then.
_USUALLY_LEADING = 3  # The trend and the daily pair.
_NEGLIGIBLE = 1e-10
_FEATURES = [
    Feature("ssa_trend", "signal", "Mean of the trend component"),
    Feature("ssa_trend_per_day", "signal/day", "Slope of the trend component"),
    Feature("ssa_daily_pct", "%", "The daily pair's share of all squared singular values"),
    *clock_features("ssa_acrophase", "Mean clock time of the daily peaks of trend plus daily pair"),
    Feature("ssa_acrophase_sd_h", "h", "Standard deviation of those clock times"),
    Feature("ssa_period_h", "h", "Mean interval between the peaks of consecutive days"),
]


class DailyRhythm(NamedTuple):
    """The trend, the trend plus the daily pair, that pair's share, and each day's peak."""

    trend: Floats
    fitted: Floats
    offsets_s: Floats  # Of both curves, from the signal's start. Missing ends are cut off.
    share: float
    peaks_s: Floats


@shared
def fit_daily_rhythm(
    signal: Signal, window_h: float = 24, n_components: int = 8
) -> DailyRhythm | None:
    """Find trend and daily pair; None, with a warning, if there is too little data or no pair."""
    whole = signal.resample(max(60.0, signal.step_s))
    signal, first_s = _from_first_to_last_reading(whole)
    if not _has_enough_days(signal, whole, window_h):
        return None
    per_day = DAY_S / signal.step_s
    clock_s, hourly = clock_of(signal), hourly_means(signal)
    if np.mean(~np.isnan(hourly)) < _MIN_SEEN * min(per_day / 24, 1):
        warn_of_missing_hours("SSA", hourly, signal)
        return None
    values = _without_gaps(signal.values, clock_s, hourly)
    if np.ptp(values) == 0:
        warn(lost("SSA", "the signal is constant."), kind="constant_signal")
        return None
    window = round(window_h * 3600 / signal.step_s)
    matrix = Trajectories(values, window)
    shares, patterns, level, daily = _level_and_daily_pair(matrix, per_day, n_components)
    if daily.size < 2:
        if per_day >= 24 and np.isnan(hourly).any():
            warn_of_missing_hours("SSA", hourly, signal)
        else:
            cause = "none of the leading components form a daily pair. Try a higher "
            warn(lost("SSA", cause + name_of_argument("n_components") + "."), kind="no_daily_pair")
        return None
    trend, fitted = matrix.series(patterns, [level, np.append(level, daily)])
    offsets_s = first_s + signal.offsets_s
    peaks_s = offsets_s[_seen_peaks(fitted, ~np.isnan(signal.values), per_day)]
    return DailyRhythm(trend, fitted, offsets_s, shares[daily].sum(), peaks_s)


def _from_first_to_last_reading(signal: Signal) -> tuple[Signal, float]:
    """The signal without its missing ends, and where that begins. Sparse readings are joined."""
    missing, reach = np.isnan(signal.values), _LONGEST_INTERVAL_S / signal.step_s
    if not missing.any():
        return signal, 0.0
    if np.mean(in_short_gap(missing, reach)) > 1 - _MIN_SEEN:
        signal = signal.with_values(bridged(signal.values, reach))
    starts, stops = true_runs(~np.isnan(signal.values))
    if starts.size == 0 or stops[-1] - starts[0] == signal.n_samples:
        return signal, 0.0
    first_s = float(starts[0] * signal.step_s)
    return signal.crop(first_s, stops[-1] * signal.step_s), first_s


def _has_enough_days(signal: Signal, whole: Signal, window_h: float) -> bool:
    days = np.count_nonzero(~np.isnan(signal.values)) * signal.step_s / DAY_S
    needed = _MIN_DAYS * max(window_h / 24, 1)
    if days >= needed and signal.step_s <= DAY_S / 4:
        return True
    if whole.duration_s < DAY_S:
        warn_of_under_a_day("SSA")
        return False
    cause = "is too short or sparse"
    if whole.duration_s >= needed * DAY_S and days < needed:
        cause = "has too much missing or masked"
    cause = f"the recording {cause}, with {days:.2f} days of the {needed:g} needed."
    warn(lost("SSA", cause), kind="too_few_days_for_ssa")
    return False


def _level_and_daily_pair(
    matrix: Trajectories, per_day: float, n_components: int
) -> tuple[Floats, Floats, Indices, Indices]:
    """The leading shares and patterns, and which of them are the level and the daily pair."""
    angles = np.arange(matrix.window) * (2 * np.pi / per_day)
    cosine, sine = np.cos(angles), np.sin(angles)
    # The first that qualify are taken, so weaker components are needed only if some are lacking.
    for n_leading in sorted({min(_USUALLY_LEADING, n_components), n_components}):
        shares, patterns = matrix.leading(n_leading, likely=1 + cosine + sine)
        real = shares > _NEGLIGIBLE
        like_a_wave = 2 * ((patterns @ cosine) ** 2 + (patterns @ sine) ** 2) / matrix.window
        daily = np.flatnonzero(real & (like_a_wave > 0.5))[:2]
        is_level = real & (patterns.sum(axis=1) ** 2 / matrix.window > 0.5)
        is_level[daily] = False
        level = np.flatnonzero(is_level)[:1]
        if daily.size == 2 and level.size:
            break
    return shares, patterns, level, daily


def _seen_peaks(fitted: Floats, seen: Mask, per_day: float) -> Indices:
    """The daily peaks that have enough data in the 24 h around them."""
    half = round(per_day / 2)
    peaks = peaks_apart(fitted, per_day * 2 / 3)
    days = (seen[max(at - half, 0) : at + half] for at in peaks.tolist())
    return peaks[[np.count_nonzero(day) >= _MIN_SEEN * day.size for day in days]]


def _without_gaps(values: Floats, clock_s: Floats, hourly: Floats) -> Floats:
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    known, filled = np.flatnonzero(~np.isnan(hourly)), values.copy()
    filled[gaps] = np.interp(clock_s[gaps] / 3600, known + 0.5, hourly[known], period=24)
    return filled


@complete_docstring
class SingularSpectrum(SignalExtractor):
    """Trend, strength and daily phase of the rhythm, by singular spectrum analysis (SSA).

    SSA splits the signal's 1 min means into components, without assuming a shape. One component is
    the trend, and two form the daily wave: the "daily pair". Each day can have its own peak.

    It needs two days of data. For the split alone, a gap takes the person's mean for that time of
    day. A peak is left out if over a quarter of the 24 h around it is missing. Readings that come
    only every few minutes, as a watch's heart rate may, are joined by straight lines.

    Parameters
    ----------
    window_h : float, default=24
        The length of the stretches that SSA compares, in hours.
    n_components : int, default=8
        How many of the strongest components are searched for the trend and the daily pair.
    prefix : str, default=""
        Put before each name, to tell two signals' features apart.
    column : str, default="activity"
        The column that holds the signal.
    n_jobs : int, optional
        How many processes to use.

    See Also
    --------
    Cosinor : One cosine for all days.

    References
    ----------
    - Golyandina N, Korobeynikov A (2014). Basic singular spectrum analysis and forecasting with R.
      Computational Statistics and Data Analysis 71, 934-954.

    Examples
    --------
    >>> rate = 70 + 10 * np.cos(2 * np.pi * (np.arange(120) - 15) / 24)
    >>> X = [Signal(rate, step_s=3600, start="2025-03-10 00:00")]
    >>> SingularSpectrum().transform(X)[["ssa_acrophase_h", "ssa_period_h"]].round(1)
       ssa_acrophase_h  ssa_period_h
    0             15.0          24.0
    """

    _standard = (Standard("ssa", 130), Standard("ssa", 230, FOR_HEART_RATE))
    _rules: ClassVar[Mapping[str, Rule]] = {
        "window_h": number(at_least=24),
        "n_components": number(at_least=3, whole=True),
    }

    def __init__(
        self,
        window_h: float = 24,
        n_components: int = 8,
        *,
        prefix: str = "",
        column: str = "activity",
        n_jobs: int | None = None,
    ) -> None:
        self.window_h = window_h
        self.n_components = n_components
        self.prefix = prefix
        self.column = column
        self.n_jobs = n_jobs

    def _plain_features(self) -> Sequence[Feature]:
        return _FEATURES

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        rhythm = fit_daily_rhythm(signal, self.window_h, self.n_components)
        if rhythm is None:
            return {}
        intervals_h = np.diff(rhythm.peaks_s) / 3600
        result = {
            "ssa_trend": rhythm.trend.mean(),
            "ssa_trend_per_day": DAY_S * slope(rhythm.offsets_s, rhythm.trend),
            "ssa_daily_pct": 100 * rhythm.share,
            "ssa_period_h": mean(intervals_h[intervals_h < 36]),
        }
        peaks_h = local_seconds(signal.start, rhythm.peaks_s) / 3600
        result["ssa_acrophase_sd_h"] = circular_sd(peaks_h)
        if signal.start is None:
            warn_of_no_clock("an acrophase")
            return result
        return result | clock_values("ssa_acrophase", circular_mean(peaks_h))
