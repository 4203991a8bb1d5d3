"""Getting recordings out of whatever was passed as ``X``, and back into a frame."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from os import PathLike
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, about, list_some
from sleeptransform.messages import argument
from sleeptransform.recordings.cell import Cell, are_annotations, cells_in_annotations
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.events import Events
from sleeptransform.recordings.hypnogram import Hypnogram, as_hypnogram
from sleeptransform.recordings.signal import Signal
from sleeptransform.recordings.stages import UNSCORED, S

CellType = TypeVar("CellType", bound=Cell)

WINDOW_LEVEL = "window"  # The level of the index that numbers the windows of a recording.
_WHOLE_DAY_S = 18 * 3600
_BETWEEN_SLEEPS = 0.25  # The unscored share that shows a day between two listed sleeps.


def as_frame(X: Any, column: str) -> pd.DataFrame:
    """``X`` as a frame; a Series or a list of cells becomes the one column ``column``."""
    if isinstance(X, pd.DataFrame):
        return X
    if isinstance(X, pd.Series):
        return X.to_frame(name=column)
    if is_other_frame(X):
        return to_pandas(X)
    if isinstance(X, np.ndarray) and X.dtype == object and X.shape[1:] == (1,):
        X = X[:, 0]
    if isinstance(X, str | PathLike | Mapping) or are_annotations(X) or not isinstance(X, Iterable):
        cure = (
            "Read files with read_cohort" if isinstance(X, str | PathLike) else "Put it in a list"
        )
        raise DataError(
            "X must be a DataFrame, a Series or a list with one recording a row, "
            f"not a {type(X).__name__}. {cure}."
        )
    return cell_series(X).to_frame(name=column)


def is_other_frame(X: Any) -> bool:
    """Whether it is a table of another library than pandas, such as polars or pyarrow."""
    if isinstance(X, pd.DataFrame | pd.Series | np.ndarray | list | tuple | str):
        return False
    from narwhals.dependencies import is_into_dataframe

    return is_into_dataframe(X)


def to_pandas(table: Any) -> Any:
    """A polars or pyarrow table as a pandas DataFrame. Anything else is given back as it is."""
    if not is_other_frame(table):
        return table
    import narwhals as nw

    columns = {}
    # Column by column, since the libraries' own conversion needs pyarrow and refuses recordings.
    for column in nw.from_native(table, eager_only=True).iter_columns():
        if column.dtype == nw.Object or column.dtype.is_nested():
            values = cell_series(column.to_list())
        else:
            values = pd.Series(column.to_numpy())
        if zone := getattr(column.dtype, "time_zone", None):
            values = values.dt.tz_localize("UTC").dt.tz_convert(zone)
        columns[column.name] = values
    return pd.DataFrame(columns)


def to_polars(features: pd.DataFrame) -> Any:
    """A table of numbers as a polars DataFrame. It has no index, so the ids are lost."""
    import polars as pl

    return pl.DataFrame({name: column.to_numpy() for name, column in features.items()})


@contextmanager
def pandas_inside() -> Iterator[None]:
    """Suspend scikit-learn's global setting for polars output, in a block or a decorated function.

    Code that calls an extractor for its own use needs pandas, whose index holds the ids.
    """
    from sklearn import config_context, get_config

    if get_config()["transform_output"] == "polars":
        with config_context(transform_output="pandas"):
            yield
    else:
        yield


def cell_series(cells: Iterable[Any], index: pd.Index | None = None) -> pd.Series:
    """A Series with one object a row, which pandas does not look into."""
    return pd.Series(np.fromiter(cells, dtype=object), index=index, dtype=object)


def with_cells(frame: pd.DataFrame, columns: Mapping[str, Iterable[Any]]) -> pd.DataFrame:
    """The frame with these columns of cells replaced or added. The frame itself is not changed."""
    if not columns:
        return frame
    result = frame.copy()
    for name, cells in columns.items():
        result[name] = cell_series(cells, frame.index)
    return result


def is_missing(value: Any) -> bool:
    """Whether a cell is empty: None, NaN or NA."""
    return value is None or (pd.api.types.is_scalar(value) and bool(pd.isna(value)))


def has(frame: pd.DataFrame, *columns: str) -> NDArray[np.bool_]:
    """Mark the rows that have something in each of these columns."""
    if not all(column in frame.columns for column in columns):
        return np.zeros(len(frame), dtype=bool)
    marks = np.ones(len(frame), dtype=bool)
    for column in columns:
        marks &= pd.notna(frame[column].to_numpy())
    return marks


def has_one_night(frame: pd.DataFrame, column: str) -> NDArray[np.bool_]:
    """Mark the rows with a hypnogram, unless it is a wearable's list of several sleeps."""
    marks = has(frame, column)
    for at in np.flatnonzero(marks & has(frame, "sleep_wake")).tolist():
        night = frame[column].iloc[at]
        if isinstance(night, Hypnogram) and _is_longer_than_a_day(night):
            is_psg = night.coarse_stage == "NREM" or not (night.codes == S).any()
            marks[at] = is_psg and np.mean(night.codes == UNSCORED) < _BETWEEN_SLEEPS
    return marks


def _is_longer_than_a_day(night: Hypnogram) -> bool:
    """A day that was cut out, with lights around its night, can have somewhat over 24 h."""
    return night.duration_s > (DAY_S if night.lights_off_s is None else 1.5 * DAY_S)


def are_windows(frame: pd.DataFrame) -> bool:
    """Whether the rows come from ``split_recordings``, also after their index was reset."""
    return WINDOW_LEVEL in frame.index.names or "window_start" in frame.columns


def are_prepared_windows(frame: pd.DataFrame) -> NDArray[np.bool_]:
    """Mark the windows whose recording was masked and labelled whole. They keep those results."""
    return has(frame, "sleep_wake_source") & are_windows(frame)


def is_psg_pulse(frame: pd.DataFrame, column: str) -> NDArray[np.bool_]:
    """Mark the heart rates that are the pulse of a PSG night, which says nothing of whole days."""
    cells = frame[column] if column in frame.columns else [None] * len(frame)
    brief = [isinstance(each, Signal) and each.duration_s < _WHOLE_DAY_S for each in cells]
    return np.array(brief, dtype=bool) & (has(frame, "hypnogram") | has(frame, "spo2"))


def require_columns(frame: pd.DataFrame, columns: Sequence[str], cure: str) -> None:
    """Refuse a frame that lacks one of these columns or has it twice."""
    present = frame.columns.tolist()
    for column in columns:
        if column not in present:
            names = {str(name).casefold(): repr(name) for name in present}
            close = get_close_matches(str(column).casefold(), names, 1, 0.7)
            hint = f"Did you mean {names[close[0]]}?" if close else cure
            raise DataError(
                f"There is no column {column!r} among {list_some(present, 12)}. " + hint,
                kind="no_column",
            )
        if present.count(column) > 1:
            raise DataError(f"There are several columns named {column!r}. Rename or drop one.")


def cells_of(frame: pd.DataFrame, column: str, kind: type[CellType]) -> list[CellType | None]:
    """A column's cells, checked to be of one kind; None where a row has none."""
    require_columns(frame, [column], "Add it, or name another in the estimator's parameters.")
    cells = frame[column].tolist()
    for position, cell in enumerate(cells):
        if not isinstance(cell, kind):
            with about(frame.index[position]):
                cells[position] = _as_cell(cell, column, kind)
    return cells


def _as_cell(value: Any, column: str, kind: type[CellType]) -> CellType | None:
    if is_missing(value):
        return None
    if kind is Hypnogram and not (isinstance(value, Cell) or pd.api.types.is_scalar(value)):
        return cast(CellType, _as_hypnogram(value))
    if kind is Events and are_annotations(value):
        # Without any event, nothing shows that events were scored, so the cell is empty.
        return cast(CellType | None, cells_in_annotations(value).get("events"))
    raise DataError(
        f"Column {column!r} holds {value!r:.40} where a {kind.__name__} is needed. "
        f"Give one {kind.__name__} a row, or name another column.",
        kind="wrong_kind_of_cell",
    )


def _as_hypnogram(stages: Any) -> Hypnogram:
    try:
        return as_hypnogram(stages)
    except DataError as error:
        if "coding" not in error.arguments:
            raise
        cure = " An estimator has no such argument, so make each cell with Hypnogram(stages, "
        raise DataError(error.reason + cure + argument("coding") + "...).") from None


def holds_recordings(column: pd.Series) -> bool:
    """Whether any cell of a column is a recording, or can be taken for one."""
    return column.dtype == object and any(map(_is_recording, column.to_numpy()))


def _is_recording(cell: Any) -> bool:
    is_yasas = hasattr(cell, "hypno")
    return (
        isinstance(cell, Cell | list | np.ndarray | pd.Series) or is_yasas or are_annotations(cell)
    )


def recording_columns(frame: pd.DataFrame) -> list[Any]:
    """The columns that hold recordings."""
    return [name for name, column in frame.items() if holds_recordings(column)]


def require_cell(value: Any, kind: type[Cell], name: str) -> None:
    """Refuse an argument that should be one recording."""
    if not isinstance(value, kind):
        is_table = isinstance(value, pd.Series | pd.DataFrame)
        cure = " Take one row's, as in X[column].iloc[0]." if is_table else ""
        raise DataError(f"{name} must be one {kind.__name__}, not a {type(value).__name__}.{cure}")


def only_counts_rows(index: pd.Index) -> bool:
    """Whether an index is the default 0, 1, 2 and so on, and so holds no ids."""
    return index.equals(pd.RangeIndex(len(index)))
