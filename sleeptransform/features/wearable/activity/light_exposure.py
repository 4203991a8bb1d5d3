"""How much light a person gets, and when."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.errors import DataError, warn
from sleeptransform.features.clock_features import circular_mean, clock_features, clock_values
from sleeptransform.features.wearable.base import WearableExtractor, warn_of_no_clock
from sleeptransform.features.wearable.mean_day import mean_day, while_worn, why_hours_are_missing
from sleeptransform.messages import lost
from sleeptransform.parameters import POSITIVE, TEXT, Rule, list_of
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import local_seconds
from sleeptransform.recordings.days import DAY_START, find_day_start

_UNITS = ("lux", None)
_DARKEST_AFTER_H = 15  # From the start of a day of sleep, at noon, to that of a day of light.
_HOURS_FOR_TIMING = 20
_TIMINGS = {"light_timing": "Mean", "first_light": "First", "last_light": "Last"}


class LightExposure(WearableExtractor):
    """Daily time above thresholds of light, and its timing (Reid et al. 2014; as in LightLogR).

    Times per day come from the mean of each clock hour, so missing time is not dark. Timings are
    taken within each day that has 20 h of data and some such light, and then averaged. Sensors
    differ widely: compare within one device. The standard table takes recordings of a day or more
    that are in lux and not dark throughout.

    Parameters
    ----------
    thresholds_lux : sequence of float
        Each gives a column of the time at or over it.
    timing_lux : float
        The threshold of the three timings.
    day_start_h : float or "auto"
        The clock hour at which a day of sleep begins, as in :class:`SleepTiming`. A day of light
        begins 15 h later, usually at 03:00, so that a late evening stays whole.
    column : str
        The column of light.
    activity, enmo, sleep_wake : str, optional
        Used where present. Where the activity, or else the ENMO, is missing, as after
        :class:`MaskNonWear`, so is the light. The labels show "auto" when the person sleeps.
    n_jobs : int, optional
        Processes to use.
    """

    _standard = (Standard("light", 360),)
    _min_days = 1
    _rules: ClassVar[Mapping[str, Rule]] = {
        "thresholds_lux": list_of(POSITIVE),
        "timing_lux": POSITIVE,
        "day_start_h": DAY_START,
        **dict.fromkeys(("activity", "enmo", "sleep_wake"), TEXT.or_none()),
    }

    def __init__(
        self,
        thresholds_lux: Sequence[float] = (10, 100, 500, 1000),
        *,
        timing_lux: float = 500,
        day_start_h: float | str = "auto",
        column: str = "light",
        activity: str | None = "activity",
        enmo: str | None = "enmo",
        sleep_wake: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.thresholds_lux = thresholds_lux
        self.timing_lux = timing_lux
        self.day_start_h = day_start_h
        self.column = column
        self.activity = activity
        self.enmo = enmo
        self.sleep_wake = sleep_wake
        self.n_jobs = n_jobs

    def _thresholds(self) -> dict[str, float]:
        return {f"above_{lux:g}_lux_min".replace(".", "_"): lux for lux in self.thresholds_lux}

    def _features(self) -> Sequence[Feature]:
        features = [Feature("mean_light_lux", "lux", "Mean light over the 24 h")]
        for name, lux in self._thresholds().items():
            features.append(Feature(name, "min", f"Time per day at or over {lux:g} lux"))
        for stem, which in _TIMINGS.items():
            features += clock_features(
                stem, f"{which} time of day at {self.timing_lux:g} lux or more"
            )
        return features

    def _inputs(self) -> Mapping[str, type]:
        signals = dict.fromkeys(filter(None, (self.column, self.activity, self.enmo)), Signal)
        return {**signals, **({self.sleep_wake: Hypnogram} if self.sleep_wake else {})}

    def _suits(self, row: Row) -> bool:
        light = row[self.column]
        return super()._suits(row) and light.unit in _UNITS and bool((light.values > 0).any())

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        movement = row.get(self.activity or "")
        movement = row.get(self.enmo or "") if movement is None else movement
        light = while_worn(row[self.column], movement)
        if light.unit not in _UNITS:
            raise DataError(
                f"The light is in {light.unit!r}, not lux. Convert it, and use with_unit('lux')."
            )
        hourly = mean_day(light)
        if np.isnan(hourly).any():
            warn(lost("light exposure", why_hours_are_missing(hourly, light)), kind="hours_missing")
            return {}
        result = {"mean_light_lux": hourly.mean()}
        for name, lux in self._thresholds().items():
            above = light.with_values(np.heaviside(light.values - lux, 1))
            result[name] = 60 * mean_day(above).sum()
        if light.start is None:
            warn_of_no_clock("times of light")
            return result
        labels = row.get(self.sleep_wake or "")
        shows_sleep = light if labels is None or labels.start is None else labels
        start_h = find_day_start(shows_sleep, self.day_start_h) + _DARKEST_AFTER_H
        return result | self._timings(light, start_h % 24)

    def _timings(self, light: Signal, start_h: float) -> dict[str, float]:
        hours = local_seconds(light.start, light.offsets_s) / 3600
        day = np.floor((hours - start_h) / 24 + 1e-9).astype(np.intp) + 1
        seen_h = np.bincount(day, ~np.isnan(light.values)) * light.step_s / 3600
        bright = (light.values >= self.timing_lux) & (seen_h[day] >= _HOURS_FOR_TIMING)
        if not bright.any():
            cause = f"no day with {_HOURS_FOR_TIMING} h of data reaches {self.timing_lux:g} lux."
            warn(lost("timing of light", cause), kind="no_bright_light")
            return {}
        days = np.split(hours[bright], np.flatnonzero(np.diff(day[bright])) + 1)
        timings = np.array([(each.mean(), each[0], each[-1]) for each in days]).T
        result: dict[str, float] = {}
        for stem, each_day in zip(_TIMINGS, timings, strict=True):
            result |= clock_values(stem, circular_mean(each_day))
        return result
