"""Daily time at each intensity of activity."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.errors import warn
from sleeptransform.features.wearable.activity.movement import (
    PER_MINUTE,
    milli_g_per_unit,
    per_minute,
)
from sleeptransform.features.wearable.base import SignalExtractor
from sleeptransform.features.wearable.mean_day import clock_bins, mean_day, why_hours_are_missing
from sleeptransform.messages import lost
from sleeptransform.numerics.runs import true_runs
from sleeptransform.parameters import NUMBER, POSITIVE, TEXT, Rule, list_of
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import local_seconds, offset_between
from sleeptransform.recordings.stages import IS_SCORED, IS_SLEEP
from sleeptransform.recordings.units import ACTIGRAPH_COUNTS, ACTIWATCH_COUNTS

_FREEDSON_COUNTS = (100, 1952, 5725)
_ALIKE = (ACTIGRAPH_COUNTS, ACTIWATCH_COUNTS)  # Other makes differ far more in scale.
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


class PhysicalActivity(SignalExtractor):
    """Daily minutes and bouts at each intensity, outside sleep.

    Daily values are summed from the mean of each clock hour, so missing time is not counted as
    rest. Every hour of the day must have been seen.

    Parameters
    ----------
    cutoffs : "auto", sequence or dict
        The rising values per minute at which each intensity above "sedentary" begins, or a dict of
        names and such values. "auto" (light, moderate, vigorous) is GGIR's 40, 100 and 400 mg for
        ENMO at the wrist. For counts it is Freedson's 100, 1952 and 5725, made for an ActiGraph on
        the hip: **counts of other devices and of the wrist need their own**.
    min_bout_min : float
        The unbroken time at one intensity that makes a bout.
    per_minute : {"auto", "sum", "mean"}
        How samples make a minute's value. "auto" averages mg, g and bpm, and sums the rest.
    prefix : str
        Put before each name, to tell two signals' features apart.
    column, sleep_wake : str
        The columns of the signal and of the sleep/wake labels. ``sleep_wake=None`` counts all day.
    n_jobs : int, optional
        Processes to use.
    """

    _standard = (Standard("physical_activity", 160),)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "cutoffs": Rule(
            _are_cutoffs, "'auto', 1 to 4 rising numbers, or a dict of names to rising numbers"
        ),
        "min_bout_min": POSITIVE,
        "per_minute": PER_MINUTE,
        "sleep_wake": TEXT.or_none(),
    }

    def __init__(
        self,
        cutoffs: str | Sequence[float] | Mapping[str, float] = "auto",
        *,
        min_bout_min: float = 10,
        per_minute: str = "auto",
        prefix: str = "",
        column: str = "activity",
        sleep_wake: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.cutoffs = cutoffs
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

    def _inputs(self) -> Mapping[str, type]:
        return {self.column: Signal, **({self.sleep_wake: Hypnogram} if self.sleep_wake else {})}

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        minutes = per_minute(signal, self.per_minute)
        known, awake = ~np.isnan(minutes.values), np.ones(minutes.n_samples, dtype=bool)
        labels = row.get(self.sleep_wake or "")
        if labels is not None:
            codes = labels.codes_at(minutes.offsets_s + 30 + offset_between(minutes, labels))
            known, awake = IS_SLEEP[codes] | (known & IS_SCORED[codes]), ~IS_SLEEP[codes]
        elif self.sleep_wake:
            warn(
                "There are no sleep/wake labels, so sleep is counted as sedentary time.",
                kind="sleep_counted_as_sedentary",
            )
        hours = clock_bins(local_seconds(minutes.start, minutes.offsets_s))
        n_known = np.bincount(hours[known], minlength=24)
        if not n_known.all():
            hourly, source = mean_day(signal), signal
            if not np.isnan(hourly).any():
                hourly, source = np.where(n_known, 0, np.nan), signal if labels is None else labels
            warn(
                lost("daily activity", why_hours_are_missing(hourly, source)), kind="hours_missing"
            )
            return {}

        def per_day(marked: Any) -> float:
            return 60 * np.sum(np.bincount(hours[marked], minlength=24) / n_known)

        is_other_make = (signal.unit or "").endswith("_counts") and signal.unit not in _ALIKE
        if isinstance(self.cutoffs, str) and is_other_make:
            warn(
                f"The default intensities were made for ActiGraph counts, not {signal.unit}. "
                "Before reporting them, give PhysicalActivity this device's cutoffs.",
                kind="no_cutoffs_for_counts",
            )
        levels = self._levels(milli_g_per_unit(signal))
        intensity = np.searchsorted(list(levels.values()), minutes.values, side="right") - 1
        result: dict[str, float] = {}
        for level, name in enumerate(levels):
            inside = known & awake & (intensity == level)
            starts, stops = true_runs(inside)
            bouts = starts[stops - starts >= self.min_bout_min]
            result |= {f"{name}_min": per_day(inside), f"{name}_bouts_per_day": per_day(bouts)}
        return result
