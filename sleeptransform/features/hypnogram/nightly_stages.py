"""The stages of an average night, from a wearable's list of many sleeps."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sleeptransform.base import Feature, Row, RowExtractor, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.wearable.sleep.nights import MERGE_GAP, NIGHT_RULES, OLDER_NIGHT_RULES
from sleeptransform.features.wearable.sleep.periods import MERGE_GAP_MIN, Spans, with_parts_joined
from sleeptransform.frames import as_frame, has, has_one_night
from sleeptransform.messages import lost
from sleeptransform.numerics.arithmetic import mean
from sleeptransform.numerics.runs import true_runs
from sleeptransform.parameters import POSITIVE, Rule
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import local_seconds
from sleeptransform.recordings.stages import IS_SLEEP, N1, N2, N3, N4, R, S, stage_set

_STAGES = {
    "light": (stage_set(N1, N2, S), "light sleep"),
    "deep": (stage_set(N3, N4), "deep sleep"),
    "rem": (stage_set(R), "REM"),
}


@complete_docstring
class NightlyStages(RowExtractor):
    """Mean minutes of light, deep and REM sleep in the nights that a consumer device lists.

    Naps are left out. So is a sleep without deep or REM sleep, which is taken to have no stages.
    The stages are the device's own estimates, and are not those of polysomnography.

    Parameters
    ----------
    min_sleep_min : float, default=180
        The least sleep that makes a night.
    merge_gap_min : float or "auto", default="auto"
        Sleep at most this far apart is one night. "auto" is 60 min, and 3 h in the middle of the
        night.
    night_rules : {"whole_night", "long_bouts"}, default="whole_night"
        With "long_bouts", "auto" is always 60 min, as in release 0.2.
    column : str, default="hypnogram"
        The column of hypnograms.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    SleepTiming : The times and the length of the same nights.
    MacroArchitecture : The stages of one night.

    References
    ----------
    - These are plain means of the device's stages. The rules for a night are our own.

    Examples
    --------
    >>> day = ["light"] * 5 + ["deep"] + ["REM"] * 2 + ["?"] * 16
    >>> sleeps = Hypnogram(day * 3, epoch_s=3600, start="2025-03-10 23:00")
    >>> NightlyStages().transform([sleeps])
       n_staged_nights  nightly_light_min  nightly_deep_min  nightly_rem_min
    0              3.0              300.0              60.0            120.0
    """

    _standard = (Standard("nightly_stages", 390),)
    _in_older_pickles = OLDER_NIGHT_RULES
    _rules: ClassVar[Mapping[str, Rule]] = {
        "min_sleep_min": POSITIVE,
        "merge_gap_min": MERGE_GAP,
        "night_rules": NIGHT_RULES,
    }

    def __init__(
        self,
        *,
        min_sleep_min: float = 180,
        merge_gap_min: float | str = "auto",
        night_rules: str = "whole_night",
        column: str = "hypnogram",
        n_jobs: int | None = None,
    ) -> None:
        self.min_sleep_min = min_sleep_min
        self.merge_gap_min = merge_gap_min
        self.night_rules = night_rules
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
        spans = self._periods(sleeps)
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

    def _periods(self, sleeps: Hypnogram) -> Spans:
        bouts, epoch_min = Spans(*true_runs(IS_SLEEP[sleeps.codes])), sleeps.epoch_s / 60
        if not isinstance(self.merge_gap_min, str):
            return bouts.joined(self.merge_gap_min / epoch_min)
        periods = bouts.joined(MERGE_GAP_MIN / epoch_min)
        if self.night_rules == "long_bouts":
            return periods
        clock_h = local_seconds(sleeps.start, sleeps.offsets_s) / 3600
        return with_parts_joined(periods, bouts, clock_h, epoch_min, is_list=True)
