"""How far a person walks in a day."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Inputs, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.wearable.base import WearableExtractor
from sleeptransform.features.wearable.mean_day import (
    for_daily_total,
    mean_day,
    warn_of_missing_hours,
    while_worn,
    why_hours_are_missing,
)
from sleeptransform.parameters import TEXT, Rule
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import DAY_S, local_seconds

_WORN_DAY_H = 10
_FEATURES = [Feature("steps_per_day", "count", "Steps per 24 h, from the mean of each clock hour")]


@complete_docstring
class DailySteps(WearableExtractor):
    """How many steps a person takes in 24 h.

    The total comes from the mean of each clock hour, so missing time is not counted as rest. A
    device that is taken off every night, as on the hip, has no such mean for the night. It gives
    what it counted on the days with 10 h of wear, and a warning. The standard table takes
    recordings of a day or more that have any steps.

    Parameters
    ----------
    column : str, default="steps"
        The column of steps in each sample.
    activity : str or None, default="activity"
        A column of activity, used if the row has it. Where it is missing, as after
        :class:`MaskOffWrist`, the steps are missing too.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is all cores.

    See Also
    --------
    DailyActivity : The same total for counts or ENMO.

    References
    ----------
    Taking the total from the mean of each clock hour is this project's own rule.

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

    def _inputs(self) -> Inputs:
        return {self.column: Signal, self.activity: Signal}

    def _suits(self, row: Row) -> bool:
        return super()._suits(row) and bool((row[self.column].values > 0).any())

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        counted: Signal = row[self.column]
        steps = while_worn(counted, row.get(self.activity or ""))
        hourly = for_daily_total(mean_day(steps), steps)
        if np.isnan(hourly).any():
            on_worn_days = for_daily_total(mean_day(_on_worn_days(counted, steps)), steps)
            if not np.isnan(on_worn_days).any():
                warn(
                    f"Steps per day are those counted on days with {_WORN_DAY_H} h of wear, since "
                    + why_hours_are_missing(hourly, steps),
                    kind="steps_of_worn_days",
                )
                hourly = on_worn_days
        if np.isnan(hourly).any():
            warn_of_missing_hours("steps per day", hourly, steps)
            return {}
        return {"steps_per_day": hourly.mean() * DAY_S / steps.step_s}


def _on_worn_days(counted: Signal, worn: Signal) -> Signal:
    day = np.floor(local_seconds(worn.start, worn.offsets_s) / DAY_S + 1e-9).astype(np.intp)
    worn_h = np.bincount(day, ~np.isnan(worn.values)) * worn.step_s / 3600
    return counted.with_values(np.where(worn_h[day] >= _WORN_DAY_H, counted.values, np.nan))
