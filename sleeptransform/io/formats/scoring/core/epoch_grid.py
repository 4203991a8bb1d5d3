"""Laying stage intervals on a grid of epochs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import places_in, runs
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import DAY_S, shifted
from sleeptransform.recordings.limits import check_epochs
from sleeptransform.recordings.stages import UNSCORED

LONGEST_NIGHT_S = 1.5 * DAY_S
_EPOCHS_S = (30, 20, 15, 10, 5, 4)
_FINER_EPOCHS_S = (*_EPOCHS_S, 3, 2, 1)
_TOLERANCE = 0.04  # of an epoch: times printed to the second


class Stages(NamedTuple):
    """Intervals of stages, in seconds from ``start``. A duration of 0 is one that was not given."""

    onset_s: Floats
    duration_s: Floats
    codes: NDArray[np.int8]
    start: pd.Timestamp | None = None


class EpochGrid(NamedTuple):
    """Epochs from ``origin_s`` on, and whether the file gave only the changes of stage."""

    codes: NDArray[np.int8]
    epoch_s: float
    origin_s: float
    from_changes: bool

    def hypnogram(self, start: pd.Timestamp | None) -> Hypnogram:
        """The epochs, for intervals that were counted from ``start``."""
        start = shifted(start, self.origin_s) if self.origin_s else start
        return Hypnogram.from_codes(self.codes, epoch_s=self.epoch_s, start=start)


def laid_out(stages: Stages, epoch_s: float | None, uncovered: int = UNSCORED) -> EpochGrid:
    """The epochs that the intervals fill. Time between them gets the code ``uncovered``."""
    order = np.argsort(stages.onset_s, kind="stable")
    onset_s, duration_s, codes = (
        stages.onset_s[order],
        stages.duration_s[order],
        stages.codes[order],
    )
    longest_s, from_changes = duration_s.max(), False
    check_epochs((max(-onset_s[0], onset_s[-1]) + longest_s) / (epoch_s or 30))
    if not longest_s:
        duration_s, from_changes = _implied_durations(onset_s, codes, epoch_s)
    epoch_s = epoch_s or _epoch_length(onset_s, duration_s, codes)
    duration_s = np.where(duration_s > 0, duration_s, epoch_s)
    origin_s = _origin(float(onset_s[0]), epoch_s)
    edges = (np.concatenate([onset_s, onset_s + duration_s]) - origin_s) / epoch_s
    check_epochs(edges.max())
    rounded = np.floor(edges + 0.5)
    if np.abs(edges - rounded)[:-1].max() > _TOLERANCE:
        warn(
            f"Some stages do not fill whole epochs of {epoch_s:g} s, and are rounded to them.",
            kind="stages_rounded",
        )
    first, stop = rounded.astype(np.intp).reshape(2, -1)
    if first[0] == 0 and (first[1:] == stop[:-1]).all():
        return EpochGrid(np.repeat(codes, stop - first), epoch_s, origin_s, from_changes)

    grid = np.full(stop.max(), UNSCORED, dtype=np.int8)
    reached = np.append(0, np.maximum.accumulate(stop)[:-1])
    fresh = np.maximum(first, reached)
    lengths = np.maximum(stop - fresh, 0)
    rows, epochs = places_in(fresh, lengths)
    grid[first[0] :] = uncovered
    grid[epochs] = codes[rows]
    for at in np.flatnonzero((first < reached) & (codes != UNSCORED)):
        covered = grid[first[at] : stop[at]]
        if ((covered != codes[at]) & (covered != UNSCORED)).any():
            raise DataError(
                f"Two different stages cover the time from {onset_s[at]:g} s. "
                "Keep one scoring, or check " + argument("epoch_s") + ".",
                kind="stages_overlap",
            )
        covered[:] = codes[at]
    is_sparse = 2 * lengths.sum() < stop.max() - first.min() < LONGEST_NIGHT_S / epoch_s
    if is_sparse and uncovered == UNSCORED:
        warn(
            "Most of the time between the rows is unscored. "
            "If they are bouts, add a duration column.",
            kind="stages_far_apart",
        )
    return EpochGrid(grid, epoch_s, origin_s, from_changes)


def on_grid(seconds: Floats, epoch_s: float) -> bool:
    """Whether these times are all whole epochs."""
    epochs = seconds / epoch_s
    return bool((np.abs(epochs - np.rint(epochs)) <= _TOLERANCE).all())


def _origin(first_s: float, epoch_s: float) -> float:
    """Where the grid begins: at 0 s, unless the first stage is off its epochs or before it."""
    if first_s < 0:
        return first_s
    over_s = first_s % epoch_s
    return 0 if min(over_s, epoch_s - over_s) <= _TOLERANCE * epoch_s else over_s


def _implied_durations(
    onset_s: Floats, codes: NDArray[np.int8], epoch_s: float | None
) -> tuple[Floats, bool]:
    """Rows without a duration are epochs, unless they plainly list only the changes of stage."""
    steps = np.diff(onset_s)
    distinct = steps[steps > 0]
    if distinct.size == 0:
        return np.zeros(onset_s.size), False
    step = _middle(distinct)
    is_usual = np.abs(distinct - step) <= _TOLERANCE * step
    only_changes = (onset_s.size >= 10 or step > 60) and (codes[1:] != codes[:-1]).all()
    are_long_and_uneven = step > 60 and is_usual.mean() < 0.6
    if are_long_and_uneven or (only_changes and is_usual.mean() < 0.8):
        warn(
            "The file lists changes of stage, so each lasts until the next; the last is one epoch.",
            kind="stage_changes_only",
        )
        return np.append(steps, 0), True
    step = round(float(distinct[is_usual].mean()), 0 if step > 1 else 3)
    if epoch_s is None and onset_s.size < 10 and step > 60 and on_grid(steps, 30):
        step = 30
    if epoch_s is not None and onset_s.size >= 10 and abs(step - epoch_s) > _TOLERANCE * step:
        raise DataError(
            f"The rows are {step:g} s apart, not "
            + argument("epoch_s", int(epoch_s) if float(epoch_s).is_integer() else epoch_s)
            + ". Leave it out.",
            kind="epoch_contradicted",
        )
    return np.full(onset_s.size, epoch_s or step), False


def _epoch_length(onset_s: Floats, duration_s: Floats, codes: NDArray[np.int8]) -> float:
    """The longest usual epoch that fits the rows. A shorter bout gets a finer one, down to 1 s."""
    edges_s = np.concatenate([onset_s, (onset_s + duration_s)[:-1]]) - onset_s[0]
    epoch_s = _length_of_each_row(duration_s, codes) or _first_fitting(edges_s, _EPOCHS_S) or 30
    shortest_s = _shortest_bout(onset_s, duration_s, codes) * (1 + 2 * _TOLERANCE)
    # Over many days, epochs of a second would cost much memory and change little.
    if shortest_s >= epoch_s or edges_s.max() > LONGEST_NIGHT_S:
        return epoch_s
    return _first_fitting(edges_s, [each for each in _FINER_EPOCHS_S if each <= shortest_s]) or 1


def _length_of_each_row(duration_s: Floats, codes: NDArray[np.int8]) -> float | None:
    """The epoch length of a file that has a row for each epoch; None if its rows are bouts."""
    usual = _middle(duration_s)
    are_alike = np.count_nonzero(duration_s == usual) > 0.9 * duration_s.size
    repeats_stages = (codes[1:] == codes[:-1]).any()
    return usual if are_alike and (usual < 30 or repeats_stages) and 0 < usual <= 900 else None


def _first_fitting(edges_s: Floats, lengths_s: Sequence[float]) -> float | None:
    return next((length for length in lengths_s if on_grid(edges_s, length)), None)


def _shortest_bout(onset_s: Floats, duration_s: Floats, codes: NDArray[np.int8]) -> float:
    """The first and the last bout do not count, since the recording's ends cut them short.

    Nor does a bout of under a second, which is an error of rounding.
    """
    first, stop = runs(codes)
    last = stop - 1
    lengths_s = (onset_s[last] + duration_s[last] - onset_s[first])[1:-1]
    is_timed = (duration_s[last] > 0)[1:-1]
    return float(lengths_s[is_timed & (lengths_s >= 1 - _TOLERANCE)].min(initial=np.inf))


def _middle(values: Floats) -> float:
    """The lower median, in a tenth of the time that ``np.median`` takes on a short array."""
    return float(np.sort(values)[(values.size - 1) // 2])
