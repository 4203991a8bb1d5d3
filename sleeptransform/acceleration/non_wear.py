"""When the device was not worn: the rule of van Hees et al. 2013, and ours for still sleep."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sleeptransform.acceleration.windows import STILL_SD_G, WINDOW_S, Windows
from sleeptransform.numerics.runs import join_where, joined, mask_of, true_runs
from sleeptransform.numerics.types import Indices, Mask
from sleeptransform.numerics.windows import running_total
from sleeptransform.recordings.clock import DAY_S

JUDGED_MIN = 60
_BLOCK = 15 * 60 // WINDOW_S
_BLOCKS_JUDGED = JUDGED_MIN // 15
# The paper's 50 mg is less than the range of an hour's noise in some sensors; this is GGIR's.
_STILL_RANGE_G = 0.15
_SPIKE_SAMPLES = 3
_PER_MIN = 60 // WINDOW_S
_TURN_G = 0.1  # The change of an axis that is a new posture, about 6 degrees
_STIR_MIN = 5  # Movement of this length does not end a rest.
_SLEEP_BESIDE_MIN = 15
_FEWEST_TURNS = 2
_SLEEP_CYCLE_MIN = 90
_OTHER_DAYS = 14  # On each side of a spell, to see what the person usually does at that time
_KNOCK_WINDOWS = 3  # A knock disturbs one or two windows, and the one after them.
_KNOCKED_TABLE_MIN = 120
_LONGEST_STILL_SLEEP_MIN = 210
_LONGEST_SLEEP_MIN = 20 * 60


def not_worn(windows: Windows) -> Mask:
    """Mark the windows in which the device lay on a table. A still spell in sleep is not marked."""
    windows = _without_spikes(windows)
    off = _still_hours(windows) | _between_knocks(windows)
    if off.any():
        off &= ~_in_sleep(off, windows)
    return with_brief_wear(off, WINDOW_S)


def not_worn_by_van_hees(windows: Windows) -> Mask:
    """Mark the windows of every still hour, and the brief wear between such hours."""
    return with_brief_wear(_still_hours(windows), WINDOW_S)


def _still_hours(windows: Windows) -> Mask:
    """Mark the windows in any hour in which two axes are still."""
    n_windows = windows.share.size
    blocks = np.arange(0, n_windows, _BLOCK)
    width = min(_BLOCKS_JUDGED, blocks.size)

    def hourly(how: np.ufunc, values: NDArray[np.float32]) -> NDArray[np.float64]:
        per_block = how.reduceat(values, blocks, dtype=float)
        return np.asarray(how.reduce(sliding_window_view(per_block, width), axis=1))

    seen = hourly(np.add, windows.share)
    weight, n_still = np.maximum(seen, 1e-9), np.zeros(seen.size)
    for axis in range(3):
        mean, variance = np.nan_to_num(windows.mean[axis]), np.nan_to_num(windows.variance[axis])
        with np.errstate(over="ignore", invalid="ignore"):
            level = hourly(np.add, windows.share * mean) / weight
            spread = hourly(np.add, windows.share * (variance + mean**2)) / weight - level**2
            extent = hourly(np.fmax, windows.high[axis]) - hourly(np.fmin, windows.low[axis])
        n_still += (spread < STILL_SD_G**2) & (extent < _STILL_RANGE_G)
    hours = np.flatnonzero((n_still >= 2) & (seen >= _BLOCK * _BLOCKS_JUDGED / 2))
    off = mask_of(hours * _BLOCK, (hours + width) * _BLOCK, n_windows)
    return _to_the_movement(off, windows)


def _without_spikes(windows: Windows) -> Windows:
    """Make a window still if all of its spread comes from a few samples, as from a glitch."""
    n_samples = WINDOW_S / windows.step_s
    up, down = windows.high - windows.mean, windows.low - windows.mean
    spike = np.where(up > -down, up, down)
    few = min(_SPIKE_SAMPLES / n_samples, 0.03)
    with np.errstate(over="ignore", invalid="ignore"):
        spread_of_spike = windows.variance < STILL_SD_G**2 + few * spike**2
        is_spike = (np.abs(spike) > _STILL_RANGE_G / 3) & spread_of_spike
        # Only a window that is wholly still otherwise has a spike, and not a movement.
        is_spike &= (is_spike | (windows.variance < STILL_SD_G**2)).all(axis=0)
        mean = np.where(is_spike, windows.mean - spike / n_samples, windows.mean)
    return windows._replace(
        mean=mean,
        variance=np.where(is_spike, 0, windows.variance),
        low=np.where(is_spike, mean, windows.low),
        high=np.where(is_spike, mean, windows.high),
    )


def _between_knocks(windows: Windows) -> Mask:
    """Mark two hours or more in exactly one position, in which the table is knocked at times.

    A sleeper who twitches can look the same. So the person must usually be up at that time, unless
    it lasts longer than any sleep.
    """
    is_still = _are_still(windows)
    starts, stops = true_runs(is_still)
    shift_g = np.abs(windows.mean[:, starts[1:]] - windows.mean[:, stops[:-1] - 1]).max(axis=0)
    is_knock = (starts[1:] - stops[:-1] <= _KNOCK_WINDOWS) & (shift_g < STILL_SD_G)
    starts, stops = join_where(starts, stops, is_knock)
    long = stops - starts >= _KNOCKED_TABLE_MIN * _PER_MIN
    starts, stops = starts[long], stops[long]
    is_moving = (windows.share > 0) & ~is_still
    is_up = usual_on_other_days(is_moving, is_still, starts, stops)
    is_table = is_up | (stops - starts > _LONGEST_SLEEP_MIN * _PER_MIN)
    return mask_of(starts[is_table], stops[is_table], is_still.size)


def _in_sleep(off: Mask, windows: Windows) -> Mask:
    """Mark the still spells that lie in a sleep, which is a rest in which the wearer turns over.

    A spell at either end of a sleep may be the bedside table. It is sleep if the wearer sleeps at
    that time on the other days, or lies about as still in the middle of a sleep.
    """
    turning = _new_postures(windows)
    starts, stops = true_runs(off & ~turning)
    lengths = stops - starts
    too_long = lengths > _LONGEST_STILL_SLEEP_MIN * _PER_MIN
    on_a_table = mask_of(starts[too_long], stops[too_long], off.size)
    at_rest = off | _are_still(windows)
    firsts, ends = _sleeps(at_rest & ~on_a_table, turning)
    if not firsts.size:
        return np.zeros(off.size, bool)
    sleep = np.maximum(np.searchsorted(firsts, starts, "right") - 1, 0)
    margin = np.minimum(starts - firsts[sleep], ends[sleep] - stops)
    in_the_middle = margin >= _SLEEP_BESIDE_MIN * _PER_MIN

    surely_asleep = mask_of(firsts, ends, off.size) & ~off
    awake = (windows.share > 0) & ~at_rest
    is_usually_up = usual_on_other_days(awake, surely_asleep, starts, stops)
    is_usually_asleep = usual_on_other_days(surely_asleep, awake | on_a_table, starts, stops)
    is_as_in_sleep = lengths <= 1.5 * np.max(lengths[in_the_middle], initial=0)
    is_brief = (lengths <= _SLEEP_CYCLE_MIN * _PER_MIN) & ~is_usually_up
    is_sleep = in_the_middle | ((margin >= 0) & (is_usually_asleep | is_as_in_sleep | is_brief))

    # By day, a rest of nothing but still hours is a device that is moved from table to table.
    n_sure = running_total(surely_asleep)
    is_all_still = n_sure[ends] - n_sure[firsts] < _SLEEP_BESIDE_MIN * _PER_MIN
    is_sleep &= ~(is_all_still[sleep] & is_usually_up)
    return mask_of(starts[is_sleep] - 1, stops[is_sleep] + 1, off.size)


def _new_postures(windows: Windows) -> Mask:
    """Mark the windows in which an axis has another level than in the one before."""
    return np.asarray((np.abs(np.diff(windows.mean, prepend=np.nan)) > _TURN_G).any(axis=0))


def usual_on_other_days(
    marks: Mask, opposite: Mask, starts: Indices, stops: Indices, step_s: float = WINDOW_S
) -> Mask:
    """Mark the spans at whose time of day the other days have ``marks`` more than ``opposite``.

    The marks must add up to at least half the span, so one day alone shows nothing.
    """
    days = np.arange(1, _OTHER_DAYS + 1)
    shifts = np.append(-days, days)[:, None] * round(DAY_S / step_s)

    def count(each: Mask) -> Indices:
        total = running_total(each)
        before, through = (total.take(at + shifts, mode="clip") for at in (starts, stops))
        return np.asarray((through - before).sum(axis=0))

    return np.asarray(count(marks) > np.maximum(count(opposite), (stops - starts) / 2))


def _sleeps(still: Mask, turning: Mask) -> tuple[Indices, Indices]:
    """The rests that have changes of posture, and are no longer than a person can sleep."""
    starts, stops = true_runs(still)
    settled = stops - starts >= _PER_MIN
    starts, stops = joined(starts[settled], stops[settled], _STIR_MIN * _PER_MIN)
    turns = true_runs(turning)[0]
    n_turns = np.searchsorted(turns, stops) - np.searchsorted(turns, starts, "right")
    is_sleep = (n_turns >= _FEWEST_TURNS) & (stops - starts <= _LONGEST_SLEEP_MIN * _PER_MIN)
    return starts[is_sleep], stops[is_sleep]


def _are_still(windows: Windows) -> Mask:
    """Mark the windows in which two axes do not move, and read the same as in the one before."""
    settled = np.abs(np.diff(windows.mean, prepend=np.nan)) < STILL_SD_G
    return np.asarray((settled & (windows.variance < STILL_SD_G**2)).sum(axis=0) >= 2)


def with_brief_wear(off: Mask, step_s: float) -> Mask:
    """Add the movement that is short beside the non-wear around it, as of a device in the post."""
    starts, stops = true_runs(off)
    per_h = 3600 / step_s
    for _ in range(3):
        off_h, worn_h = (stops - starts) / per_h, (starts[1:] - stops[:-1]) / per_h
        share = worn_h / (off_h[1:] + off_h[:-1])
        on_last_day = (stops[:-1] > off.size - 24 * per_h) & (off_h[:-1] > 1)
        brief = ((worn_h < 6) & (share < 0.3)) | ((worn_h < 3) & ((share < 0.8) | on_last_day))
        starts, stops = join_where(starts, stops, brief)
    return mask_of(starts, stops, off.size)


def _to_the_movement(off: Mask, windows: Windows) -> Mask:
    """Widen each stretch up to the movement at its ends. What was left would pass for sleep."""
    return runs_holding(off | _are_still(windows), off)


def runs_holding(still: Mask, off: Mask) -> Mask:
    """The runs of ``still`` that hold some of ``off``."""
    starts, stops = true_runs(still)
    n_off = running_total(off)
    holds_some = n_off[stops] > n_off[starts]
    return mask_of(starts[holds_some], stops[holds_some], off.size)
