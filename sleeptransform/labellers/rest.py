"""Sleep over whole days, from movement on any scale or from heart rate."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleeptransform.base import Inputs, Row
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.labellers.base import (
    Labeller,
    as_labels,
    is_heart_rate,
    misses_the_nights,
    warn_of_lone_night,
    why_not_labelled,
)
from sleeptransform.labellers.heart_rate_search import clean_heart_rate
from sleeptransform.labellers.rest_rules import (
    asleep_by_heart_rate,
    asleep_by_movement,
    asleep_by_ranks,
    with_level_floor,
)
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import mask_of, runs, true_runs
from sleeptransform.parameters import NOT_NEGATIVE, POSITIVE, Rule, number, one_of
from sleeptransform.recordings import Events, Hypnogram, Signal


class _Defaults(NamedTuple):
    threshold: float
    min_sleep_min: float


# The grid that these come from, and its held-out scores, are in tests/benchmarks/labelling.py.
_FOR_MOVEMENT = _Defaults(threshold=0.3, min_sleep_min=45)
_FOR_HEART_RATE = _Defaults(threshold=0.4, min_sleep_min=60)

MAX_STILL_MIN = 60
_EPOCH_S = 60
_SHORTEST_STILL_MIN = 5
_LONGEST_STILL_MIN = 16 * 60
_LONGEST_STILL_SLEEP_MIN = 180
_MUCH_UNWORN = 0.1


@complete_docstring
class RestSleepLabeller(Labeller):
    """Label sustained rest as sleep, between the person's own levels of sleep and of wake.

    It is for whole days of any movement signal (counts on any scale, or ENMO), or of heart rate. It
    needs no training. It assumes no time of day, and not one sleep a day.

    It finds periods of sleep, naps and long awakenings. It does not see brief awakenings, so its
    labels give no sleep efficiency. It takes lying still for sleep.

    Each minute is placed on a scale from 0, the recording's usual level in sleep, to 1, its level
    awake. The labels are those that best follow that scale, at a cost for each change of state.
    They are in 60 s epochs, or the signal's own if those are longer. Gaps are unscored.

    Parameters
    ----------
    threshold : float, default=None
        The point on that scale under which a minute speaks for sleep. None is 0.3 for movement and
        0.4 for heart rate.
    min_sleep_min : float, default=None
        The length at which usual rest, amid wake, just counts as sleep. None is 45 for movement and
        60 for heart rate. Wake amid sleep needs ``threshold / (1 - threshold)`` times as long to
        count, which is 19 and 40 min.
    max_still_min : float, "auto" or None, default="auto"
        A signal that does not change at all for this long is taken for a device that is not worn,
        and is unscored. Some devices give 0 through much of a night. So the limit rises to twice
        the 90th percentile of the recording's own still spells, and up to 3 h amid sleep is sleep.
        None scores everything. "auto" is 60, but None for counts in which :class:`AutoNonWear` has
        already looked for non-wear. After :class:`MaskOffWrist` alone, pass None.
    floor : {"local", "fixed"}, default="local"
        What a movement signal reads at rest. "local" follows a watch that rests at 0 on one night
        and at a steady 10 counts on the next. "fixed" is the rule of release 0.2, which takes one
        level for the whole recording, and can call such a night wake.
    heart_rate_rule : {"levels", "ranks"}, default="levels"
        "levels" takes the level of sleep from each day's lowest and steadiest hours.
        "ranks" is the rule of release 0.2, which can take a whole quiet day for sleep.
    column : str, default="activity"
        The signal. It is heart rate if its name is "heart_rate" or its unit is "bpm". Rates outside
        25 to 220 are then missing, and gaps of up to 15 min are bridged.
    output : str, default="sleep_wake"
        The column to write.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    ActivitySleepLabeller : The published scorers of counts, which see brief awakenings.
    HeartRateSleepLabeller : The published rule for heart rate.

    Examples
    --------
    >>> from sleeptransform import datasets
    >>> X = datasets.simulate_cohort(1, n_days=3)
    >>> RestSleepLabeller().score(X, X["sleep_wake"]) > 0.9
    True
    """

    _in_older_pickles: ClassVar[Mapping[str, Any]] = {"floor": "fixed", "heart_rate_rule": "ranks"}
    _rules: ClassVar[Mapping[str, Rule]] = {
        "threshold": number(above=0, below=1).or_none(),
        "min_sleep_min": NOT_NEGATIVE.or_none(),
        "max_still_min": Rule(
            lambda value: one_of("auto").accepts(value) or POSITIVE.accepts(value),
            f"'auto', {POSITIVE.description}",
        ).or_none(),
        "floor": one_of("local", "fixed"),
        "heart_rate_rule": one_of("levels", "ranks"),
    }

    def __init__(
        self,
        *,
        threshold: float | None = None,
        min_sleep_min: float | None = None,
        max_still_min: float | str | None = "auto",
        floor: str = "local",
        heart_rate_rule: str = "levels",
        column: str = "activity",
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.threshold = threshold
        self.min_sleep_min = min_sleep_min
        self.max_still_min = max_still_min
        self.floor = floor
        self.heart_rate_rule = heart_rate_rule
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    def _inputs(self) -> Inputs:
        return {self.column: Signal, "non_wear": Events}

    def _max_still_min(self, row: Row) -> float | None:
        if not isinstance(self.max_still_min, str):
            return self.max_still_min
        was_judged = self.column == "activity" and row.get("non_wear") is not None
        return None if was_judged else MAX_STILL_MIN

    def _apply_row(self, row: Row) -> Hypnogram:
        signal: Signal = row[self.column]
        rule: Callable[[Signal, float, float], NDArray[np.bool_]]
        if is_heart_rate(self.column, signal):
            signal, defaults = clean_heart_rate(signal), _FOR_HEART_RATE
            rule = asleep_by_heart_rate if self.heart_rate_rule == "levels" else asleep_by_ranks
        else:
            signal, defaults = signal.resample(max(_EPOCH_S, signal.step_s)), _FOR_MOVEMENT
            rule = asleep_by_movement
        warn_of_lone_night(signal)
        flat = self._maybe_unworn(signal, self._max_still_min(row))
        worn = _without(signal, flat)
        if flaw := why_not_labelled(worn, misses_the_nights(worn)):
            warn(
                f"The {self.column} signal {flaw}, so all is unscored.",
                kind="signal_cannot_be_labelled",
            )
            return as_labels(signal, flat, np.ones_like(flat))
        threshold = defaults.threshold if self.threshold is None else self.threshold
        shortest = defaults.min_sleep_min if self.min_sleep_min is None else self.min_sleep_min
        if rule is asleep_by_movement and self.floor == "local":
            worn = with_level_floor(worn)
        asleep = rule(worn, threshold, shortest)
        still_sleep = _amid_sleep(flat, asleep, signal.step_s)
        unworn = flat & ~still_sleep
        if unworn.mean() > _MUCH_UNWORN:
            warn(
                f"The {self.column} signal does not change for {unworn.mean():.0%} of the time, "
                "which is left unscored. If the device was worn then, raise "
                + argument("max_still_min")
                + ".",
                kind="flat_signal_unscored",
            )
        labels = as_labels(signal, asleep | still_sleep, unworn | np.isnan(signal.values))
        return labels.with_traits(shows_brief_wake=False)

    def _maybe_unworn(self, signal: Signal, max_still_min: float | None) -> NDArray[np.bool_]:
        """Mark the flat lines, but not those of the nights if no night would be left."""
        flat = _flat_lines(signal, max_still_min)
        if (
            flat.any()
            and misses_the_nights(_without(signal, flat))
            and not misses_the_nights(signal)
        ):
            warn(
                f"The {self.column} signal does not change for most of every night, which is taken "
                "for still sleep. If the device was off then, put MaskOffWrist first.",
                kind="flat_nights_taken_for_sleep",
            )
            return _flat_lines(signal, _LONGEST_STILL_MIN)
        return flat


def _without(signal: Signal, marked: NDArray[np.bool_]) -> Signal:
    return signal.with_values(np.where(marked, np.nan, signal.values)) if marked.any() else signal


def _flat_lines(signal: Signal, max_still_min: float | None) -> NDArray[np.bool_]:
    """Mark where the signal stays the same for much longer than is usual in this recording."""
    if max_still_min is None:
        return np.zeros(signal.n_samples, dtype=bool)
    # Single precision hides the round-off that averaging leaves in a constant.
    starts, stops = runs(signal.values.astype(np.float32))
    length_min = np.where(stops - starts > 1, (stops - starts) * signal.step_s / 60, 0)
    spells = length_min[length_min >= _SHORTEST_STILL_MIN]
    unusual = 2 * np.quantile(spells, 0.9) if spells.size else 0
    flat = length_min >= max(max_still_min, min(unusual, _LONGEST_STILL_MIN))
    return mask_of(starts[flat], stops[flat], signal.n_samples)


def _amid_sleep(
    flat: NDArray[np.bool_], asleep: NDArray[np.bool_], step_s: float
) -> NDArray[np.bool_]:
    """Mark the flat lines that have sleep on both sides, and are under half of that sleep."""
    kept = np.zeros_like(flat)
    if not flat.any():
        return kept
    for start, stop in zip(*true_runs(flat | asleep), strict=True):
        if 2 * flat[start:stop].sum() < stop - start:
            first, last = start + np.flatnonzero(asleep[start:stop])[[0, -1]]
            kept[first:last] = flat[first:last]
    starts, stops = true_runs(kept)
    brief = (stops - starts) * step_s <= 60 * _LONGEST_STILL_SLEEP_MIN
    return mask_of(starts[brief], stops[brief], flat.size)
