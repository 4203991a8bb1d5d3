"""How far a person walks in a day."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.errors import warn
from sleeptransform.features.wearable.base import WearableExtractor
from sleeptransform.features.wearable.mean_day import mean_day, while_worn, why_hours_are_missing
from sleeptransform.parameters import TEXT, Rule
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import DAY_S

_FEATURES = [Feature("steps_per_day", "count", "Steps per 24 h, from the mean of each clock hour")]


class DailySteps(WearableExtractor):
    """Steps per day, from the mean of each clock hour, so that missing time is not taken for rest.

    Every hour of the day must have been seen. The standard table takes recordings of a day or more
    in which any step was counted.

    Parameters
    ----------
    column : str
        The column of steps per sample.
    activity : str, optional
        Where this signal is missing, as after :class:`MaskNonWear`, so are the steps.
    n_jobs : int, optional
        Processes to use.

    Examples
    --------
    >>> DailySteps().transform([Signal([0, 500] * 12, step_s=3600)])
       steps_per_day
    0         6000.0
    """

    _standard = (Standard("steps", 350),)
    _min_days = 1
    _rules: ClassVar[Mapping[str, Rule]] = {"activity": TEXT.or_none()}

    def __init__(
        self, *, column: str = "steps", activity: str | None = "activity", n_jobs: int | None = None
    ) -> None:
        self.column = column
        self.activity = activity
        self.n_jobs = n_jobs

    def _features(self) -> Sequence[Feature]:
        return _FEATURES

    def _inputs(self) -> Mapping[str, type]:
        return dict.fromkeys(filter(None, (self.column, self.activity)), Signal)

    def _suits(self, row: Row) -> bool:
        return super()._suits(row) and bool((row[self.column].values > 0).any())

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        steps = while_worn(row[self.column], row.get(self.activity or ""))
        hourly = mean_day(steps)
        if np.isnan(hourly).any():
            warn(f"No steps per day: {why_hours_are_missing(hourly, steps)}")
            return {}
        return {"steps_per_day": hourly.mean() * DAY_S / steps.step_s}
