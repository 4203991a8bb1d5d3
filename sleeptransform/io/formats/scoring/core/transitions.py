"""Lists of changes of state over many days, where a missing entry stretches the one before it."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import list_some, warn
from sleeptransform.io.formats.scoring.core.epoch_grid import EpochGrid
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import mask_of, true_runs
from sleeptransform.recordings.clock import is_undated, shifted
from sleeptransform.recordings.gaps import unlogged_nights
from sleeptransform.recordings.stages import MT, UNSCORED, W

_LONGEST_SLEEP_H = 20


def without_unlogged(
    grid: EpochGrid, start: pd.Timestamp | None, between_sleeps: str | None
) -> EpochGrid:
    """Leave unscored the nights, and the days, that the list seems to have no entry for."""
    codes, step_s = grid.codes.copy(), grid.epoch_s
    asleep = ~np.isin(codes, (W, MT, UNSCORED))
    first, stop = true_runs(asleep)
    endless = (stop - first) * step_s > _LONGEST_SLEEP_H * 3600
    if endless.any():
        no_waking = mask_of(first[endless], stop[endless], codes.size)
        codes[no_waking] = UNSCORED
        warn(
            f"A sleep of over {_LONGEST_SLEEP_H} h is unscored, as a waking seems to be missing: "
            f"{_spans(no_waking, grid, start)}. Add the entry.",
            kind="waking_not_logged",
        )
    if between_sleeps != "wake":
        no_sleep = unlogged_nights(codes != W, step_s)
        if no_sleep.any():
            codes[no_sleep] = UNSCORED
            warn(
                "Some wake lasts so long that a night seems to be missing, and is unscored: "
                f"{_spans(no_sleep, grid, start)}. If it was all wake, pass "
                + argument("between_sleeps", "wake")
                + ".",
                kind="night_not_logged",
            )
    return grid._replace(codes=codes)


def _spans(marked: NDArray[np.bool_], grid: EpochGrid, start: pd.Timestamp | None) -> str:
    def when(epoch: int) -> str:
        at_s = grid.origin_s + epoch * grid.epoch_s
        if start is None or is_undated(start):
            return f"hour {at_s / 3600:.0f}"
        return f"{shifted(start, at_s):%Y-%m-%d %H:%M}"

    runs = zip(*true_runs(marked), strict=True)
    return list_some([f"{(b - a) * grid.epoch_s / 3600:.0f} h from {when(a)}" for a, b in runs], 5)
