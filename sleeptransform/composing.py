"""What can be known of any transformer: one of ours, a Pipeline, a search, or a user's own."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion, Pipeline

from sleeptransform.base import RecordingTransformer
from sleeptransform.frames import cell_series
from sleeptransform.parameters import Rule

TRANSFORMER = Rule(
    lambda value: (
        not isinstance(value, type)
        and all(hasattr(value, method) for method in ("fit", "get_params"))
        and all(hasattr(part, "transform") for part in parts_of(value))
    ),
    "a transformer",
)


def parts_of(estimator: Any) -> list[Any]:
    """The transformers that do the work, in order, out of any Pipelines, unions and searches."""
    if isinstance(estimator, RecordingTransformer):
        return [estimator]
    if isinstance(estimator, Pipeline | FeatureUnion):
        inner = _members_of(estimator)
    elif hasattr(estimator, "best_estimator_"):
        inner = [estimator.best_estimator_]
    elif hasattr(estimator, "estimator") and hasattr(estimator.estimator, "transform"):
        inner = [estimator.estimator]
    else:
        return [estimator]
    return [part for each in inner for part in parts_of(each)]


def _members_of(composite: Pipeline | FeatureUnion) -> list[Any]:
    named = composite.steps if isinstance(composite, Pipeline) else composite.transformer_list
    return [each for _, each in named if each not in (None, "passthrough", "drop")]


def check_parts(estimator: Any) -> None:
    """Refuse wrong parameters before any data is seen."""
    for part in parts_of(estimator):
        if isinstance(part, RecordingTransformer):
            part._check_parameters()


def is_ours(estimator: Any) -> bool:
    """Whether all its parts say what they read and write."""
    return all(isinstance(part, RecordingTransformer) for part in parts_of(estimator))


def learns(estimator: Any) -> bool:
    """Whether fitting it may need the data."""
    if isinstance(estimator, RecordingTransformer):
        return estimator._learns
    if isinstance(estimator, Pipeline | FeatureUnion):
        return any(map(learns, _members_of(estimator)))
    return True


def columns_read(estimator: Any) -> list[str]:
    """The columns that it reads from its input, as far as its parts say."""
    read: list[str] = []
    written: set[str] = set()
    for part in parts_of(estimator):
        read += [name for name in getattr(part, "input_columns", ()) if name not in written]
        written.update(getattr(part, "output_columns", ()))
    return list(dict.fromkeys(read))


def columns_written(estimator: Any) -> list[str]:
    """The columns that its steps write."""
    written = (getattr(part, "output_columns", ()) for part in parts_of(estimator))
    return list(dict.fromkeys(name for names in written for name in names))


def rows_taken(estimator: Any, frame: pd.DataFrame) -> NDArray[np.bool_]:
    """Mark the rows that it can take. A Pipeline takes those of its first step."""
    if isinstance(estimator, FeatureUnion):
        taken = [rows_taken(each, frame) for _, each in estimator.transformer_list]
        return np.any(taken, axis=0)
    first = next(iter(parts_of(estimator)), None)
    if first is None or not hasattr(first, "applies_to"):
        return np.ones(len(frame), dtype=bool)
    return np.asarray(first.applies_to(frame), dtype=bool)


def fitted_on(estimator: Any, frame: pd.DataFrame, y: Any, rows: NDArray[np.bool_]) -> Any:
    """A fitted copy. One that learns nothing sees no row, so that a bad row cannot stop it."""
    if not learns(estimator):
        return clone(estimator).fit(frame.iloc[:0])
    if y is not None and not rows.all():
        y = (y if hasattr(y, "iloc") else cell_series(y).infer_objects())[rows]
    return clone(estimator).fit(frame[rows], y)


def with_columns(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """The frame, with an empty column for each of these that it lacks."""
    present = set(frame.columns.tolist())
    absent = [name for name in dict.fromkeys(columns) if name not in present]
    if not absent:
        return frame
    # One block of columns is much faster to add than each by itself.
    empty = np.full((len(frame), len(absent)), None, dtype=object)
    names = pd.Index(absent, dtype=object if frame.columns.dtype == object else None)
    padded = pd.concat([frame, pd.DataFrame(empty, frame.index, names, dtype=object)], axis=1)
    padded.attrs = frame.attrs
    return padded


def cells_in(frame: pd.DataFrame, column: str) -> NDArray[np.object_]:
    """A writable copy of a column's cells; all None if the frame lacks it."""
    if column not in frame.columns:
        return np.full(len(frame), None, dtype=object)
    return frame[column].to_numpy(dtype=object, copy=True)
