"""Samples as they arrive, and the same samples cut into chunks of whole epochs."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleeptransform.errors import DataError
from sleeptransform.numerics.types import Indices
from sleeptransform.recordings import Signal

AXES = ("acc_x", "acc_y", "acc_z")
EPOCH_S = 5
PIECE_SAMPLES = 2**17  # Few enough to stay in the processor's cache.

Samples = NDArray[np.floating[Any]]


class Piece(NamedTuple):
    """Consecutive samples of an even grid, from index ``first``, with one row a channel.

    The first three rows are the axes in g. Pieces come in order, and time between them is missing.
    """

    first: int
    samples: Samples

    @property
    def stop(self) -> int:
        return self.first + int(self.samples.shape[1])


class Chunk(NamedTuple):
    """An even number of epochs, and half an epoch on either side for centred windows."""

    first_epoch: int
    first: int  # The grid index at which ``padded`` begins.
    padded: Samples
    edges: Indices  # Where in ``padded`` each epoch begins, and the last one ends.

    @property
    def axes(self) -> Samples:
        return self.padded[:, self.edges[0] : self.edges[-1]]

    @property
    def starts(self) -> Indices:
        """Where in ``axes`` each epoch begins."""
        return self.edges[:-1] - self.edges[0]


def epoch_edges(epochs: ArrayLike, step_s: float) -> Indices:
    """The index of the first sample in each of these epochs."""
    return np.ceil(np.asarray(epochs) * (EPOCH_S / step_s) - 1e-6).astype(np.intp)


def epoch_of(index: int, step_s: float) -> int:
    return int((index + 1e-6) * step_s / EPOCH_S)


def pieces_of(axes: Sequence[Signal], per_g: float = 1) -> Iterator[Piece]:
    """Three signals as pieces."""
    if len({(axis.n_samples, axis.step_s, axis.start) for axis in axes}) > 1:
        raise DataError("The three axes differ in start, step or length. Give them on one grid.")
    if axes[0].step_s > EPOCH_S:
        raise DataError(
            f"The axes are {axes[0].step_s:g} s apart, too far for 5 s epochs. "
            "Export the raw axes, or angles at 5 s."
        )
    for first in range(0, axes[0].n_samples, PIECE_SAMPLES):
        yield Piece(
            first, np.stack([a.values[first : first + PIECE_SAMPLES] for a in axes]) / per_g
        )


def without_zeros(axes: Samples) -> Samples:
    """Gravity never lets a sensor read 0, 0, 0: software writes that where it has no sample."""
    zero = axes[0] == 0
    if zero.any() and (zero := zero & (axes[1] == 0) & (axes[2] == 0)).any():
        return np.where(zero, np.nan, axes)
    return axes


def chunks_of(pieces: Iterable[Piece], step_s: float) -> Iterator[Chunk]:
    """The chunks that hold samples. They do not depend on how the pieces were cut."""
    n_epochs = 2 * int(np.clip(PIECE_SAMPLES * step_s / EPOCH_S / 4, 1, 360))
    margin = int(EPOCH_S / 2 / step_s) + 2
    source, number = iter(pieces), 0
    held: deque[Piece] = deque()
    while True:
        edges = epoch_edges(np.arange(number * n_epochs, (number + 1) * n_epochs + 1), step_s)
        first, stop = int(edges[0]) - margin, int(edges[-1]) + margin
        while (not held or held[-1].stop < stop) and (piece := next(source, None)):
            held.append(piece)
        while held and held[0].stop <= first:
            held.popleft()
        upcoming = next((piece for piece in held if piece.stop > edges[0]), None)
        if upcoming is None:
            return
        if upcoming.first < edges[-1]:
            padded = without_zeros(_between(held, first, stop))
            yield Chunk(number * n_epochs, first, padded, edges - first)
        number = max(number + 1, epoch_of(upcoming.first, step_s) // n_epochs)


def _between(pieces: Iterable[Piece], first: int, stop: int) -> Samples:
    axes, filled = np.empty((3, stop - first), np.float32), 0
    for piece in pieces:
        begin, end = max(piece.first, first), min(piece.stop, stop)
        if begin < end:
            part = piece.samples[:3, begin - piece.first : end - piece.first]
            if end - begin == stop - first and part.dtype == np.float32:
                return part
            axes[:, filled : begin - first] = np.nan
            with np.errstate(over="ignore"):
                axes[:, begin - first : end - first] = part
            filled = end - first
    axes[:, filled:] = np.nan
    return axes
