"""The daily rhythm by singular spectrum analysis, which lets each day have its own phase."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.errors import warn
from sleeptransform.features.clock_features import (
    circular_mean,
    circular_sd,
    clock_features,
    clock_values,
)
from sleeptransform.features.wearable.base import (
    FOR_HEART_RATE,
    UNDER_A_DAY,
    SignalExtractor,
    slope,
    warn_of_no_clock,
)
from sleeptransform.features.wearable.mean_day import daily_profile, why_hours_are_missing
from sleeptransform.features.wearable.rhythm.ssa import decompose
from sleeptransform.numerics.arithmetic import mean
from sleeptransform.numerics.types import Floats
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

    trend: Signal
    fitted: Signal
    share: float
    peaks_s: Floats
    first_s: float  # Where the curves begin, since missing data at the ends is cut off.


def fit_daily_rhythm(
    signal: Signal, window_h: float = 24, n_components: int = 8
) -> DailyRhythm | None:
    """Find trend and daily pair; None, with a warning, if there is too little data or no pair."""
    from scipy.signal import find_peaks

    whole = signal = signal.resample(max(60.0, signal.step_s))
    seen, reach = ~np.isnan(signal.values), _LONGEST_INTERVAL_S / signal.step_s
    if np.mean(in_short_gap(~seen, reach)) > 1 - _MIN_SEEN:
        signal = signal.with_values(bridged(signal.values, reach))
        seen = ~np.isnan(signal.values)
    if seen.any() and not seen[[0, -1]].all():
        signal = signal.crop(signal.offsets_s[seen][0], signal.offsets_s[seen][-1] + signal.step_s)
    first_s, seen = int(np.argmax(seen)) * signal.step_s, ~np.isnan(signal.values)
    days, needed = seen.sum() * signal.step_s / DAY_S, _MIN_DAYS * max(window_h / 24, 1)
    per_day, window = DAY_S / signal.step_s, round(window_h * 3600 / signal.step_s)
    if days < needed or per_day < 4:
        cause = "is too short or sparse"
        if whole.duration_s >= needed * DAY_S and days < needed:
            cause = "has too much missing or masked"
        cause = f"the recording {cause}, with {days:.2f} days of the {needed:g} needed."
        warn(f"No SSA: {UNDER_A_DAY if whole.duration_s < DAY_S else cause}")
        return None
    clock_s = local_seconds(signal.start, signal.offsets_s)
    hourly = daily_profile(clock_s, signal.values)
    if np.mean(~np.isnan(hourly)) < _MIN_SEEN * min(per_day / 24, 1):
        warn(f"No SSA: {why_hours_are_missing(hourly, signal)}")
        return None
    values = _without_gaps(signal.values, clock_s, hourly)
    if np.ptp(values) == 0:
        warn("No SSA: the signal is constant.")
        return None
    wave = np.exp(2j * np.pi * np.arange(window) / per_day)
    # The first that qualify are taken, so weaker components are needed only if some are lacking.
    for n_leading in sorted({min(_USUALLY_LEADING, n_components), n_components}):
        shares, patterns, series = decompose(values, window, n_leading)
        real = shares > _NEGLIGIBLE
        daily = np.flatnonzero(real & (2 * np.abs(patterns @ wave) ** 2 / window > 0.5))[:2]
        level = np.flatnonzero(real & (patterns.sum(axis=1) ** 2 / window > 0.5))
        level = np.setdiff1d(level, daily)[:1]
        if daily.size == 2 and level.size:
            break
    if daily.size < 2:
        cause = "none of the leading components form a daily pair. Try more n_components."
        if per_day >= 24 and np.isnan(hourly).any():
            cause = why_hours_are_missing(hourly, signal)
        warn(f"No SSA: {cause}")
        return None
    trend = series[level].sum(axis=0)
    fitted = trend + series[daily].sum(axis=0)
    half = round(per_day / 2)
    peaks = [
        peak
        for peak in find_peaks(fitted, distance=per_day * 2 / 3)[0]
        if seen[max(peak - half, 0) : peak + half].mean() >= _MIN_SEEN
    ]
    peaks_s = first_s + np.array(peaks) * signal.step_s
    share = shares[daily].sum()
    return DailyRhythm(
        signal.with_values(trend), signal.with_values(fitted), share, peaks_s, first_s
    )


def _without_gaps(values: Floats, clock_s: Floats, hourly: Floats) -> Floats:
    known, gaps, filled = np.flatnonzero(~np.isnan(hourly)), np.isnan(values), values.copy()
    filled[gaps] = np.interp(clock_s[gaps] / 3600, known + 0.5, hourly[known], period=24)
    return filled


class SingularSpectrum(SignalExtractor):
    """Trend, strength and day-by-day phase of the daily rhythm, from 1 min means.

    Needs two days of data. For the decomposition alone, a gap takes the person's mean for that
    time of day; a peak with over a quarter of the 24 h around it missing is then left out.
    Readings that come only every few minutes, as a watch's heart rate may, are joined by lines.

    Parameters
    ----------
    window_h : float
        The embedding window.
    n_components : int
        How many leading components are searched for the trend and the daily pair.
    prefix : str
        Put before each name, to tell two signals' features apart.
    column : str
        The signal to read.
    n_jobs : int, optional
        Processes to use.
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
        trend, intervals_h = rhythm.trend, np.diff(rhythm.peaks_s) / 3600
        result = {
            "ssa_trend": trend.values.mean(),
            "ssa_trend_per_day": slope(trend.offsets_s / DAY_S, trend.values),
            "ssa_daily_pct": 100 * rhythm.share,
            "ssa_period_h": mean(intervals_h[intervals_h < 36]),
        }
        peaks_h = local_seconds(signal.start, rhythm.peaks_s) / 3600
        result["ssa_acrophase_sd_h"] = circular_sd(peaks_h)
        if signal.start is None:
            warn_of_no_clock("an acrophase")
            return result
        return result | clock_values("ssa_acrophase", circular_mean(peaks_h))
