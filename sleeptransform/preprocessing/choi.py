"""Blanking the time in which an actigraph was not worn."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from sleeptransform.base import Row, RowStep
from sleeptransform.errors import warn
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import join_where, mask_of, true_runs
from sleeptransform.parameters import NOT_NEGATIVE, POSITIVE, Rule
from sleeptransform.recordings import Signal
from sleeptransform.recordings.counts import counts_per_epoch

_MUCH = 0.1


class MaskNonWear(RowStep):
    """Set long stretches of zero counts to missing (Choi et al. 2011), judged minute by minute.

    Put it before a labeller, which would take a watch on the table for sleep. Very still sleep can
    meet the rule too, so it warns where it masks over a tenth of a recording.

    Parameters
    ----------
    min_period_min : float
        The shortest non-wear period.
    spike_min : float
        Movement up to this long does not end a period. Shorter runs of zeros first count as wear.
    window_min : float
        The zeros that such movement needs on both sides.
    column, output : str
        The column of counts, and the one to write if it is another.
    n_jobs : int, optional
        Processes to use.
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

    def _inputs(self) -> Mapping[str, type]:
        return {self.column: Signal}

    def _apply_row(self, row: Row) -> Signal:
        counts: Signal = row[self.column]
        per_epoch = max(round(60 / counts.step_s), 1)
        epochs = counts_per_epoch(counts, [per_epoch * counts.step_s], "MaskNonWear")
        epoch_min = epochs.step_s / 60
        starts, stops = true_runs(epochs.values == 0)
        # A few missing minutes among zeros are no sign of wear.
        seen = np.append(0, np.cumsum(~np.isnan(epochs.values)))
        brief = (starts[1:] - stops[:-1]) * epoch_min <= self.window_min
        starts, stops = join_where(starts, stops, brief & (seen[starts[1:]] == seen[stops[:-1]]))
        kept = (stops - starts) * epoch_min >= self.spike_min
        starts, stops = starts[kept], stops[kept]
        long = (stops - starts) * epoch_min >= self.window_min
        spike = ((starts[1:] - stops[:-1]) * epoch_min <= self.spike_min) & long[1:] & long[:-1]
        starts, stops = join_where(starts, stops, spike)
        off = (stops - starts) * epoch_min >= self.min_period_min
        masked = mask_of(starts[off] * per_epoch, stops[off] * per_epoch, counts.n_samples)
        recorded = ~np.isnan(counts.values)
        if (n_masked := np.sum(masked & recorded)) > _MUCH * recorded.sum():
            warn(
                f"{n_masked * counts.step_s / 3600:.0f} h ({n_masked / recorded.sum():.0%} of the "
                "recording) are masked as non-wear. If that was very still sleep, pass "
                + argument("non_wear", "keep")
                + ", or in Python raise MaskNonWear's min_period_min.",
                kind="much_non_wear",
            )
        return counts.with_values(np.where(masked, np.nan, counts.values))
