"""Putting labels beside their truth: row with row, and epoch with epoch."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, about
from sleeptransform.frames import (
    as_frame,
    cells_of,
    only_counts_rows,
)
from sleeptransform.numerics.types import Indices
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.stages import (
    AS_MEASURED,
    UNSCORED,
    S,
)


def with_truth(truth: Any, index: pd.Index, kind: type[Any] = Hypnogram) -> list[Any]:
    """The truth for each row of ``index``: by id where it has ids, else by position."""
    if truth is None:
        raise DataError("Expert labels are needed: pass y, with one Hypnogram for each row of X.")
    frame = as_frame(truth, "y")
    if frame.shape != (len(index), 1):
        raise DataError(
            f"There are {len(index)} recordings, but the truth has shape {frame.shape}. "
            "Give one column with one entry for each."
        )
    if isinstance(truth, pd.Series | pd.DataFrame) and not frame.index.equals(index):
        if frame.index.is_unique and index.isin(frame.index).all():
            frame = frame.loc[index]
        elif not any(map(only_counts_rows, (index, frame.index))):
            stray = index.difference(frame.index).tolist()[:5]
            raise DataError(f"The truth has other ids than the recordings, such as for {stray}.")
    return cells_of(frame, frame.columns[0], kind)


def per_recording(
    score: Callable[[Any, Any], Any], truth: Any, truth_kind: type, output: Any, kind: type[Cell]
) -> pd.DataFrame:
    frame = as_frame(output, "predicted")
    if frame.shape[1] != 1:
        raise DataError(f"Pass one column of predictions, not {frame.columns.tolist()}.")
    pairs = zip(
        with_truth(truth, frame.index, truth_kind),
        cells_of(frame, frame.columns[0], kind),
        strict=True,
    )

    rows = []
    for record, (true, guess) in zip(frame.index, pairs, strict=True):
        with about(record):
            rows.append({} if true is None or guess is None else dict(score(true, guess)))
    return pd.DataFrame(rows, index=frame.index, dtype=float)


class CommonEpochs(NamedTuple):
    """The instants at which two hypnograms are compared, ``step_s`` apart but for gaps."""

    truth: NDArray[np.int8]
    other_epoch: Indices
    at_s: NDArray[np.float64]
    step_s: float


def common_epochs(truth: Hypnogram, other: Hypnogram) -> CommonEpochs:
    """Take the middles of the shorter epochs, wherever both sides are scored."""
    shift_s = offset_between(other, truth)
    if truth.epoch_s <= other.epoch_s:
        at_s = truth.offsets_s + truth.epoch_s / 2
    else:
        at_s = other.offsets_s + other.epoch_s / 2 + shift_s
    codes = AS_MEASURED[truth.codes_at(at_s)]
    epochs = np.floor((at_s - shift_s) / other.epoch_s + 1e-9).astype(np.intp)
    keep = (codes != UNSCORED) & (epochs >= 0) & (epochs < other.n_epochs)
    keep[keep] = AS_MEASURED[other.codes[epochs[keep]]] != UNSCORED
    return CommonEpochs(codes[keep], epochs[keep], at_s[keep], min(truth.epoch_s, other.epoch_s))


def epochs_with_data(signal: Signal) -> Hypnogram:
    """Labels on a signal's grid, scored wherever it has a value, to align the truth with."""
    codes = np.where(np.isnan(signal.values), UNSCORED, S)
    return Hypnogram.from_codes(codes, epoch_s=signal.step_s, start=signal.start)
