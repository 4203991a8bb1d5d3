"""Non-wear in a whole row: in its counts, in its own labels, and as a list of spans."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sleeptransform import composing
from sleeptransform.base import Step
from sleeptransform.errors import SleepTransformError, about, collect_problems, warn
from sleeptransform.frames import cells_of, has
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import true_runs
from sleeptransform.parameters import N_JOBS, TEXT, Rule, one_of
from sleeptransform.preprocessing.choi import MaskNonWear
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.stages import UNSCORED
from sleeptransform.recordings.units import MILLI_G, G

_SUSPECT_ZEROS_MIN = 360


class AutoNonWear(Step):
    """Mask non-wear in counts, with regard to the labels that a file brings.

    The masked spans are written to ``non_wear``, which is empty where none were looked for. ENMO
    is left alone, since its non-wear is found in the raw acceleration and is already missing.

    Parameters
    ----------
    detector : transformer, optional
        Blanks non-wear in the counts; by default :class:`MaskNonWear`.
    own_labels : {"trust", "mask"}
        "trust" leaves a row with its own labels alone, and warns if it has over 6 h without
        movement. "mask" masks its counts too, and unscores its labels where they are missing.
    column, sleep_wake : str
        The columns of counts and of sleep/wake labels.
    n_jobs : int, optional
        Processes for the default detector.
    """

    output = None
    _rules: ClassVar[Mapping[str, Rule]] = {
        "detector": composing.TRANSFORMER.or_none(),
        "own_labels": one_of("trust", "mask"),
        "sleep_wake": TEXT,
        "n_jobs": N_JOBS,
    }

    def __init__(
        self,
        detector: Any = None,
        *,
        own_labels: str = "trust",
        column: str = "activity",
        sleep_wake: str = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.detector = detector
        self.own_labels = own_labels
        self.column = column
        self.sleep_wake = sleep_wake
        self.n_jobs = n_jobs

    @property
    def input_columns(self) -> list[str]:
        return [self.column, self.sleep_wake, *composing.columns_read(self.detector)]

    @property
    def output_columns(self) -> list[str]:
        return [self.column, self.sleep_wake, "non_wear"]

    def _check_parameters(self) -> None:
        super()._check_parameters()
        composing.check_parts(self.detector)

    def _columns(self, frame: pd.DataFrame) -> Mapping[str, Iterable[Any]]:
        frame = composing.with_columns(frame, self.output_columns)
        recorded = cells_of(frame, self.column, Signal)
        labels = cells_of(frame, self.sleep_wake, Hypnogram)
        counts, spans = (composing.cells_in(frame, name) for name in (self.column, "non_wear"))
        is_counts = np.array([bool(c and c.unit not in (G, MILLI_G)) for c in recorded], dtype=bool)
        trusted = has(frame, self.sleep_wake) & (self.own_labels == "trust")
        for at in np.flatnonzero(is_counts & trusted).tolist():
            with about(frame.index[at]):
                _warn_of_stillness(counts[at])
        if (rows := is_counts & ~trusted).any():
            counts[rows] = self._masked(frame[rows])
        for at, (before, own) in enumerate(zip(recorded, labels, strict=True)):
            if before is not None and rows[at]:
                spans[at] = _newly_missing(before, counts[at])
                labels[at] = own and _unscored_where_missing(own, counts[at])
        return dict(zip(self.output_columns, (counts, labels, spans), strict=True))

    def _masked(self, frame: pd.DataFrame) -> Any:
        usual = MaskNonWear(column=self.column, n_jobs=self.n_jobs)
        detector = usual if self.detector is None else self.detector
        written = (composing.columns_written(detector) or [self.column])[-1]
        return composing.cells_in(detector.transform(frame), written)


def _newly_missing(before: Signal, after: Signal) -> Events:
    was_there = ~np.isnan(before.resample(after.step_s).values[: after.n_samples])
    starts, stops = true_runs(np.isnan(after.values[: was_there.size]) & was_there)
    return Events(
        starts * after.step_s, (stops - starts) * after.step_s, "non-wear", start=after.start
    )


def _warn_of_stillness(counts: Signal) -> None:
    kept = counts
    with collect_problems(), suppress(SleepTransformError):
        (kept,) = MaskNonWear(_SUSPECT_ZEROS_MIN).transform([counts])["activity"]
    if hours := _newly_missing(counts, kept).duration_s.sum() / 3600:
        warn(
            f"{hours:.0f} h lie in stretches of over 6 h without movement, which the file's own "
            "labels may call sleep. If the watch was off, pass "
            + argument("non_wear", "mask")
            + ".",
            kind="stillness_in_own_labels",
        )


def _unscored_where_missing(labels: Hypnogram, counts: Signal) -> Hypnogram:
    at_s = labels.offsets_s + labels.epoch_s / 2 + offset_between(labels, counts)
    samples = np.floor(at_s / counts.step_s).astype(np.intp)
    missing = np.isin(samples, np.flatnonzero(np.isnan(counts.values)))
    codes = np.where(missing, UNSCORED, labels.codes)
    return Hypnogram.from_codes(codes, epoch_s=labels.epoch_s, start=labels.start)
