"""Blanking the time in which a device that gives counts was off the wrist."""

import numpy as np

from sleeptransform.base import Inputs, Row, RowStep
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Mask
from sleeptransform.preprocessing.wear_rules import off_wrist
from sleeptransform.recordings import Signal
from sleeptransform.recordings.counts import counts_per_epoch

_MUCH = 0.1


@complete_docstring
class MaskOffWrist(RowStep):
    """Set the counts to missing where the device was off the wrist or stuck, and keep still sleep.

    Put it before a labeller, which would take a watch on a table for sleep. It works on counts of
    any device and epoch length, because it judges by the recording's own level at rest and its own
    typical movement. You are warned if over a tenth of a recording is masked.

    Parameters
    ----------
    column : str, default="activity"
        The column of counts.
    output : str, default=None
        The column to write. None replaces ``column``.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is all cores.

    See Also
    --------
    MaskNonWear : Choi's rule, which masks every 90 min of zeros.
    CropToWear : Blanks the time outside a wear log.
    AutoNonWear : Applies this step in the standard table.

    Notes
    -----
    The rules are this project's own. A *still spell* is a stretch in which the counts are low and
    steady. These are masked:

    - A still spell of 90 min, if the person is awake on both sides of it.
    - A still spell of 170 min, at a time of day when the person is usually up.
    - A still spell of 6 h. In the person's usual hours of sleep the limit is 8 h if there is rest
      on one side of the spell, and 10 h if there is rest on both.
    - 20 h or more with nothing but jolts, as in the post, or around one level above the floor.
    - Brief movement between long stretches of non-wear.
    - The same high value for an hour, which is a stuck sensor or a filled gap.

    The limits of 90 min and 6 h rise, up to 10 h, for a person whose sleep often has long still
    spells. Counts alone cannot tell a night without any movement from a night on the table. You
    are warned if most nights are kept though they have no sign of life for over 6 h.

    Examples
    --------
    Three simulated days, in which the watch is off for three hours of the second afternoon:

    >>> from sleeptransform.datasets import simulate_cohort
    >>> counts = simulate_cohort(1, n_days=3)["activity"].iloc[0].to_series()
    >>> afternoon = (counts.index.hour >= 14) & (counts.index.hour < 17)
    >>> counts[afternoon & (counts.index.day == counts.index.day[0] + 1)] = 0
    >>> masked = MaskOffWrist().transform([Signal.from_series(counts)])["activity"].item()
    >>> round(np.isnan(masked.values).sum() * masked.step_s / 3600)
    3
    """

    def __init__(
        self, *, column: str = "activity", output: str | None = None, n_jobs: int | None = None
    ) -> None:
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    def _inputs(self) -> Inputs:
        return {self.column: Signal}

    def _apply_row(self, row: Row) -> Signal:
        counts: Signal = row[self.column]
        per_epoch = max(round(60 / counts.step_s), 1)
        epochs = counts_per_epoch(counts, [per_epoch * counts.step_s], "MaskOffWrist")
        # Single precision hides the round-off that summing leaves in a constant.
        off = off_wrist(epochs.values.astype(np.float32), epochs.step_s / 60)
        return blanked(counts, np.repeat(off, per_epoch)[: counts.n_samples])


def blanked(counts: Signal, off: Mask) -> Signal:
    """The counts without the marked samples, with a warning if those are many."""
    recorded = ~np.isnan(counts.values)
    n_masked, n_recorded = np.count_nonzero(off & recorded), np.count_nonzero(recorded)
    if n_masked > _MUCH * n_recorded:
        warn(
            f"{n_masked * counts.step_s / 3600:.0f} h ({n_masked / n_recorded:.0%} of the "
            "recording) are masked as non-wear. If that was very still sleep, pass "
            + argument("non_wear", "keep")
            + ".",
            kind="much_non_wear",
        )
    return counts.with_values(np.where(off, np.nan, counts.values)) if n_masked else counts
