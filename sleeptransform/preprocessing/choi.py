"""Choi's rule for the time in which an actigraph was not worn."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from sleeptransform.base import Inputs, Row, RowStep
from sleeptransform.docstrings import complete_docstring
from sleeptransform.numerics.runs import join_where, mask_of, true_runs
from sleeptransform.numerics.windows import running_total
from sleeptransform.parameters import NOT_NEGATIVE, POSITIVE, Rule
from sleeptransform.preprocessing.off_wrist import blanked
from sleeptransform.recordings import Signal
from sleeptransform.recordings.counts import counts_per_epoch


@complete_docstring
class MaskNonWear(RowStep):
    """Set long stretches of zero counts to missing, by Choi's rule.

    The rule was made for a device on the hip by day, and is judged minute by minute. At the wrist
    it also masks very still sleep, so prefer :class:`MaskOffWrist` there. Put either before a
    labeller, which would take a watch on a table for sleep. You are warned if over a tenth of a
    recording is masked.

    Parameters
    ----------
    min_period_min : float, default=90
        The shortest non-wear period, in minutes.
    spike_min : float, default=2
        Movement of up to this many minutes does not end a period. A shorter run of zeros counts
        as wear.
    window_min : float, default=30
        The minutes of zeros that such movement needs on both sides.
    column : str, default="activity"
        The column of counts.
    output : str, default=None
        The column to write. None replaces ``column``.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is all cores.

    See Also
    --------
    MaskOffWrist : Keeps still sleep, and is the default of the standard table.

    References
    ----------
    - Choi L, Liu Z, Matthews CE, Buchowski MS (2011). Validation of accelerometer wear and nonwear
      time classification algorithm. Med Sci Sports Exerc 43, 357-364.

    Examples
    --------
    >>> counts = Signal([300] * 1000 + [0] * 100 + [300] * 340, step_s=60)
    >>> masked = MaskNonWear().transform([counts])["activity"].item()
    >>> int(np.isnan(masked.values).sum())
    100
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "min_period_min": POSITIVE,
        "spike_min": NOT_NEGATIVE,
        "window_min": NOT_NEGATIVE,
    }

    def __init__(
        self,
        min_period_min: float = 90,
        spike_min: float = 2,
        window_min: float = 30,
        *,
        column: str = "activity",
        output: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.min_period_min = min_period_min
        self.spike_min = spike_min
        self.window_min = window_min
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    def _inputs(self) -> Inputs:
        return {self.column: Signal}

    def _apply_row(self, row: Row) -> Signal:
        counts: Signal = row[self.column]
        per_epoch = max(round(60 / counts.step_s), 1)
        epochs = counts_per_epoch(counts, [per_epoch * counts.step_s], "MaskNonWear")
        epoch_min = epochs.step_s / 60
        starts, stops = true_runs(epochs.values == 0)
        # A few missing minutes among zeros are no sign of wear.
        seen = running_total(~np.isnan(epochs.values))
        brief = (starts[1:] - stops[:-1]) * epoch_min <= self.window_min
        starts, stops = join_where(starts, stops, brief & (seen[starts[1:]] == seen[stops[:-1]]))
        kept = (stops - starts) * epoch_min >= self.spike_min
        starts, stops = starts[kept], stops[kept]
        long = (stops - starts) * epoch_min >= self.window_min
        spike = ((starts[1:] - stops[:-1]) * epoch_min <= self.spike_min) & long[1:] & long[:-1]
        starts, stops = join_where(starts, stops, spike)
        off = (stops - starts) * epoch_min >= self.min_period_min
        masked = mask_of(starts[off] * per_epoch, stops[off] * per_epoch, counts.n_samples)
        return blanked(counts, masked)
