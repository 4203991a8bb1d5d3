"""Latency, efficiency and wake after sleep onset, within the time in bed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from sleeptransform.base import CLOCK_HOURS, Feature, Inputs, Needed, Row, RowExtractor, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.clock_features import circular_mean
from sleeptransform.features.wearable.base import warn_of_no_clock
from sleeptransform.features.wearable.sleep.fragmentation import SECONDS_PER_COUNT
from sleeptransform.features.wearable.sleep.nights import (
    CUT_OFF,
    NO_BRIEF_WAKE,
    NO_SLEEP,
    UNSCORED_TIME,
    Night,
    Nights,
    warn_of_nights_left_out,
)
from sleeptransform.messages import lost
from sleeptransform.numerics.arithmetic import mean
from sleeptransform.numerics.runs import mask_of
from sleeptransform.numerics.types import Indices, Mask
from sleeptransform.numerics.windows import window_counts
from sleeptransform.parameters import DAY_START, NOT_NEGATIVE, POSITIVE, TEXT, Rule
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.clock import DAY_S, offset_between, shifted
from sleeptransform.recordings.in_bed import SHORTEST_NIGHT_S, WHERE_IN_BED_IS_FROM, epochs_of
from sleeptransform.recordings.stages import IS_SCORED, IS_SLEEP, UNSCORED, S, W
from sleeptransform.recordings.units import ACTIWATCH_COUNTS

_MOST_MOBILE = 0.25  # Of the sleep. Real exports have about 0.1.
_FEATURES = [
    Feature("bed_nights", "count", "Nights in bed that were observed", is_quality=True),
    Feature("bed_tib_min", "min", "Mean time in bed"),
    Feature("bed_sol_min", "min", "Mean time from going to bed to sleep onset"),
    Feature("bed_tst_min", "min", "Mean sleep from sleep onset to the end of sleep"),
    Feature("bed_waso_min", "min", "Mean wake in bed from sleep onset to the end of sleep"),
    Feature("bed_efficiency_pct", "%", "Mean of each night's sleep over its time in bed"),
    Feature("bed_time_h", CLOCK_HOURS, "Mean time of going to bed"),
    Feature("rise_time_h", CLOCK_HOURS, "Mean time of getting up"),
]


class _NightInBed(NamedTuple):
    bed_tib_min: float
    bed_sol_min: float
    bed_tst_min: float
    bed_waso_min: float
    bed_efficiency_pct: float


@complete_docstring
class TimeInBed(RowExtractor):
    """Sleep latency, efficiency and wake after onset within the time in bed, as means of nights.

    The times in bed are in the column ``in_bed``. They are an Actiware export's rest intervals, or
    a diary's times of going to bed and getting up. Each day's longest time in bed is its night.
    Naps and times under 2 h are left out. The parts of a broken night are one night, and the time
    out of bed between them does not count.

    Sleep begins with the first 10 min in bed that hold at most one restless epoch. It ends with the
    last such 10 min. With Actiwatch counts, a restless epoch is one with movement, as in Actiware.
    Otherwise it is one that is not labelled as sleep. The labels also decide if over a quarter of
    the sleep has movement. A night without such 10 min runs from its first to its last sleep.

    Labels that do not show brief awakenings give no wake and no efficiency. A warning counts the
    nights that are left out, and gives the reasons.

    Parameters
    ----------
    onset_min : float, default=10
        The length of the quiet time with which sleep begins and ends. In Actiware, this is the
        "Sleep Onset Setting" and the "Sleep End Setting".
    max_missing_min : float, default=30
        A night with more unscored time in bed is left out. In a device's list of sleeps, the time
        that is not listed does not count as unscored.
    day_start_h : float or "auto", default="auto"
        The clock hour at which a day begins, as in :class:`SleepTiming`.
    column : str, default="sleep_wake"
        The column of sleep/wake labels.
    in_bed : str, default="in_bed"
        The column of times in bed.
    activity : str or None, default="activity"
        The column that may hold Actiwatch counts. None always finds the onset from the labels.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    SleepTiming : The main sleep from the labels alone.
    SleepOutOfBed : The share of the sleep that lies outside bed.

    References
    ----------
    - Philips Respironics, Actiware. We worked out the rule for onset and end from the statistics
      in its exports, where it is called "By minutes scored as immobile".

    Examples
    --------
    In bed from 22:30 to 07:30, and asleep from 23:00 to 07:00 but for 21 min:

    >>> import pandas as pd
    >>> minutes = "W" * 660 + "S" * 200 + "W" * 21 + "S" * 259 + "W" * 300
    >>> labels = Hypnogram(list(minutes), epoch_s=60, start="2025-03-10 12:00")
    >>> in_bed = Events([0], 9 * 3600, "in_bed", start="2025-03-10 22:30")
    >>> X = pd.DataFrame({"sleep_wake": [labels], "in_bed": [in_bed]})
    >>> TimeInBed().transform(X)[["bed_sol_min", "bed_waso_min", "bed_efficiency_pct"]]
       bed_sol_min  bed_waso_min  bed_efficiency_pct
    0         30.0          21.0                85.0
    """

    _standard = (Standard("in_bed", 112),)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "onset_min": POSITIVE,
        "max_missing_min": NOT_NEGATIVE,
        "day_start_h": DAY_START,
        "in_bed": TEXT,
        "activity": TEXT.or_none(),
    }

    def __init__(
        self,
        *,
        onset_min: float = 10,
        max_missing_min: float = 30,
        day_start_h: float | str = "auto",
        column: str = "sleep_wake",
        in_bed: str = "in_bed",
        activity: str | None = "activity",
        n_jobs: int | None = None,
    ) -> None:
        self.onset_min = onset_min
        self.max_missing_min = max_missing_min
        self.day_start_h = day_start_h
        self.column = column
        self.in_bed = in_bed
        self.activity = activity
        self.n_jobs = n_jobs

    def _features(self) -> Sequence[Feature]:
        return _FEATURES

    def _inputs(self) -> Inputs:
        return {
            self.column: Hypnogram,
            self.in_bed: Needed(Events, WHERE_IN_BED_IS_FROM),
            self.activity: Signal,
        }

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        if row[self.column].start is None:
            warn_of_no_clock("nights in bed")
            return {}
        labels, in_bed = _on_one_grid(row[self.column], row[self.in_bed])
        beds = labels.with_codes(np.where(in_bed, S, W)).with_traits(lists_sleeps=True)
        nights, reasons = [], Counter[str]()
        for night in Nights(beds, self.day_start_h).valid:
            if reason := self._why_left_out(labels, night, in_bed):
                reasons[reason] += 1
            else:
                nights.append(night)
        warn_of_nights_left_out(reasons, len(nights), "the means of time in bed")
        if not nights:
            cause = "no night in bed lies within the scored labels. Check the dates of both."
            warn(lost("time in bed", cause), kind="no_night_in_bed")
            return {"bed_nights": 0}
        mobile = _mobile(labels, in_bed, row.get(self.activity or ""))
        measured = [self._measured(labels, night.epochs, in_bed, mobile) for night in nights]
        means = dict(zip(_NightInBed._fields, map(mean, zip(*measured, strict=True)), strict=True))
        return {
            "bed_nights": len(nights),
            **(means if labels.shows_brief_wake else _without_brief_wake(means)),
            "bed_time_h": circular_mean([night.onset_h for night in nights]),
            "rise_time_h": circular_mean([night.offset_h for night in nights]),
        }

    def _why_left_out(self, labels: Hypnogram, night: Night, in_bed: Mask) -> str | None:
        codes = labels.codes[night.epochs][in_bed[night.epochs]]
        if codes.size * labels.epoch_s < SHORTEST_NIGHT_S:
            return "under 2 h in bed"
        if labels.lists_sleeps:
            return None if IS_SLEEP[codes].any() else NO_SLEEP
        # Rest intervals in a file end with the file, whether or not the person then got up.
        is_at_an_end = night.epochs.start == 0 or night.epochs.stop == labels.n_epochs
        if is_at_an_end and labels.duration_s > DAY_S:
            return CUT_OFF
        unscored_min = np.count_nonzero(codes == UNSCORED) * labels.epoch_s / 60
        return UNSCORED_TIME if unscored_min > self.max_missing_min else None

    def _measured(
        self, labels: Hypnogram, night: slice, in_bed: Mask, mobile: Mask | None
    ) -> _NightInBed:
        kept, epoch_min = in_bed[night], labels.epoch_s / 60
        codes = labels.codes[night][kept]
        asleep, tib = IS_SLEEP[codes], codes.size * epoch_min
        if not asleep.any():
            return _NightInBed(tib, np.nan, 0, np.nan, 0)
        width = max(round(self.onset_min / epoch_min), 1)
        sleep = None if mobile is None else _by_movement(mobile[night][kept], width)
        sleep = sleep or _by_labels(asleep, width)
        tst = np.count_nonzero(asleep[sleep]) * epoch_min
        waso = np.count_nonzero(IS_SCORED[codes[sleep]] & ~asleep[sleep]) * epoch_min
        return _NightInBed(tib, sleep.start * epoch_min, tst, waso, 100 * tst / tib)


def _on_one_grid(labels: Hypnogram, times_in_bed: Events) -> tuple[Hypnogram, Mask]:
    """The labels, lengthened to hold each time in bed that meets them, and those epochs marked."""
    starts, stops = epochs_of(times_in_bed, offset_between(times_in_bed, labels), labels.epoch_s)
    meets = (stops > 0) & (starts < labels.n_epochs)
    starts, stops = starts[meets], stops[meets]
    before, after = -starts.min(initial=0), stops.max(initial=labels.n_epochs) - labels.n_epochs
    codes = np.pad(labels.codes, (before, after), constant_values=UNSCORED)
    start = shifted(labels.start, -before * labels.epoch_s)
    longer = Hypnogram.from_codes(codes, epoch_s=labels.epoch_s, start=start)
    return longer.with_traits(**labels.traits), mask_of(starts + before, stops + before, codes.size)


def _mobile(labels: Hypnogram, in_bed: Mask, counts: Signal | None) -> Mask | None:
    """Mark the epochs that Actiware calls mobile. None if these are not counts for its rule."""
    if counts is None or counts.unit != ACTIWATCH_COUNTS or counts.step_s > labels.epoch_s:
        return None
    counts = counts.resample(labels.epoch_s, "sum")
    at = np.arange(labels.n_epochs) + round(offset_between(labels, counts) / labels.epoch_s)
    is_still = counts.values.take(at, mode="clip") < labels.epoch_s / SECONDS_PER_COUNT
    mobile = ~is_still | (at < 0) | (at >= counts.n_samples)
    # A watch that rarely gives 0, or a tremor, would put the onset hours late.
    return mobile if mean(mobile[in_bed & IS_SLEEP[labels.codes]]) <= _MOST_MOBILE else None


def _quiet_stretches(restless: Mask, width: int) -> Indices:
    """Where each stretch of ``width`` epochs begins that has at most one restless epoch."""
    return np.flatnonzero(window_counts(restless, width) <= 1)


def _by_movement(mobile: Mask, width: int) -> slice | None:
    """From onset to end as in Actiware, which leaves out the last epoch of the last stretch."""
    firsts = _quiet_stretches(mobile, width)
    return slice(firsts[0], firsts[-1] + width - 1) if firsts.size else None


def _by_labels(asleep: Mask, width: int) -> slice:
    """From the first to the last sleep within quiet stretches; without any, of all the sleep."""
    firsts = _quiet_stretches(~asleep, width)
    steady = asleep & mask_of(firsts, firsts + width, asleep.size)
    epochs = np.flatnonzero(steady if steady.any() else asleep)
    return slice(epochs[0], epochs[-1] + 1)


def _without_brief_wake(means: dict[str, float]) -> dict[str, float]:
    warn(lost("wake or efficiency in bed", NO_BRIEF_WAKE), kind="brief_wake_not_shown")
    unknown = ["bed_waso_min", "bed_efficiency_pct"]
    if means["bed_sol_min"] == 0:  # As from a diary whose bed times are also its times of sleep.
        unknown.append("bed_sol_min")
    return {name: value for name, value in means.items() if name not in unknown}
