"""The Sleep Regularity Index."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sleeptransform.base import Feature, Row, RowExtractor, Standard
from sleeptransform.errors import DataError, warn
from sleeptransform.features.wearable.sleep.nights import ONLY_SLEEPS, lists_only_sleeps
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.parameters import NOT_NEGATIVE, Rule, number, one_of
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import DAY_S, local_seconds
from sleeptransform.recordings.stages import AS_SLEEP_WAKE, UNSCORED, S, W

_MOST_SLEEP_H = 18
_MOST_THIN_H = 8
_THIN = 0.1
_FEATURES = [
    Feature("sri", "-100 to 100", "200 x the share of epochs 24 h apart in the same state, - 100"),
    Feature("sri_valid_days", "days", "Days' worth of scored epochs"),
    Feature("sri_pairs_pct", "%", "Share of the pairs 24 h apart in which both epochs are scored"),
]


class SleepRegularity(RowExtractor):
    """The Sleep Regularity Index (Phillips et al. 2017): 100 for identical days, 0 for chance.

    A pair with a missing epoch is left out; days are never shifted to close a gap. Without enough
    data, without both sleep and wake, or if over 8 h of the day have almost no pairs, ``sri`` is
    NaN and a warning says why.

    Parameters
    ----------
    min_days : float
        The days' worth of scored epochs needed.
    min_hours_per_day : float
        Calendar days with fewer scored hours are left out whole.
    pairing : {"clock", "elapsed"}
        Pair epochs by local clock time, or 24 elapsed hours apart. They differ only across a clock
        change, for a start with a time zone. Of a repeated hour, "clock" uses the first.
    column : str
        The column of sleep/wake labels.
    n_jobs : int, optional
        Processes to use.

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
                "Label the recording in epochs of 30 or 60 s."
            )
        clock_s = local_seconds(labels.start, labels.offsets_s)
        states, day = (
            AS_SLEEP_WAKE[labels.codes],
            np.floor((clock_s + 1e-6) / DAY_S).astype(np.intp),
        )
        scored_h = np.bincount(day, states != UNSCORED) * labels.epoch_s / 3600
        states[scored_h[day] < self.min_hours_per_day - 1e-9] = UNSCORED
        days = np.count_nonzero(states != UNSCORED) / per_day
        if self.pairing == "clock" and labels.start is not None and labels.start.tz is not None:
            slots = np.rint((clock_s - clock_s.min()) / labels.epoch_s).astype(np.intp)
            taken, first = np.unique(slots, return_index=True)
            by_clock = np.full(taken[-1] + 1, UNSCORED, dtype=np.int8)
            by_clock[taken] = states[first]
            states = by_clock
        today, tomorrow = states[:-per_day], states[per_day:]
        usable = (today != UNSCORED) & (tomorrow != UNSCORED)
        result = {"sri_valid_days": days, "sri_pairs_pct": ratio(100 * usable.sum(), usable.size)}
        if lists_only_sleeps(labels):
            warn(f"No SRI: {ONLY_SLEEPS}")
        elif days < self.min_days - 1e-9:
            warn(f"No SRI: {days:.2f} days are scored, and min_days asks for {self.min_days:g}.")
        elif not usable.any():
            warn("No SRI: no two scored epochs lie 24 h apart.")
        elif not np.isin([S, W], [today[usable], tomorrow[usable]]).all():
            warn("No SRI: the epochs that can be paired do not hold both sleep and wake.")
        elif (thin_h := _thin_hours(usable, per_day)) > _MOST_THIN_H:
            warn(
                f"No SRI: {thin_h:.0f} h of the day have almost no scored pairs. If the file lists "
                "only sleeps, with wake between them, read it with between_sleeps='wake'."
            )
        else:
            result["sri"] = 200 * np.mean(today[usable] == tomorrow[usable]) - 100
            if (asleep_h := 24 * np.mean(today[usable] == S)) > _MOST_SLEEP_H:
                warn(
                    f"The labels have {asleep_h:.0f} h of sleep a day, so the SRI is in doubt. "
                    "Check for time off the wrist, and that the labeller suits the device."
                )
        return result


def _thin_hours(usable: NDArray[np.bool_], per_day: int) -> float:
    """How much of the day has far fewer pairs than its best-covered time."""
    n_pairs = np.bincount(np.flatnonzero(usable) % per_day, minlength=per_day)
    return float(24 * np.mean(n_pairs < _THIN * n_pairs.max())) if usable.size >= per_day else 0
