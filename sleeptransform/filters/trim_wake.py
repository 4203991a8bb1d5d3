"""Cutting a long recording down to its sleep period."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from sleeptransform.base import Step
from sleeptransform.docstrings import complete_docstring
from sleeptransform.frames import cells_of
from sleeptransform.parameters import NOT_NEGATIVE, Rule
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.stages import IS_SLEEP


@complete_docstring
class TrimWake(Step):
    """Cut off the long wake before the first sleep and after the last.

    The hypnogram's start time moves with the cut. A night without sleep is left as it is.

    A hypnogram without a clock is aligned with the row's other recordings by its first epoch. If
    the row has any, its beginning is therefore not cut, and its lights off is moved instead.

    Parameters
    ----------
    before_min, after_min : float or None, default=30
        The minutes to keep before and after the sleep. None keeps that side whole.
    column : str, default="hypnogram"
        The column of hypnograms to read.
    output : str, optional
        The column to write. By default the one that is read is replaced.

    See Also
    --------
    MacroArchitecture : Takes the whole hypnogram as time in bed if it has no lights times.

    Examples
    --------
    >>> night = ["W"] * 100 + ["N2"] * 10 + ["W"] * 100
    >>> TrimWake(before_min=5, after_min=5).transform([night])["hypnogram"][0]
    Hypnogram(30 x 30 s, 15 min)
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "before_min": NOT_NEGATIVE.or_none(),
        "after_min": NOT_NEGATIVE.or_none(),
    }

    def __init__(
        self,
        before_min: float | None = 30,
        after_min: float | None = 30,
        *,
        column: str = "hypnogram",
        output: str | None = None,
    ) -> None:
        self.before_min = before_min
        self.after_min = after_min
        self.column = column
        self.output = output

    def _apply(self, frame: pd.DataFrame) -> list[Hypnogram | None]:
        others = frame.drop(columns=self.output_column, errors="ignore").to_numpy(dtype=object)
        nights = cells_of(frame, self.column, Hypnogram)
        for at, (night, row) in enumerate(zip(nights, others, strict=True)):
            if night is not None:
                nights[at] = self._trim(night, any(isinstance(cell, Cell) for cell in row))
        return nights

    def _trim(self, night: Hypnogram, row_has_others: bool) -> Hypnogram:
        asleep_s = np.flatnonzero(IS_SLEEP[night.codes]) * night.epoch_s
        off_s, on_s = night.in_bed_s
        if not ((asleep_s + night.epoch_s > off_s) & (asleep_s < on_s)).any():
            return night
        start_s = 0 if self.before_min is None else max(asleep_s[0] - self.before_min * 60, 0)
        stop_s = None
        if self.after_min is not None:
            stop_s = asleep_s[-1] + night.epoch_s + self.after_min * 60
        if night.start is None and row_has_others:
            # Without a clock, only the shared start keeps the night in step with its row's other
            # recordings. So lights off is moved, and the beginning is not cut.
            return night.with_lights(max(start_s, off_s), night.lights_on_s).crop(0, stop_s)
        return night.crop(start_s, stop_s)
