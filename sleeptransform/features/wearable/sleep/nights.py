"""Each day's main sleep, on which all nightly features rest."""

from typing import NamedTuple

import numpy as np

from sleeptransform.features.wearable.mean_day import clock_bins
from sleeptransform.numerics.runs import joined, true_runs
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import DAY_S, local_seconds
from sleeptransform.recordings.days import find_day_start
from sleeptransform.recordings.stages import IS_SCORED, IS_SLEEP

DAYTIME_H = (10, 22)
_LATEST_USUAL_START_H = 20
_HOURS_FOR_NAPS = 20
_LONG_H = 3
_MOST_SCORED = 0.7
ONLY_SLEEPS = (
    "the labels list only sleeps, and the time between them is unknown. If it is wake, read the "
    "file with between_sleeps='wake'."
)


class Night(NamedTuple):
    """One day's main sleep window. Hours are on the local clock, from the first day's midnight."""

    day: int
    epochs: slice
    onset_h: float
    offset_h: float
    tst_min: float
    waso_min: float
    efficiency_pct: float
    n_awakenings: int
    unscored_min: float
    n_naps: float
    nap_min: float
    valid: bool

    @property
    def middle_h(self) -> float:
        return (self.onset_h + self.offset_h) / 2


def lists_only_sleeps(labels: Hypnogram) -> bool:
    """Whether most sleep is scored in nights that have no scored day around them, as by a mat."""
    scored, asleep = IS_SCORED[labels.codes], IS_SLEEP[labels.codes]
    if labels.duration_s <= DAY_S or np.count_nonzero(scored) >= _MOST_SCORED * labels.n_epochs:
        return False
    starts, stops = true_runs(scored)
    slept = np.append(0, np.cumsum(asleep))
    sleep, length = slept[stops] - slept[starts], stops - starts
    hour = 3600 / labels.epoch_s
    lone = (2 * sleep > length) & (length >= _LONG_H * hour) & (length - sleep < _LONG_H * hour)
    return bool(np.count_nonzero(lone) > 1 and 2 * sleep[lone].sum() > slept[-1])


def find_nights(
    labels: Hypnogram,
    day_start_h: float | str = "auto",
    min_bout_min: float = 10,
    merge_gap_min: float = 60,
    max_missing_min: float = 30,
) -> list[Night]:
    """The main sleep of each day that has one, by the rules of :class:`SleepTiming`."""
    start_h, epoch_min = find_day_start(labels, day_start_h), labels.epoch_s / 60
    asleep, scored = IS_SLEEP[labels.codes], IS_SCORED[labels.codes]
    awake = scored & ~asleep
    clock_s = local_seconds(labels.start, np.arange(labels.n_epochs + 1.0) * labels.epoch_s)
    day_of = np.floor((clock_s[:-1] / 3600 - start_h) / 24 + 1e-9).astype(np.intp)
    at_night = clock_bins(clock_s[:-1] - 3600 * _night_start_h(start_h)) < 12
    scored_min, night_min = (
        np.bincount(day_of + 1, seen) * epoch_min for seen in (scored, scored & at_night)
    )
    starts, stops = true_runs(asleep)
    long = (stops - starts) * epoch_min >= min_bout_min - 1e-9
    reach = int(merge_gap_min / epoch_min + 1e-9)
    periods: dict[int, list[slice]] = {}
    for start, stop in zip(*joined(starts[long], stops[long], reach), strict=True):
        periods.setdefault(int(day_of[(start + stop) // 2]), []).append(slice(start, stop))

    def minutes(marks: np.ndarray) -> float:
        return np.count_nonzero(marks) * epoch_min

    nights, is_list = [], lists_only_sleeps(labels)
    for day, spans in periods.items():
        sleep_min = [minutes(asleep[span]) for span in spans]
        tst = max(sleep_min)
        main = spans[sleep_min.index(tst)]
        waso = minutes(awake[main])
        if is_list:
            valid = minutes(~scored[main]) <= max_missing_min and tst + waso >= 60 * _LONG_H
        else:
            near = slice(max(main.start - reach, 0), main.stop + reach)
            valid = (
                main.start > 0
                and main.stop < labels.n_epochs
                and awake[main.start - 1]
                and awake[main.stop]
                and minutes(~scored[near]) <= max_missing_min
                and 12 * 60 - night_min[day + 1] < tst + waso
            )
        shows_naps = scored_min[day + 1] >= 60 * _HOURS_FOR_NAPS
        nights.append(
            Night(
                day=day,
                epochs=main,
                onset_h=clock_s[main.start] / 3600,
                offset_h=clock_s[main.stop] / 3600,
                tst_min=tst,
                waso_min=waso,
                efficiency_pct=100 * tst / (tst + waso),
                n_awakenings=int(np.count_nonzero(awake[main][1:] > awake[main][:-1])),
                unscored_min=minutes(~scored[main]),
                n_naps=len(spans) - 1 if shows_naps else np.nan,
                nap_min=sum(sleep_min) - tst if shows_naps else np.nan,
                valid=bool(valid),
            )
        )
    return nights


def observed_nights(labels: Hypnogram, day_start_h: float | str) -> list[Night]:
    """The nights that enter the means of :class:`SleepTiming` with its defaults."""
    return [night for night in find_nights(labels, day_start_h) if night.valid]


def _night_start_h(day_start_h: float) -> float:
    """Where the 12 h begin in which the main sleep is expected: a day sleeper's are central."""
    is_usual = DAYTIME_H[0] <= day_start_h <= _LATEST_USUAL_START_H
    return DAYTIME_H[1] if is_usual else day_start_h + 6
