"""Letting raw acceleration stand where counts do."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Step
from sleeptransform.frames import as_frame, cells_of, has
from sleeptransform.recordings import Signal
from sleeptransform.recordings.units import MILLI_G, G


class EnmoAsActivity(Step):
    """Give a row without counts its ENMO, in mg, as ``activity``.

    Parameters
    ----------
    column, output : str
        The column of ENMO, in mg unless its unit is "g", and the column to fill.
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
        own = cells_of(frame, self.output_column, Signal) if self.output_column in frame else None
        for at, enmo in enumerate(cells_of(frame, self.column, Signal)):
            if own and own[at] is not None:
                yield own[at]
            elif enmo is not None and enmo.unit == G:
                yield enmo.with_values(1000 * enmo.values).with_unit(MILLI_G)
            else:
                yield enmo and enmo.with_unit(MILLI_G)
