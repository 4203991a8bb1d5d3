"""Non-wear in a whole row: in its counts, in its own labels, and as a list of spans."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sleeptransform import composing
from sleeptransform.base import Step
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import SleepTransformError, about, collect_problems, warn
from sleeptransform.frames import are_prepared_windows, cells_of, has
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import true_runs
from sleeptransform.parameters import N_JOBS, TEXT, Rule, one_of
from sleeptransform.preprocessing.choi import MaskNonWear
from sleeptransform.preprocessing.off_wrist import MaskOffWrist
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.stages import UNSCORED
from sleeptransform.recordings.units import MILLI_G, G

_DETECTORS = {"off_wrist": MaskOffWrist, "choi": MaskNonWear}
_SUSPECT_STILLNESS_H = 6


@complete_docstring
class AutoNonWear(Step):
    """Mask non-wear in counts as the standard table does, and list the masked spans.

    The spans are written to the column ``non_wear``. That cell is empty in a row where non-wear was
    not looked for. ENMO is left alone, because its non-wear was already found in the raw
    acceleration. So are windows that were cut from prepared recordings.

    Parameters
    ----------
    detector : transformer, default=None
        A step that blanks non-wear in the counts. None takes the one that ``rule`` names.
    rule : {"off_wrist", "choi"}, default="off_wrist"
        The detector if none is given: :class:`MaskOffWrist`, or :class:`MaskNonWear`.
    own_labels : {"trust", "mask"}, default="trust"
        What to do with a row that already has sleep/wake labels. "trust" leaves the row alone, and
        warns if the device seems to be off for over 6 h. "mask" masks its counts too, and makes its
        labels unscored where the counts are missing.
    column : str, default="activity"
        The column of counts.
    sleep_wake : str, default="sleep_wake"
        The column of sleep/wake labels.
    n_jobs : int, default=None
        The number of processes, if no ``detector`` is given. None is one, and -1 is all cores.

    See Also
    --------
    MaskOffWrist : The default detector.
    NonWearTime : Turns the masked spans into features.

    Examples
    --------
    >>> counts = Signal([300, 500] * 500 + [0] * 100 + [400, 200] * 170, step_s=60)
    >>> spans = AutoNonWear().transform([counts])["non_wear"].item()
    >>> spans.duration_s / 60
    array([100.])
    """

    output = None
    _rules: ClassVar[Mapping[str, Rule]] = {
        "detector": composing.TRANSFORMER.or_none(),
        "rule": one_of(*_DETECTORS),
        "own_labels": one_of("trust", "mask"),
        "sleep_wake": TEXT,
        "n_jobs": N_JOBS,
    }
    _in_older_pickles: ClassVar[Mapping[str, Any]] = {"rule": "choi"}

    def __init__(
        self,
        detector: Any = None,
        *,
        rule: str = "off_wrist",
        own_labels: str = "trust",
        column: str = "activity",
        sleep_wake: str = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.detector = detector
        self.rule = rule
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
        is_counts = np.array([_is_counts(each) for each in recorded], dtype=bool)
        is_counts &= ~are_prepared_windows(frame)
        trusted = has(frame, self.sleep_wake) & (self.own_labels == "trust")
        for at in np.flatnonzero(is_counts & trusted).tolist():
            with about(frame.index[at]):
                _warn_of_stillness(counts[at])
        rows = is_counts & ~trusted
        if rows.any():
            counts[rows] = self._masked(frame[rows])
        for at, (before, own) in enumerate(zip(recorded, labels, strict=True)):
            if before is not None and rows[at]:
                spans[at] = _newly_missing(before, counts[at])
                labels[at] = None if own is None else _unscored_where_missing(own, counts[at])
        return dict(zip(self.output_columns, (counts, labels, spans), strict=True))

    def _masked(self, frame: pd.DataFrame) -> Any:
        usual = _DETECTORS[self.rule](column=self.column, n_jobs=self.n_jobs)
        detector = usual if self.detector is None else self.detector
        written = (composing.columns_written(detector) or [self.column])[-1]
        return composing.cells_in(detector.transform(frame), written)


def _is_counts(signal: Signal | None) -> bool:
    return signal is not None and signal.unit not in (G, MILLI_G)


def _newly_missing(before: Signal, after: Signal) -> Events:
    was_there = ~np.isnan(before.resample(after.step_s).values[: after.n_samples])
    starts, stops = true_runs(np.isnan(after.values[: was_there.size]) & was_there)
    return Events(
        starts * after.step_s, (stops - starts) * after.step_s, "non-wear", start=after.start
    )


def _warn_of_stillness(counts: Signal) -> None:
    kept = counts
    with collect_problems(), suppress(SleepTransformError):
        (kept,) = MaskOffWrist().transform([counts])["activity"]
    spans_h = _newly_missing(counts, kept).duration_s / 3600
    hours = spans_h[spans_h >= _SUSPECT_STILLNESS_H].sum()
    if hours:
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
    return labels.with_codes(codes)
