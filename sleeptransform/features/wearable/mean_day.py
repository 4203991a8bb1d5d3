"""Time of day in a recording of many days: the mean day, and the hours that it lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import warn
from sleeptransform.features.clock_features import clock_text
from sleeptransform.features.wearable.base import UNDER_A_DAY
from sleeptransform.features.wearable.shared_work import shared
from sleeptransform.messages import lost
from sleeptransform.numerics.arithmetic import bin_totals, ratio
from sleeptransform.numerics.runs import true_runs
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import DAY_S, local_seconds, offset_between

_DAY_MIN = 1440


@shared
def clock_of(recording: Signal | Hypnogram) -> Floats:
    """What the local clock reads at each sample, in seconds from the first day's midnight."""
    return _read_only(local_seconds(recording.start, recording.offsets_s))


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    values.flags.writeable = False
    return values


def clock_bins(clock_s: Floats, bin_s: float = 3600) -> NDArray[np.intp]:
    """Which bin of its day each clock reading is in."""
    # Several times as fast as the % and // of floats.
    nudged = clock_s + 1e-6
    return ((nudged - np.floor(nudged / DAY_S) * DAY_S) / bin_s).astype(np.intp)


@shared
def minute_of_day(recording: Signal | Hypnogram) -> Indices:
    """The minute of the local day, from 0 to 1439, in which each sample begins."""
    return _read_only(clock_bins(clock_of(recording), 60))


@shared
def minute_totals(signal: Signal) -> tuple[Floats, Indices]:
    """The sum and the number of the samples that begin in each minute of the day."""
    sums, counts = bin_totals(minute_of_day(signal), signal.values, _DAY_MIN)
    return _read_only(sums), _read_only(counts)


def count_by_hour(minutes: Indices) -> Indices:
    """How many of these minutes of the day lie in each of the 24 clock hours."""
    return np.bincount(minutes, minlength=_DAY_MIN).reshape(24, 60).sum(axis=1)


def daily_profile(signal: Signal, bin_min: int = 60) -> Floats:
    """The mean at each time of day, in bins of this many minutes.

    A daily total taken from this does not depend on the hours at which the device was off.
    """
    sums, counts = minute_totals(signal)
    firsts = np.arange(0, _DAY_MIN, bin_min)
    return ratio(np.add.reduceat(sums, firsts), np.add.reduceat(counts, firsts))


@shared
def hourly_means(signal: Signal) -> Floats:
    """The mean of the samples that begin in each clock hour."""
    return _read_only(daily_profile(signal))


def mean_day(signal: Signal) -> Floats:
    """The mean of each clock hour. A sample longer than an hour stands for each hour in it."""
    return hourly_means(signal.resample(min(signal.step_s, 3600)))


def hour_lengths(recording: Signal | Hypnogram) -> Floats:
    """How many hours each clock hour lasts, in the day that a daily total is for.

    They are all 1, unless the recording is just one day, in which the clocks change. The hour that
    is skipped then has 0, and the hour that comes twice has 2.
    """
    start, duration_s = recording.start, recording.duration_s
    if start is not None and start.tz is not None and 0 < abs(duration_s - DAY_S) <= 3600:
        begin_s, end_s = local_seconds(start, [0, duration_s])
        if abs(end_s - begin_s - DAY_S) < 1:
            minutes = local_seconds(start, np.arange(0, duration_s, 60))
            return np.bincount(clock_bins(minutes), minlength=24) / 60
    return np.ones(24)


def for_daily_total(hourly: Floats, recording: Signal | Hypnogram) -> Floats:
    """What each clock hour adds to a daily total, from its rate. See :func:`hour_lengths`."""
    lengths = hour_lengths(recording)
    return np.where(lengths > 0, hourly * lengths, 0)


def why_hours_are_missing(hourly: Floats, recording: Signal | Hypnogram) -> str:
    """The cause of the gaps in a mean day, to complete a warning."""
    if _is_under_a_day(recording):
        return UNDER_A_DAY
    empty = np.isnan(hourly)
    if empty.all() and isinstance(recording, Hypnogram):
        return "no epoch is scored as sleep or wake."
    shift = int(np.argmin(empty))  # so that a stretch over midnight is named as one
    spans = [
        f"{clock_text(start + shift)} to {clock_text(stop + shift)}"
        for start, stop in zip(*true_runs(np.roll(empty, -shift)), strict=True)
    ]
    which = "all hours of the day" if empty.all() else "some hours of the day"
    if recording.start is not None and not empty.all():
        which += f" ({', '.join(spans)})"
    return f"{which} have no data on any day, or were masked as non-wear."


def warn_of_missing_hours(what: str, hourly: Floats, recording: Signal | Hypnogram) -> None:
    """Say that a result is lost because the mean day has gaps, and why it has them."""
    kind = "under_a_day" if _is_under_a_day(recording) else "hours_missing"
    warn(lost(what, why_hours_are_missing(hourly, recording)), kind=kind)


def _is_under_a_day(recording: Signal | Hypnogram) -> bool:
    return recording.duration_s < min(DAY_S, 3600 * hour_lengths(recording).sum())


def while_worn(signal: Signal, activity: Signal | None) -> Signal:
    """The signal, missing wherever the same row's activity is."""
    if activity is None or not np.isnan(activity.values).any():
        return signal
    middles_s = signal.offsets_s + signal.step_s / 2 + offset_between(signal, activity)
    at = np.clip(np.floor(middles_s / activity.step_s), -1, activity.n_samples).astype(np.intp)
    off = np.append(np.isnan(activity.values), False)[at]
    return signal.with_values(np.where(off, np.nan, signal.values))
