"""How much a person moves in a day."""

from collections.abc import Mapping, Sequence

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.errors import warn
from sleeptransform.features.wearable.activity.movement import is_level
from sleeptransform.features.wearable.base import SignalExtractor
from sleeptransform.features.wearable.mean_day import mean_day, why_hours_are_missing
from sleeptransform.messages import lost
from sleeptransform.recordings import Signal

_FEATURES = [
    Feature("total_activity_per_day", "signal/day", "Counts per 24 h; for ENMO, mg x minutes"),
    Feature("mean_activity", "signal", "Counts per minute, or ENMO in mg, over the 24 h"),
]


class DailyActivity(SignalExtractor):
    """Total daily activity (Buchman et al. 2012), and its mean, over sleep and wake alike.

    Both come from the mean of each clock hour, so missing time is not counted as rest, and the
    epoch length makes no difference. Every hour of the day must have been seen.

    Parameters
    ----------
    prefix : str
        Put before each name, to tell two signals' features apart.
    column : str
        The signal to read.
    n_jobs : int, optional
        Processes to use.

    Examples
    --------
    >>> DailyActivity().transform([Signal([5] * 2880, step_s=30)])
       total_activity_per_day  mean_activity
    0                 14400.0           10.0
    """

    _standard = (Standard("daily_activity", 340),)
    _min_days = 1

    def __init__(
        self, *, prefix: str = "", column: str = "activity", n_jobs: int | None = None
    ) -> None:
        self.prefix = prefix
        self.column = column
        self.n_jobs = n_jobs

    def _plain_features(self) -> Sequence[Feature]:
        return _FEATURES

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        hourly = mean_day(signal)
        if np.isnan(hourly).any():
            warn(
                lost("total daily activity", why_hours_are_missing(hourly, signal)),
                kind="hours_missing",
            )
            return {}
        minute = hourly.mean() * (1 if is_level(signal) else 60 / signal.step_s)
        return {"total_activity_per_day": 1440 * minute, "mean_activity": minute}
