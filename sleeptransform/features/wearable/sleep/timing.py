"""When and how long a person sleeps, over a recording of many days."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
import pandas as pd

from sleeptransform.base import Feature, Row, RowExtractor, Standard
from sleeptransform.errors import DataError, warn
from sleeptransform.features.clock_features import (
    circular_mean,
    circular_sd,
    clock_features,
    clock_values,
)
from sleeptransform.features.wearable.base import NO_WHOLE_NIGHT, warn_of_no_clock
from sleeptransform.features.wearable.mean_day import daily_profile, why_hours_are_missing
from sleeptransform.features.wearable.sleep.nights import (
    DAYTIME_H,
    ONLY_SLEEPS,
    Night,
    find_nights,
    lists_only_sleeps,
)
from sleeptransform.frames import require_cell
from sleeptransform.numerics.arithmetic import mean, sample_sd
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import NOT_NEGATIVE, Rule
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import DAY_S, local_seconds, shifted
from sleeptransform.recordings.days import DAY_START
from sleeptransform.recordings.stages import IS_SCORED, IS_SLEEP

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


class SleepTiming(RowExtractor):
    """Sleep midpoint, daily sleep, and the timing and quality of each day's main sleep.

    Sleep bouts of ``min_bout_min`` or more that lie at most ``merge_gap_min`` apart form a sleep
    period, which belongs to the day of its middle. The day's period with the most sleep is its main
    window, and the others are naps. :func:`nightly_sleep` gives the night-by-night table.

    A night counts only if it was seen: its window has scored wake at both ends, at most
    ``max_missing_min`` unscored in or near it, and is longer than the unobserved part of that
    day's 22:00 to 10:00 (of its middle 12 h, where days begin from 21:00 to 09:00). Naps are
    counted on such days if 20 h of them are scored.

    Labels that list only sleeps, as consumer devices give them, have no wake to frame a night. Each
    main window of 3 h or more then counts, and the sleep per 24 h is not known.

    Parameters
    ----------
    day_start_h : float or "auto"
        The clock hour at which a day begins. "auto" is noon, unless the person sleeps near noon.
    min_bout_min, merge_gap_min, max_missing_min : float
        As above.
    column : str
        The column of sleep/wake labels.
    n_jobs : int, optional
        Processes to use.
    """

    _standard = (Standard("timing", 110),)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "day_start_h": DAY_START,
        **dict.fromkeys(("min_bout_min", "merge_gap_min", "max_missing_min"), NOT_NEGATIVE),
    }

    def __init__(
        self,
        *,
        day_start_h: float | str = "auto",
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
        if lists_only_sleeps(labels):
            warn(f"No sleep per 24 h: {ONLY_SLEEPS}")
            hourly_min[:] = np.nan
        elif np.isnan(hourly_min).any():
            warn(f"No sleep per 24 h: {why_hours_are_missing(hourly_min, labels)}")
        result = {"sleep_24h_min": hourly_min.sum()}
        if labels.start is None:
            warn_of_no_clock("sleep times")
            return result
        nights = [night for night in self._nights(labels) if night.valid]
        if not nights:
            warn(f"No nightly sleep times: {NO_WHOLE_NIGHT}")

        def each(field: str) -> Floats:
            return np.array([getattr(night, field) for night in nights], dtype=float)

        result |= {
            **clock_values("sleep_midpoint", circular_mean(clock_s[asleep] / 3600)),
            "day_sleep_min": hourly_min[slice(*DAYTIME_H)].sum(),
            "night_sleep_min": np.delete(hourly_min, slice(*DAYTIME_H)).sum(),
            "n_nights": len(nights),
            "naps_per_day": mean(each("n_naps")),
            "nap_min": mean(each("nap_min")),
        }
        for edge in ("onset", "offset"):
            hours = each(f"{edge}_h") % 24
            result |= clock_values(f"sleep_{edge}", circular_mean(hours))
            result[f"sleep_{edge}_sd_h"] = circular_sd(hours)
        for field, (name, sd_name, *_) in _NIGHTLY.items():
            result |= {name: mean(each(field)), sd_name: sample_sd(each(field))}
        return result

    def _nights(self, labels: Hypnogram) -> list[Night]:
        return find_nights(
            labels, self.day_start_h, self.min_bout_min, self.merge_gap_min, self.max_missing_min
        )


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
    nights, first_day = timing._nights(labels), labels.start.tz_localize(None).normalize()
    days = [first_day + pd.Timedelta(night.day * DAY_S, unit="s") for night in nights]
    table = pd.DataFrame(nights, pd.DatetimeIndex(days, name="day"), list(Night._fields))
    for at, (name, edge) in enumerate({"onset": "start", "offset": "stop"}.items()):
        offsets_s = [getattr(night.epochs, edge) * labels.epoch_s for night in nights]
        table.insert(at, name, [shifted(labels.start, each) for each in offsets_s])
        table[f"{name}_h"] %= 24
    return table.drop(columns=["day", "epochs"]).astype({"valid": bool})
