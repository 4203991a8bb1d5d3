"""When an axis of the sensor was stuck, or at the end of its range."""

import numpy as np

from sleeptransform.acceleration.windows import STILL_SD_G, WINDOW_S, Windows
from sleeptransform.numerics.runs import mask_of, true_runs
from sleeptransform.numerics.types import Mask
from sleeptransform.numerics.windows import running_total

_PER_MIN = 60 // WINDOW_S
_BLOCK = 15 * _PER_MIN
_CLIPPED_SHARE = 0.3
_BEYOND_GRAVITY_G = 1.4  # More than gravity and the worst error of calibration together
_STEADY_SHARE = 0.1
_FAR_BEYOND_G, _FAIRLY_STEADY_SHARE = 2.2, 0.25
_OFF_GRAVITY_G = 0.15
_OFF_GRAVITY_AT_REST_G = 0.3


def stuck_windows(windows: Windows) -> Mask:
    """Mark the windows in which an axis cannot be true."""
    stuck = _with_edges(_beyond_gravity(windows) | _pinned(windows), windows)
    stuck |= _frozen(windows)
    return stuck | clipped_blocks(windows._replace(clipped=np.where(stuck, 0, windows.clipped)))


def clipped_blocks(windows: Windows) -> Mask:
    """Mark the blocks of 15 min in which an axis is often near the end of its stated range."""
    blocks = np.arange(0, windows.share.size, _BLOCK)
    at_end, seen = (np.add.reduceat(each, blocks) for each in (windows.clipped, windows.share))
    return np.repeat(at_end > _CLIPPED_SHARE * seen, _BLOCK)[: windows.share.size]


def _beyond_gravity(windows: Windows) -> Mask:
    """An axis holds a level that no arm can, such as a steady 2.7 g.

    Whirling the arm also gives a mean of some g, but it is far from steady.
    """
    level, spread = np.abs(windows.mean), np.sqrt(windows.variance)
    is_beyond = (level > _BEYOND_GRAVITY_G) & (spread < _STEADY_SHARE * level)
    is_beyond |= (level > _FAR_BEYOND_G) & (spread < _FAIRLY_STEADY_SHARE * level)
    return np.asarray(is_beyond.any(axis=0) & (windows.share >= 0.5))


def _pinned(windows: Windows) -> Mask:
    """For a minute an axis keeps returning to one high value, which is the end of its range."""
    starts, stops = true_runs(windows.pinned > _CLIPPED_SHARE)
    long = stops - starts >= _PER_MIN
    return mask_of(starts[long], stops[long], windows.share.size)


def _with_edges(stuck: Mask, windows: Windows) -> Mask:
    """Add the window on each side if it reaches the same value, since part of it is stuck too."""
    peak = np.maximum(windows.high, -windows.low).max(axis=0)
    grown = stuck.copy()
    grown[1:] |= stuck[:-1] & (peak[1:] > 0.9 * peak[:-1])
    grown[:-1] |= stuck[1:] & (peak[:-1] > 0.9 * peak[1:])
    return grown


def _frozen(windows: Windows) -> Mask:
    """One axis stays at a possible value, so that the three together do not give 1 g."""
    is_quiet = windows.variance < STILL_SD_G**2
    two_move = (windows.variance > (2 * STILL_SD_G) ** 2).sum(axis=0) == 2
    gravity = np.linalg.norm(windows.mean, axis=0)
    is_wrong = two_move & (np.abs(gravity - 1) > _OFF_GRAVITY_G)
    if (at_rest := is_quiet.all(axis=0)).any():
        # A sensor whose scale is wrong throughout is not stuck.
        error_g = np.minimum(np.abs(gravity - 1), np.abs(gravity - np.median(gravity[at_rest])))
        is_wrong |= at_rest & (error_g > _OFF_GRAVITY_AT_REST_G)
    n_moving, n_wrong = (running_total(each) for each in (two_move, is_wrong))
    frozen = np.zeros(windows.share.size, bool)
    for mean, quiet in zip(windows.mean, is_quiet, strict=True):
        as_before = quiet[1:] & quiet[:-1] & (np.abs(np.diff(mean)) < STILL_SD_G)
        starts, stops = true_runs(as_before)
        stops = stops + 1
        wrong, moving = n_wrong[stops] - n_wrong[starts], n_moving[stops] - n_moving[starts]
        is_frozen = (wrong >= _PER_MIN) & (wrong >= moving / 10)
        frozen |= mask_of(starts[is_frozen], stops[is_frozen], frozen.size)
    return frozen
