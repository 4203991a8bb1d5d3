"""When and how long a person sleeps, over a recording of many days."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sleeptransform.base import Feature, Row, RowExtractor, Standard
from sleeptransform.errors import DataError, warn
from sleeptransform.features.arithmetic import mean, sample_sd
from sleeptransform.features.wearable.base import daily_profile, warn_of_no_clock
from sleeptransform.features.wearable.circular import (
    circular_mean,
    circular_sd,
    clock_features,
    clock_values,
)
from sleeptransform.frames import require_cell
from sleeptransform.parameters import HOUR_OF_DAY, NOT_NEGATIVE, Rule
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import DAY_S, local_seconds, shifted
from sleeptransform.recordings.runs import joined, true_runs
from sleeptransform.recordings.stages import IS_SCORED, IS_SLEEP

_DAYTIME_H = (10, 22)
_HOURS_FOR_NAPS = 20
_NIGHTLY = {
    "tst_min": ("main_tst_min", "main_tst_sd_min", "min", "sleep time"),
    "waso_min": ("main_waso_min", "main_waso_sd_min", "min", "wake"),
    "efficiency_pct": ("main_efficiency_pct", "main_efficiency_sd_pct", "%", "share of sleep"),
    "n_awakenings": ("main_awakenings", "main_awakenings_sd", "count", "number of wake bouts"),
}
_FEATURES = [
    *clock_features("sleep_midpoint", "Circular mean of the clock times of all sleep epochs"),
    Feature("sleep_24h_min", "min", "Sleep per 24 h, from the mean of each clock hour"),
    Feature("day_sleep_min", "min", "The part of it from 10:00 to 22:00"),
    Feature("night_sleep_min", "min", "The part of it from 22:00 to 10:00"),
    Feature("n_nights", "count", "Days whose main sleep window was observed"),
    *(
        feature
        for edge in ("onset", "offset")
        for feature in (
            *clock_features(f"sleep_{edge}", f"Mean {edge} of the main sleep window"),
            Feature(f"sleep_{edge}_sd_h", "h", f"Standard deviation of the {edge}"),
        )
    ),
    *(
        feature
        for name, sd_name, unit, what in _NIGHTLY.values()
        for feature in (
            Feature(name, unit, f"Mean {what} in the main sleep window"),
            Feature(sd_name, unit, f"Standard deviation of the {what} in that window"),
        )
    ),
    Feature("naps_per_day", "count", "Sleep periods besides the main one, on well-covered days"),
    Feature("nap_min", "min", "Sleep in those periods, per day"),
]
_COLUMNS = [
    *("onset", "offset", "onset_h", "offset_h"),
    *_NIGHTLY,
    *("unscored_min", "n_naps", "nap_min", "valid"),
]


class SleepTiming(RowExtractor):
    """Sleep midpoint, daily sleep, and the timing and quality of each day's main sleep.

    Sleep bouts of ``min_bout_min`` or more that lie at most ``merge_gap_min`` apart form a sleep
    period, which belongs to the day of its middle. The day's period with the most sleep is its main
    window, and the others are naps. :func:`nightly_sleep` gives the night-by-night table.

    A night counts only if it was seen: its window has scored wake at both ends, at most
    ``max_missing_min`` unscored in or near it, and is longer than the unobserved part of that
    day's 22:00 to 10:00. Naps are counted on such days if 20 h of them are scored.

    Parameters
    ----------
    day_start_h : float
        The clock hour at which a day begins.
    min_bout_min, merge_gap_min, max_missing_min : float
        As above.
    column : str
        The column of sleep/wake labels.
    n_jobs : int, optional
        Processes to use.
    """

    _standard = (Standard("timing", 110),)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "day_start_h": HOUR_OF_DAY,
        **dict.fromkeys(("min_bout_min", "merge_gap_min", "max_missing_min"), NOT_NEGATIVE),
    }

    def __init__(
        self,
        *,
        day_start_h: float = 12,
        min_bout_min: float = 10,
        merge_gap_min: float = 60,
        max_missing_min: float = 30,
        column: str = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.day_start_h = day_start_h
        self.min_bout_min = min_bout_min
        self.merge_gap_min = merge_gap_min
        self.max_missing_min = max_missing_min
        self.column = column
        self.n_jobs = n_jobs

    def _features(self) -> Sequence[Feature]:
        return _FEATURES

    def _inputs(self) -> Mapping[str, type]:
        return {self.column: Hypnogram}

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        labels: Hypnogram = row[self.column]
        clock_s, asleep = local_seconds(labels.start, labels.offsets_s), IS_SLEEP[labels.codes]
        hourly_min = 60 * daily_profile(clock_s, np.where(IS_SCORED[labels.codes], asleep, np.nan))
        result = {"sleep_24h_min": hourly_min.sum()}
        if np.isnan(hourly_min).any():
            warn("No sleep per 24 h: some hours of the day were never scored.")
        if labels.start is None:
            warn_of_no_clock("sleep times")
            return result
        nights = nightly_sleep(labels, self).query("valid")
        if nights.empty:
            warn("No nightly sleep times: no main sleep window was observed from end to end.")
        result |= {
            **clock_values("sleep_midpoint", circular_mean(clock_s[asleep] / 3600)),
            "day_sleep_min": hourly_min[slice(*_DAYTIME_H)].sum(),
            "night_sleep_min": np.delete(hourly_min, slice(*_DAYTIME_H)).sum(),
            "n_nights": len(nights),
            "naps_per_day": mean(nights["n_naps"]),
            "nap_min": mean(nights["nap_min"]),
        }
        for edge in ("onset", "offset"):
            result |= clock_values(f"sleep_{edge}", circular_mean(nights[f"{edge}_h"]))
            result[f"sleep_{edge}_sd_h"] = circular_sd(nights[f"{edge}_h"].to_numpy())
        for column, (name, sd_name, *_) in _NIGHTLY.items():
            result |= {name: mean(nights[column]), sd_name: sample_sd(nights[column])}
        return result


def nightly_sleep(labels: Hypnogram, timing: SleepTiming | None = None) -> pd.DataFrame:
    """One row for each day with a sleep period, by the rules and settings of ``timing``.

    Gives the main window's onset, offset, sleep, wake, efficiency and awakenings, the day's naps,
    and whether the night is ``valid``, which means that it enters the means.
    """
    require_cell(labels, Hypnogram, "labels")
    timing = timing or SleepTiming()
    timing._check_parameters()
    if labels.start is None:
        raise DataError("Nights need a clock. Give the labels a start time.")
    epoch_min = labels.epoch_s / 60
    asleep, scored = IS_SLEEP[labels.codes], IS_SCORED[labels.codes]
    awake = scored & ~asleep
    clock_h = local_seconds(labels.start, np.arange(labels.n_epochs + 1) * labels.epoch_s) / 3600
    day_of = np.floor((clock_h[:-1] - timing.day_start_h) / 24 + 1e-9).astype(np.intp)
    at_night = (clock_h[:-1] % 24 < _DAYTIME_H[0]) | (clock_h[:-1] % 24 >= _DAYTIME_H[1])
    scored_min, night_min = (
        np.bincount(day_of + 1, seen) * epoch_min for seen in (scored, scored & at_night)
    )
    starts, stops = true_runs(asleep)
    long = (stops - starts) * epoch_min >= timing.min_bout_min - 1e-9
    reach = int(timing.merge_gap_min / epoch_min + 1e-9)
    periods: dict[int, list[slice]] = {}
    for start, stop in zip(*joined(starts[long], stops[long], reach), strict=True):
        periods.setdefault(int(day_of[(start + stop) // 2]), []).append(slice(start, stop))

    rows: dict[Any, list[Any]] = {}
    for day, spans in periods.items():
        sleep_min = [asleep[span].sum() * epoch_min for span in spans]
        tst, main = max(sleep_min), spans[int(np.argmax(sleep_min))]
        waso = awake[main].sum() * epoch_min
        near_min = np.sum(~scored[max(main.start - reach, 0) : main.stop + reach]) * epoch_min
        valid = (
            main.start > 0
            and main.stop < labels.n_epochs
            and awake[[main.start - 1, main.stop]].all()
            and near_min <= timing.max_missing_min
            and 12 * 60 - night_min[day + 1] < tst + waso
        )
        naps = [len(spans) - 1, sum(sleep_min) - tst]
        date = labels.start.tz_localize(None).normalize() + pd.Timedelta(day * DAY_S, unit="s")
        rows[date] = [
            *(shifted(labels.start, edge * labels.epoch_s) for edge in (main.start, main.stop)),
            *(clock_h[[main.start, main.stop]] % 24),
            *(tst, waso, 100 * tst / (tst + waso), true_runs(awake[main])[0].size),
            np.sum(~scored[main]) * epoch_min,
            *(naps if scored_min[day + 1] >= 60 * _HOURS_FOR_NAPS else [np.nan, np.nan]),
            bool(valid),
        ]
    table = pd.DataFrame(rows.values(), pd.DatetimeIndex(list(rows), name="day"), _COLUMNS)
    return table.astype({"valid": bool})
