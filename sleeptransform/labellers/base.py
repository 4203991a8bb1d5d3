"""What the sleep labellers share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Inputs, RowStep
from sleeptransform.errors import warn
from sleeptransform.numerics.runs import true_runs
from sleeptransform.numerics.types import Indices
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import DAY_S, local_seconds
from sleeptransform.recordings.days import NOON_H, find_day_start
from sleeptransform.recordings.stages import UNSCORED, S, W
from sleeptransform.recordings.units import OF_COLUMN
from sleeptransform.scoring import make_agreement_scorer

WHOLE_DAY_H = 18
FULL_DAY_H = 22
_ONE_DAY_H = 30
_MIN_NIGHT_SEEN = 0.25
_SMALL_HOURS = 6
_LONGEST_NAP_H = 4


class Labeller(RowStep):
    """A step that writes sleep/wake labels. Implement ``_apply_row``."""

    _default_output = "sleep_wake"

    def predict(self, X: Any) -> pd.Series:
        """The sleep/wake Hypnogram of each recording."""
        return self.transform(X)[self.output_column]

    def score(self, X: Any, y: Any) -> float:
        """The mean over the recordings of Cohen's kappa with the expert labels ``y``."""
        return make_agreement_scorer("kappa")(self, X, y)

    def _inputs(self) -> Inputs:
        return {self.column: Signal}


def as_labels(
    grid: Signal, asleep: NDArray[np.bool_], unknown: NDArray[np.bool_] | None = None
) -> Hypnogram:
    """Labels on a signal's grid, unscored where ``unknown``: by default, where it is missing."""
    unknown = np.isnan(grid.values) if unknown is None else unknown
    codes = np.full(grid.n_samples, W, np.int8)
    codes[asleep], codes[unknown] = S, UNSCORED
    labels = Hypnogram.from_codes(codes, epoch_s=grid.step_s, start=grid.start)
    return labels.with_traits(lists_sleeps=False)


class Days:
    """The day, from 0, of each sample of a signal. A recording of up to 30 h is one day.

    For ``day_start_h="auto"``, the signal must be low in sleep.
    """

    def __init__(self, signal: Signal, day_start_h: float | str, usual_h: float = NOON_H) -> None:
        self.number: Indices = np.zeros(signal.n_samples, dtype=np.intp)
        self._shortest_main = [0.0]
        if signal.duration_s > _ONE_DAY_H * 3600:
            asked_h = usual_h if isinstance(day_start_h, str) else day_start_h
            start_h = find_day_start(signal, day_start_h, usual_h=usual_h)
            clock_s = local_seconds(signal.start, signal.offsets_s)
            if signal.start is None:  # It is then taken to begin as a day begins.
                clock_s = clock_s + asked_h * 3600
            days = np.maximum.accumulate((clock_s - start_h * 3600) // DAY_S).astype(np.intp)
            self.number = days - days[0]
            # In a part-day without the small hours, an afternoon's rest is not the main sleep.
            if start_h != asked_h:  # This person's small hours lie opposite their own boundary.
                clock_s = clock_s - (start_h + 12 - _SMALL_HOURS / 2) * 3600
            has_night = np.bincount(self.number, in_small_hours(clock_s)) > 0
            longest_nap = _LONGEST_NAP_H * 3600 / signal.step_s
            self._shortest_main = np.where(has_night, 0, longest_nap).tolist()

    def of(self, start: int, stop: int) -> int:
        """The day of a block, which is that of its middle."""
        return self.number.item((start + stop) // 2)

    def longest(self, blocks: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        """Each day's longest block."""
        longest: dict[int, tuple[int, int]] = {}
        for start, stop in blocks:
            day = self.of(start, stop)
            first, last = longest.get(day, (0, self._shortest_main[day]))
            if stop - start > last - first:
                longest[day] = (start, stop)
        return list(longest.values())


def is_heart_rate(column: str, signal: Signal) -> bool:
    """Whether a labeller that takes any signal is to treat this one as heart rate."""
    return column == "heart_rate" or signal.unit == OF_COLUMN["heart_rate"]


def misses_the_nights(signal: Signal) -> bool:
    """Whether a day or more lacks most of its small hours, as when a watch is charged at night."""
    seen = ~np.isnan(signal.values)
    if signal.start is None or signal.duration_s < FULL_DAY_H * 3600 or seen.all():
        return False
    at_night = in_small_hours(local_seconds(signal.start, signal.offsets_s))
    if at_night.all() or not at_night.any():
        return False
    # Nights are compared with days, so that whole days without the device do not count.
    return bool(seen[at_night].mean() < _MIN_NIGHT_SEEN * seen[~at_night].mean())


def why_not_labelled(signal: Signal, lacks_nights: bool) -> str | None:
    """Why a rule that always finds some sleep must not be applied to this signal; else None."""
    values = signal.values[~np.isnan(signal.values)]
    if values.size == 0 or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return "has no valid values, or never changes"
    return "is missing for most of every night" if lacks_nights else None


def is_whole_day(signal: Signal) -> bool:
    """Whether a signal's values span enough of a day to hold both a night and waking hours."""
    starts, stops = true_runs(~np.isnan(signal.values))
    return bool(starts.size and (stops[-1] - starts[0]) * signal.step_s >= WHOLE_DAY_H * 3600)


def warn_of_lone_night(
    signal: Signal, cure: str = "For a night in bed, use InBedSleepLabeller."
) -> None:
    """Warn if a labeller that needs the waking day for comparison is given a night alone."""
    if not is_whole_day(signal) and not np.isnan(signal.values).all():
        warn(
            f"The recording covers under {WHOLE_DAY_H} h, and this labeller is set for whole "
            f"days, so it may call much of the sleep wake. " + cure,
            kind="labeller_needs_whole_days",
        )


def warn_of_whole_days(signal: Signal, cure: str) -> None:
    """Warn if a labeller that expects mostly sleep is given whole days."""
    if is_whole_day(signal):
        warn(
            f"The recording covers {WHOLE_DAY_H} h or more, and this labeller is set for a night "
            f"in bed, so it may call much of the waking day sleep. " + cure,
            kind="labeller_needs_a_night",
        )


def odd_width(minutes: float, step_s: float) -> int:
    """The samples in a centred window of about this length."""
    return 2 * int(minutes * 30 / step_s + 1e-9) + 1


def in_small_hours(clock_s: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark the clock readings from 00:00 to 06:00."""
    return clock_s - DAY_S * np.floor(clock_s / DAY_S) < _SMALL_HOURS * 3600  # Quicker than %.
