"""Choosing between the cycles marked in a file and detected ones."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform import composing
from sleeptransform.base import Inputs, Step
from sleeptransform.cycles.detector import CycleDetector
from sleeptransform.docstrings import complete_docstring
from sleeptransform.frames import as_frame, cell_series, cells_of, has, has_one_night
from sleeptransform.parameters import FLAG, Rule
from sleeptransform.recordings import Events, Hypnogram


@complete_docstring
class AutoCycleDetector(Step):
    """Keep the sleep cycles that are marked in a file, and detect them in the other nights.

    It writes the columns ``cycles`` and ``cycles_source``. The source is "marked", or the name of
    the rules that found them.

    Parameters
    ----------
    detector : transformer, optional
        What finds the cycles. By default it is :class:`CycleDetector`.
    smoother : transformer, optional
        Cycles are found on its output. The row's own hypnogram stays as it is.
    keep_marked : bool, default=True
        If False, marked cycles are replaced wherever there is a hypnogram.
    column : str, default="hypnogram"
        The column of hypnograms to read.
    output : str, default="cycles"
        The column of cycles.

    See Also
    --------
    CycleDetector : Detects cycles in every night.

    Examples
    --------
    >>> AutoCycleDetector().transform([["N2"] * 120 + ["R"] * 40])["cycles_source"].item()
    'feinberg'
    """

    _default_output = "cycles"
    _rules: ClassVar[Mapping[str, Rule]] = {
        **dict.fromkeys(("detector", "smoother"), composing.TRANSFORMER.or_none()),
        "keep_marked": FLAG,
    }

    def __init__(
        self,
        detector: Any = None,
        *,
        smoother: Any = None,
        keep_marked: bool = True,
        column: str = "hypnogram",
        output: str | None = "cycles",
    ) -> None:
        self.detector = detector
        self.smoother = smoother
        self.keep_marked = keep_marked
        self.column = column
        self.output = output

    def _inputs(self) -> Inputs:
        return {self.column: Hypnogram, self.output_column: Events}

    @property
    def output_columns(self) -> list[str]:
        return [self.output_column, f"{self.output_column}_source"]

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        frame = as_frame(X, self.column)
        marked = has(frame, self.output_column) & self.keep_marked
        return has_one_night(frame, self.column) | marked

    def _check_parameters(self) -> None:
        super()._check_parameters()
        composing.check_parts(self.detector)
        composing.check_parts(self.smoother)

    def _columns(self, frame: pd.DataFrame) -> Mapping[str, Iterable[Any]]:
        cycles, source = (composing.cells_in(frame, name) for name in self.output_columns)
        marked = has(frame, self.output_column) & self.keep_marked
        source[marked & pd.isna(source)] = "marked"
        nights = cell_series(cells_of(frame, self.column, Hypnogram), frame.index)
        if (rows := nights.notna().to_numpy() & ~marked).any():
            cycles[rows], source[rows] = self._detected(frame[rows], nights[rows]), self._source()
        return dict(zip(self.output_columns, (cycles, source), strict=True))

    def _detector(self) -> Any:
        return CycleDetector() if self.detector is None else self.detector

    def _detected(self, frame: pd.DataFrame, nights: pd.Series) -> NDArray[np.object_]:
        for part in (self.smoother, self._detector()):
            if part is not None and composing.parts_of(part):
                read = next(iter(composing.columns_read(part)), self.column)
                result = part.transform(frame.assign(**{read: cell_series(nights, frame.index)}))
                nights = result[(composing.columns_written(part) or [read])[-1]]
        return composing.cells_in(nights.to_frame("cycles"), "cycles")

    def _source(self) -> str:
        last = composing.parts_of(self._detector())[-1]
        rules = getattr(last, "rules", type(last).__name__)
        filters = composing.parts_of(self.smoother) if self.smoother is not None else []
        variant = next((f" ({each.variant})" for each in filters if hasattr(each, "variant")), "")
        return f"{rules}, smoothed{variant}" if filters else rules
