"""The fragmentation index: restlessness in the main sleep."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sleeptransform.base import Feature, Inputs, Needed, Row, Standard
from sleeptransform.docstrings import complete_docstring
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
from sleeptransform.features.wearable.sleep.nights import (
    NIGHT_RULES,
    OLDER_NIGHT_RULES,
    Night,
    observed_nights,
)
from sleeptransform.messages import lost
from sleeptransform.numerics.arithmetic import mean, ratio
from sleeptransform.numerics.runs import true_runs
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import DAY_START, TEXT, Rule, one_of
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import offset_between

SECONDS_PER_COUNT = 15  # Actiware calls an epoch mobile from one count for each 15 s.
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


@complete_docstring
class FragmentationIndex(WearableExtractor):
    """Actiware's fragmentation index: how restless the main sleep is, as the mean of the nights.

    The nights are the main sleep windows of :class:`SleepTiming` that have 90 % of their activity.
    Samples under 15 s are first joined into 15, 30 or 60 s. Epochs over 60 s have no index.

    Parameters
    ----------
    threshold : float or "auto", default="auto"
        An epoch is mobile from this value on. "auto" is one count for each 15 s of the epoch, and
        20 mg for ENMO.
    short_bouts : {"one_minute", "up_to_one_minute"}, default="one_minute"
        Which immobile bouts are short. Actiware counts those of exactly one minute.
    day_start_h : float or "auto", default="auto"
        The clock hour at which a day begins, as in :class:`SleepTiming`.
    night_rules : {"whole_night", "long_bouts"}, default="whole_night"
        The rules that find the nights, as in :class:`SleepTiming`.
    column : str, default="activity"
        The column of the activity.
    sleep_wake : str, default="sleep_wake"
        The column of sleep/wake labels.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    SleepTiming : Wake and awakenings in the same nights, from the labels.
    RestActivityTransitions : Fragmentation over the whole day.

    References
    ----------
    - Philips Respironics, the appendices of the Actiware software manual.

    Examples
    --------
    One mobile minute in every ten:

    >>> import pandas as pd
    >>> start = "2025-03-10 12:00"
    >>> activity = Signal(([50] + [0] * 9) * 144, step_s=60, start=start)
    >>> labels = Hypnogram(list("W" * 11 + "S" * 8 + "W" * 5), epoch_s=3600, start=start)
    >>> X = pd.DataFrame({"activity": [activity], "sleep_wake": [labels]})
    >>> FragmentationIndex().transform(X)
       fragmentation_index_pct  mobile_pct  short_immobile_bouts_pct
    0                     10.0        10.0                       0.0
    """

    _standard = (Standard("fragmentation", 320),)
    _min_days = 0.5
    _in_older_pickles = OLDER_NIGHT_RULES
    _rules: ClassVar[Mapping[str, Rule]] = {
        "threshold": THRESHOLD,
        "short_bouts": one_of("one_minute", "up_to_one_minute"),
        "day_start_h": DAY_START,
        "night_rules": NIGHT_RULES,
        "sleep_wake": TEXT,
    }

    def __init__(
        self,
        threshold: float | str = "auto",
        *,
        short_bouts: str = "one_minute",
        day_start_h: float | str = "auto",
        night_rules: str = "whole_night",
        column: str = "activity",
        sleep_wake: str = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.threshold = threshold
        self.short_bouts = short_bouts
        self.day_start_h = day_start_h
        self.night_rules = night_rules
        self.column = column
        self.sleep_wake = sleep_wake
        self.n_jobs = n_jobs

    def _features(self) -> Sequence[Feature]:
        return _FEATURES

    def _inputs(self) -> Inputs:
        return {self.column: Signal, self.sleep_wake: Needed(Hypnogram)}

    def _suits(self, row: Row) -> bool:
        labels: Hypnogram = row[self.sleep_wake]
        holds_a_night = labels.main_sleep_s is not None or super()._suits(row)
        return holds_a_night and labels.start is not None and row[self.column].step_s <= 60

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        activity, labels = in_short_epochs(row[self.column]), row[self.sleep_wake]
        if labels.start is None:
            warn_of_no_clock("nights for a fragmentation index")
            return {}
        if activity.step_s > 60:
            cause = "it needs epochs of at most 60 s. Export shorter ones."
            warn(lost("fragmentation index", cause), kind="epochs_over_a_minute")
            return {}
        threshold = self.threshold
        if isinstance(threshold, str):
            mg = milli_g_per_unit(activity)
            threshold = STILL_MG / mg if mg else activity.step_s / SECONDS_PER_COUNT
        nights = observed_nights(labels, self.day_start_h, self.night_rules)
        if not nights:
            warn(lost("fragmentation index", NO_WHOLE_NIGHT), kind="no_whole_night")
            return {}
        shares = [
            self._shares(values >= threshold, values < threshold, activity.step_s)
            for values in _activity_in(nights, labels, activity)
        ]
        if not shares:
            cause = "the activity is missing in every main sleep window."
            warn(lost("fragmentation index", cause), kind="no_activity_in_sleep")
            return {}
        mobile, short = map(mean, zip(*shares, strict=True))
        if isinstance(self.threshold, str) and mobile > _MOST_MOBILE_PCT:
            cause = (
                f"{mobile:.0f}% of the sleep is at or over {threshold:g}. "
                "Give FragmentationIndex a threshold above this device's noise."
            )
            warn(lost("fragmentation index", cause), kind="mobile_all_night")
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
        n_mobile, n_immobile, n_short = map(np.count_nonzero, (mobile, immobile, short))
        return 100 * n_mobile / (n_mobile + n_immobile), ratio(100 * n_short, short.size)


def _activity_in(nights: list[Night], labels: Hypnogram, activity: Signal) -> Iterator[Floats]:
    """The activity of each night that has nearly all of it."""
    lead_s = offset_between(labels, activity)
    for night in nights:
        first, stop = (
            round((edge * labels.epoch_s + lead_s) / activity.step_s)
            for edge in (night.epochs.start, night.epochs.stop)
        )
        values = activity.values[max(first, 0) : max(stop, 0)]
        if np.count_nonzero(~np.isnan(values)) >= _MIN_SEEN * max(stop - first, 1):
            yield values
