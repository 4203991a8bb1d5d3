"""When and how long a person sleeps, over a recording of many days."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
import pandas as pd

from sleeptransform.base import Feature, Row, RowExtractor, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError, about, one_warning_per_kind, warn
from sleeptransform.features.clock_features import (
    circular_mean,
    circular_sd,
    clock_features,
    clock_values,
)
from sleeptransform.features.wearable.base import NO_WHOLE_NIGHT, warn_of_no_clock
from sleeptransform.features.wearable.mean_day import (
    clock_of,
    count_by_hour,
    for_daily_total,
    minute_of_day,
    warn_of_missing_hours,
)
from sleeptransform.features.wearable.sleep.nights import (
    DAYTIME_H,
    MERGE_GAP,
    NIGHT_RULES,
    NO_BRIEF_WAKE,
    OLDER_NIGHT_RULES,
    ONLY_SLEEPS,
    Night,
    Nights,
    find_nights,
    warn_of_nights_left_out,
)
from sleeptransform.frames import cells_of, require_cell, require_columns
from sleeptransform.messages import lost
from sleeptransform.numerics.arithmetic import mean, ratio, sample_sd
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import DAY_START, NOT_NEGATIVE, Rule
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import time_index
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
    Feature("n_nights", "count", "Days whose main sleep window was observed", is_quality=True),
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


@complete_docstring
class SleepTiming(RowExtractor):
    """When and how long a person sleeps: each day's main sleep, naps, and sleep per 24 h.

    Sleep bouts that lie close together form a *sleep period*, which belongs to the day of its
    middle. The day's period with the most sleep is its *main sleep window*. The others are naps.

    A night enters the means only if it was seen whole. A warning counts the nights that are left
    out, and gives the reasons. Where a device lists its sleeps, every listed night counts.

    What the labels cannot show is NaN. Some labellers do not see brief awakenings, and give no
    wake, efficiency or awakenings. Some do not look for naps, and give no naps or sleep by day.

    Parameters
    ----------
    day_start_h : float or "auto", default="auto"
        The clock hour at which a day begins. "auto" is noon, unless the person sleeps near noon.
    night_rules : {"whole_night", "long_bouts"}, default="whole_night"
        With "whole_night", restless sleep belongs to the night. That is short bouts that fill two
        thirds of their time, in an hour with no wake of over 5 min. "long_bouts" gives the numbers
        of release 0.2: only bouts of ``min_bout_min`` count, the parts of a night are not joined,
        and what the labels cannot show is given as 0 or 100 %.
    min_bout_min : float, default=10
        A sleep bout of this length always belongs to a sleep period.
    merge_gap_min : float or "auto", default="auto"
        Bouts at most this far apart form one period. "auto" is 60 min, and 4 h in the middle of the
        night if there is an hour of sleep on both sides.
    max_missing_min : float, default=30
        A night with more unscored time in or beside its window is left out.
    column : str, default="sleep_wake"
        The column of sleep/wake labels.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    nightly_sleep : The same nights, one row each.
    TimeInBed : Latency and efficiency within the time in bed.
    SleepRegularity : The regularity of the same labels.

    Notes
    -----
    A window must have scored wake at both ends. It must also be longer than the unscored part of
    its night, which is 22:00 to 10:00. If days begin between 21:00 and 09:00, the night is the
    middle 12 h of the day instead. Naps are counted on days that have 20 scored hours.

    References
    ----------
    - The rules for the main sleep window are our own.

    Examples
    --------
    Three days from noon, each with a nap and with sleep from 23:00 to 07:00:

    >>> day = list("WWSWWWWWWWW" + "S" * 8 + "W" * 5)
    >>> labels = Hypnogram(day * 3, epoch_s=3600, start="2025-03-10 12:00")
    >>> SleepTiming().transform([labels])[["n_nights", "sleep_onset_h", "main_tst_min", "nap_min"]]
       n_nights  sleep_onset_h  main_tst_min  nap_min
    0       3.0           23.0         480.0     60.0
    """

    _standard = (Standard("timing", 110),)
    _in_older_pickles = OLDER_NIGHT_RULES
    _rules: ClassVar[Mapping[str, Rule]] = {
        "day_start_h": DAY_START,
        "night_rules": NIGHT_RULES,
        **dict.fromkeys(("min_bout_min", "max_missing_min"), NOT_NEGATIVE),
        "merge_gap_min": MERGE_GAP,
    }

    def __init__(
        self,
        *,
        day_start_h: float | str = "auto",
        night_rules: str = "whole_night",
        min_bout_min: float = 10,
        merge_gap_min: float | str = "auto",
        max_missing_min: float = 30,
        column: str = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.day_start_h = day_start_h
        self.night_rules = night_rules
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
        nights = self._nights(labels)
        clock_s, minutes = clock_of(labels), minute_of_day(labels)
        asleep, scored = IS_SLEEP.take(labels.codes), IS_SCORED.take(labels.codes)
        share_asleep = ratio(count_by_hour(minutes[asleep]), count_by_hour(minutes[scored]))
        hourly_min = 60 * for_daily_total(share_asleep, labels)
        if nights.has_only_sleeps:
            warn(lost("sleep per 24 h", ONLY_SLEEPS), kind="only_sleeps_listed")
            hourly_min[:] = np.nan
        elif np.isnan(hourly_min).any():
            warn_of_missing_hours("sleep per 24 h", hourly_min, labels)
        if labels.start is None:
            warn_of_no_clock("sleep times")
            return {"sleep_24h_min": hourly_min.sum()}
        _warn_of_what_is_left_out(nights)
        midpoint_h = circular_mean(clock_s[asleep] / 3600)
        if self.night_rules == "whole_night" and nights.all_are_hidden():
            cause = "every night has too much unscored time, so it would be that of the naps."
            warn(lost("sleep midpoint", cause), kind="nights_hidden")
            midpoint_h = np.nan
        return {
            **clock_values("sleep_midpoint", midpoint_h),
            "sleep_24h_min": hourly_min.sum(),
            "day_sleep_min": hourly_min[slice(*DAYTIME_H)].sum() if nights.shows_naps else np.nan,
            "night_sleep_min": np.delete(hourly_min, slice(*DAYTIME_H)).sum(),
            **_means_and_spreads(nights.valid),
        }

    def _nights(self, labels: Hypnogram) -> Nights:
        return find_nights(
            labels,
            self.day_start_h,
            self.night_rules,
            min_bout_min=self.min_bout_min,
            merge_gap_min=self.merge_gap_min,
            max_missing_min=self.max_missing_min,
        )


def _means_and_spreads(nights: list[Night]) -> dict[str, float]:
    def each(field: str) -> Floats:
        return np.array([getattr(night, field) for night in nights], dtype=float)

    result = {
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


def _warn_of_what_is_left_out(nights: Nights) -> None:
    warn_of_nights_left_out(nights.left_out(), len(nights.valid), "the nightly means")
    if not nights.valid:
        warn(lost("nightly sleep times", NO_WHOLE_NIGHT), kind="no_whole_night")
        return
    if not nights.shows_brief_wake:
        warn(lost("wake, efficiency or awakenings", NO_BRIEF_WAKE), kind="brief_wake_not_shown")
    if not nights.shows_naps and not nights.is_one_night:
        cause = "these labels show only each day's main sleep. Naps were not looked for."
        warn(lost("naps or sleep by day", cause), kind="naps_not_shown")


@one_warning_per_kind()
def nightly_sleep(
    labels: Hypnogram | pd.DataFrame, timing: SleepTiming | None = None
) -> pd.DataFrame:
    """The main sleep of each day, night by night, for one recording or for a whole cohort.

    Parameters
    ----------
    labels : Hypnogram or DataFrame
        Sleep/wake labels that have a start time, or a frame ``X`` with a column of them.
    timing : SleepTiming, default=None
        Gives the settings, and the name of the column. None is ``SleepTiming()``.

    Returns
    -------
    DataFrame
        One row for each day that has a sleep period. The index is ``day``, the date on which that
        day began. For ``X``, the index of ``X`` comes before it. The columns are:

        - ``onset`` and ``offset``: the date and time of each end of the main sleep window.
        - ``onset_h`` and ``offset_h``: their clock hours, from 0 to 24.
        - ``tst_min``, ``waso_min``, ``efficiency_pct``, ``n_awakenings`` and ``unscored_min``.
        - ``n_naps`` and ``nap_min``: the day's other sleep periods.
        - ``valid``: whether the night enters the means. If not, ``reason`` says why.
        - ``weekday``: that of ``day``, from "Mon" to "Sun".
        - ``onset_from_midnight_h``, ``offset_from_midnight_h`` and ``midpoint_from_midnight_h``:
          hours from the midnight after ``day``, so 23:00 is -1. Use these in a mean or a mixed
          model, because ``onset_h`` jumps from 24 to 0.
        - ``onset_sin``, ``onset_cos``, ``offset_sin`` and ``offset_cos``: the place on the clock
          face, for people who sleep at any time of day.

    See Also
    --------
    SleepTiming : The means over the valid nights.

    Examples
    --------
    >>> early, late = list("W" * 11 + "S" * 8 + "W" * 5), list("W" * 13 + "S" * 7 + "W" * 4)
    >>> labels = Hypnogram(early + late, epoch_s=3600, start="2025-03-10 12:00")
    >>> X = pd.DataFrame({"sleep_wake": [labels]}, index=["P01"])
    >>> nightly_sleep(X)[["onset_h", "onset_from_midnight_h", "tst_min"]].reset_index()
        id        day  onset_h  onset_from_midnight_h  tst_min
    0  P01 2025-03-10     23.0                   -1.0    480.0
    1  P01 2025-03-11      1.0                    1.0    420.0
    """
    timing = timing or SleepTiming()
    timing._check_parameters()
    if not isinstance(labels, pd.DataFrame):
        require_cell(labels, Hypnogram, "labels")
        return _table_of_nights(labels, timing)
    require_columns(labels, [timing.column], "Label it first: X = SleepFeatures().prepare(X).")
    ids, tables = [], []
    for record, cell in zip(labels.index, cells_of(labels, timing.column, Hypnogram), strict=True):
        with about(record):
            if cell is None:
                warn(lost("nights", "the row has no sleep/wake labels."), kind="no_labels")
            else:
                ids.append(record)
                tables.append(_table_of_nights(cell, timing))
    if not tables:
        raise DataError("No row has sleep/wake labels. Label it first: SleepFeatures().prepare(X).")
    names = [name or "id" for name in labels.index.names]
    return pd.concat(tables, keys=ids, names=[*names, "day"])


def _table_of_nights(labels: Hypnogram, timing: SleepTiming) -> pd.DataFrame:
    if labels.start is None:
        raise DataError("Nights need a clock. Give the labels a start time.", kind="no_clock")
    nights = timing._nights(labels)
    table = pd.DataFrame(nights.found, columns=list(Night._fields))
    numbers = table.drop(columns=["epochs", "reason"]).astype(float)
    first_day = labels.start.tz_localize(None).normalize()
    days = pd.DatetimeIndex(first_day + pd.to_timedelta(numbers["day"], unit="D"), name="day")
    midnight_h = 24 * (numbers["day"] + 1)
    onset_h, offset_h = numbers["onset_h"], numbers["offset_h"]
    starts, stops = (
        [each.start for each in table["epochs"]],
        [each.stop for each in table["epochs"]],
    )
    columns = {
        "onset": time_index(labels.start, np.multiply(starts, labels.epoch_s)),
        "offset": time_index(labels.start, np.multiply(stops, labels.epoch_s)),
        **numbers.drop(columns="day").assign(onset_h=onset_h % 24, offset_h=offset_h % 24),
        "valid": table["reason"].isna(),
        "reason": table["reason"].astype(object),
        "weekday": days.day_name().str[:3],
        "onset_from_midnight_h": onset_h - midnight_h,
        "offset_from_midnight_h": offset_h - midnight_h,
        "midpoint_from_midnight_h": (onset_h + offset_h) / 2 - midnight_h,
    }
    for edge, hours in (("onset", onset_h), ("offset", offset_h)):
        columns[f"{edge}_sin"] = np.sin(hours * np.pi / 12)
        columns[f"{edge}_cos"] = np.cos(hours * np.pi / 12)
    return pd.DataFrame(columns).set_axis(days)
