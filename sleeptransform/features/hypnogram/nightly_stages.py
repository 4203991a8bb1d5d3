"""The stages of an average night, from a wearable's list of many sleeps."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sleeptransform.base import Feature, Row, RowExtractor, Standard
from sleeptransform.errors import warn
from sleeptransform.frames import as_frame, has, has_one_night
from sleeptransform.messages import lost
from sleeptransform.numerics.arithmetic import mean
from sleeptransform.numerics.runs import joined, true_runs
from sleeptransform.parameters import NOT_NEGATIVE, POSITIVE, Rule
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.stages import IS_SLEEP, N1, N2, N3, N4, R, S, stage_set

_STAGES = {
    "light": (stage_set(N1, N2, S), "light sleep"),
    "deep": (stage_set(N3, N4), "deep sleep"),
    "rem": (stage_set(R), "REM"),
}


class NightlyStages(RowExtractor):
    """Mean minutes of light, deep and REM sleep in the sleeps that a consumer device lists.

    A sleep without deep or REM sleep is taken to be unstaged and is
    left out, as are naps. The stages are the device's own estimates, not PSG's.

    Parameters
    ----------
    min_sleep_min : float
        The sleep that makes a night.
    merge_gap_min : float
        Sleep at most this far apart is one night.
    column : str
        The column of hypnograms.
    n_jobs : int, optional
        Processes to use.
    """

    _standard = (Standard("nightly_stages", 390),)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "min_sleep_min": POSITIVE,
        "merge_gap_min": NOT_NEGATIVE,
    }

    def __init__(
        self,
        *,
        min_sleep_min: float = 180,
        merge_gap_min: float = 60,
        column: str = "hypnogram",
        n_jobs: int | None = None,
    ) -> None:
        self.min_sleep_min = min_sleep_min
        self.merge_gap_min = merge_gap_min
        self.column = column
        self.n_jobs = n_jobs

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        """The rows whose hypnogram is many sleeps, which the night extractors leave alone."""
        frame = as_frame(X, self.column)
        return has(frame, self.column) & ~has_one_night(frame, self.column)

    def _features(self) -> Sequence[Feature]:
        return [
            Feature(
                "n_staged_nights",
                "count",
                "Listed sleeps of 3 h or more that have stages",
                is_quality=True,
            ),
            *(
                Feature(f"nightly_{name}_min", "min", f"Mean {what} in those nights")
                for name, (_, what) in _STAGES.items()
            ),
        ]

    def _inputs(self) -> Mapping[str, type]:
        return {self.column: Hypnogram}

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        sleeps: Hypnogram = row[self.column]
        epoch_min = sleeps.epoch_s / 60
        spans = joined(*true_runs(IS_SLEEP[sleeps.codes]), self.merge_gap_min / epoch_min)
        nights = [
            codes
            for codes in (sleeps.codes[first:stop] for first, stop in zip(*spans, strict=True))
            if IS_SLEEP[codes].sum() * epoch_min >= self.min_sleep_min
            and stage_set(N3, N4, R)[codes].any()
        ]
        if not nights:
            cause = "no listed sleep is long enough and has stages."
            warn(lost("nightly stages", cause), kind="no_staged_night")
        parted = ["rem"] if sleeps.coarse_stage == "NREM" else _STAGES
        minutes = {
            f"nightly_{name}_min": mean(np.array([_STAGES[name][0][c].sum() for c in nights]))
            * epoch_min
            for name in parted
        }
        return {"n_staged_nights": len(nights), **minutes}
