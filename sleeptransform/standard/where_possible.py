"""Applying an estimator to the rows that suit it, so that a bad row costs only itself."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.pipeline import FeatureUnion, Pipeline

from sleeptransform import composing
from sleeptransform.base import Extractor, Feature, RecordingTransformer, Step
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import (
    Problem,
    SleepTransformError,
    collect_problems,
    list_some,
    record_name,
    report,
)
from sleeptransform.frames import as_frame, holds_recordings, with_cells
from sleeptransform.messages import Message
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.parameters import Rule

# A covariate may share one of these names, as a clinic's resting "heart_rate" does.
RECORDING_COLUMNS = {
    *("hypnogram", "cycles", "events", "spo2", "sleep_wake", "diary", "in_bed", "non_wear"),
    *("activity", "enmo", "angle", "steps", "heart_rate", "light", "temperature"),
}
NO_MEMORY = "no_memory"  # The kind of a failure that another machine might not have.


@complete_docstring
class WherePossible(RecordingTransformer):
    """Run a step or an extractor on the rows that it can take, and go on past a row that fails.

    The estimator's ``applies_to`` chooses the rows. A step leaves the others as they are, and an
    extractor gives them NaN. A row that fails is named in a warning and gets an empty result.

    Parameters
    ----------
    estimator : transformer
        A step, an extractor, a Pipeline of them, or any transformer from a frame to numbers.

    Attributes
    ----------
    estimator_ : transformer
        The fitted copy of ``estimator``.

    See Also
    --------
    SleepFeatures : Runs every built-in step and extractor in this way.

    Examples
    --------
    >>> from sleeptransform import Hypnogram, MacroArchitecture
    >>> X = pd.DataFrame({"hypnogram": [Hypnogram(["N2", "N2"]), None]})
    >>> WherePossible(MacroArchitecture()).fit_transform(X)["tst_min"].tolist()
    [1.0, nan]
    """

    _rules: ClassVar[Mapping[str, Rule]] = {"estimator": composing.TRANSFORMER}

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    @property
    def _learns(self) -> bool:  # type: ignore[override]
        return composing.learns(self.estimator)

    @property
    def column(self) -> str:  # type: ignore[override]
        """The first column that the estimator reads."""
        return next(iter(self.input_columns), "hypnogram")

    @property
    def input_columns(self) -> list[str]:
        """Every column that the estimator reads."""
        return composing.columns_read(self.estimator)

    @property
    def output_columns(self) -> list[str]:
        """The columns that a step writes; none for an extractor."""
        parts = composing.parts_of(self.estimator)
        is_step = parts and hasattr(parts[-1], "output_columns")
        return composing.columns_written(self.estimator) if is_step else []

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        """Mark the rows that the estimator can take."""
        return self._rows_taken(as_inputs(as_frame(X, self.column), self.input_columns))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """The columns that come out."""
        if not self.output_columns:
            return np.asarray([feature.name for feature in self._features()], dtype=object)
        if input_features is None:
            input_features = getattr(self, "feature_names_in_", [self.column])
        return np.asarray(list(dict.fromkeys([*input_features, *self.output_columns])), object)

    @property
    def _needs_fitting(self) -> bool:
        """Whether it learns, or shows its columns only by being run."""
        return self._learns or not (self.output_columns or _describes_itself(self.estimator))

    @property
    def _working_estimator(self) -> Any:
        return getattr(self, "estimator_", self.estimator)

    def _features(self) -> Sequence[Feature]:
        if hasattr(self, "names_"):
            return [Feature(name, "", f"From {self.estimator!r}") for name in self.names_]
        if not _describes_itself(self._working_estimator):
            return []
        return _last_of(self._working_estimator)._features()

    def _check_parameters(self) -> None:
        composing.TRANSFORMER.check("WherePossible: estimator", self.estimator)
        composing.check_parts(self.estimator)

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        return [name for name in self.input_columns if name in frame.columns]

    def _fit(self, frame: pd.DataFrame, y: Any) -> None:
        self.__dict__.pop("names_", None)
        self.__dict__.pop("estimator_", None)
        inputs = as_inputs(frame if self._needs_fitting else frame.iloc[:0], self.input_columns)
        rows = self._rows_taken(inputs) if len(inputs) else np.zeros(0, dtype=bool)
        self.estimator_ = composing.fitted_on(self.estimator, inputs, y, rows)
        if not self.output_columns and not _describes_itself(self.estimator_):
            with collect_problems():
                results = [each for _, each in self._results(inputs, rows) if each is not None]
            self.names_ = _names_in(results[0], self.estimator_) if results else []

    def _transform(self, frame: pd.DataFrame) -> pd.DataFrame:
        inputs = as_inputs(frame, self.input_columns)
        rows = self._rows_taken(inputs)
        if self.output_columns:
            written = with_cells(frame, self._new_cells(inputs, rows))
            return composing.with_columns(written, self.output_columns)
        names = self.get_feature_names_out().tolist()
        return pd.DataFrame(self._values(inputs, rows, names), frame.index, names, copy=False)

    # The methods below take what as_inputs gives, so that many estimators can share one such frame.

    def _rows_taken(self, inputs: pd.DataFrame) -> NDArray[np.bool_]:
        return composing.rows_taken(self._working_estimator, inputs)

    def _values(self, inputs: pd.DataFrame, rows: NDArray[np.bool_], names: list[str]) -> Floats:
        """An extractor's features for the marked rows, and NaN for the others."""
        table = np.full((len(inputs), len(names)), np.nan, order="F")
        for positions, result in self._results(inputs, rows):
            if result is not None and names:
                table[positions] = _as_floats(result, len(positions), names)
        return table

    def _new_cells(
        self, inputs: pd.DataFrame, rows: NDArray[np.bool_]
    ) -> dict[str, NDArray[np.object_]]:
        """The columns that a step changes when it is run on the marked rows."""
        if not rows.any():
            return {}
        before = {name: composing.cells_in(inputs, name) for name in self.output_columns}
        after = {name: cells.copy() for name, cells in before.items()}
        for positions, result in self._results(inputs, rows):
            for name, cells in after.items():
                if result is None:
                    cells[positions] = None
                elif name in result:
                    cells[positions] = np.fromiter(result[name], object, len(positions))
        return {
            name: cells
            for name, cells in after.items()
            if any(new is not old for new, old in zip(cells, before[name], strict=True))
        }

    def _results(
        self,
        inputs: pd.DataFrame,
        rows: NDArray[np.bool_],
        run: Callable[[Any, pd.DataFrame], Any] | None = None,
    ) -> Iterator[tuple[Indices, Any]]:
        """Positions with their output, or with None for a row that failed.

        Rows are run together. If that fails, each half is run, until the bad rows stand alone.
        ``run`` takes the estimator and some rows. By default it gives the estimator's output.
        """
        run = run or _output_of
        pending = [np.flatnonzero(rows)] if rows.any() else []
        while pending:
            positions = pending.pop()
            try:
                with collect_problems() as problems:
                    part = inputs if len(positions) == len(inputs) else inputs.iloc[positions]
                    result = run(self._working_estimator, part)
            except (SleepTransformError, MemoryError) as error:
                if len(positions) > 1:
                    pending += reversed(np.array_split(positions, 2))
                    continue
                result, problems = None, [self._failure(inputs.index[positions[0]], error)]
            report(problems)
            yield positions, result

    def _failure(self, record: Any, error: SleepTransformError | MemoryError) -> Problem:
        if isinstance(error, MemoryError):
            reason = Message(
                "There is not enough memory for this recording. Crop it, or use longer epochs.",
                kind=NO_MEMORY,
            )
        else:
            usual_kind = f"{type(self.estimator).__name__.lower()}_failed"
            reason = Message(error.reason, kind=error.kind or usual_kind)
        return Problem(record_name(record), reason, failed=True)


def as_inputs(frame: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    """The frame as estimators that read these columns get it.

    A column that is absent is added empty. So is a covariate that has a recording's name.
    """
    names = list(dict.fromkeys(columns))
    namesakes = [
        name
        for name in RECORDING_COLUMNS.intersection(names, frame.columns.tolist())
        if holds_plain_values(frame[name])
    ]
    return composing.with_columns(frame.drop(columns=namesakes) if namesakes else frame, names)


def holds_plain_values(column: pd.Series) -> bool:
    """Whether a column holds numbers or text, and no recording."""
    is_blank = column.dtype == object and all(cell is None for cell in column.to_numpy())
    return not (is_blank or holds_recordings(column))


def _output_of(estimator: Any, frame: pd.DataFrame) -> Any:
    """What ``transform`` gives, or the array or the cells from which it would only make a frame.

    For a few rows, making each of many frames takes as long as measuring does.
    """
    kind = type(estimator)
    if getattr(kind, "transform", None) is RecordingTransformer.transform:
        if kind._transform is Extractor._transform:
            return estimator._extract(estimator._checked_frame(frame))
        if kind._transform is Step._transform:
            written = estimator._columns(estimator._checked_frame(frame))
            return {name: list(cells) for name, cells in written.items()}
    return estimator.transform(frame)


def _last_of(estimator: Any) -> Any:
    return _last_of(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def _describes_itself(estimator: Any) -> bool:
    """Whether it lists its features. Those of any other transformer show only in its output."""
    last = _last_of(estimator)
    return not isinstance(last, FeatureUnion) and hasattr(last, "_features")


def _names_in(result: Any, estimator: Any) -> list[str]:
    if isinstance(result, pd.DataFrame):
        return list(map(str, result.columns))
    try:
        return list(map(str, estimator.get_feature_names_out()))
    except AttributeError:
        width = np.reshape(result, (len(result), -1)).shape[1]
        return [f"{type(estimator).__name__.lower()}{at}" for at in range(width)]


def _as_floats(result: Any, n_rows: int, names: list[str]) -> Floats:
    if isinstance(result, pd.DataFrame):
        if result.columns.tolist() != names:
            result = result.rename(columns=str).reindex(columns=names)
        values = result.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = np.asarray(result, dtype=float)
        values = values.reshape(len(values), -1)
    if values.shape != (n_rows, len(names)):
        raise ValueError(
            f"The extractor of {list_some(names, 3)} gave a table of shape {values.shape} for "
            f"{n_rows} rows and {len(names)} features."
        )
    return values
