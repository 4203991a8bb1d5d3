"""The fragmentation index: restlessness in the main sleep."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.errors import warn
from sleeptransform.features.wearable.activity.movement import (
    STILL_MG,
    THRESHOLD,
    in_short_epochs,
    milli_g_per_unit,
)
from sleeptransform.features.wearable.base import (
    NO_WHOLE_NIGHT,
    WearableExtractor,
    warn_of_no_clock,
)
from sleeptransform.features.wearable.sleep.nights import observed_nights
from sleeptransform.numerics.arithmetic import mean, ratio
from sleeptransform.numerics.runs import true_runs
from sleeptransform.parameters import TEXT, Rule, one_of
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.days import DAY_START

_SECONDS_PER_COUNT = 15
_MIN_SEEN = 0.9
_MOST_MOBILE_PCT = 75
_FEATURES = [
    Feature(name, "%", definition, scale_free=False)
    for name, definition in {
        "fragmentation_index_pct": "Sum of the next two, in the main sleep window; mean of nights",
        "mobile_pct": "Share of that window's epochs that are mobile",
        "short_immobile_bouts_pct": "Share of its immobile bouts that last one minute",
    }.items()
]


class FragmentationIndex(WearableExtractor):
    """Actiware's fragmentation index (its manual's appendices), as the mean of the nights.

    The nights are the main sleep windows of :class:`SleepTiming` that have 90 % of their activity.
    Samples under 15 s are first joined into 15, 30 or 60 s. Epochs over 60 s have no index.

    Parameters
    ----------
    threshold : float or "auto"
        An epoch is mobile from this value on. "auto" is one count for each 15 s of the epoch, and
        20 mg for ENMO.
    short_bouts : {"one_minute", "up_to_one_minute"}
        The immobile bouts that count. The first is Actiware's rule.
    day_start_h : float or "auto"
        The clock hour at which a day begins, as in :class:`SleepTiming`.
    column, sleep_wake : str
        The columns of the activity and of the sleep/wake labels.
    n_jobs : int, optional
        Processes to use.
    """

    _standard = (Standard("fragmentation", 320),)
    _min_days = 0.5
    _rules: ClassVar[Mapping[str, Rule]] = {
        "threshold": THRESHOLD,
        "short_bouts": one_of("one_minute", "up_to_one_minute"),
        "day_start_h": DAY_START,
        "sleep_wake": TEXT,
    }

    def __init__(
        self,
        threshold: float | str = "auto",
        *,
        short_bouts: str = "one_minute",
        day_start_h: float | str = "auto",
        column: str = "activity",
        sleep_wake: str = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.threshold = threshold
        self.short_bouts = short_bouts
        self.day_start_h = day_start_h
        self.column = column
        self.sleep_wake = sleep_wake
        self.n_jobs = n_jobs

    def _features(self) -> Sequence[Feature]:
        return _FEATURES

    def _inputs(self) -> Mapping[str, type]:
        return {self.column: Signal, self.sleep_wake: Hypnogram}

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        return [self.column, self.sleep_wake]

    def _lacks_input(self, row: Row) -> bool:
        return row[self.column] is None or row[self.sleep_wake] is None

    def _suits(self, row: Row) -> bool:
        has_clock = row[self.sleep_wake].start is not None
        return super()._suits(row) and has_clock and row[self.column].step_s <= 60

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        activity, labels = in_short_epochs(row[self.column]), row[self.sleep_wake]
        if labels.start is None:
            warn_of_no_clock("nights for a fragmentation index")
            return {}
        if activity.step_s > 60:
            warn("No fragmentation index: it needs epochs of at most 60 s. Export shorter ones.")
            return {}
        threshold = self.threshold
        if isinstance(threshold, str):
            mg = milli_g_per_unit(activity)
            threshold = STILL_MG / mg if mg else activity.step_s / _SECONDS_PER_COUNT
        lead_s, shares = offset_between(labels, activity), []
        nights = observed_nights(labels, self.day_start_h)
        for night in nights:
            first, stop = (
                round((edge * labels.epoch_s + lead_s) / activity.step_s)
                for edge in (night.epochs.start, night.epochs.stop)
            )
            values = activity.values[max(first, 0) : max(stop, 0)]
            if np.count_nonzero(~np.isnan(values)) >= _MIN_SEEN * max(stop - first, 1):
                shares.append(
                    self._shares(values >= threshold, values < threshold, activity.step_s)
                )
        if not shares:
            cause = "no main sleep window has its activity." if nights else NO_WHOLE_NIGHT
            warn(f"No fragmentation index: {cause}")
            return {}
        mobile, short = map(mean, zip(*shares, strict=True))
        if isinstance(self.threshold, str) and mobile > _MOST_MOBILE_PCT:
            warn(
                f"No fragmentation index: {mobile:.0f}% of the sleep is at or over {threshold:g}. "
                "Give FragmentationIndex a threshold above this device's noise."
            )
            return {}
        return dict(
            zip((each.name for each in _FEATURES), (mobile + short, mobile, short), strict=True)
        )

    def _shares(
        self, mobile: NDArray[np.bool_], immobile: NDArray[np.bool_], epoch_s: float
    ) -> tuple[float, float]:
        starts, stops = true_runs(immobile)
        lengths, minute = stops - starts, round(60 / epoch_s)
        short = lengths == minute if self.short_bouts == "one_minute" else lengths <= minute
        return 100 * mobile.sum() / (mobile | immobile).sum(), ratio(100 * short.sum(), short.size)
