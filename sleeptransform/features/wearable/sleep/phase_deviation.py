"""Composite phase deviation: how mistimed and how irregular sleep is, in one number."""

from collections.abc import Collection, Mapping, Sequence
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.clock_features import circular_difference, circular_mean
from sleeptransform.features.wearable.base import warn_of_no_clock
from sleeptransform.features.wearable.sleep.nights import observed_nights
from sleeptransform.features.wearable.sleep.week import WeekExtractor, has_date, split_week
from sleeptransform.messages import lost
from sleeptransform.parameters import Rule, one_of

_NAME = "composite_phase_deviation_h"


@complete_docstring
class CompositePhaseDeviation(WeekExtractor):
    """Composite phase deviation: how mistimed and how irregular sleep is, in one number.

    Each night's mid-sleep has two distances: from a reference time, and from the mid-sleep of the
    night before. The night's deviation is the square root of the sum of their squares. A night
    counts only if the night before it was observed too. The nights are those of
    :class:`SleepTiming`. The standard table takes recordings of three days or more.

    Parameters
    ----------
    reference : {"mean", "chronotype"}, default="mean"
        The person's mean mid-sleep, or the chronotype of :class:`SocialJetLag`. The chronotype
        needs nights before both free days and workdays.
    free_days : list of str, default=("sat", "sun")
        The free days for the chronotype, as in :class:`SocialJetLag`.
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
    SleepRegularity : The regularity of all sleep, naps included.
    SocialJetLag : The difference between free days and workdays.

    References
    ----------
    - Fischer, Vetter and Roenneberg (2016). A novel method to visualise and quantify circadian
      misalignment. Scientific Reports.

    Examples
    --------
    Sleep that moves by two hours from each night to the next:

    >>> from sleeptransform import Hypnogram
    >>> early, late = list("W" * 11 + "S" * 8 + "W" * 5), list("W" * 13 + "S" * 8 + "W" * 3)
    >>> days = Hypnogram((early + late) * 2, epoch_s=3600, start="2025-03-10 12:00")
    >>> CompositePhaseDeviation().transform([days]).round(2)
       composite_phase_deviation_h
    0                         2.24
    """

    _standard = (Standard("phase_deviation", 380),)
    _min_days = 3
    _rules: ClassVar[Mapping[str, Rule]] = {"reference": one_of("mean", "chronotype")}

    def __init__(
        self,
        reference: str = "mean",
        *,
        free_days: Collection[str] = ("sat", "sun"),
        day_start_h: float | str = "auto",
        night_rules: str = "whole_night",
        column: str = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.reference = reference
        self.free_days = free_days
        self.day_start_h = day_start_h
        self.night_rules = night_rules
        self.column = column
        self.n_jobs = n_jobs

    def _features(self) -> Sequence[Feature]:
        reference = "its mean" if self.reference == "mean" else "the chronotype"
        definition = f"CPD: mean distance of mid-sleep from {reference} and from the night before's"
        return [Feature(_NAME, "h", definition)]

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        labels = row[self.column]
        if labels.start is None:
            warn_of_no_clock("a composite phase deviation")
            return {}
        nights = observed_nights(labels, self.day_start_h, self.night_rules)
        middles_h = np.array([night.middle_h for night in nights])
        follows = np.diff([night.day for night in nights]) == 1
        if not follows.any():
            cause = "no two nights in a row were observed."
            warn(lost("composite phase deviation", cause), kind="no_nights_in_a_row")
            return {}
        if self.reference == "mean":
            reference_h = circular_mean(middles_h)
        elif has_date(labels):
            reference_h = split_week(labels, nights, self.free_days).chronotype_h
        else:
            reference_h = np.nan
        if np.isnan(reference_h):
            cause = f"the nights do not give a {self.reference}."
            warn(lost("composite phase deviation", cause), kind="no_reference_mid_sleep")
            return {}
        mistimed_h = circular_difference(reference_h, middles_h[1:])
        irregular_h = circular_difference(middles_h[:-1], middles_h[1:])
        return {_NAME: np.hypot(mistimed_h, irregular_h)[follows].mean()}
