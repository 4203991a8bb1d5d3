"""Daily time at each intensity of activity."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from sleeptransform.base import Feature, Inputs, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.wearable.activity.movement import (
    PER_MINUTE,
    milli_g_per_unit,
    per_minute,
)
from sleeptransform.features.wearable.base import SignalExtractor
from sleeptransform.features.wearable.mean_day import (
    count_by_hour,
    for_daily_total,
    hour_lengths,
    mean_day,
    minute_of_day,
    warn_of_missing_hours,
)
from sleeptransform.messages import argument, lost
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.runs import true_runs
from sleeptransform.numerics.types import Mask
from sleeptransform.parameters import NUMBER, POSITIVE, TEXT, Rule, list_of, one_of
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.stages import IS_SCORED, IS_SLEEP
from sleeptransform.recordings.units import ACTIGRAPH_COUNTS, ACTIWATCH_COUNTS, MILLI_G, G

_FREEDSON_COUNTS = (100, 1952, 5725)
# Other makes differ far more in scale from the counts that Freedson's values were made for.
_HAVE_CUTOFFS = (ACTIGRAPH_COUNTS, ACTIWATCH_COUNTS, MILLI_G, G)
_WRIST_MG = (40, 100, 400)
_NAMES = {
    1: ["active"],
    2: ["light", "mvpa"],
    3: ["light", "moderate", "vigorous"],
    4: ["light", "moderate", "vigorous", "very_vigorous"],
}


def _are_cutoffs(cutoffs: Any) -> bool:
    if isinstance(cutoffs, str):
        return cutoffs == "auto"
    named = isinstance(cutoffs, Mapping)
    limits = list(cutoffs.values()) if named else cutoffs
    return (
        list_of(NUMBER).accepts(limits)
        and (named or len(limits) in _NAMES)
        and bool(np.all(np.diff(list(limits)) > 0))
    )


@complete_docstring
class PhysicalActivity(SignalExtractor):
    """The minutes and the bouts per day at each intensity of activity, outside sleep.

    Daily values are summed from the mean of each clock hour, so missing time is not counted as
    rest. Every hour of the day must have data on at least one day.

    Counts of different devices are on very different scales. So counts of an unknown make, or of a
    make other than ActiGraph and Actiwatch, give NaN and a warning until you pass ``cutoffs``.

    Parameters
    ----------
    cutoffs : "auto", sequence or dict, default="auto"
        The values per minute at which each intensity above "sedentary" begins, in rising order. A
        dict gives the intensities your own names. "auto" has light, moderate and vigorous. For ENMO
        these begin at 40, 100 and 400 mg, which are GGIR's values for the wrist. For counts they
        begin at 100, 1952 and 5725, which were made for an ActiGraph on the hip: **counts from
        the wrist need their own**.
    other_counts : {"missing", "hip"}, default="missing"
        What ``cutoffs="auto"`` does with counts of an unknown or another make. "missing" gives NaN.
        "hip" applies the values for an ActiGraph on the hip.
    min_bout_min : float, default=10
        The unbroken minutes at one intensity that make a bout.
    per_minute : {"auto", "sum", "mean"}, default="auto"
        How samples make a minute's value. "auto" averages mg, g and bpm, and sums the rest.
    prefix : str, default=""
        Put before each column's name, to tell the features of two signals apart.
    column : str, default="activity"
        The column of counts or ENMO.
    sleep_wake : str or None, default="sleep_wake"
        The column of sleep/wake labels. None counts the whole day as waking time.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is all cores.

    See Also
    --------
    DailyActivity : The total activity, which needs no cut-offs.

    References
    ----------
    - Freedson PS, Melanson E, Sirard J (1998). Calibration of the Computer Science and
      Applications, Inc. accelerometer. Med Sci Sports Exerc 30, 777-781.

    Examples
    --------
    >>> counts = Signal([0] * 1200 + [500] * 200 + [3000] * 40, step_s=60, unit="actigraph_counts")
    >>> PhysicalActivity(sleep_wake=None).transform([counts]).filter(like="_min").round()
       sedentary_min  light_min  moderate_min  vigorous_min
    0         1200.0      200.0          40.0           0.0
    """

    _standard = (Standard("physical_activity", 160),)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "cutoffs": Rule(
            _are_cutoffs, "'auto', 1 to 4 rising numbers, or a dict of names to rising numbers"
        ),
        "other_counts": one_of("missing", "hip"),
        "min_bout_min": POSITIVE,
        "per_minute": PER_MINUTE,
        "sleep_wake": TEXT.or_none(),
    }
    _in_older_pickles: ClassVar[Mapping[str, Any]] = {"other_counts": "hip"}

    def __init__(
        self,
        cutoffs: str | Sequence[float] | Mapping[str, float] = "auto",
        *,
        other_counts: str = "missing",
        min_bout_min: float = 10,
        per_minute: str = "auto",
        prefix: str = "",
        column: str = "activity",
        sleep_wake: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.cutoffs = cutoffs
        self.other_counts = other_counts
        self.min_bout_min = min_bout_min
        self.per_minute = per_minute
        self.prefix = prefix
        self.column = column
        self.sleep_wake = sleep_wake
        self.n_jobs = n_jobs

    def _levels(self, mg_per_unit: float | None = None) -> dict[str, float]:
        cutoffs = self.cutoffs
        if isinstance(cutoffs, str):
            cutoffs = [mg / mg_per_unit for mg in _WRIST_MG] if mg_per_unit else _FREEDSON_COUNTS
        if not isinstance(cutoffs, Mapping):
            cutoffs = dict(zip(_NAMES[len(cutoffs)], cutoffs, strict=True))
        return {"sedentary": -np.inf, **cutoffs}

    def _plain_features(self) -> Sequence[Feature]:
        features = []
        for (name, lowest), mg in zip(
            self._levels().items(), self._levels(1).values(), strict=True
        ):
            limit = f"{lowest:g} a minute" + (f", or {mg:g} mg," if mg != lowest else "")
            level = f"{name} ({limit} or more)" if lowest > -np.inf else name
            features += [
                Feature(f"{name}_min", "min", f"Waking time per day at intensity {level}"),
                Feature(f"{name}_bouts_per_day", "count", f"Unbroken bouts at intensity {name}"),
            ]
        return [each._replace(scale_free=False) for each in features]

    def _inputs(self) -> Inputs:
        return {self.column: Signal, self.sleep_wake: Hypnogram}

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        minutes = per_minute(signal, self.per_minute)
        labels = row.get(self.sleep_wake or "")
        known, awake = self._known_and_awake(minutes, labels)
        of_day = minute_of_day(minutes)
        n_known = count_by_hour(of_day[known])
        if not n_known[hour_lengths(minutes) > 0].all():
            _warn_of_unknown_hours(n_known, signal, labels)
            return {}
        if not self._has_cutoffs_for(signal):
            _warn_of_no_cutoffs(signal)
            return {}

        def per_day(marked: Any) -> float:
            shares = ratio(count_by_hour(of_day[marked]), n_known)
            return 60 * for_daily_total(shares, minutes).sum()

        levels = self._levels(milli_g_per_unit(signal))
        intensity = np.searchsorted(list(levels.values()), minutes.values, side="right") - 1
        result: dict[str, float] = {}
        for level, name in enumerate(levels):
            inside = known & awake & (intensity == level)
            starts, stops = true_runs(inside)
            bouts = starts[stops - starts >= self.min_bout_min]
            result |= {f"{name}_min": per_day(inside), f"{name}_bouts_per_day": per_day(bouts)}
        return result

    def _known_and_awake(self, minutes: Signal, labels: Hypnogram | None) -> tuple[Mask, Mask]:
        """Mark the minutes whose state is known, and those outside sleep. Sleep needs no counts."""
        has_value = ~np.isnan(minutes.values)
        if labels is not None:
            codes = labels.codes_at(minutes.offsets_s + 30 + offset_between(minutes, labels))
            asleep = IS_SLEEP[codes]
            return asleep | (has_value & IS_SCORED[codes]), ~asleep
        if self.sleep_wake:
            warn(
                "There are no sleep/wake labels, so sleep is counted as sedentary time.",
                kind="sleep_counted_as_sedentary",
            )
        return has_value, np.ones(minutes.n_samples, dtype=bool)

    def _has_cutoffs_for(self, signal: Signal) -> bool:
        are_given = not isinstance(self.cutoffs, str)
        return are_given or self.other_counts == "hip" or signal.unit in _HAVE_CUTOFFS


def _warn_of_unknown_hours(n_known: Any, signal: Signal, labels: Hypnogram | None) -> None:
    """Blame the signal if it lacks those hours, and otherwise the labels."""
    hourly = mean_day(signal)
    if np.isnan(hourly).any():
        warn_of_missing_hours("daily activity", hourly, signal)
    else:
        source = signal if labels is None else labels
        warn_of_missing_hours("daily activity", np.where(n_known, 0, np.nan), source)


def _warn_of_no_cutoffs(signal: Signal) -> None:
    cause = (
        "the default cut-offs were made for an ActiGraph on the hip, not "
        f"{signal.unit or 'counts of unknown make'}. Pass this device's own as "
        + argument("cutoffs")
        + ". For an ActiGraph on the hip they are 100, 1952 and 5725."
    )
    warn(lost("time at each intensity", cause), kind="no_cutoffs_for_counts")
