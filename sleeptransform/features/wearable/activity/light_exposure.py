"""How much light a person gets, and when."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Inputs, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError, warn
from sleeptransform.features.clock_features import circular_mean, clock_features, clock_values
from sleeptransform.features.wearable.base import WearableExtractor, warn_of_no_clock
from sleeptransform.features.wearable.mean_day import (
    clock_bins,
    for_daily_total,
    hour_lengths,
    warn_of_missing_hours,
    while_worn,
)
from sleeptransform.messages import lost
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.parameters import DAY_START, POSITIVE, TEXT, Rule, list_of
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.clock import local_seconds
from sleeptransform.recordings.days import find_day_start

_UNITS = ("lux", None)
_DARKEST_AFTER_H = 15  # From the start of a day of sleep, at noon, to that of a day of light.
_HOURS_FOR_TIMING = 20
_TIMINGS = {"light_timing": "Mean", "first_light": "First", "last_light": "Last"}


@complete_docstring
class LightExposure(WearableExtractor):
    """How much light a person gets in a day, and at what time.

    The times per day come from the mean of each clock hour, so missing time is not counted as dark.
    The times of day are found in each day that has 20 h of data and some bright light, and are then
    averaged. Light sensors differ widely, so compare only within one make of device. The standard
    table takes recordings of a day or more that are in lux and are not dark throughout.

    Parameters
    ----------
    thresholds_lux : sequence of float, default=(10, 100, 500, 1000)
        Each gives a column with the time at or over it.
    timing_lux : float, default=500
        The level that counts as bright, for the three times of day.
    day_start_h : float or "auto", default="auto"
        The clock hour at which a day of sleep begins, as in :class:`SleepTiming`. A day of light
        begins 15 h later, usually at 03:00, so that a late evening stays whole.
    column : str, default="light"
        The column of light, in lux.
    activity : str or None, default="activity"
        A column of activity, used if the row has it. Where it is missing, as after
        :class:`MaskOffWrist`, the light is missing too.
    enmo : str or None, default="enmo"
        Used in the same way, in a row that has no ``activity``.
    sleep_wake : str or None, default="sleep_wake"
        A column of labels, used if the row has it. It shows ``day_start_h="auto"`` when the person
        sleeps.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is all cores.

    See Also
    --------
    SleepTiming : The times of sleep, to compare with those of light.

    References
    ----------
    - Reid KJ et al. (2014). Timing and intensity of light correlate with body weight in adults.
      PLoS ONE 9, e92251.
    - The measures follow their definitions in the R package LightLogR.

    Examples
    --------
    >>> lux = Signal(([0] * 8 + [800] * 10 + [50] * 6) * 3, step_s=3600, start="2025-03-10")
    >>> LightExposure().transform([lux])[["above_500_lux_min", "first_light_h"]].round(1)
       above_500_lux_min  first_light_h
    0              600.0            8.0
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

    def _inputs(self) -> Inputs:
        signals = dict.fromkeys((self.column, self.activity, self.enmo), Signal)
        return {**signals, self.sleep_wake: Hypnogram}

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
        # A sample that is longer than an hour stands for each hour in it.
        fine = light.resample(min(light.step_s, 3600))
        is_known = ~np.isnan(fine.values)
        lux = fine.values[is_known]
        hour = clock_bins(local_seconds(fine.start, fine.offsets_s))[is_known]
        n_known = np.bincount(hour, minlength=24)
        hourly = for_daily_total(ratio(np.bincount(hour, lux, 24), n_known), light)
        if np.isnan(hourly).any():
            warn_of_missing_hours("light exposure", hourly, light)
            return {}
        result = {"mean_light_lux": hourly.sum() / hour_lengths(light).sum()}
        for name, threshold in self._thresholds().items():
            shares = ratio(np.bincount(hour[lux >= threshold], minlength=24), n_known)
            result[name] = 60 * for_daily_total(shares, light).sum()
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
