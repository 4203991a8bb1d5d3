"""Sleep before workdays and before free days, as the Munich Chronotype Questionnaire has it."""

from collections.abc import Collection, Mapping
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.base import Row
from sleeptransform.features.clock_features import circular_mean
from sleeptransform.features.wearable.base import WearableExtractor
from sleeptransform.features.wearable.sleep.nights import NIGHT_RULES, OLDER_NIGHT_RULES, Night
from sleeptransform.numerics.arithmetic import mean
from sleeptransform.parameters import DAY_START, Rule, list_of, one_of
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import is_undated

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class MeanNight(NamedTuple):
    """The mean of some nights; NaN if there are none."""

    n_nights: int
    middle_h: float
    duration_h: float


class Week(NamedTuple):
    work: MeanNight
    free: MeanNight
    free_share: float

    @property
    def chronotype_h(self) -> float:
        """MSFsc: free-day mid-sleep, less half of the sleep that makes up for workdays."""
        excess_h = np.maximum(self.free.duration_h - self.work.duration_h, 0)
        return float((self.free.middle_h - excess_h * (1 - self.free_share) / 2) % 24)


def has_date(labels: Hypnogram) -> bool:
    return labels.start is not None and not is_undated(labels.start)


def split_week(labels: Hypnogram, nights: list[Night], free_days: Collection[str]) -> Week:
    """Average the nights by whether the day on which they end is free."""
    kinds: dict[bool, list[Night]] = {False: [], True: []}
    for night in nights:
        weekday = (pd.Timestamp(labels.start).weekday() + int(night.offset_h // 24)) % 7
        kinds[WEEKDAYS[weekday] in free_days].append(night)
    work, free = (
        MeanNight(
            len(kind),
            circular_mean([night.middle_h for night in kind]),
            mean([night.offset_h - night.onset_h for night in kind]),
        )
        for kind in kinds.values()
    )
    return Week(work, free, len(set(free_days)) / 7)


class WeekExtractor(WearableExtractor):
    """Reads the nights of sleep/wake labels, and knows which days are free."""

    _in_older_pickles = OLDER_NIGHT_RULES
    _rules: ClassVar[Mapping[str, Rule]] = {
        "free_days": list_of(one_of(*WEEKDAYS)),
        "day_start_h": DAY_START,
        "night_rules": NIGHT_RULES,
    }

    def _inputs(self) -> Mapping[str, type]:
        return {self.column: Hypnogram}

    def _suits(self, row: Row) -> bool:
        return super()._suits(row) and row[self.column].start is not None
