"""The first pass: each axis's level and spread in windows of 10 s."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleeptransform.acceleration.pieces import EPOCH_S, Chunk, Piece, chunks_of, epoch_of

WINDOW_S = 2 * EPOCH_S
STILL_SD_G = 0.013
_CLIPPED_WITHIN_G = 0.5
_NARROWEST_RANGE_G = 1.9
_PINNED_SHARE = 0.98

Singles = NDArray[np.float32]


class Windows(NamedTuple):
    """One row an axis and one column a window; NaN where a window has no sample."""

    step_s: float
    n_samples: int
    share: Singles  # The share of the window's samples that are there
    clipped: Singles  # The share near the end of the stated range, on the axis that has most
    pinned: Singles  # The share at the window's own peak, if that peak is about 2 g or more
    mean: Singles
    variance: Singles
    low: Singles
    high: Singles


def survey(pieces: Iterable[Piece], step_s: float, range_g: float) -> Windows:
    """Summarise a recording whose sensor measures up to ``range_g`` either way."""
    n_samples = 0

    def counted() -> Iterator[Piece]:
        nonlocal n_samples
        for piece in pieces:
            n_samples = piece.stop
            yield piece

    with np.errstate(invalid="ignore", over="ignore"):
        parts = {
            chunk.first_epoch // 2: _summary(chunk, range_g - _CLIPPED_WITHIN_G)
            for chunk in chunks_of(counted(), step_s)
        }
    table = np.full((15, epoch_of(n_samples - 1, step_s) // 2 + 1), np.nan, np.float32)
    table[:3] = 0
    while parts:
        first, part = parts.popitem()
        table[:, first : first + part.shape[1]] = part[:, : table.shape[1] - first]
    return Windows(step_s, n_samples, table[0], table[1], table[2], *np.split(table[3:], 4))


def _summary(chunk: Chunk, limit_g: float) -> Singles:
    axes, starts, sizes = chunk.axes, chunk.starts[::2], np.diff(chunk.edges[::2])
    low, high = np.minimum.reduceat(axes, starts, 1), np.maximum.reduceat(axes, starts, 1)
    counts = sizes
    if not np.isfinite(high - low).all():
        there = np.isfinite(axes).all(axis=0)
        counts = np.add.reduceat(there, starts, dtype=np.intp)
        axes = np.where(there, axes, np.nan)
        low, high = np.fmin.reduceat(axes, starts, 1), np.fmax.reduceat(axes, starts, 1)
        axes[:, ~there] = 0
    mean = np.add.reduceat(axes, starts, 1) / counts
    variance = np.maximum(np.add.reduceat(axes * axes, starts, 1) / counts - mean**2, 0)
    clipped = np.zeros(sizes.size)
    if (np.maximum(high, -low) > limit_g).any():
        clipped = np.add.reduceat(np.abs(axes) > limit_g, starts, 1, np.int32).max(axis=0) / sizes
    peak = np.maximum(high, -low)
    # Few windows have enough power for a third of their samples to lie at such a peak.
    suspect = (peak > _NARROWEST_RANGE_G) & (variance + mean**2 > peak**2 / 4)
    pinned = np.zeros(sizes.size)
    for axis, at in np.argwhere(suspect).tolist():
        samples = np.abs(axes[axis, starts[at] : starts[at] + sizes[at]])
        pinned[at] = max(pinned[at], np.mean(samples > _PINNED_SHARE * peak[axis, at]))
    return np.vstack([counts / sizes, clipped, pinned, mean, variance, low, high], dtype=np.float32)
