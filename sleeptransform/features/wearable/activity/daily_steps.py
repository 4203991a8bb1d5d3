"""How far a person walks in a day."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.errors import warn
from sleeptransform.features.wearable.base import WearableExtractor
from sleeptransform.features.wearable.mean_day import mean_day, while_worn, why_hours_are_missing
from sleeptransform.messages import lost
from sleeptransform.parameters import TEXT, Rule
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import DAY_S, local_seconds

_WORN_DAY_H = 10
_FEATURES = [Feature("steps_per_day", "count", "Steps per 24 h, from the mean of each clock hour")]


class DailySteps(WearableExtractor):
    """Steps per day, from the mean of each clock hour, so that missing time is not taken for rest.

    A device that is taken off every night, as on the hip, gives what it counted on days with 10 h
    of wear, and a warning. The standard table takes recordings of a day or more with any steps.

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
        counted: Signal = row[self.column]
        steps = while_worn(counted, row.get(self.activity or ""))
        hourly = mean_day(steps)
        if np.isnan(hourly).any():
            on_worn_days = mean_day(_on_worn_days(counted, steps))
            if not np.isnan(on_worn_days).any():
                warn(
                    f"Steps per day are those counted on days with {_WORN_DAY_H} h of wear, since "
                    + why_hours_are_missing(hourly, steps),
                    kind="steps_of_worn_days",
                )
                hourly = on_worn_days
        if np.isnan(hourly).any():
            warn(lost("steps per day", why_hours_are_missing(hourly, steps)), kind="hours_missing")
            return {}
        return {"steps_per_day": hourly.mean() * DAY_S / steps.step_s}


def _on_worn_days(counted: Signal, worn: Signal) -> Signal:
    day = np.floor(local_seconds(worn.start, worn.offsets_s) / DAY_S + 1e-9).astype(np.intp)
    worn_h = np.bincount(day, ~np.isnan(worn.values)) * worn.step_s / 3600
    return counted.with_values(np.where(worn_h[day] >= _WORN_DAY_H, counted.values, np.nan))
