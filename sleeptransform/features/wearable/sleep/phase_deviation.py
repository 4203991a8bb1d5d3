"""Composite phase deviation: how mistimed and how irregular sleep is, in one number."""

from collections.abc import Collection, Mapping, Sequence
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.errors import warn
from sleeptransform.features.clock_features import circular_difference, circular_mean
from sleeptransform.features.wearable.base import warn_of_no_clock
from sleeptransform.features.wearable.sleep.nights import observed_nights
from sleeptransform.features.wearable.sleep.week import WeekExtractor, has_date, split_week
from sleeptransform.parameters import Rule, one_of

_NAME = "composite_phase_deviation_h"


class CompositePhaseDeviation(WeekExtractor):
    """Composite phase deviation (Fischer et al. 2016) of the main sleeps of :class:`SleepTiming`.

    A night's deviation is the root of the summed squares of its mid-sleep's distances from the
    reference and from the night before's. A night without an observed one directly before it has
    none. The standard table takes recordings of three days or more.

    Parameters
    ----------
    reference : {"mean", "chronotype"}
        The person's mean mid-sleep, or MSFsc as in :class:`SocialJetLag`, which needs nights before
        both free days and workdays.
    free_days : list of str
        For the chronotype, as in :class:`SocialJetLag`.
    day_start_h : float or "auto"
        The clock hour at which a day begins, as in :class:`SleepTiming`.
    column : str
        The column of sleep/wake labels.
    n_jobs : int, optional
        Processes to use.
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
        column: str = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.reference = reference
        self.free_days = free_days
        self.day_start_h = day_start_h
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
        nights = observed_nights(labels, self.day_start_h)
        middles_h = np.array([night.middle_h for night in nights])
        follows = np.diff([night.day for night in nights]) == 1
        if not follows.any():
            warn("No composite phase deviation: no two nights in a row were observed.")
            return {}
        if self.reference == "mean":
            reference_h = circular_mean(middles_h)
        elif has_date(labels):
            reference_h = split_week(labels, nights, self.free_days).chronotype_h
        else:
            reference_h = np.nan
        if np.isnan(reference_h):
            warn(f"No composite phase deviation: the nights do not give a {self.reference}.")
            return {}
        mistimed_h = circular_difference(reference_h, middles_h[1:])
        irregular_h = circular_difference(middles_h[:-1], middles_h[1:])
        return {_NAME: np.hypot(mistimed_h, irregular_h)[follows].mean()}
