"""Each day's main sleep, on which all nightly features rest."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from sleeptransform.errors import warn
from sleeptransform.features.wearable.shared_work import shared
from sleeptransform.features.wearable.sleep.periods import (
    LONG_SLEEP_MIN,
    MERGE_GAP_MIN,
    Spans,
    long_bouts,
    only_sleeps_are_scored,
    restless_bouts,
    with_parts_joined,
)
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import true_runs
from sleeptransform.numerics.types import Mask
from sleeptransform.parameters import NOT_NEGATIVE, Rule, one_of
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import local_seconds
from sleeptransform.recordings.days import find_day_start
from sleeptransform.recordings.stages import IS_SCORED, IS_SLEEP

NIGHT_RULES = one_of("whole_night", "long_bouts")
MERGE_GAP = Rule(
    lambda value: one_of("auto").accepts(value) or NOT_NEGATIVE.accepts(value),
    f"'auto', or {NOT_NEGATIVE.description}",
)
# For `_in_older_pickles` of every extractor that finds nights.
OLDER_NIGHT_RULES = {"night_rules": "long_bouts"}
DAYTIME_H = (10, 22)
ONLY_SLEEPS = (
    "the labels list only sleeps, and the time between them is unknown. If it is wake, read the "
    "file with " + argument("between_sleeps", "wake") + "."
)
NO_BRIEF_WAKE = (
    "these labels do not show brief awakenings. That takes a device's own labels, or a scorer made "
    "for its counts. For a plain table of counts, name their make, as in "
    + argument("counts", "actiwatch")
    + "."
)

# Why a night is left out of the means.
CUT_OFF = "cut off by the start or end of the recording"
UNSCORED_TIME = "non-wear or other unscored time in or beside the sleep"
MOSTLY_UNSCORED = "much of the night is unscored"
ONLY_A_NAP = "only a nap"
OVER_A_DAY = "a sleep of over 24 h, so check the wear and the length of the epochs"
NO_SLEEP = "no sleep was found"

_LATEST_USUAL_START_H = 20
_HOURS_FOR_NAPS = 20
_SHORTEST_LISTED_NIGHT_MIN = 60
_NIGHT_H = 12
_SMALL_HOURS = (2, 8)  # Into the night: 00:00 to 06:00 if it begins at 22:00.


class Night(NamedTuple):
    """One day's main sleep window. Hours are on the local clock, from the first day's midnight.

    What the labels cannot show is NaN. ``reason`` says why the night is left out of the means, and
    is None for a night that counts.
    """

    day: int
    epochs: slice
    onset_h: float
    offset_h: float
    tst_min: float
    waso_min: float
    efficiency_pct: float
    n_awakenings: float
    unscored_min: float
    n_naps: float
    nap_min: float
    reason: str | None

    @property
    def valid(self) -> bool:
        return self.reason is None

    @property
    def middle_h(self) -> float:
        return (self.onset_h + self.offset_h) / 2


class Nights:
    """The nights of one recording, by the rules and the settings of :class:`SleepTiming`.

    ``found`` has the main sleep of each day that has one. ``valid`` has those that enter the means.
    """

    def __init__(
        self,
        labels: Hypnogram,
        day_start_h: float | str = "auto",
        night_rules: str = "whole_night",
        *,
        min_bout_min: float = 10,
        merge_gap_min: float | str = "auto",
        max_missing_min: float = 30,
    ) -> None:
        self.day_start_h = find_day_start(labels, day_start_h)
        self._is_whole_night = night_rules == "whole_night"
        self.has_only_sleeps = only_sleeps_are_scored(labels, by_shape=not self._is_whole_night)
        self.shows_brief_wake = labels.shows_brief_wake or not self._is_whole_night
        self.shows_naps = labels.shows_naps or not self._is_whole_night
        self._is_list = self.has_only_sleeps or (self._is_whole_night and bool(labels.lists_sleeps))

        self._epoch_min, self._max_missing_min = labels.epoch_s / 60, max_missing_min
        self._asleep, self._scored = IS_SLEEP.take(labels.codes), IS_SCORED.take(labels.codes)
        self._awake = self._scored & ~self._asleep
        edges_s = np.arange(labels.n_epochs + 1.0) * labels.epoch_s
        self._clock_h = local_seconds(labels.start, edges_s) / 3600

        gap_min = MERGE_GAP_MIN if isinstance(merge_gap_min, str) else merge_gap_min
        self._merge_gap = int(gap_min / self._epoch_min + 1e-9)
        self.is_one_night = labels.main_sleep_s is not None
        if labels.main_sleep_s is None:
            periods = self._periods(min_bout_min, joins_parts=merge_gap_min == "auto")
        else:  # The night was found and judged in the recording that it was cut from.
            periods = Spans(
                *(np.array([round(at_s / labels.epoch_s)]) for at_s in labels.main_sleep_s)
            )
        self.found = [self._night(day, spans) for day, spans in self._by_day(periods).items()]
        self.valid = [night for night in self.found if night.valid]

    def left_out(self) -> Counter[str]:
        """How many nights are left out of the means, for each reason.

        A brief rest in a part of a day at either end of the recording is not counted as a night.
        Nor is a night for which a device lists no sleep.
        """
        days = set() if self._is_list or self.is_one_night else self._days_with_small_hours()
        reasons = Counter(
            night.reason
            for night in self.found
            if night.reason and (night.day in days or night.tst_min >= LONG_SLEEP_MIN)
        )
        for day in sorted(days - {night.day for night in self.found}):
            is_seen = 2 * self._scored_night_min(day) > 60 * _NIGHT_H
            reasons[NO_SLEEP if is_seen else MOSTLY_UNSCORED] += 1
        return reasons

    def all_are_hidden(self) -> bool:
        """Whether no night counts, and over half of each day's usual night is unscored."""
        if self.valid or self._is_list:
            return False
        days = self._days_with_small_hours()
        return bool(days) and all(2 * self._scored_night_min(day) < 60 * _NIGHT_H for day in days)

    def _periods(self, min_bout_min: float, joins_parts: bool) -> Spans:
        bouts = Spans(*true_runs(self._asleep))
        counts = long_bouts(bouts, self._epoch_min, min_bout_min)
        if not self._is_whole_night:
            return bouts.select(counts).joined(self._merge_gap)
        if not self._is_list:  # All that a device lists is sleep, however brief.
            bouts = bouts.select(counts | restless_bouts(bouts, counts, self._epoch_min))
        periods = bouts.joined(self._merge_gap)
        if not joins_parts:
            return periods
        return with_parts_joined(periods, bouts, self._clock_h, self._epoch_min, self._is_list)

    def _by_day(self, periods: Spans) -> dict[int, list[slice]]:
        middles_h = self._clock_h[(periods.starts + periods.stops) // 2]
        days = np.floor((middles_h - self.day_start_h) / 24 + 1e-9).astype(int)
        by_day: dict[int, list[slice]] = {}
        for day, start, stop in np.column_stack((days, *periods)).tolist():
            by_day.setdefault(day, []).append(slice(start, stop))
        return by_day

    def _night(self, day: int, periods: list[slice]) -> Night:
        sleep_min = [self._minutes(self._asleep[each]) for each in periods]
        tst = max(sleep_min)
        main = periods[sleep_min.index(tst)]
        awake = self._awake[main]
        waso = self._minutes(awake)
        why_not = self._why_not_listed if self._is_list else self._why_not_seen
        scored_min = self._scored_min(24 * day + self.day_start_h, 24)
        shows_naps = self.shows_naps and scored_min >= 60 * _HOURS_FOR_NAPS
        shows_wake = self.shows_brief_wake
        return Night(
            day=day,
            epochs=main,
            onset_h=self._clock_h[main.start],
            offset_h=self._clock_h[main.stop],
            tst_min=tst,
            waso_min=waso if shows_wake else np.nan,
            efficiency_pct=100 * tst / (tst + waso) if shows_wake else np.nan,
            n_awakenings=int(np.count_nonzero(awake[1:] > awake[:-1])) if shows_wake else np.nan,
            unscored_min=self._minutes(~self._scored[main]),
            n_naps=len(periods) - 1 if shows_naps else np.nan,
            nap_min=sum(sleep_min) - tst if shows_naps else np.nan,
            reason=None if self.is_one_night else why_not(day, main),
        )

    def _why_not_seen(self, day: int, main: slice) -> str | None:
        """Why this sleep may be only a part of the night, or no night at all; else None."""
        if main.start == 0 or main.stop == self._asleep.size:
            return CUT_OFF
        if self._is_whole_night and self._minutes(self._asleep[main]) > 24 * 60:
            return OVER_A_DAY
        near = slice(max(main.start - self._merge_gap, 0), main.stop + self._merge_gap)
        has_wake_at_both_ends = self._awake[main.start - 1] and self._awake[main.stop]
        if not has_wake_at_both_ends or self._minutes(~self._scored[near]) > self._max_missing_min:
            return UNSCORED_TIME
        # The true main sleep may lie in the part of the night that was not seen.
        if 60 * _NIGHT_H - self._scored_night_min(day) >= self._minutes(self._scored[main]):
            return MOSTLY_UNSCORED
        return None

    def _why_not_listed(self, day: int, main: slice) -> str | None:
        """Why a sleep that a device lists is no night; else None."""
        is_long = self._minutes(self._scored[main]) >= LONG_SLEEP_MIN
        if not self._is_whole_night:
            if self._minutes(~self._scored[main]) > self._max_missing_min:
                return UNSCORED_TIME
            return None if is_long else ONLY_A_NAP
        into_night_h = self._clock_h[(main.start + main.stop) // 2] - self._night_start_h(day)
        holds_an_hour = self._minutes(self._asleep[main]) >= _SHORTEST_LISTED_NIGHT_MIN
        return None if is_long or (holds_an_hour and 0 <= into_night_h < _NIGHT_H) else ONLY_A_NAP

    def _night_start_h(self, day: int) -> float:
        """Where the 12 h begin in which the main sleep is expected.

        That is 22:00. For a day sleeper, they are the middle 12 h of the person's own day.
        """
        is_usual = DAYTIME_H[0] <= self.day_start_h <= _LATEST_USUAL_START_H
        return 24 * day + (DAYTIME_H[1] if is_usual else self.day_start_h + 6)

    def _days_with_small_hours(self) -> set[int]:
        """The days whose middle of the night lies within the recording."""
        first_h, last_h = self._clock_h[[0, -1]] - self._night_start_h(0) - _SMALL_HOURS
        return set(range(int(np.ceil(first_h / 24)), int(last_h // 24) + 1))

    def _scored_night_min(self, day: int) -> float:
        return self._scored_min(self._night_start_h(day), _NIGHT_H)

    def _scored_min(self, from_h: float, hours: float) -> float:
        first, stop = self._clock_h.searchsorted((from_h - 1e-8, from_h + hours - 1e-8))
        return self._minutes(self._scored[first:stop])

    def _minutes(self, marks: Mask) -> float:
        return int(np.count_nonzero(marks)) * self._epoch_min


# Several extractors need the same nights, so the standard table finds them once for each recording.
find_nights = shared(Nights)


def observed_nights(
    labels: Hypnogram, day_start_h: float | str, night_rules: str = "whole_night"
) -> list[Night]:
    """The nights that enter the means of :class:`SleepTiming` with its defaults."""
    return find_nights(labels, day_start_h, night_rules).valid


def warn_of_nights_left_out(reasons: Counter[str], n_kept: int, means: str) -> None:
    """Say how many nights these means lack, and why."""
    if reasons:
        each = "; ".join(f"{reason} ({n})" for reason, n in reasons.most_common())
        warn(
            f"Left out of {means}: {reasons.total()} of {reasons.total() + n_kept} nights. "
            f"The reasons: {each}.",
            kind="nights_left_out",
        )
