"""Sleep from any scikit-learn classifier, trained on expert labels."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sleeptransform.base import Row
from sleeptransform.docstrings import complete_docstring
from sleeptransform.labellers.base import odd_width, warn_of_lone_night, warn_of_whole_days
from sleeptransform.labellers.classifier import ClassifierLabeller
from sleeptransform.labellers.heart_rate_search import clean_heart_rate
from sleeptransform.numerics.types import Floats
from sleeptransform.numerics.windows import local_mean
from sleeptransform.parameters import NOT_NEGATIVE, POSITIVE, Rule, list_of
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import offset_between

_EPOCH_S = 60
_HIDES_BRIEF_WAKE_MIN = 10  # A mean over this long hides a wake of under 5 min.


@complete_docstring
class LearnedSleepLabeller(ClassifierLabeller):
    """A classifier for whole days, from heart rate, activity or both, in 60 s epochs.

    Each signal, and its change from minute to minute, is turned into ranks within the recording.
    That makes people and devices comparable. The features are those ranks, and their means over
    windows before, around and after each minute. The clock and the place in the file are not used.

    Ranks depend on how much of a recording is sleep, so train on whole days to label whole days. A
    model that was trained only on whole days warns on a night alone, and the reverse.

    Parameters
    ----------
    estimator : classifier, default=None
        Any scikit-learn classifier. None is a standardised logistic regression.
    windows_min : list of float, default=(5, 15, 45, 120)
        The lengths of the windows.
    smooth_min : float, default=15
        The centred window over which the classifier's output is averaged. From 10 on, the labels
        are taken not to show brief awakenings.
    column : str or list of str, default="heart_rate"
        The signals to use, such as ``["heart_rate", "activity"]``. An epoch that lacks one is
        unscored. ``heart_rate`` is cleaned as in :class:`HeartRateSleepLabeller`.
    output : str, default="sleep_wake"
        The column to write.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    Attributes
    ----------
    estimator_ : classifier
        The fitted classifier.
    whole_days_ : float
        The share of the training recordings that cover 18 h or more.

    See Also
    --------
    InBedSleepLabeller : The same for a night in bed.
    RestSleepLabeller : Needs no training.

    Examples
    --------
    >>> from sleeptransform import datasets
    >>> X = datasets.simulate_cohort(2, n_days=2)
    >>> train, test = X.iloc[:2], X.iloc[2:]
    >>> labeller = LearnedSleepLabeller().fit(train, train["sleep_wake"])
    >>> labeller.score(test, test["sleep_wake"]) > 0.8
    True
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "windows_min": list_of(POSITIVE),
        "smooth_min": NOT_NEGATIVE,
    }

    def __init__(
        self,
        estimator: Any = None,
        *,
        windows_min: Sequence[float] = (5, 15, 45, 120),
        smooth_min: float = 15,
        column: str | Sequence[str] = "heart_rate",
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.windows_min = windows_min
        self.smooth_min = smooth_min
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    def _window_features(self, row: Row) -> tuple[Signal, Floats]:
        signals = [
            (clean_heart_rate(signal) if name == "heart_rate" else signal).resample(_EPOCH_S)
            for name, signal in row.items()
        ]
        grid, columns = signals[0], []
        for signal in signals:
            lag = round(offset_between(signal, grid) / _EPOCH_S)
            values = pd.Series(signal.values).reindex(np.arange(grid.n_samples) - lag)
            grid = grid.with_values(np.where(values.isna(), np.nan, grid.values))
            for series in (values, values.diff().abs()):
                ranks = series.rank(pct=True).fillna(0.5).where(values.notna())
                columns.append(ranks.to_numpy())
                for minutes in self.windows_min:
                    width = odd_width(minutes, _EPOCH_S)
                    columns += [
                        ranks.rolling(width, center=True, min_periods=1).mean().to_numpy(),
                        ranks.rolling(width, min_periods=1).mean().to_numpy(),
                        ranks[::-1].rolling(width, min_periods=1).mean().to_numpy()[::-1],
                    ]
        return grid, np.column_stack(columns)

    def _check_length(self, grid: Signal) -> None:
        # A model from before this was recorded may have been trained on either.
        whole_days = getattr(self, "whole_days_", np.nan)
        if whole_days == 1:
            warn_of_lone_night(grid, "Train it on nights, or use InBedSleepLabeller.")
        elif whole_days == 0:
            warn_of_whole_days(grid, "Train it on whole days, or use RestSleepLabeller.")

    def _shows_brief_wake(self) -> bool:
        return self.smooth_min < _HIDES_BRIEF_WAKE_MIN

    def _smoothed(self, probability: Floats) -> Floats:
        return local_mean(probability, odd_width(self.smooth_min, _EPOCH_S))
