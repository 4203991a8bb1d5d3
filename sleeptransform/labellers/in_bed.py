"""Sleep within a night in bed, learned from polysomnography."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sleeptransform.base import Row
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError
from sleeptransform.labellers.base import is_heart_rate, odd_width, warn_of_whole_days
from sleeptransform.labellers.classifier import ClassifierLabeller
from sleeptransform.labellers.heart_rate_search import clean_heart_rate
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import POSITIVE, Rule, list_of, number
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import offset_between

_EPOCH_S = 30
_NEIGHBOURS = range(-2, 3)
_SETTLING_MIN = (10, 40)
_MOVEMENT_HALF_LIVES = (2, 6, 20)  # These three are in epochs.
_RATE_HALF_LIVES = (6, 20, 60)
_CHANGE_WIDTHS = (3, 11, 41)
_LONGEST_WAIT_MIN = 120
_BASELINE_MIN = 60
_RISE_BPM = 3
_STEADY_BPM = 0.3


@complete_docstring
class InBedSleepLabeller(ClassifierLabeller):
    """A classifier for a night in bed, from movement, heart rate or both, in 30 s epochs.

    Train it on nights with polysomnography. Each recording must begin at about lights off, because
    the time from its start is a feature. Of several signals, the time that they share is labelled.
    A recording of 18 h or more gets a warning.

    Movement is measured against the night's own, so its unit does not matter. Its features are its
    level in and around the epoch, and the time to the nearest movement on either side. Those of
    heart rate are its rank, spread, unsteadiness and rise over the minutes around.

    Parameters
    ----------
    estimator : classifier, default=None
        Any scikit-learn classifier. None is a standardised logistic regression.
    wake_probability : float, default=0.3
        An epoch is wake if its probability of wake is over this. Wake is rare in bed, so 0.5 would
        overstate sleep time.
    windows_min : list of float, default=(2, 5, 10, 20, 40, 80)
        The lengths of the centred windows.
    column : str or list of str, default=("heart_rate", "activity")
        The signals to use. One named "heart_rate" or in "bpm" is cleaned as in
        :class:`HeartRateSleepLabeller`. Any other is movement. An epoch that lacks one is unscored.
    output : str, default="sleep_wake"
        The column to write.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    Attributes
    ----------
    estimator_ : classifier
        The fitted classifier.

    See Also
    --------
    LearnedSleepLabeller : The same for whole days.

    Examples
    --------
    >>> from sleeptransform import datasets
    >>> X = datasets.simulate_cohort(2, n_days=1)[["activity", "heart_rate", "sleep_wake"]]
    >>> nights = X.map(lambda cell: cell.crop(9 * 3600, 21 * 3600))
    >>> train, test = nights.iloc[:2], nights.iloc[2:]
    >>> labeller = InBedSleepLabeller().fit(train, train["sleep_wake"])
    >>> labeller.score(test, test["sleep_wake"]) > 0.7
    True
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "wake_probability": number(above=0, below=1),
        "windows_min": list_of(POSITIVE),
    }

    def __init__(
        self,
        estimator: Any = None,
        *,
        wake_probability: float = 0.3,
        windows_min: Sequence[float] = (2, 5, 10, 20, 40, 80),
        column: str | Sequence[str] = ("heart_rate", "activity"),
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.wake_probability = wake_probability
        self.windows_min = windows_min
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    def _lowest_sleep_probability(self) -> float:
        return 1 - self.wake_probability

    def _check_length(self, grid: Signal) -> None:
        warn_of_whole_days(grid, "Crop it to the time in bed, or use RestSleepLabeller.")

    def _window_features(self, row: Row) -> tuple[Signal, Floats]:
        rates = {name for name, signal in row.items() if is_heart_rate(name, signal)}
        signals = {
            name: clean_heart_rate(signal, epoch_s=_EPOCH_S) if name in rates else signal
            for name, signal in row.items()
        }
        # Movement is brief, so its epochs are kept, and heart rate is fitted to them.
        grid, table = _on_shared_epochs(signals, min(signals, key=lambda name: name in rates))
        widths = [odd_width(minutes, _EPOCH_S) for minutes in self.windows_min]
        since_start_min = pd.Series(grid.offsets_s / 60)
        columns = [np.exp(-since_start_min / minutes) for minutes in _SETTLING_MIN]
        columns.append(np.log1p(since_start_min))
        for name, values in table.items():
            columns += (_of_heart_rate if name in rates else _of_movement)(values, widths)
        return grid, np.nan_to_num(np.column_stack(columns))


def _on_shared_epochs(signals: Mapping[str, Signal], main: str) -> tuple[Signal, pd.DataFrame]:
    """The epochs that all signals share, and a column of values for each signal.

    The epochs are those of the ``main`` signal, and are missing where any signal is.
    """
    grid = signals[main].resample(_EPOCH_S)
    columns = {}
    for name, signal in signals.items():
        lag = round(offset_between(signal, grid) / _EPOCH_S)
        values = signal.resample(_EPOCH_S).values
        columns[name] = pd.Series(values, np.arange(values.size) + lag)
    table = pd.concat(columns, axis=1, join="inner")
    if table.empty:
        raise DataError(f"The signals {list(signals)} share no time. Check their start times.")
    # Without a clock a signal cannot begin later, so the epochs before the shared ones stay.
    first = table.index[0] if grid.start is not None else 0
    table = table.reindex(range(first, table.index[-1] + 1))
    grid = grid.crop(first * _EPOCH_S).with_values(table.sum(axis=1, skipna=False))
    return grid, table.reset_index(drop=True)


def _around(values: pd.Series, width: int) -> Any:
    return values.rolling(width, center=True, min_periods=1)


def _before_and_after(values: pd.Series, half_life: float) -> tuple[pd.Series, pd.Series]:
    return values.ewm(halflife=half_life).mean(), values[::-1].ewm(halflife=half_life).mean()[::-1]


def _of_movement(values: pd.Series, widths: Sequence[int]) -> Iterator[pd.Series]:
    # Most of a night is still, so its lower half shows the sensor's floor and noise.
    lowest, floor = values.quantile([0.05, 0.5])
    above = (values - floor - (floor - lowest)).clip(lower=0)
    level = np.log1p(100 * above / above[above > 0].quantile(0.9)).mask(above == 0, 0)
    moving = np.sign(level)
    for shift in _NEIGHBOURS:
        yield level.shift(shift).fillna(level)
    for width in widths:
        yield np.sqrt(_around(level, width).mean().clip(lower=0))
        yield np.sqrt(_around(moving, width).mean().clip(lower=0))
    for half_life in _MOVEMENT_HALF_LIVES:
        yield from map(np.sqrt, _before_and_after(level, half_life))
    # The same stir means more in a restless night.
    yield pd.Series(np.sqrt(moving.mean()), level.index).where(level.notna())
    minutes = pd.Series(np.arange(len(values)) * _EPOCH_S / 60)
    moved_at = minutes.where(moving > 0)
    for nearest in (moved_at.ffill().fillna(0), moved_at.bfill().fillna(minutes.iloc[-1])):
        yield np.log1p((minutes - nearest).abs().clip(upper=_LONGEST_WAIT_MIN))


def _of_heart_rate(rate: pd.Series, widths: Sequence[int]) -> Iterator[pd.Series]:
    spread = max(rate.quantile(0.75) - rate.quantile(0.25), 1)
    ranks = rate.round(6).rank(pct=True)
    raised = np.arcsinh(
        (rate - _around(rate, odd_width(_BASELINE_MIN, _EPOCH_S)).median()) / spread
    )
    yield ranks
    yield np.arcsinh((rate - rate.median()) / spread)
    for shift in _NEIGHBOURS:
        yield raised.shift(shift).fillna(raised)
    for width in widths:
        yield _around(ranks, width).mean()
        yield np.log1p(_around(rate, width).std() / spread)
    recent, change = rate.ewm(halflife=1).mean(), rate.diff().abs()
    for half_life in _RATE_HALF_LIVES:
        for usual in _before_and_after(rate, half_life):
            yield np.arcsinh((recent - usual) / _RISE_BPM)
    for width in _CHANGE_WIDTHS:
        yield np.log((_around(change, width).mean() + _STEADY_BPM) / (change.mean() + _STEADY_BPM))
