"""Sleep over whole days, from movement on any scale or from heart rate."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Row
from sleeptransform.errors import warn
from sleeptransform.labellers.base import (
    Labeller,
    as_labels,
    is_heart_rate,
    misses_the_nights,
    odd_width,
    warn_of_lone_night,
)
from sleeptransform.labellers.heart_rate_search import clean_heart_rate
from sleeptransform.labellers.two_states import best_path, local_mean, lower_cluster
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import mask_of, runs, true_runs
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import NOT_NEGATIVE, POSITIVE, Rule, number
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.gaps import bridged


class _Defaults(NamedTuple):
    threshold: float
    min_sleep_min: float


# The grid that these come from, and its held-out scores, are in tests/benchmarks/labelling.py.
_FOR_MOVEMENT = _Defaults(threshold=0.3, min_sleep_min=45)
_FOR_HEART_RATE = _Defaults(threshold=0.4, min_sleep_min=60)

_EPOCH_S = 60
_FIRST_SPLIT_MIN = 120
_LEVEL_MIN = 30
_N_PASSES = 5
_SHORT_GAP_MIN = 10
_FAINTEST_MOVEMENT = 1e-3  # As a share of brisk movement.
_NOISE_QUANTILES = (0.05, 0.5)
_UNSTEADINESS_EPOCHS = 9
_UNSTEADINESS_WEIGHT = 0.4
_SHORTEST_STILL_MIN = 5
_LONGEST_STILL_MIN = 16 * 60
_LONGEST_STILL_SLEEP_MIN = 180
_MUCH_UNWORN = 0.1


class RestSleepLabeller(Labeller):
    """Label sustained rest as sleep, between the person's own levels of sleep and of wake.

    For whole days of any movement signal (counts on any scale, ENMO) or of heart rate. It needs no
    training, and assumes neither a time of day, nor one sleep a day, nor an amount of sleep. It
    finds periods of sleep, naps and long awakenings, but not the brief awakenings within them, and
    takes lying still for sleep.

    Each minute is placed on a scale from 0, the recording's usual level at rest, to 1, its usual
    level awake. Movement is taken by its logarithm; heart rate by the ranks of its level and of its
    unsteadiness. The labels are those that best follow that scale at a cost for each change of
    state. They are in 60 s epochs, or the signal's own if those are longer. Gaps are unscored.

    Parameters
    ----------
    threshold : float, optional
        The point on that scale under which a minute speaks for sleep. By default 0.3 for movement
        and 0.4 for heart rate.
    min_sleep_min : float, optional
        The length at which usual rest, amid wake, just counts as sleep; by default 45 for movement
        and 60 for heart rate. It sets the cost of a change, so usual wake amid sleep needs
        ``threshold / (1 - threshold)`` times as long: 19 and 40 min.
    max_still_min : float or None
        A signal that does not change at all for this long is taken for a device that is not worn,
        and is unscored. For devices that give 0 through much of a night, the limit rises to twice
        the 90th percentile of the recording's own still spells, and up to 3 h amid sleep is sleep.
        None scores all.
    column : str
        The signal. It is heart rate if its name is "heart_rate" or its unit "bpm"; values outside
        25 to 220 are then missing, and gaps of up to 15 min are bridged.
    output : str
        The column to write.
    n_jobs : int, optional
        Processes to use.

    Examples
    --------
    >>> from sleeptransform import datasets
    >>> X = datasets.simulate_cohort(1, n_days=3)
    >>> RestSleepLabeller().score(X, X["sleep_wake"]) > 0.9
    True
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "threshold": number(above=0, below=1).or_none(),
        "min_sleep_min": NOT_NEGATIVE.or_none(),
        "max_still_min": POSITIVE.or_none(),
    }

    def __init__(
        self,
        *,
        threshold: float | None = None,
        min_sleep_min: float | None = None,
        max_still_min: float | None = 60,
        column: str = "activity",
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.threshold = threshold
        self.min_sleep_min = min_sleep_min
        self.max_still_min = max_still_min
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    def _apply_row(self, row: Row) -> Hypnogram:
        signal: Signal = row[self.column]
        if is_heart_rate(self.column, signal):
            signal, measure, defaults = clean_heart_rate(signal), _arousal, _FOR_HEART_RATE
        else:
            signal = signal.resample(max(_EPOCH_S, signal.step_s))
            measure, defaults = _movement, _FOR_MOVEMENT
        warn_of_lone_night(signal)
        flat = _flat_lines(signal, self.max_still_min)
        worn = _without(signal, flat)
        if misses_the_nights(worn) and not misses_the_nights(signal):
            warn(
                f"The {self.column} signal does not change for most of every night, which is taken "
                "for still sleep. If the device was off then, put MaskNonWear first.",
                kind="flat_nights_taken_for_sleep",
            )
            flat = _flat_lines(signal, _LONGEST_STILL_MIN)
            worn = _without(signal, flat)
        if flaw := _flaw(worn):
            warn(
                f"The {self.column} signal {flaw}, so all is unscored.",
                kind="signal_cannot_be_labelled",
            )
            return as_labels(signal, flat, np.ones_like(flat))
        threshold = defaults.threshold if self.threshold is None else self.threshold
        shortest = defaults.min_sleep_min if self.min_sleep_min is None else self.min_sleep_min
        asleep = _asleep(measure(worn), signal.step_s, threshold, shortest)
        still_sleep = _amid_sleep(flat, asleep, signal.step_s)
        unworn = flat & ~still_sleep
        if unworn.mean() > _MUCH_UNWORN:
            warn(
                f"The {self.column} signal does not change for {unworn.mean():.0%} of the time, "
                "which is left unscored. If the device was worn then, raise "
                + argument("max_still_min")
                + ".",
                kind="flat_signal_unscored",
            )
        return as_labels(signal, asleep | still_sleep, unworn | np.isnan(signal.values))


def _without(signal: Signal, marked: NDArray[np.bool_]) -> Signal:
    return signal.with_values(np.where(marked, np.nan, signal.values))


def _flaw(signal: Signal) -> str | None:
    """Why a rule that always finds some rest must not be applied; or None."""
    values = signal.values[~np.isnan(signal.values)]
    if values.size == 0 or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return "has no valid values, or never changes"
    return "is missing for most of every night" if misses_the_nights(signal) else None


def _flat_lines(signal: Signal, max_still_min: float | None) -> NDArray[np.bool_]:
    """Mark where the signal stays the same for much longer than is usual in this recording."""
    if max_still_min is None:
        return np.zeros(signal.n_samples, dtype=bool)
    # Single precision hides the round-off that averaging leaves in a constant.
    starts, stops = runs(signal.values.astype(np.float32))
    length_min = np.where(stops - starts > 1, (stops - starts) * signal.step_s / 60, 0)
    spells = length_min[length_min >= _SHORTEST_STILL_MIN]
    unusual = 2 * np.quantile(spells, 0.9) if spells.size else 0
    flat = length_min >= max(max_still_min, min(unusual, _LONGEST_STILL_MIN))
    return mask_of(starts[flat], stops[flat], signal.n_samples)


def _amid_sleep(
    flat: NDArray[np.bool_], asleep: NDArray[np.bool_], step_s: float
) -> NDArray[np.bool_]:
    """Mark the flat lines with sleep on both sides, that are the lesser part of that sleep."""
    kept = np.zeros_like(flat)
    for start, stop in zip(*true_runs(flat | asleep), strict=True):
        if 2 * flat[start:stop].sum() < stop - start:
            first, last = start + np.flatnonzero(asleep[start:stop])[[0, -1]]
            kept[first:last] = flat[first:last]
    starts, stops = true_runs(kept)
    brief = (stops - starts) * step_s <= 60 * _LONGEST_STILL_SLEEP_MIN
    return mask_of(starts[brief], stops[brief], flat.size)


def _movement(signal: Signal) -> Floats:
    """The logarithm of movement above the sensor's noise. The unit cancels out."""
    values = signal.values - np.nanmin(signal.values)
    above = np.maximum(values - np.nanquantile(values, 0.05), 0)
    above = above if (above > 0).any() else values
    brisk = np.quantile(above[above > 0], 0.75)
    resting = _first_split(np.log1p(100 * above / brisk), signal.step_s)
    # A sensor that never gives 0 has a floor, and noise around it that is no movement.
    lowest, floor = np.quantile(values[resting], _NOISE_QUANTILES) if resting.any() else (0, 0)
    faintest = max(_FAINTEST_MOVEMENT * brisk, floor - lowest)
    return np.log1p(np.maximum(values - floor, 0) / faintest)


def _arousal(signal: Signal) -> Floats:
    """Heart rate is low and steady in sleep; at waking rest it is often low, but seldom steady."""
    level = pd.Series(signal.values).round(6)
    change = level.diff().abs().rolling(_UNSTEADINESS_EPOCHS, center=True, min_periods=1).median()
    ranks = level.rank(pct=True)
    unsteady = change.round(6).where(level.notna()).rank(pct=True).fillna(ranks)
    return (ranks + _UNSTEADINESS_WEIGHT * (unsteady - ranks)).to_numpy()


def _first_split(values: Floats, step_s: float) -> NDArray[np.bool_]:
    return lower_cluster(local_mean(values, odd_width(_FIRST_SPLIT_MIN, step_s)))


def _asleep(
    values: Floats, step_s: float, threshold: float, min_sleep_min: float
) -> NDArray[np.bool_]:
    """Find the two levels from the labels and the labels from the levels, in turn."""
    known, levels = ~np.isnan(values), local_mean(values, odd_width(_LEVEL_MIN, step_s))
    asleep = _first_split(values, step_s)
    # Scattered gaps must not thin the evidence for a nap. They stay unscored all the same.
    values = bridged(values, _SHORT_GAP_MIN * 60 / step_s)
    for _ in range(_N_PASSES):
        awake = known & ~asleep
        if not (asleep.any() and awake.any()):
            break
        rest, wake = np.median(levels[asleep]), np.median(levels[awake])
        if wake <= rest:
            return np.zeros_like(asleep)
        evidence = (threshold - (values - rest) / (wake - rest)) * step_s / 60
        asleep = known & best_path(evidence, threshold * min_sleep_min / 2)
    return asleep
