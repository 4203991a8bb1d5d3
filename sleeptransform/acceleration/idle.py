"""Idle sleep: the time in which an ActiGraph saves power by not recording, because it is still."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sleeptransform.acceleration.pieces import EPOCH_S, Samples
from sleeptransform.acceleration.windows import Windows
from sleeptransform.errors import warn
from sleeptransform.numerics.runs import mask_of, true_runs
from sleeptransform.numerics.types import Floats, Mask
from sleeptransform.recordings import Events, Signal
from sleeptransform.recordings.clock import offset_between

_STILL_BEFORE_S = 2
_STILL_RANGE_G = 0.1
_MANY_RUNS = 10
_WORTH_SAYING_MIN = 30
_WORTH_SAYING_H, _MOST_IDLE_TIME = 4, 0.75


def idle_in_zeros(axes: Sequence[Signal], per_g: float = 1) -> Events | None:
    """The runs of ``0,0,0`` that stand for idle sleep; None if there are none.

    A run is idle sleep if the device was still just before it, and records again after it. Other
    zeros are missing time, as when the device was plugged in.
    """
    x, y, z = (axis.values for axis in axes)
    step_s = axes[0].step_s
    starts, stops = true_runs((x == 0) & (y == 0) & (z == 0))
    n_before = max(round(_STILL_BEFORE_S / step_s), 2)
    before = np.maximum(starts[:, None] - np.arange(1, n_before + 1), 0)
    is_idle = np.all(
        [np.ptp(g[before], axis=1) < _STILL_RANGE_G * per_g for g in (x, y, z)], axis=0
    )
    if is_idle.sum() >= max(_MANY_RUNS, starts.size / 2):
        is_idle[:] = True  # The file plainly writes its idle sleep in this way.
    is_idle &= (starts > 0) & (stops < x.size)
    duration_s = (stops - starts) * step_s
    missing_min = duration_s[~is_idle].sum() / 60
    if missing_min >= _WORTH_SAYING_MIN:
        warn(
            f"{missing_min:,.0f} min are rows of zeros (0,0,0) that do not look like idle sleep. "
            "That time is missing.",
            kind="rows_of_zeros",
        )
    if not is_idle.any():
        return None
    return Events(starts[is_idle] * step_s, duration_s[is_idle], "idle", start=axes[0].start)


def resting_epochs(idle: Events, clock: Signal, share: Floats) -> Mask:
    """The epochs that lack samples because the device was idle.

    ``share`` is how much of each epoch has samples. Idle time right after a gap is left out, since
    the posture in it is not known.
    """
    onset_s = idle.onset_s + offset_between(idle, clock)
    starts = np.floor(onset_s / EPOCH_S).astype(np.intp)
    stops = np.ceil((onset_s + idle.duration_s) / EPOCH_S).astype(np.intp)
    starts, stops = true_runs(mask_of(starts, stops, share.size) & (share < 1))
    follows = (share[starts] > 0) | (share[np.maximum(starts - 1, 0)] > 0)
    return mask_of(starts[follows], stops[follows], share.size)


def warn_of_lost_idle_time(resting: Mask, missing: Mask) -> None:
    """Warn if most idle time was taken for non-wear, since the nights may then be lost."""
    idle_h, lost_h = (np.sum(each) * EPOCH_S / 3600 for each in (resting, resting & missing))
    if lost_h >= max(_WORTH_SAYING_H, _MOST_IDLE_TIME * idle_h):
        warn(
            f"{lost_h:.0f} h of idle sleep, in which the device wrote zeros or nothing, show no "
            "change of posture. That time is taken for non-wear.",
            kind="idle_time_not_worn",
        )


def held(values: Samples, resting: Mask) -> Any:
    """The values, where each that is missing at rest is replaced by the last known one."""
    own = ~(resting & np.isnan(values))
    source = np.maximum.accumulate(np.where(own, np.arange(resting.size), 0), axis=-1)
    return np.take_along_axis(values, source, axis=-1)


def with_rest(windows: Windows, resting: Mask) -> Windows:
    """The windows as they would be if the still device had gone on recording."""
    mean = held(windows.mean, resting)
    return windows._replace(
        share=np.where(resting, np.float32(1), windows.share),
        mean=mean,
        variance=np.where(resting & np.isnan(windows.variance), 0, windows.variance),
        low=np.fmin(windows.low, mean),
        high=np.fmax(windows.high, mean),
    )
