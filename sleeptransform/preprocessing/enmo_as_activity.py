"""Letting raw acceleration stand where counts do."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform import composing
from sleeptransform.base import Step
from sleeptransform.docstrings import complete_docstring
from sleeptransform.frames import as_frame, cells_of, has
from sleeptransform.recordings import Signal
from sleeptransform.recordings.units import MILLI_G, G


@complete_docstring
class EnmoAsActivity(Step):
    """Copy ENMO to ``activity`` in the rows that have no counts.

    ENMO is the mean acceleration beyond gravity, which a raw file gives in place of counts. After
    this step, the extractors that read ``activity`` work on raw files too.

    Parameters
    ----------
    column : str, default="enmo"
        The column of ENMO. It is taken to be in mg, unless its unit is "g".
    output : str, default="activity"
        The column to fill, in mg. A row that already has a signal there keeps it.

    See Also
    --------
    AccelerationEpochs : Makes ENMO from the three axes.

    Examples
    --------
    >>> enmo = Signal([0.02, 0.25], step_s=5, unit="g")
    >>> EnmoAsActivity().transform([enmo])["activity"].item().values
    array([ 20., 250.])
    """

    _default_output = "activity"

    def __init__(self, *, column: str = "enmo", output: str | None = "activity") -> None:
        self.column = column
        self.output = output

    @property
    def input_columns(self) -> list[str]:
        return [self.column, self.output_column]

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        frame = as_frame(X, self.column)
        return has(frame, self.column) & ~has(frame, self.output_column)

    def _apply(self, frame: pd.DataFrame) -> Iterable[Signal | None]:
        frame = composing.with_columns(frame, [self.output_column])
        counts = cells_of(frame, self.output_column, Signal)
        for own, enmo in zip(counts, cells_of(frame, self.column, Signal), strict=True):
            if own is not None or enmo is None:
                yield own
            elif enmo.unit == G:
                yield enmo.with_values(1000 * enmo.values).with_unit(MILLI_G)
            else:
                yield enmo.with_unit(MILLI_G)
