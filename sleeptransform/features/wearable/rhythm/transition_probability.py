"""kRA and kAR: how readily sustained rest turns into activity, and activity into rest."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.errors import warn
from sleeptransform.features.wearable.activity.movement import (
    STILL_MG,
    THRESHOLD,
    in_short_epochs,
    milli_g_per_unit,
)
from sleeptransform.features.wearable.base import SignalExtractor
from sleeptransform.features.wearable.mean_day import mean_day, why_hours_are_missing
from sleeptransform.numerics.runs import true_runs
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import Rule
from sleeptransform.recordings import Signal

_SPAN = 0.3
_MIN_LENGTHS = 4
_LEAST_REST = 0.05
_FEATURES = [
    Feature("kra", "1/epoch", "kRA: chance that sustained rest ends in an epoch", scale_free=False),
    Feature("kar", "1/epoch", "kAR: the same for sustained activity", scale_free=False),
]


def sustained_probability(inside: NDArray[np.bool_], known: NDArray[np.bool_]) -> float:
    """The chance per epoch that a run of ``inside`` ends, where that is level over run length."""
    starts, stops = true_runs(inside)
    # A run that meets a gap was not seen to end: it is at risk only while it lasts.
    ends = np.append(known, True)[stops]
    lengths, n_ending = np.unique((stops - starts)[ends], return_counts=True)
    if lengths.size < _MIN_LENGTHS:
        return np.nan
    at_risk = np.sort(stops - starts - ~ends)
    n_lasting = at_risk.size - np.searchsorted(at_risk, lengths)
    chance = (n_ending / n_lasting)[:-1] / np.diff(lengths)
    weights = np.sqrt(n_lasting[:-1] + n_lasting[1:])
    distance = np.abs(chance - _lowess(lengths[:-1].astype(float), chance))
    firsts, lasts = true_runs((distance < chance.std(ddof=1)) | (distance < 1e-12))
    if not firsts.size:
        return np.nan
    longest = np.argmax(lasts - firsts)
    level = slice(firsts[longest], lasts[longest])
    return float(np.average(chance[level], weights=weights[level]))


def _lowess(x: Floats, y: Floats) -> Floats:
    """Local lines with tricube weights, without robust passes."""
    apart = x[None, :] - x[:, None]
    reach = np.sort(np.abs(apart), axis=1)[:, [max(int(_SPAN * x.size + 1e-10), 2) - 1]]
    weights = np.clip(1 - (np.abs(apart) / reach) ** 3, 0, None) ** 3
    weights /= weights.sum(axis=1, keepdims=True)
    centre = (weights * apart).sum(axis=1, keepdims=True)
    variance = (weights * (apart - centre) ** 2).sum(axis=1, keepdims=True)
    return (weights * (1 - centre * (apart - centre) / np.maximum(variance, 1e-12))) @ y


class RestActivityTransitions(SignalExtractor):
    """kRA and kAR (Lim et al. 2011), as pyActigraphy computes them. High values mean fragmentation.

    Both are chances per epoch, so compare them at one epoch length only. Samples shorter than the
    paper's 15 s are first joined into 15, 30 or 60 s. A gap ends a run, and is no transition. The
    standard table takes recordings of a day or more.

    Parameters
    ----------
    threshold : float or "auto"
        An epoch is active if it is over this. "auto" is 0 for counts and 20 mg for ENMO.
    prefix : str
        Put before each name, to tell two signals' features apart.
    column : str
        The signal to read.
    n_jobs : int, optional
        Processes to use.
    """

    _standard = (Standard("transitions", 310),)
    _min_days = 1
    _rules: ClassVar[Mapping[str, Rule]] = {"threshold": THRESHOLD}

    def __init__(
        self,
        threshold: float | str = "auto",
        *,
        prefix: str = "",
        column: str = "activity",
        n_jobs: int | None = None,
    ) -> None:
        self.threshold = threshold
        self.prefix = prefix
        self.column = column
        self.n_jobs = n_jobs

    def _plain_features(self) -> Sequence[Feature]:
        return _FEATURES

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        values, threshold = in_short_epochs(signal).values, self.threshold
        if isinstance(threshold, str):
            threshold = STILL_MG / mg if (mg := milli_g_per_unit(signal)) else 0
        known = ~np.isnan(values)
        if (
            isinstance(self.threshold, str)
            and np.sum(values <= threshold) < _LEAST_REST * known.sum()
        ):
            cause = (
                f"hardly any epoch is at or under {threshold:g}, even in sleep. "
                "Give RestActivityTransitions a threshold above this device's noise."
            )
            if np.isnan(hourly := mean_day(signal)).any():
                cause = why_hours_are_missing(hourly, signal)
            warn(f"No kRA or kAR: {cause}")
            return {}
        result = {
            "kra": sustained_probability(values <= threshold, known),
            "kar": sustained_probability(values > threshold, known),
        }
        if lacking := [self._named(name) for name, value in result.items() if np.isnan(value)]:
            warn(
                f"No {' or '.join(lacking)}: too few runs of different lengths lie on either side "
                f"of {threshold:g}. Check that this threshold suits the device."
            )
        return result
