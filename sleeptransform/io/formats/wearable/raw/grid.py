"""From blocks of samples, each with its own time, to pieces of one even grid."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleeptransform.acceleration.pieces import Piece, Samples
from sleeptransform.errors import DataError, warn
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.numerics.windows import running_total
from sleeptransform.recordings.clock import DAY_S

MAX_SPAN_DAYS = 200
_ODD_GAP_DAYS = 27
_STRAY_BLOCKS, _STRAY_GAP_S = 3, DAY_S / 2
_STAMP_S = 0.001  # What times in text are rounded to
_RATES_HZ = (0.2, 10_000)
_SLACK_S = (0.1, 0.75)  # How far off its stated time a block may lie: a quarter of it, within this.


class Blocks(NamedTuple):
    """Blocks end to end, with one row of ``samples`` a channel and the axes first.

    ``start_s`` is the device's clock at each block's first sample, in seconds since 1970.
    """

    start_s: Floats
    counts: Indices
    samples: Samples
    per_block: Mapping[str, Floats] = {}

    def select(self, keep: NDArray[np.bool_]) -> "Blocks":
        if keep.all():
            return self
        return Blocks(
            self.start_s[keep],
            self.counts[keep],
            self.samples[:, np.repeat(keep, self.counts)],
            {name: values[keep] for name, values in self.per_block.items()},
        )


class Placed(NamedTuple):
    """Blocks on the grid. ``at`` is the index at which each begins."""

    pieces: list[Piece]
    at: Indices
    per_block: Mapping[str, Floats]


class SampleGrid:
    """Places a recording's blocks on one even grid, whose step comes from the first blocks.

    Samples are never interpolated, which would smooth away movement. They are laid end to end while
    that keeps time; where the device's rate drifts, one is left out or used twice. A block that is
    up to ``jitter`` samples late, or a quarter of its length, follows on without a gap.
    """

    def __init__(self, batches: Iterable[Blocks], nominal_hz: float, jitter: float) -> None:
        if not _RATES_HZ[0] <= nominal_hz <= _RATES_HZ[1]:
            raise DataError("The sampling rate is missing or impossible. Export the file again.")
        ordered = _in_order(batches, nominal_hz)
        first = next(ordered, None)
        if first is None:
            raise DataError("The file holds no sound samples. Download it from the device again.")
        self._batches = chain([first], ordered)
        self.start_s = float(first.start_s[0])
        self.block_samples = int(np.median(first.counts))
        self._slack_s = float(np.clip(self.block_samples / nominal_hz / 4, *_SLACK_S))
        self.step_s = _true_step(first, 1 / nominal_hz, self._slack_s)
        self._jitter = max(jitter, min(self._slack_s / self.step_s, self.block_samples / 4))
        self._stop = 0  # Of the samples placed so far.
        self._due = 0.0  # Where the clock puts that.

    def __iter__(self) -> Iterator[Placed]:
        return map(self._place, self._batches)

    def _place(self, blocks: Blocks) -> Placed:
        places = (blocks.start_s - self.start_s) / self.step_s
        if (days := places[-1] * self.step_s / DAY_S) > MAX_SPAN_DAYS:
            raise DataError(
                f"The times span {days:,.0f} days, past the limit of {MAX_SPAN_DAYS} for raw "
                "acceleration. The device's clock jumped: split the file there."
            )
        late = places - np.append(self._due, (places + blocks.counts)[:-1])
        if (days := late.max() * self.step_s / DAY_S) > _ODD_GAP_DAYS:
            warn(f"There is a gap of {days:.0f} days. Check the device's clock.", kind="long_gap")
        after_gap = late > self._jitter
        self._due = places[-1] + blocks.counts[-1]
        sources, at = running_total(blocks.counts), np.empty(places.size, np.intp)
        pieces = []
        for first, stop in pairwise([0, *(np.flatnonzero(after_gap[1:]) + 1), places.size]):
            begin = max(round(places[first]), self._stop) if after_gap[first] else self._stop
            samples = blocks.samples[:, sources[first] : sources[stop]]
            within = sources[first:stop] - sources[first]
            at[first:stop] = begin + within
            if np.abs(at[first:stop] - places[first:stop]).max() * self.step_s > self._slack_s:
                at[first + 1 : stop] = np.maximum(np.rint(places[first + 1 : stop]), begin)
                end = max(round(places[stop - 1] + blocks.counts[stop - 1]), at[stop - 1])
                shifts = np.repeat(within - at[first:stop], np.diff(at[first:stop], append=end))
                samples = samples.take(shifts + np.arange(begin, end), axis=1, mode="clip")
            if samples.size:
                pieces.append(Piece(begin, samples))
                self._stop = pieces[-1].stop
        return Placed(pieces, at, blocks.per_block)


def _true_step(blocks: Blocks, nominal_s: float, slack_s: float) -> float:
    """The mean step between these samples; the nominal one if that keeps time as well."""
    intervals, counts = np.diff(blocks.start_s), blocks.counts[:-1]
    ratios = intervals / counts / nominal_s
    regular = np.abs(ratios - 1) < np.maximum(0.6, _STAMP_S / nominal_s / counts)
    if ratios.size > 2 * _STRAY_BLOCKS and np.median(ratios) < 0.6:
        raise DataError("The samples come faster than the stated rate. Export the file again.")
    elapsed_s, n_samples = intervals[regular].sum(), counts[regular].sum()
    is_nominal = abs(elapsed_s - n_samples * nominal_s) <= slack_s
    return nominal_s if is_nominal else float(elapsed_s / n_samples)


def _in_order(batches: Iterable[Blocks], hz: float) -> Iterator[Blocks]:
    """Leave out the fewest blocks that break the order of time, judging by the next batch too."""
    last_s, longest_s, n_lost = -np.inf, 0.0, 0
    nothing = Blocks(np.empty(0), np.empty(0, np.intp), np.empty((3, 0)))
    filled = chain((batch for batch in batches if batch.counts.size), [nothing])
    for batch, following in pairwise(filled):
        times = np.append(batch.start_s, following.start_s)
        keep = _rising(times, last_s)
        kept, longest_s = np.flatnonzero(keep), max(longest_s, batch.counts.max() / hz)
        # No order shows that the first time is too early, or the last too late.
        steps_s = np.diff(times[kept], prepend=last_s if last_s > -np.inf else np.inf)
        for jump in np.flatnonzero(steps_s > longest_s + _STRAY_GAP_S).tolist():
            if last_s == -np.inf and jump <= min(_STRAY_BLOCKS, kept.size - jump):
                keep[kept[:jump]] = False
            elif kept.size - jump <= _STRAY_BLOCKS:
                keep[kept[jump:]] = False
        keep = keep[: batch.counts.size]
        n_lost += int(batch.counts[~keep].sum())
        if keep.any():
            last_s = batch.start_s[keep][-1]
            yield batch.select(keep)
    if n_lost:
        warn(
            f"{n_lost:,} samples are left out, as their times are repeated or out of place.",
            kind="samples_out_of_order",
        )


def _rising(times: Floats, after_s: float) -> NDArray[np.bool_]:
    """Mark the longest rising sequence of times. Of two that are equal, the later is taken."""
    if (np.diff(times, prepend=after_s) > 0).all():
        return np.ones(times.size, bool)
    ends: list[float] = []  # The earliest time that ends a sequence of each length.
    lengths = np.zeros(times.size, np.intp)
    for row in np.flatnonzero(times > after_s).tolist():
        place = bisect_left(ends, times[row])
        ends[place : place + 1] = [times[row]]
        lengths[row] = place + 1
    keep, wanted = np.zeros(times.size, bool), len(ends)
    for row in np.flatnonzero(lengths)[::-1].tolist():
        if lengths[row] == wanted:
            keep[row], wanted = True, wanted - 1
    return keep
