"""Passing the rows of one call through many steps and extractors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform import composing
from sleeptransform.errors import report
from sleeptransform.frames import with_cells
from sleeptransform.progress import with_progress
from sleeptransform.standard.together import measure_together, works_row_by_row
from sleeptransform.standard.where_possible import WherePossible, as_inputs

Named = Sequence[tuple[str, WherePossible]]


class Rows:
    """The rows of one call to :class:`SleepFeatures`.

    This gives what a Pipeline of the same parts gives. It is faster, since the frame is checked and
    padded once for all of them, and each is asked only once which rows it can take. Extractors that
    work on one recording at a time also share what they find in it.
    """

    def __init__(self, frame: pd.DataFrame, parts: Named) -> None:
        self._given = frame
        read = [name for _, part in parts for name in part.input_columns]
        self.inputs = as_inputs(_quick_to_index(frame), read)
        self._written: list[str] = []
        self._changed: dict[str, NDArray[np.object_]] = {}
        self._prepared: pd.DataFrame | None = frame
        self._taken: dict[str, NDArray[np.bool_]] = {}

    @property
    def prepared(self) -> pd.DataFrame:
        """The frame that was given, with the columns that the steps have written."""
        if self._prepared is None:
            padded = composing.with_columns(self._given, self._written)
            self._prepared = with_cells(padded, self._changed)
        return self._prepared

    def prepare(self, steps: Named, *, fit: bool = False, y: Any = None) -> None:
        """Run the steps in order. Without ``fit``, only a step that learns is fitted."""
        for _, step in with_progress(steps, len(steps), "Preparing the recordings"):
            if fit or _is_unready(step):
                step.fit(self.prepared, y)
            changed = step._new_cells(self.inputs, step._rows_taken(self.inputs))
            self.inputs = with_cells(self.inputs, changed)
            self._written += step.output_columns
            self._changed |= changed
            self._prepared = None

    def taken_by(self, name: str, extractor: WherePossible) -> NDArray[np.bool_]:
        """Mark the rows that an extractor can take. Call this after :meth:`prepare`."""
        if name not in self._taken:
            self._taken[name] = extractor._rows_taken(self._inputs_for(extractor))
        return self._taken[name]

    def measure(self, extractors: Named) -> pd.DataFrame:
        """The features of all the extractors, side by side."""
        for _, extractor in extractors:
            if _is_unready(extractor):
                extractor.fit(self.prepared)
        taken = {name: self.taken_by(name, each) for name, each in extractors}
        row_by_row = {name: each for name, each in extractors if works_row_by_row(each)}
        measured = measure_together(self.inputs, row_by_row, taken)
        names: list[str] = []
        blocks = [np.empty((len(self.inputs), 0))]
        for name, extractor in with_progress(extractors, len(extractors), "Extracting features"):
            own = [feature.name for feature in extractor._features()]
            if name in measured:
                report(measured[name].problems)
                blocks.append(measured[name].table)
            else:
                blocks.append(extractor._values(self._inputs_for(extractor), taken[name], own))
            names += own
        return pd.DataFrame(np.hstack(blocks), self.inputs.index, names, copy=False)

    def _inputs_for(self, extractor: WherePossible) -> pd.DataFrame:
        if composing.is_ours(extractor.estimator):
            return self.inputs
        # Another library's transformer may take all columns, so it must not get the empty ones.
        return as_inputs(self.prepared, extractor.input_columns)


def _quick_to_index(frame: pd.DataFrame) -> pd.DataFrame:
    """pandas copies ``attrs`` for each column taken, and is slow with names in Arrow strings."""
    quick = frame.set_axis(frame.columns.astype(object), axis=1)
    quick.attrs = {}
    return quick


def _is_unready(part: WherePossible) -> bool:
    return not hasattr(part, "estimator_") and part._needs_fitting
