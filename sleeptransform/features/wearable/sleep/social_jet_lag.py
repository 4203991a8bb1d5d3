"""How far sleep on free days lies from sleep on workdays."""

from collections.abc import Collection, Mapping, Sequence

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.clock_features import (
    circular_difference,
    clock_features,
    clock_values,
)
from sleeptransform.features.wearable.sleep.nights import observed_nights
from sleeptransform.features.wearable.sleep.week import WeekExtractor, has_date, split_week
from sleeptransform.messages import lost

_FEATURES = [
    Feature("social_jet_lag_h", "h", "Mid-sleep before free days less that before workdays"),
    Feature("social_jet_lag_abs_h", "h", "The same without its sign"),
    Feature("social_jet_lag_corrected_h", "h", "Jankowski's form, which leaves out catch-up sleep"),
    *clock_features("midsleep_free", "MSF: mean mid-sleep before free days"),
    *clock_features("midsleep_work", "MSW: mean mid-sleep before workdays"),
    *clock_features("chronotype", "MSFsc: MSF corrected for catch-up sleep"),
    Feature("n_free_nights", "count", "Observed nights that end on a free day", is_quality=True),
    Feature("n_work_nights", "count", "Observed nights that end on a workday", is_quality=True),
]


@complete_docstring
class SocialJetLag(WeekExtractor):
    """Social jet lag and chronotype: how sleep before free days differs from that before workdays.

    Mid-sleep is the middle of a main sleep window of :class:`SleepTiming`. Alarms are not known, so
    the chronotype (MSFsc) is always given. The standard table takes dated recordings of five days
    or more.

    Parameters
    ----------
    free_days : list of str, default=("sat", "sun")
        From "mon" to "sun". A night belongs to the day on which it ends, so the default takes
        Friday and Saturday nights.
    day_start_h : float or "auto", default="auto"
        The clock hour at which a day begins, as in :class:`SleepTiming`.
    night_rules : {"whole_night", "long_bouts"}, default="whole_night"
        The rules that find the nights, as in :class:`SleepTiming`.
    column : str, default="sleep_wake"
        The column of sleep/wake labels.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    SleepTiming : The nights that are compared.
    CompositePhaseDeviation : Mistimed and irregular sleep, for people without a working week.

    References
    ----------
    - Wittmann et al. (2006), for social jet lag.
    - Roenneberg, Allebrandt, Merrow and Vetter (2012). Social jetlag and obesity. Current Biology
      22(10), 939-943.
    - Jankowski (2017). Social jet lag: sleep-corrected formula. Chronobiology International 34(4),
      531-535.

    Examples
    --------
    A week from Monday noon, with sleep two hours later on Friday and Saturday:

    >>> from sleeptransform import Hypnogram
    >>> work, free = list("W" * 11 + "S" * 8 + "W" * 5), list("W" * 13 + "S" * 8 + "W" * 3)
    >>> week = Hypnogram(work * 4 + free * 2 + work, epoch_s=3600, start="2025-03-10 12:00")
    >>> SocialJetLag().transform([week])[["social_jet_lag_h", "chronotype_h"]]
       social_jet_lag_h  chronotype_h
    0               2.0           5.0
    """

    _standard = (Standard("social_jet_lag", 370),)
    _min_days = 5

    def __init__(
        self,
        free_days: Collection[str] = ("sat", "sun"),
        *,
        day_start_h: float | str = "auto",
        night_rules: str = "whole_night",
        column: str = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.free_days = free_days
        self.day_start_h = day_start_h
        self.night_rules = night_rules
        self.column = column
        self.n_jobs = n_jobs

    def _features(self) -> Sequence[Feature]:
        return _FEATURES

    def _suits(self, row: Row) -> bool:
        return super()._suits(row) and has_date(row[self.column])

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        labels = row[self.column]
        if not has_date(labels):
            cause = "the recording has no date. Give it a start with one."
            warn(lost("social jet lag", cause), kind="no_date")
            return {}
        week = split_week(
            labels, observed_nights(labels, self.day_start_h, self.night_rules), self.free_days
        )
        work, free = week.work, week.free
        if not (work.n_nights and free.n_nights):
            day = "workday" if free.n_nights else "free day"
            cause = f"no night before a {day} was observed."
            warn(lost("social jet lag", cause), kind="no_free_day_or_workday")
        lag_h = float(circular_difference(free.middle_h, work.middle_h))
        half_excess_h = (free.duration_h - work.duration_h) / 2
        onsets_h, wakings_h = lag_h - half_excess_h, lag_h + half_excess_h
        by_waking = half_excess_h < 0 and wakings_h >= -1e-9
        return {
            "social_jet_lag_h": lag_h,
            "social_jet_lag_abs_h": abs(lag_h),
            "social_jet_lag_corrected_h": abs(wakings_h if by_waking else onsets_h),
            **clock_values("midsleep_free", free.middle_h),
            **clock_values("midsleep_work", work.middle_h),
            **clock_values("chronotype", week.chronotype_h),
            "n_free_nights": free.n_nights,
            "n_work_nights": work.n_nights,
        }
