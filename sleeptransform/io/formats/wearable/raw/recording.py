"""From a raw format's blocks to its columns: the samples themselves, or epochs."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.acceleration.epochs import USUAL_RANGE_G, to_epochs
from sleeptransform.acceleration.idle import idle_in_zeros
from sleeptransform.acceleration.pieces import (
    AXES,
    EPOCH_S,
    Piece,
    Samples,
    epoch_edges,
    epoch_of,
    without_zeros,
)
from sleeptransform.acceleration.windows import survey
from sleeptransform.errors import DataError, collect_problems, warn
from sleeptransform.io.formats.core.cut_zip import ends_in_zeros
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.signals import asked_channel
from sleeptransform.io.formats.wearable.raw.clock import DeviceClock
from sleeptransform.io.formats.wearable.raw.damage import Batches
from sleeptransform.io.formats.wearable.raw.grid import Blocks, SampleGrid
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.decoding import MAX_BYTES, check_size
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Events, Signal
from sleeptransform.recordings.limits import check_samples
from sleeptransform.recordings.units import G

GIVES = (*AXES, "enmo", "angle")
UNITS = {**dict.fromkeys(AXES, G), "light": "lux", "temperature": "°C"}
_SPARSE_SAMPLES = 5_000_000
_SPARSE_RATIO = 1000
_MOST_UNPACKED = 1032  # What deflate can make of one byte.


@dataclass(kw_only=True)
class Source:
    """A raw file. ``blocks`` decodes it from the start, each time that it is called.

    ``blocks`` is told whether the channels besides the axes are wanted. ``channels`` names the rows
    of samples after the axes. ``idle_s`` is filled while the blocks are read. It holds the start
    and the end of each time in which the device did not record because it was still.
    """

    blocks: Callable[[bool], Iterable[Blocks]]
    nominal_hz: float
    range_g: float = USUAL_RANGE_G
    channels: Sequence[str] = ()
    idle_s: Sequence[tuple[float, float]] = ()
    signals: dict[str, Signal] = field(default_factory=dict)  # Those that have their own clock.
    clock: DeviceClock = field(default_factory=DeviceClock)
    writes_idle_as_zeros: bool = False
    jitter: float = 0.75  # In samples. By default, one missing row is a gap.

    def grid(self, with_others: bool = True) -> SampleGrid:
        return SampleGrid(self.blocks(with_others), self.nominal_hz, self.jitter)


def read_raw(source: Source, options: ReadOptions) -> Recording:
    """The axes if ``options.samples`` is set. Otherwise their epochs, which need less memory."""
    asked = asked_channel(options)
    if options.samples and asked not in ("enmo", "angle"):
        return read_samples(source, options)
    grid = source.grid()
    start = source.clock.time_at(grid.start_s, options)
    others = _Channels(grid, source.channels, EPOCH_S)
    windows = survey(others.pieces(), grid.step_s, source.range_g)
    signals = others.signals(start) | source.signals

    def again() -> Iterator[Piece]:
        for placed in source.grid(with_others=False):
            yield from placed.pieces

    temperature, idle = signals.get("temperature"), _idle(source, grid, start).get("idle")
    return (
        to_epochs(windows, _quietly(again()), start, temperature=temperature, idle=idle) | signals
    )


def read_samples(source: Source, options: ReadOptions) -> Recording:
    """Every channel at its own rate."""
    grid = source.grid()
    start = source.clock.time_at(grid.start_s, options)
    others, pieces = _Channels(grid, (), 0), []
    for piece in others.pieces():
        check_samples(piece.stop)
        if not source.writes_idle_as_zeros:
            piece.samples[:3] = without_zeros(piece.samples[:3])
        pieces.append(piece)
    n_samples, n_there = pieces[-1].stop, sum(each.samples.shape[1] for each in pieces)
    if n_samples > max(_SPARSE_SAMPLES, _SPARSE_RATIO * n_there):
        raise DataError(
            f"{n_there:,} samples would spread over {n_samples:,}, past the limit for so sparse a "
            "signal. Look for a wrong date or a jump of the device's clock."
        )
    recording: Recording = {}
    for row, name in enumerate((*AXES, *source.channels)):
        values = np.full(n_samples, np.nan)
        for piece in pieces:
            values[piece.first : piece.stop] = piece.samples[row]
        recording[name] = Signal(values, step_s=grid.step_s, start=start, unit=UNITS.get(name))
    if source.writes_idle_as_zeros:
        recording |= _with_idle_for_zeros([recording[name] for name in AXES])
    return recording | others.signals(start) | source.signals | _idle(source, grid, start)


def _with_idle_for_zeros(axes: Sequence[Any]) -> Recording:
    """The axes without their rows of zeros, and the idle sleep that those stand for."""
    x, y, z = (axis.values for axis in axes)
    is_zero = (x == 0) & (y == 0) & (z == 0)
    if not is_zero.any():
        return {}
    columns: Recording = {
        name: axis.with_values(np.where(is_zero, np.nan, axis.values))
        for name, axis in zip(AXES, axes, strict=True)
    }
    idle = idle_in_zeros(axes)
    return columns if idle is None else columns | {"idle": idle}


def check_gzip(file: File) -> None:
    """Refuse a gzipped file that unpacks to more than the limit, or whose end is all zeros."""
    if not file.is_gzipped:
        return
    with file.path.open("rb") as stored:
        is_doubtful = ends_in_zeros(stored)
    if is_doubtful or file.path.stat().st_size * _MOST_UNPACKED > MAX_BYTES:
        with file.open() as stream:
            size = 0
            for batch in Batches(stream, 2**22, ends=() if is_doubtful else (EOFError,)):
                check_size(size := size + len(batch), file.most_unpacked)


def warn_of_damage(n_blocks: int, kind: str) -> None:
    if n_blocks:
        which = f"1 {kind} is" if n_blocks == 1 else f"{n_blocks:,} {kind}s are"
        warn(
            f"{which} damaged or cut short. That time is missing, and the rest is read.",
            kind="damaged_blocks",
        )


def _idle(source: Source, grid: SampleGrid, start: pd.Timestamp | None) -> dict[str, Events]:
    if not source.idle_s:
        return {}
    begin_s, end_s = np.transpose(source.idle_s)
    return {"idle": Events(begin_s - grid.start_s, end_s - begin_s, "idle", start=start)}


def _quietly(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """The same pieces, without the warnings that their first reading gave."""
    while True:
        with collect_problems():
            piece = next(pieces, None)
        if piece is None:
            return
        yield piece


class _Means:
    """A channel's means in bins of one length, gathered as its values pass."""

    def __init__(self) -> None:
        self._parts: list[tuple[int, NDArray[np.float64], NDArray[np.float32]]] = []

    def add(self, first_bin: int, sums: NDArray[Any], counts: NDArray[Any]) -> None:
        self._parts.append((first_bin, sums, counts.astype(np.float32)))

    def values(self) -> Floats:
        n_bins = max(first + sums.size for first, sums, _ in self._parts)
        check_samples(n_bins)
        total, number = np.zeros(n_bins), np.zeros(n_bins, np.float32)
        for first, sums, counts in self._parts:
            total[first : first + sums.size] += sums
            number[first : first + sums.size] += counts
        return np.divide(total, number, out=np.full(n_bins, np.nan), where=number > 0)


class _Channels:
    """Collects the channels besides the axes, in bins of at least ``shortest_s``."""

    def __init__(self, grid: SampleGrid, per_sample: Sequence[str], shortest_s: float) -> None:
        self._grid, self._per_sample, self._shortest_s = grid, per_sample, shortest_s
        self._means: dict[tuple[str, float], _Means] = defaultdict(_Means)

    def pieces(self) -> Iterator[Piece]:
        grid = self._grid
        block_s = grid.block_samples * grid.step_s
        for placed in grid:
            for name, values in placed.per_block.items():
                self._add_blocks(name, np.rint(placed.at / grid.block_samples), block_s, values)
            for piece in placed.pieces:
                for row, name in enumerate(self._per_sample, len(AXES)):
                    self._add_samples(name, piece.first, piece.samples[row])
                yield piece

    def signals(self, start: pd.Timestamp | None) -> dict[str, Signal]:
        signal = partial(Signal, start=start)
        return {
            name: signal(means.values(), step_s=bin_s, unit=UNITS.get(name))
            for (name, bin_s), means in self._means.items()
        }

    def _add_blocks(self, name: str, numbers: Floats, block_s: float, values: Floats) -> None:
        bin_s = max(block_s, self._shortest_s)
        bins, there = (numbers * (block_s / bin_s) + 1e-9).astype(np.intp), np.isfinite(values)
        check_samples(bins[-1])
        sums, counts = (np.bincount(bins - bins[0], w) for w in (np.where(there, values, 0), there))
        self._means[name, bin_s].add(bins[0], sums, counts)

    def _add_samples(self, name: str, first: int, values: Samples) -> None:
        step_s = self._grid.step_s
        epochs = np.arange(epoch_of(first, step_s), epoch_of(first + values.size - 1, step_s) + 1)
        starts = np.maximum(epoch_edges(epochs, step_s) - first, 0)
        sums, counts = np.add.reduceat(values, starts), np.diff(starts, append=values.size)
        if not np.isfinite(sums).all():
            there = np.isfinite(values)
            sums = np.add.reduceat(np.where(there, values, 0), starts)
            counts = np.add.reduceat(there, starts, dtype=np.intp)
        self._means[name, EPOCH_S].add(epochs[0], sums, counts)
