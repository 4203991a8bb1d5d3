"""kRA and kAR: how readily sustained rest turns into activity, and activity into rest."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.wearable.activity.movement import (
    STILL_MG,
    THRESHOLD,
    in_short_epochs,
    milli_g_per_unit,
)
from sleeptransform.features.wearable.base import SignalExtractor
from sleeptransform.features.wearable.mean_day import (
    mean_day,
    warn_of_missing_hours,
)
from sleeptransform.messages import lost
from sleeptransform.numerics.arithmetic import sample_sd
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
    n_of_length = np.bincount((stops - starts)[ends])
    lengths = np.flatnonzero(n_of_length)
    if lengths.size < _MIN_LENGTHS:
        return np.nan
    at_risk = np.sort(stops - starts - ~ends)
    n_lasting = at_risk.size - np.searchsorted(at_risk, lengths)
    chance = (n_of_length[lengths] / n_lasting)[:-1] / np.diff(lengths)
    weights = np.sqrt(n_lasting[:-1] + n_lasting[1:])
    distance = np.abs(chance - _lowess(lengths[:-1].astype(float), chance))
    firsts, lasts = true_runs((distance < sample_sd(chance)) | (distance < 1e-12))
    if not firsts.size:
        return np.nan
    longest = np.argmax(lasts - firsts)
    level = slice(firsts[longest], lasts[longest])
    return float(chance[level] @ weights[level] / weights[level].sum())


def _lowess(x: Floats, y: Floats) -> Floats:
    """Local lines with tricube weights, without robust passes."""
    apart = x[None, :] - x[:, None]
    reach = np.sort(np.abs(apart), axis=1)[:, [max(int(_SPAN * x.size + 1e-10), 2) - 1]]
    distance = np.minimum(np.abs(apart) / reach, 1)
    nearness = 1 - distance * distance * distance  # Products are many times as fast as ** 3.
    weights = nearness * nearness * nearness
    weights /= weights.sum(axis=1, keepdims=True)
    centre = (weights * apart).sum(axis=1, keepdims=True)
    variance = (weights * (apart - centre) ** 2).sum(axis=1, keepdims=True)
    return (weights * (1 - centre * (apart - centre) / np.maximum(variance, 1e-12))) @ y


@complete_docstring
class RestActivityTransitions(SignalExtractor):
    """How readily sustained rest turns into activity (kRA), and activity into rest (kAR).

    High values mean that rest and activity are fragmented. Both are computed as in pyActigraphy.
    They are chances per epoch, so compare them at one epoch length only. Samples shorter than the
    paper's 15 s are first joined into 15, 30 or 60 s. A gap ends a run, and is no transition. The
    standard table has these features for recordings of a day or more.

    Parameters
    ----------
    threshold : float or "auto", default="auto"
        An epoch is active if it is over this. "auto" is 0 for counts and 20 mg for ENMO.
    prefix : str, default=""
        Put before each name, to tell two signals' features apart.
    column : str, default="activity"
        The column that holds the signal.
    n_jobs : int, optional
        How many processes to use.

    See Also
    --------
    FragmentationIndex : Restlessness within the main sleep.

    References
    ----------
    - Lim ASP et al. (2011). Quantification of the fragmentation of rest-activity patterns in
      elderly individuals using a state transition analysis. Sleep 34, 1569-1581.

    Examples
    --------
    Rest that ends with a chance of 0.05 a minute, and activity that ends with one of 0.2:

    >>> rng = np.random.default_rng(0)
    >>> lengths = np.column_stack([rng.geometric(0.05, 4000), rng.geometric(0.2, 4000)]).ravel()
    >>> counts = Signal(np.repeat([0, 100] * 4000, lengths), step_s=60)
    >>> RestActivityTransitions().transform([counts]).round(2)
        kra   kar
    0  0.05  0.21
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
        n_at_rest = np.count_nonzero(values <= threshold)
        if isinstance(self.threshold, str) and n_at_rest < _LEAST_REST * np.count_nonzero(known):
            if np.isnan(hourly := mean_day(signal)).any():
                warn_of_missing_hours("kRA or kAR", hourly, signal)
            else:
                cause = (
                    f"hardly any epoch is at or under {threshold:g}, even in sleep. "
                    "Give RestActivityTransitions a threshold above this device's noise."
                )
                warn(lost("kRA or kAR", cause), kind="no_rest_at_threshold")
            return {}
        result = {
            "kra": sustained_probability(values <= threshold, known),
            "kar": sustained_probability(values > threshold, known),
        }
        if lacking := [self._named(name) for name, value in result.items() if np.isnan(value)]:
            cause = (
                f"too few runs of different lengths lie on either side of {threshold:g}. Check "
                "that this threshold suits the device."
            )
            warn(lost(" or ".join(lacking), cause), kind="too_few_runs")
        return result
