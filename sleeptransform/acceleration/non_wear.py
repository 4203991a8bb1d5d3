"""When the device was not worn (van Hees et al. 2013), or its sensor was stuck."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sleeptransform.acceleration.windows import STILL_SD_G, WINDOW_S, Windows
from sleeptransform.numerics.runs import join_where, mask_of, true_runs
from sleeptransform.numerics.types import Mask

JUDGED_MIN = 60
_BLOCK = 15 * 60 // WINDOW_S
_BLOCKS_JUDGED = JUDGED_MIN // 15
# The paper's 50 mg is less than the range of an hour's noise in some sensors; this is GGIR's.
_STILL_RANGE_G = 0.15
_CLIPPED_SHARE = 0.3


def not_worn(windows: Windows) -> Mask:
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
    return with_brief_wear(_to_the_movement(off, windows), WINDOW_S)


def clipped(windows: Windows) -> Mask:
    """Mark the blocks of 15 min in which an axis is often at the end of its range."""
    blocks = np.arange(0, windows.share.size, _BLOCK)
    at_end, seen = (np.add.reduceat(each, blocks) for each in (windows.clipped, windows.share))
    return np.repeat(at_end > _CLIPPED_SHARE * seen, _BLOCK)[: windows.share.size]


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
    """Widen each stretch from its blocks to the movement at its ends, or that would be sleep."""
    settled = np.abs(np.diff(windows.mean, prepend=np.nan)) < STILL_SD_G
    return runs_holding(off | ((settled & (windows.variance < STILL_SD_G**2)).sum(0) >= 2), off)


def runs_holding(still: Mask, off: Mask) -> Mask:
    """The runs of ``still`` that hold some of ``off``."""
    starts, stops = true_runs(still)
    n_off = np.append(0, np.cumsum(off))
    holds_some = n_off[stops] > n_off[starts]
    return mask_of(starts[holds_some], stops[holds_some], off.size)
