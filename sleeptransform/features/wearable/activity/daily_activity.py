"""How much a person moves in a day."""

from collections.abc import Mapping, Sequence

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.features.wearable.activity.movement import is_level
from sleeptransform.features.wearable.base import SignalExtractor
from sleeptransform.features.wearable.mean_day import (
    for_daily_total,
    hour_lengths,
    mean_day,
    warn_of_missing_hours,
)
from sleeptransform.recordings import Signal

_FEATURES = [
    Feature("total_activity_per_day", "signal/day", "Counts per 24 h; for ENMO, mg x minutes"),
    Feature("mean_activity", "signal", "Counts per minute, or ENMO in mg, over the 24 h"),
]


@complete_docstring
class DailyActivity(SignalExtractor):
    """How much a person moves in 24 h, over sleep and wake alike.

    The total and the mean both come from the mean of each clock hour. So missing time is not
    counted as rest, and the epoch length makes no difference. Every hour of the day must have data
    on at least one day.

    Parameters
    ----------
    prefix : str, default=""
        Put before each column's name, to tell the features of two signals apart.
    column : str, default="activity"
        The column of counts or ENMO.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is all cores.

    See Also
    --------
    PhysicalActivity : The time at each intensity.
    RestActivity : How the activity is spread over the day.

    References
    ----------
    - Buchman AS et al. (2012). Total daily physical activity and the risk of AD and cognitive
      decline in older adults. Neurology 78, 1323-1329.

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
        hourly = for_daily_total(mean_day(signal), signal)
        if np.isnan(hourly).any():
            warn_of_missing_hours("total daily activity", hourly, signal)
            return {}
        minute = hourly.mean() * (1 if is_level(signal) else 60 / signal.step_s)
        mean = minute / hour_lengths(signal).mean()
        return {"total_activity_per_day": 1440 * minute, "mean_activity": mean}
