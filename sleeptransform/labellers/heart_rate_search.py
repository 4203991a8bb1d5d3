"""The steps of the heart-rate rule, split so that a search can share work between settings."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.labellers.base import (
    FULL_DAY_H,
    Days,
    misses_the_nights,
    odd_width,
    why_not_labelled,
)
from sleeptransform.numerics.runs import join_where, true_runs
from sleeptransform.numerics.types import Floats
from sleeptransform.numerics.windows import running_total
from sleeptransform.recordings import Signal
from sleeptransform.recordings.gaps import bridged

Blocks = tuple[tuple[int, int], ...]

_ONSET_SEARCH_MIN = (240, 60)
_OFFSET_SEARCH_MIN = (1, 120)
_MAX_GAP_BETWEEN_DAYS_MIN = 240
_MAX_DROP_OUT_MIN = 120
_USUAL_DAY_START_H = 15
_MIN_WAKING_MIN = 30


class Settings(NamedTuple):
    """The parameters of ``HeartRateSleepLabeller`` that a search holds fixed."""

    day_start_h: float | str
    smooth_min: float
    max_gap_min: float
    volatility_window_min: float
    volatility_bpm: float | None
    awakening_quantile: float
    max_awakening_min: float | None
    min_bpm: float
    max_bpm: float


def clean_heart_rate(
    rate: Signal,
    min_bpm: float = 25,
    max_bpm: float = 220,
    max_gap_min: float = 15,
    epoch_s: float = 60,
) -> Signal:
    """Means of the possible values by the epoch, with short gaps bridged."""
    possible = (rate.values >= min_bpm) & (rate.values <= max_bpm)
    rate = rate.with_values(np.where(possible, rate.values, np.nan)).resample(
        max(epoch_s, rate.step_s)
    )
    return rate.with_values(bridged(rate.values, max_gap_min * 60 / rate.step_s))


class HeartRateSearch:
    """The steps of the rule for one recording. A step takes only the settings that it needs."""

    def __init__(self, rate: Signal, settings: Settings) -> None:
        self.settings = settings
        self.rate = clean_heart_rate(rate, settings.min_bpm, settings.max_bpm, settings.max_gap_min)
        self.values, self.epoch_min = self.rate.values, self.rate.step_s / 60
        self.valid = ~np.isnan(self.values)
        self._valid_before = running_total(self.valid)
        self._seen_min = (self._valid_before * self.epoch_min).tolist()
        self._calendar = Days(self.rate, settings.day_start_h, _USUAL_DAY_START_H)
        self.days = self._calendar.number
        self._day_edges = np.searchsorted(self.days, np.arange(self.days[-1] + 2)).tolist()

        width = max(round(settings.volatility_window_min / self.epoch_min), 2)
        spread = pd.Series(self.values).rolling(width, center=True, min_periods=2).std().to_numpy()
        volatile = self.valid & (spread > (settings.volatility_bpm or np.inf))
        epochs = np.arange(self.values.size)
        self._last_volatile = np.maximum.accumulate(np.where(volatile, epochs, -1)).tolist()
        ahead = np.where(volatile, epochs, self.values.size)[::-1]
        self._next_volatile = np.minimum.accumulate(ahead)[::-1].tolist()

    @cached_property
    def flaw(self) -> str | None:
        """Why the rule, which always finds some sleep, must not be applied; or None."""
        return why_not_labelled(self.rate, misses_the_nights(self.rate))

    def thresholds(self, quantile: float) -> Floats:
        """Each epoch's threshold: the quantile of its day."""
        full = np.bincount(self.days, self.valid) * self.epoch_min >= 60 * FULL_DAY_H
        return self._daily_quantile(self.valid, full, quantile)

    def candidates(self, thresholds: Floats) -> Blocks:
        """The runs at or under the threshold, after smoothing. A drop-out does not end one."""
        starts, stops = true_runs(self._smoothed(self.values <= thresholds))
        ended = self._valid_before[starts[1:]] > self._valid_before[stops[:-1]]
        ended |= (starts[1:] - stops[:-1]) * self.epoch_min > _MAX_DROP_OUT_MIN
        starts, stops = join_where(starts, stops, ~ended)
        return tuple(zip(starts.tolist(), stops.tolist(), strict=True))

    def long_enough(self, candidates: Blocks, min_block_min: float) -> Blocks:
        seen = self._seen_min
        return tuple((a, b) for a, b in candidates if seen[b] - seen[a] > min_block_min)

    def merged(self, blocks: Blocks, merge_gap_min: float | None) -> Blocks:
        """Blocks joined across gaps. However long a gap is allowed, two nights are not joined."""
        within = np.inf if merge_gap_min is None else merge_gap_min
        across = min(within, _MAX_GAP_BETWEEN_DAYS_MIN)
        result: list[tuple[int, int]] = []
        for start, stop in blocks:
            if result:
                first, last = result[-1]
                same_day = self._calendar.of(first, last) == self._calendar.of(start, stop)
                if (start - last) * self.epoch_min <= (within if same_day else across):
                    result[-1] = (first, stop)
                    continue
            result.append((start, stop))
        return tuple(result)

    def main_windows(self, merged: Blocks) -> Blocks:
        """Each day's longest block, with its edges moved to where heart rate turns volatile."""
        return tuple(self._refined(*block) for block in self._calendar.longest(merged))

    def naps(self, blocks: Blocks, windows: Blocks) -> Blocks:
        """The blocks that touch no main window."""
        return tuple((a, b) for a, b in blocks if not any(a < d and c < b for c, d in windows))

    def asleep(self, windows: Blocks, naps: Blocks, awakenings: bool) -> NDArray[np.bool_]:
        """Mark the windows and the naps, less the awakenings if they are asked for."""
        in_window = self.mask(windows)
        asleep = in_window | self.mask(naps)
        return asleep & ~self.awakenings(in_window, asleep) if awakenings else asleep

    def awakenings(
        self, in_window: NDArray[np.bool_], asleep: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """Mark where heart rate inside a window exceeds a quantile of the day's waking rate."""
        waking = self.valid & ~asleep
        enough = np.bincount(self.days, waking) * self.epoch_min >= _MIN_WAKING_MIN
        if not enough.any():
            return np.zeros_like(in_window)
        limit = self._daily_quantile(waking, enough, self.settings.awakening_quantile)
        high = self._smoothed(self.values > limit) & in_window
        if self.settings.max_awakening_min is not None:
            for start, stop in zip(*true_runs(high), strict=True):
                high[start:stop] = (stop - start) * self.epoch_min < self.settings.max_awakening_min
        return high

    def mask(self, blocks: Blocks) -> NDArray[np.bool_]:
        marked = np.zeros(self.values.size, dtype=bool)
        for start, stop in blocks:
            marked[start:stop] = True
        return marked

    def _daily_quantile(
        self, chosen: NDArray[np.bool_], enough: NDArray[np.bool_], quantile: float
    ) -> Floats:
        # A day with the night missing would call its quietest waking hours sleep, so a thin day
        # borrows from the full ones.
        pool = self.values[chosen & enough[self.days] if enough.any() else chosen]
        borrowed = np.quantile(pool, quantile) if pool.size and not enough.all() else np.nan
        limits = np.full(self.values.size, borrowed)
        for day in np.flatnonzero(enough):
            span = slice(*self._day_edges[day : day + 2])
            limits[span] = np.quantile(self.values[span][chosen[span]], quantile)
        return limits

    def _smoothed(self, flag: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The running median of a flag, which is the majority among the valid epochs."""
        width = odd_width(self.settings.smooth_min, self.rate.step_s)
        votes = np.convolve(2 * flag - self.valid.astype(int), np.ones(width, dtype=int))
        return self.valid & (votes[width // 2 : width // 2 + flag.size] > 0)

    def _refined(self, start: int, stop: int) -> tuple[int, int]:
        last = self.values.size - 1
        before, after = (int(minutes / self.epoch_min) for minutes in _ONSET_SEARCH_MIN)
        onset = self._last_volatile[min(start + after, (start + stop) // 2)]
        if onset < max(start - before, 0):
            onset = start
        before, after = (int(minutes / self.epoch_min) for minutes in _OFFSET_SEARCH_MIN)
        offset = self._next_volatile[max(stop - 1 - before, 0)]
        if offset > min(stop - 1 + after, last):
            offset = stop - 1
        return onset, max(offset, onset) + 1
