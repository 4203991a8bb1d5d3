"""Joining the files that one device wrote one after another, with the time between them missing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.clock import DAY_S, is_undated, offset_between
from sleeptransform.recordings.limits import check_samples
from sleeptransform.recordings.stages import LIGHT, NREM, UNSCORED, S

_COARSE_CODES = {None: S, "NREM": NREM, "light": LIGHT}


def joined_in_time(cells: Sequence[Any], longest_gap_s: float) -> Any:
    """One cell from several of a kind, whose gaps are no longer than ``longest_gap_s``.

    Raises
    ------
    DataError
        With a short sentence that says why the cells are not of one recording.
    """
    if any(cell.start is None or is_undated(cell.start) for cell in cells):
        raise DataError("They have no dates to put them in order by.")
    cells = sorted(cells, key=lambda cell: offset_between(cell, cells[0]))
    offsets_s = np.array([offset_between(cell, cells[0]) for cell in cells])
    begins_s, ends_s = np.array([cell.extent_s for cell in cells]).T + offsets_s
    gaps_s = np.maximum(begins_s[1:] - np.maximum.accumulate(ends_s)[:-1], 0)
    if gaps_s.max() > longest_gap_s:
        days = gaps_s.max() / DAY_S
        apart = f"{days:.0f} days" if days > 2 else f"{24 * days:.0f} h"
        raise DataError(f"They lie {apart} apart, as if of two visits.")
    if isinstance(cells[0], Signal):
        return _signals(cells, offsets_s)
    if isinstance(cells[0], Hypnogram):
        return _labels(cells, offsets_s)
    return _periods(cells, offsets_s)


def _signals(signals: Sequence[Signal], offsets_s: NDArray[np.float64]) -> Signal:
    first = signals[0]
    if any(each.unit != first.unit for each in signals):
        raise DataError("Their units differ.")
    values = _laid_out([each.values for each in signals], [s.step_s for s in signals], offsets_s)
    return first.with_values(values)


def _labels(parts: Sequence[Hypnogram], offsets_s: NDArray[np.float64]) -> Hypnogram:
    codes = []
    for part in parts:
        own = np.where(part.codes == S, _COARSE_CODES[part.coarse_stage], part.codes)
        codes.append(np.where(own == UNSCORED, np.nan, own))
    laid_out = _laid_out(codes, [part.epoch_s for part in parts], offsets_s)
    labels = Hypnogram.from_codes(
        np.nan_to_num(laid_out, nan=UNSCORED).astype(np.int8),
        epoch_s=parts[0].epoch_s,
        start=parts[0].start,
    )
    return labels.with_traits(
        shows_brief_wake=all(part.shows_brief_wake for part in parts),
        shows_naps=all(part.shows_naps for part in parts),
        lists_sleeps=parts[0].lists_sleeps,
    )


def _laid_out(
    parts: Sequence[NDArray[np.float64]], steps_s: Sequence[float], offsets_s: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The values on the grid of the first part. A later part moves by up to half a step."""
    if not np.allclose(steps_s, steps_s[0], rtol=1e-6):
        raise DataError(f"Their epochs differ ({min(steps_s):g} and {max(steps_s):g} s).")
    firsts = np.floor(offsets_s / steps_s[0] + 0.5).astype(np.int64)
    size = max(first + part.size for first, part in zip(firsts, parts, strict=True))
    check_samples(size)
    values = np.full(size, np.nan)
    filled_to = 0
    for first, part in zip(firsts, parts, strict=True):
        there = values[first : first + part.size]
        in_both = ~np.isnan(there) & ~np.isnan(part)
        # A download may cut one epoch in two, and give each file a part of it.
        is_one_cut_epoch = filled_to - first == 1 and first > 0
        if not is_one_cut_epoch and not np.allclose(there[in_both], part[in_both]):
            raise DataError("They overlap in time, and disagree there.")
        np.copyto(there, part, where=np.isnan(there))
        filled_to = max(filled_to, first + part.size)
    return values


def _periods(lists: Sequence[Events], offsets_s: NDArray[np.float64]) -> Events:
    """The periods of several diaries, or the times in bed. One that is in two files counts once."""
    kept = lists[0]
    for later, offset_s in zip(lists[1:], offsets_s[1:], strict=True):
        added = later.shift(offset_s)
        # A row for each added period, and a column for each kept one.
        begins_s, lengths_s = added.onset_s[:, None], added.duration_s[:, None]
        is_same = (abs(begins_s - kept.onset_s) < 1) & (abs(lengths_s - kept.duration_s) < 1)
        is_new = ~(is_same & (added.label[:, None] == kept.label)).any(axis=1)
        overlaps = (begins_s < kept.onset_s + kept.duration_s) & (
            begins_s + lengths_s > kept.onset_s
        )
        if overlaps[is_new].any():
            raise DataError("They overlap in time, and disagree there.")
        kept = Events(
            np.append(kept.onset_s, added.onset_s[is_new]),
            np.append(kept.duration_s, added.duration_s[is_new]),
            np.append(kept.label, added.label[is_new]),
            start=kept.start,
        )
    return kept
