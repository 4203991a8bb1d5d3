"""Applying an estimator to the rows that suit it, so that a bad row costs only itself."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.pipeline import FeatureUnion, Pipeline

from sleeptransform import composing
from sleeptransform.base import Feature, RecordingTransformer
from sleeptransform.errors import Problem, SleepTransformError, collect_problems, report
from sleeptransform.frames import as_frame, cell_series, holds_recordings
from sleeptransform.numerics.types import Indices
from sleeptransform.parameters import Rule

# A covariate may share one of these names, as a clinic's resting "heart_rate" does.
RECORDING_COLUMNS = {
    *("hypnogram", "cycles", "events", "spo2", "sleep_wake", "diary", "in_bed", "non_wear"),
    *("activity", "enmo", "angle", "steps", "heart_rate", "light", "temperature"),
}
_NO_MEMORY = "There is not enough memory for this recording. Crop it, or use longer epochs."


class WherePossible(RecordingTransformer):
    """Run a step or an extractor on the rows that it can take, and go on past a row that fails.

    The estimator's ``applies_to`` chooses the rows. A step leaves the others as they are, and an
    extractor gives them NaN. A row that fails is named in a warning and gets an empty result.

    Parameters
    ----------
    estimator : transformer
        A step, an extractor, a Pipeline of them, or any transformer from a frame to numbers.

    Examples
    --------
    >>> from sleeptransform import MacroArchitecture
    >>> X = pd.DataFrame({"age": [71]})
    >>> WherePossible(MacroArchitecture()).fit_transform(X)["tst_min"].tolist()
    [nan]
    """

    _rules: ClassVar[Mapping[str, Rule]] = {"estimator": composing.TRANSFORMER}

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    @property
    def _learns(self) -> bool:  # type: ignore[override]
        return composing.learns(self.estimator)

    @property
    def column(self) -> str:  # type: ignore[override]
        return next(iter(self.input_columns), "hypnogram")

    @property
    def input_columns(self) -> list[str]:
        return composing.columns_read(self.estimator)

    @property
    def output_columns(self) -> list[str]:
        """The columns that a step writes; none for an extractor."""
        last = composing.parts_of(self.estimator)[-1:]
        is_step = last and hasattr(last[0], "output_columns")
        return composing.columns_written(self.estimator) if is_step else []

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        return composing.rows_taken(self.estimator, self._inputs_of(as_frame(X, self.column)))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        if not self.output_columns:
            return np.asarray([feature.name for feature in self._features()], dtype=object)
        if input_features is None:
            input_features = getattr(self, "feature_names_in_", [self.column])
        return np.asarray(list(dict.fromkeys([*input_features, *self.output_columns])), object)

    def _features(self) -> Sequence[Feature]:
        if hasattr(self, "names_"):
            return [Feature(name, "", f"From {self.estimator!r}") for name in self.names_]
        return _own_features(getattr(self, "estimator_", self.estimator)) or []

    def _check_parameters(self) -> None:
        composing.TRANSFORMER.check("WherePossible: estimator", self.estimator)
        composing.check_parts(self.estimator)

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        return [name for name in self.input_columns if name in frame.columns]

    def _inputs_of(self, frame: pd.DataFrame) -> pd.DataFrame:
        named = [name for name in self.input_columns if name in RECORDING_COLUMNS and name in frame]
        namesakes = [name for name in named if _holds_plain_values(frame[name])]
        frame = frame.drop(columns=namesakes) if namesakes else frame
        return composing.with_columns(frame, self.input_columns)

    def _fit(self, frame: pd.DataFrame, y: Any) -> None:
        is_described = self.output_columns or _own_features(self.estimator) is not None
        frame = self._inputs_of(frame.iloc[:0] if is_described and not self._learns else frame)
        rows = composing.rows_taken(self.estimator, frame)
        self.estimator_ = composing.fitted_on(self.estimator, frame, y, rows)
        self.__dict__.pop("names_", None)
        if not self.output_columns and _own_features(self.estimator_) is None:
            with collect_problems():
                results = [result for _, result in self._results(frame) if result is not None]
            self.names_ = _names_in(results[0], self.estimator_) if results else []

    def _transform(self, frame: pd.DataFrame) -> pd.DataFrame:
        results = self._results(self._inputs_of(frame))
        if not self.output_columns:
            names = self.get_feature_names_out().tolist()
            table = np.full((len(names), len(frame)), np.nan).T
            for rows, result in results:
                if result is not None:
                    numbers = _as_floats(result, names)
                    if len(rows) == len(frame):
                        return pd.DataFrame(numbers, frame.index, names, copy=False)
                    table[rows] = numbers
            return pd.DataFrame(table, frame.index, names, copy=False)
        columns = {name: composing.cells_in(frame, name) for name in self.output_columns}
        for rows, result in results:
            for name, cells in columns.items():
                if result is None or name in result.columns:
                    cells[rows] = None if result is None else composing.cells_in(result, name)
        return frame.assign(**{name: cell_series(c, frame.index) for name, c in columns.items()})

    def _results(self, frame: pd.DataFrame) -> Iterator[tuple[Indices, Any]]:
        """Rows with their output, or with None for one that failed. Halving finds that one."""
        estimator = getattr(self, "estimator_", self.estimator)
        taken = np.flatnonzero(composing.rows_taken(estimator, frame))
        pending = [taken] if taken.size else []
        while pending:
            rows = pending.pop()
            try:
                with collect_problems() as problems:
                    part = frame if len(rows) == len(frame) else frame.iloc[rows]
                    result = estimator.transform(part)
            except (SleepTransformError, MemoryError) as error:
                if len(rows) > 1:
                    pending += np.array_split(rows, 2)[::-1]
                    continue
                reason = getattr(error, "reason", _NO_MEMORY)
                result, problems = None, [Problem(str(frame.index[rows[0]]), reason, failed=True)]
            report(problems)
            yield rows, result


def _holds_plain_values(column: pd.Series) -> bool:
    is_blank = column.dtype == object and all(cell is None for cell in column.to_numpy())
    return not (is_blank or holds_recordings(column))


def _own_features(estimator: Any) -> list[Feature] | None:
    """The features that it describes itself; None if only its output shows them."""
    if isinstance(estimator, Pipeline):
        return _own_features(estimator[-1])
    if isinstance(estimator, FeatureUnion) or not hasattr(estimator, "_features"):
        return None
    return list(estimator._features())


def _names_in(result: Any, estimator: Any) -> list[str]:
    if isinstance(result, pd.DataFrame):
        return list(map(str, result.columns))
    try:
        return list(map(str, estimator.get_feature_names_out()))
    except AttributeError:
        width = np.reshape(result, (len(result), -1)).shape[1]
        return [f"{type(estimator).__name__.lower()}{at}" for at in range(width)]


def _as_floats(result: Any, names: list[str]) -> NDArray[np.float64]:
    if not isinstance(result, pd.DataFrame):
        return np.asarray(result, dtype=float).reshape(-1, len(names))
    if result.columns.tolist() != names:
        result = result.rename(columns=str).reindex(columns=names)
    return result.to_numpy(dtype=float, na_value=np.nan)
