"""Sleep from activity counts, by the classic actigraphy algorithms."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sleeptransform.base import Row
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.labellers.base import Labeller, as_labels
from sleeptransform.numerics.runs import mask_of, true_runs
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import FLAG, NUMBER, POSITIVE, Rule, one_of
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.counts import counts_per_epoch
from sleeptransform.recordings.units import ACTIGRAPH_COUNTS, ACTIWATCH_COUNTS


class _Scorer(NamedTuple):
    epochs_s: tuple[int, ...]
    threshold: float
    unit: str | None  # The counts that it was made for; None if no device of today gives them.


_SCORERS = {
    "cole_kripke": _Scorer((60,), 1, ACTIGRAPH_COUNTS),
    "sadeh": _Scorer((60,), -4, ACTIGRAPH_COUNTS),
    "oakley": _Scorer((15, 30, 60), 40, ACTIWATCH_COUNTS),
    "scripps": _Scorer((30,), 1, ACTIWATCH_COUNTS),
    "sazonov": _Scorer((30,), 0, None),
}
_SAZONOV = np.array([0.256, 0.154, 0.136, 0.140, 0.176])
_COLE_KRIPKE = 0.001 * np.array([106, 54, 58, 76, 230, 74, 67])
_SCRIPPS = 0.204e-4 * np.array([64, 74, 112, 112, 118, 118, 128, 188, 280, 664, 300, 112, 100])
_OAKLEY = {
    60: [0.04, 0.2, 1, 0.2, 0.04],
    30: [0.04, 0.04, 0.2, 0.2, 2, 0.2, 0.2, 0.04, 0.04],
    15: [*[0.04] * 4, *[0.2] * 4, 4, *[0.2] * 4, *[0.04] * 4],
}
_WAKE_EXTENSIONS_MIN = ((4, 1), (10, 3), (15, 4))
_ISOLATED_SLEEP_MIN = ((6, 10), (10, 20))


@complete_docstring
class ActivitySleepLabeller(Labeller):
    """Label each epoch from the activity counts in and around it, by a published algorithm.

    Counts are first summed to the epoch that the algorithm was made for. Beyond the ends of the
    recording they are taken as 0. An epoch without counts is unscored. When a neighbour is scored,
    that neighbour's own count stands in for the missing one.

    Each algorithm suits one make of device. Counts that are known to be of another get a warning.

    Parameters
    ----------
    algorithm : {"cole_kripke", "sadeh", "oakley", "scripps", "sazonov"}, default="cole_kripke"
        The first two are as in ActiLife, for ActiGraph counts at 60 s. Oakley is as in Actiware
        (15, 30 or 60 s). It and Scripps (30 s) are for Actiwatch counts. Sazonov (30 s) was fitted
        on infants, in a unit that we could not confirm; on counts, any epoch over 2 is wake.
    threshold : float, default=None
        The cut-off on the algorithm's score. None is 1, -4, 40, 1 and 0, in the order above.
        Sadeh's paper has 0.
    cap : float or None, default=300
        The highest count that Sadeh uses. The paper has no cap.
    rescore : bool, default=False
        Whether to apply Webster's rules, which turn brief sleep next to long wake into wake.
    column : str, default="activity"
        The column of counts.
    output : str, default="sleep_wake"
        The column to write.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    RestSleepLabeller : For counts of any other make.
    MaskOffWrist : Put it first, because a watch that is off looks like sleep.

    Examples
    --------
    >>> from sleeptransform import Signal
    >>> counts = Signal([900, 900, 0, 0, 0, 0, None], step_s=60)
    >>> ActivitySleepLabeller().predict([counts])[0].stages.tolist()
    ['W', 'W', 'W', 'W', 'W', 'S', '?']
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "algorithm": one_of(*_SCORERS),
        "threshold": NUMBER.or_none(),
        "cap": POSITIVE.or_none(),
        "rescore": FLAG,
    }

    def __init__(
        self,
        algorithm: str = "cole_kripke",
        *,
        threshold: float | None = None,
        cap: float | None = 300,
        rescore: bool = False,
        column: str = "activity",
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.algorithm = algorithm
        self.threshold = threshold
        self.cap = cap
        self.rescore = rescore
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    def _apply_row(self, row: Row) -> Hypnogram:
        scorer = _SCORERS[self.algorithm]
        signal = counts_per_epoch(row[self.column], scorer.epochs_s, self.algorithm)
        if signal.unit not in (None, scorer.unit):
            suited = [name for name, other in _SCORERS.items() if other.unit == signal.unit]
            warn(
                f"{self.algorithm} was made for {scorer.unit or 'a sensor worn by infants'}, and "
                f"these values are {signal.unit}, so its cut-off may not suit them. Use "
                f"{' or '.join([*suited, 'RestSleepLabeller'])}.",
                kind="scorer_for_other_counts",
            )
        counts = signal.values
        limit = scorer.threshold if self.threshold is None else self.threshold
        if self.algorithm == "sadeh":
            asleep = _sadeh(counts if self.cap is None else np.minimum(counts, self.cap)) > limit
        elif self.algorithm == "sazonov":
            asleep = _sazonov(counts) >= limit
        else:
            windows, weights = self._weighted(counts, round(signal.step_s))
            # Rounding keeps a score that equals the cut-off from landing on either side of it.
            score = np.round(windows @ np.asarray(weights), 9)
            asleep = score <= limit if self.algorithm == "oakley" else score < limit
        unknown = np.isnan(counts)
        if self.rescore:
            asleep = _rescored(asleep & ~unknown, ~asleep & ~unknown, signal.step_s / 60)
        return as_labels(signal, asleep, unknown)

    def _weighted(self, counts: Floats, epoch_s: int) -> tuple[Floats, Sequence[float] | Floats]:
        if self.algorithm == "cole_kripke":
            return _windows(np.minimum(counts / 100, 300), 4, 2), _COLE_KRIPKE
        if self.algorithm == "scripps":
            return _windows(counts, 10, 2), _SCRIPPS
        reach = len(_OAKLEY[epoch_s]) // 2
        return _windows(counts, reach, reach), _OAKLEY[epoch_s]


def _windows(counts: Floats, before: int, after: int) -> Floats:
    windows = sliding_window_view(np.pad(counts, (before, after)), before + after + 1)
    return np.where(np.isnan(windows), counts[:, None], windows)


def _sadeh(counts: Floats) -> Floats:
    windows = _windows(counts, 5, 5)
    return (
        7.601
        - 0.065 * windows.mean(axis=1)
        - 1.08 * ((windows >= 50) & (windows < 100)).sum(axis=1)
        - 0.056 * windows[:, :6].std(axis=1, ddof=1)
        - 0.703 * np.log1p(counts)
    )


def _sazonov(counts: Floats) -> Floats:
    """The log-odds of sleep, from the largest count among this epoch and the 0 to 4 before it."""
    peaks = np.maximum.accumulate(_windows(counts, _SAZONOV.size - 1, 0)[:, ::-1], axis=1)
    return 1.727 - peaks @ _SAZONOV


def _rescored(
    asleep: NDArray[np.bool_], awake: NDArray[np.bool_], epoch_min: float
) -> NDArray[np.bool_]:
    """Webster's rules, each applied to the labels as they came."""
    wake_starts, wake_stops = true_runs(awake)
    wake_before, wake_after = np.zeros((2, asleep.size + 1))
    wake_before[wake_stops] = wake_after[wake_starts] = (wake_stops - wake_starts) * epoch_min
    starts, stops = true_runs(asleep)
    lost = np.zeros(starts.size, dtype=np.intp)
    for wake_min, sleep_min in _WAKE_EXTENSIONS_MIN:
        lost[wake_before[starts] >= wake_min] = round(sleep_min / epoch_min)
    for sleep_min, wake_min in _ISOLATED_SLEEP_MIN:
        isolated = np.minimum(wake_before[starts], wake_after[stops]) >= wake_min
        lost[isolated & ((stops - starts) * epoch_min <= sleep_min)] = asleep.size
    return mask_of(starts + lost, stops, asleep.size)
