"""The Sleep Regularity Index."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sleeptransform.base import Feature, Row, RowExtractor, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError, warn
from sleeptransform.features.wearable.mean_day import clock_of
from sleeptransform.features.wearable.sleep.nights import ONLY_SLEEPS
from sleeptransform.features.wearable.sleep.periods import only_sleeps_are_scored
from sleeptransform.messages import argument, lost, name_of_argument
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import NOT_NEGATIVE, Rule, number, one_of
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.stages import AS_SLEEP_WAKE, UNSCORED, S

_MOST_SLEEP_H = 18
_MOST_THIN_H = 8
_THIN = 0.1
_FEATURES = [
    Feature(
        "sri",
        "-100 to 100",
        "Sleep Regularity Index: 200 x the share of epochs in the same state 24 h later, minus 100",
    ),
    Feature("sri_valid_days", "days", "Days' worth of scored epochs", is_quality=True),
    Feature(
        "sri_pairs_pct",
        "%",
        "Share of the pairs 24 h apart in which both epochs are scored",
        is_quality=True,
    ),
]


@complete_docstring
class SleepRegularity(RowExtractor):
    """The Sleep Regularity Index (SRI): 100 for identical days, and 0 for chance.

    Each epoch is paired with the epoch 24 h later. A pair with a missing epoch is left out. Days
    are never shifted to close a gap.

    ``sri`` is NaN, and a warning says why, if there are too few days, if the labels lack sleep or
    lack wake, or if over 8 h of the day have almost no pairs.

    Parameters
    ----------
    min_days : float, default=5
        How many days' worth of scored epochs are needed.
    min_hours_per_day : float, default=0
        A calendar day with fewer scored hours is left out whole.
    pairing : {"clock", "elapsed"}, default="clock"
        Pair epochs by local clock time, or 24 elapsed hours apart. The two differ only where the
        clocks change, for a start with a time zone. Of a repeated hour, "clock" uses the first.
    column : str, default="sleep_wake"
        The column of sleep/wake labels.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    SleepTiming : The spread of the times of sleep.
    CompositePhaseDeviation : The irregularity of the main sleep alone.

    References
    ----------
    - Phillips et al. (2017). Irregular sleep/wake patterns are associated with poorer academic
      performance and delayed circadian and sleep/wake timing. Scientific Reports.

    Examples
    --------
    >>> week = Hypnogram((["S"] * 8 + ["W"] * 16) * 7, epoch_s=3600)
    >>> SleepRegularity().transform([week])
         sri  sri_valid_days  sri_pairs_pct
    0  100.0             7.0          100.0
    """

    _standard = (Standard("sri", 100),)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "min_days": NOT_NEGATIVE,
        "min_hours_per_day": number(at_least=0, at_most=24),
        "pairing": one_of("clock", "elapsed"),
    }

    def __init__(
        self,
        *,
        min_days: float = 5,
        min_hours_per_day: float = 0,
        pairing: str = "clock",
        column: str = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.min_days = min_days
        self.min_hours_per_day = min_hours_per_day
        self.pairing = pairing
        self.column = column
        self.n_jobs = n_jobs

    def _features(self) -> Sequence[Feature]:
        return _FEATURES

    def _inputs(self) -> Mapping[str, type]:
        return {self.column: Hypnogram}

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        labels: Hypnogram = row[self.column]
        per_day = round(DAY_S / labels.epoch_s)
        if abs(per_day * labels.epoch_s - DAY_S) > 1e-3:
            raise DataError(
                f"Epochs of {labels.epoch_s:g} s do not divide a day, so none lie 24 h apart. "
                "Label the recording in epochs of 30 or 60 s.",
                kind="epochs_do_not_divide_a_day",
            )
        clock_s = clock_of(labels)
        states = AS_SLEEP_WAKE.take(labels.codes)
        if self.min_hours_per_day:
            day = np.floor((clock_s + 1e-6) / DAY_S).astype(np.intp)
            scored_h = np.bincount(day, states != UNSCORED) * labels.epoch_s / 3600
            states[scored_h[day] < self.min_hours_per_day - 1e-9] = UNSCORED
        days = np.count_nonzero(states != UNSCORED) / per_day
        if self.pairing == "clock":
            states = _by_the_clock(states, clock_s, labels.epoch_s)
        today, tomorrow = states[:-per_day], states[per_day:]
        usable = (today != UNSCORED) & (tomorrow != UNSCORED)
        today, tomorrow = today[usable], tomorrow[usable]
        result = {"sri_valid_days": days, "sri_pairs_pct": ratio(100 * today.size, usable.size)}
        if only_sleeps_are_scored(labels):
            warn(lost("SRI", ONLY_SLEEPS), kind="only_sleeps_listed")
        elif days < self.min_days - 1e-9:
            cause = f"{days:.2f} days are scored, and {self.min_days:g} are needed."
            cure = " To accept fewer, lower " + name_of_argument("min_days") + "."
            warn(lost("SRI", cause + cure), kind="too_few_days_for_sri")
        elif not usable.any():
            warn(lost("SRI", "no two scored epochs lie 24 h apart."), kind="no_pairs_for_sri")
        elif (today == today[0]).all() and (tomorrow == today[0]).all():
            cause = "the epochs that can be paired do not hold both sleep and wake."
            warn(lost("SRI", cause), kind="no_sleep_or_no_wake")
        elif (thin_h := _thin_hours(usable, per_day)) > _MOST_THIN_H:
            _warn_of_thin_hours(thin_h, labels)
        else:
            result["sri"] = 200 * (np.count_nonzero(today == tomorrow) / today.size) - 100
            _check_amount_of_sleep(24 * (np.count_nonzero(today == S) / today.size))
        return result


def _by_the_clock(states: NDArray[np.int8], clock_s: Floats, epoch_s: float) -> NDArray[np.int8]:
    """The states by clock time. A skipped hour is unscored; a repeated one keeps its first."""
    if (np.abs(np.diff(clock_s) - epoch_s) < 1e-3).all():
        return states
    slots = np.rint((clock_s - clock_s.min()) / epoch_s).astype(np.intp)
    taken, first = np.unique(slots, return_index=True)
    by_clock = np.full(taken[-1] + 1, UNSCORED, dtype=np.int8)
    by_clock[taken] = states[first]
    return by_clock


def _thin_hours(usable: NDArray[np.bool_], per_day: int) -> float:
    """How much of the day has far fewer pairs than its best-covered time."""
    if usable.size < per_day:
        return 0
    n_pairs = np.append(usable, np.zeros(-usable.size % per_day, bool)).reshape(-1, per_day).sum(0)
    return float(24 * np.mean(n_pairs < _THIN * n_pairs.max()))


def _warn_of_thin_hours(thin_h: float, labels: Hypnogram) -> None:
    cause = f"{thin_h:.0f} h of the day have almost no scored pairs."
    if labels.lists_sleeps is not False:
        cause += (
            " If the file lists only sleeps, with wake between them, read it with "
            + argument("between_sleeps", "wake")
            + "."
        )
    warn(lost("SRI", cause), kind="hours_without_pairs")


def _check_amount_of_sleep(asleep_h: float) -> None:
    if asleep_h > _MOST_SLEEP_H:
        warn(
            f"The labels have {asleep_h:.0f} h of sleep a day, so the SRI is in doubt. "
            "Check for time off the wrist, and that the labeller suits the device.",
            kind="too_much_sleep",
        )
