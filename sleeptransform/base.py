"""Base classes: a step changes or adds a column of recordings, an extractor gives features."""

import inspect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError, one_warning_per_kind, record_name
from sleeptransform.frames import (
    as_frame,
    cells_of,
    has,
    is_missing,
    pandas_inside,
    require_columns,
    to_polars,
    with_cells,
)
from sleeptransform.messages import argument, name_of_argument
from sleeptransform.parallel import map_recordings
from sleeptransform.parameters import N_JOBS, TEXT, Rule, one_of
from sleeptransform.recordings.cell import Cell

CLOCK_HOURS = "clock h"  # The unit of a time of day. Such features are compared on the circle.

_DURATIONS = {"s": timedelta(seconds=1), "min": timedelta(minutes=1), "h": timedelta(hours=1)}
_TIMES = (timedelta, date, np.timedelta64, np.datetime64)

Row = Mapping[str, Any]


class _Described(NamedTuple):
    name: str
    unit: str
    definition: str


class Feature(_Described):
    """The name, unit and definition of one column of an extractor.

    Parameters
    ----------
    name : str
        The column's name, in snake_case. It ends in its unit, as ``tst_min`` does.
    unit : str
        Such as "min" or "%". "clock h" is a time of day, and "signal" is the unit of the signal
        that is measured.
    definition : str
        One sentence that says what the number is.
    scale_free : bool, default=True
        False if the number changes with the unit or the epoch of the signal. It is always False if
        the unit is "signal".
    is_quality : bool, default=False
        True if it says how the recording went and not how the person slept. The number of valid
        days is an example.
    is_circular : bool, default=False
        True for hours that wrap around after 24. It is always True for a time of day.

    Attributes
    ----------
    is_clock_time : bool
        Whether it is a time of day, for which 23:59 lies next to 00:01.

    See Also
    --------
    RowExtractor : Shows how an extractor lists its features.
    feature_dictionary : All built-in features.

    Examples
    --------
    >>> bedtime = Feature("bedtime_h", "clock h", "The mean time of going to bed")
    >>> bedtime.name, bedtime.is_clock_time, bedtime.is_quality
    ('bedtime_h', True, False)
    """

    scale_free = True
    is_quality = False
    is_circular = False

    def __new__(
        cls,
        name: str,
        unit: str,
        definition: str,
        scale_free: bool = True,
        is_quality: bool = False,
        is_circular: bool = False,
    ) -> Self:
        feature = super().__new__(cls, name, unit, definition)
        feature.scale_free = scale_free and "signal" not in unit
        feature.is_quality = is_quality
        feature.is_circular = is_circular or unit == CLOCK_HOURS
        return feature

    @property
    def is_clock_time(self) -> bool:
        """Whether it is a time of day, for which 23:59 lies next to 00:01."""
        return self.unit == CLOCK_HOURS

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**{**self._asdict(), **vars(self), **changes})


class Standard(NamedTuple):
    """An extractor's entry in the standard table, which finds it in the ``features`` package."""

    short_name: str
    position: int = 1000  # Its columns come after those of lower positions.
    parameters: Mapping[str, Any] = {}
    # A table of windows that are shorter than this has the extractor only if it is asked for.
    min_window_days: float = 0


class Needed(NamedTuple):
    """In ``_inputs``, marks a column without which the estimator cannot work."""

    kind: type
    cure: str | None = None  # What to do if the frame lacks the column.


# Each column's name, with its cell type or ``float``. A name of None stands for no column.
Inputs = Mapping[Any, type | Needed]


# scikit-learn's output wrapper renames columns by position, so it is switched off. It would be
# applied again to any override of transform: subclasses implement the hooks instead.
class RecordingTransformer(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """What steps and extractors share.

    A subclass stores its parameters in ``__init__`` and lists their rules in ``_rules``, which
    adds to its parents'. It says in ``_inputs`` which columns it reads. One that learns sets
    ``_learns = True`` and implements ``_fit``.
    """

    column: str
    _rules: ClassVar[Mapping[str, Rule]] = {"column": TEXT}
    _learns: ClassVar[bool] = False
    # For a parameter that was added with a new rule as its default: the value that gives the old
    # rule. A pickle from before the parameter existed gets this value, and so keeps its numbers.
    _in_older_pickles: ClassVar[Mapping[str, Any]] = {}

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and the input, and learn from it if there is anything to learn."""
        frame = self._checked_frame(X)
        with one_warning_per_kind(), pandas_inside():
            self._fit(frame, y)
        self.feature_names_in_ = np.asarray(frame.columns, dtype=object)
        self.n_features_in_ = frame.shape[1]
        return self

    def transform(self, X: Any) -> pd.DataFrame:
        """Give a frame with the rows and the index of ``X``, which is left as it is."""
        if self._learns:
            from sklearn.utils.validation import check_is_fitted

            check_is_fitted(self)
        with one_warning_per_kind(), pandas_inside():
            result = self._transform(self._checked_frame(X))
        return self._in_chosen_library(result)

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> pd.DataFrame:
        """Fit to ``X``, and then transform it."""
        if isinstance(X, Iterator):
            X = list(X)
        with one_warning_per_kind():
            return self.fit(X, y, **fit_params).transform(X)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose "pandas", which is also the "default", or "polars" for a table of features.

        A step always gives pandas, since its cells are recordings and its index holds their ids.
        """
        one_of("default", "pandas", "polars").or_none().check("transform", transform)
        if transform is not None:
            # scikit-learn's clone copies the attribute of this name.
            self._sklearn_output_config = {"transform": transform}
        return self

    @property
    def input_columns(self) -> list[str]:
        """Every column that is read, whether it is needed or only used where present."""
        return [name for name in self._inputs() if name is not None]

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        """Mark the rows that have what this needs. :class:`SleepFeatures` gives it no others."""
        frame = self._as_frame(X)
        return has(frame, *self._required_columns(frame))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from an earlier release lacks the parameters that were added since.
        parameters = inspect.signature(type(self).__init__).parameters.values()
        defaults = {
            each.name: each.default for each in parameters if each.default is not each.empty
        }
        super().__setstate__({**defaults, **self._in_older_pickles, **state})

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = self._learns
        tags.target_tags.required = self._learns
        tags.input_tags.two_d_array = False
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = []
        return tags

    def _checked_frame(self, X: Any) -> pd.DataFrame:
        self._check_parameters()
        frame = self._as_frame(X)
        present = frame.columns.tolist()
        for column in self._required_columns(frame):
            if present.count(column) != 1:
                require_columns(frame, [column], self._cure_for_missing(column))
        return frame

    def _as_frame(self, X: Any) -> pd.DataFrame:
        return X if isinstance(X, pd.DataFrame) else as_frame(X, self._lone_column())

    def _cure_for_missing(self, column: str) -> str:
        declared = self._inputs().get(column)
        if isinstance(declared, Needed) and declared.cure:
            return declared.cure
        usual = f"{type(self).__name__} needs it: add it, or name another with a parameter such as "
        return usual + argument("column") + "."

    def _in_chosen_library(self, result: pd.DataFrame) -> Any:
        """The result as ``set_output``, or else scikit-learn's global setting, asks for it."""
        own = getattr(self, "_sklearn_output_config", {})
        library = own.get("transform") or get_config()["transform_output"]
        is_step = bool(getattr(self, "output_columns", None))
        return to_polars(result) if library == "polars" and not is_step else result

    def _lone_column(self) -> str:
        """The column that a Series or a list is taken for."""
        return self.column

    def _check_parameters(self) -> None:
        """Apply ``_rules``. Extend this for conditions between parameters."""
        rules: dict[str, Rule] = {}
        for parent in reversed(type(self).__mro__):
            rules.update(vars(parent).get("_rules", {}))
        for name, rule in rules.items():
            if not rule.accepts(value := getattr(self, name)):
                rule.check(f"{type(self).__name__}: " + name_of_argument(name), value)

    def _inputs(self) -> Inputs:
        """The columns that are read, each with its cell type or ``float``.

        The estimator's own ``column`` is needed, and so is any that is marked :class:`Needed`. The
        others are optional: they are used where a row has them. For example,
        ``{self.column: Signal, "sleep_wake": Needed(Hypnogram), "light": Signal}``.
        """
        return {self.column: Cell}

    def _needed_columns(self) -> list[str]:
        return [
            name
            for name, declared in self._inputs().items()
            if name is not None and (name == self.column or isinstance(declared, Needed))
        ]

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        """The columns that the frame must have. Override this if one can stand in for another."""
        return self._needed_columns()

    def _fit(self, frame: pd.DataFrame, y: Any) -> None:
        """Learn from the data; most estimators have nothing to learn."""

    def _transform(self, frame: pd.DataFrame) -> pd.DataFrame:
        raise NotImplementedError


@complete_docstring
class Step(RecordingTransformer):
    """The base class of steps, which give the frame back with a column replaced or added.

    A subclass stores ``column`` and ``output`` in ``__init__``. It implements ``_apply(frame)``,
    which gives the new cell of each row, and None for a row without input. Do not override
    ``transform``.

    Attributes
    ----------
    input_columns, output_columns : list of str
        The columns that are read, and those that are written.

    See Also
    --------
    RowStep : Simpler, for a step that works on one recording at a time.
    Extractor : The base class of estimators that give features.

    Examples
    --------
    >>> from sleeptransform import Hypnogram
    >>> class FirstHour(Step):
    ...     def __init__(self, column="hypnogram", output=None):
    ...         self.column = column
    ...         self.output = output
    ...
    ...     def _apply(self, frame):
    ...         return [night.crop(0, 3600) for night in frame[self.column]]
    >>> FirstHour().transform([Hypnogram(["N2"] * 900)])["hypnogram"].item().n_epochs
    120
    """

    output: str | None
    _rules: ClassVar[Mapping[str, Rule]] = {"output": TEXT.or_none()}
    _default_output: ClassVar[str | None] = None

    @property
    def output_column(self) -> str:
        """The name of the column that this step writes."""
        return self.output or self._default_output or self.column

    @property
    def output_columns(self) -> list[str]:
        """Every column that this step writes. One that writes several implements ``_columns``."""
        return [self.output_column]

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """The columns that come out: those that went in, and those written."""
        if input_features is None:
            input_features = getattr(self, "feature_names_in_", [self._lone_column()])
        names = dict.fromkeys([*input_features, *self.output_columns])
        return np.asarray(list(names), dtype=object)

    def _transform(self, frame: pd.DataFrame) -> pd.DataFrame:
        columns = self._columns(frame)
        return with_cells(frame, columns) if columns else frame.copy()

    def _columns(self, frame: pd.DataFrame) -> Mapping[str, Iterable[Any]]:
        """The new cells of each column that is written."""
        return {self.output_column: self._apply(frame)}

    def _apply(self, frame: pd.DataFrame) -> Iterable[Cell | None]:
        """The new cell of each row; None where the row has no input."""
        raise NotImplementedError


@complete_docstring
class Extractor(RecordingTransformer):
    """The base class of extractors, which give a frame of floats with a row for each recording.

    A subclass stores ``column`` in ``__init__``. It implements ``_features()``, which lists a
    :class:`Feature` for each column, and ``_extract(frame)``, which gives an array with a row for
    each recording. A value that is not defined is NaN. Do not override ``transform``.

    Attributes
    ----------
    input_columns : list of str
        The columns that are read.

    See Also
    --------
    RowExtractor : Simpler, for an extractor that works on one recording at a time.
    SleepFeatures : Runs many extractors, your own among them.

    Examples
    --------
    >>> from sleeptransform import Hypnogram
    >>> class Length(Extractor):
    ...     def __init__(self, column="hypnogram"):
    ...         self.column = column
    ...
    ...     def _features(self):
    ...         return [Feature("length_h", "h", "The length of the recording")]
    ...
    ...     def _extract(self, frame):
    ...         return np.array([[night.duration_s / 3600] for night in frame[self.column]])
    >>> Length().transform([Hypnogram(["N2"] * 900)])
       length_h
    0       7.5
    """

    # How a built-in extractor takes part in the standard table.
    _standard: ClassVar[Sequence[Standard]] = ()

    def describe_features(self) -> pd.DataFrame:
        """The unit and the definition of each column, indexed by its name."""
        self._check_parameters()
        return pd.DataFrame(self._features(), columns=Feature._fields).set_index("name")

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """The columns that come out. They depend on the parameters alone."""
        self._check_parameters()
        return np.asarray([feature.name for feature in self._features()], dtype=object)

    def _transform(self, frame: pd.DataFrame) -> pd.DataFrame:
        names = [feature.name for feature in self._features()]
        return pd.DataFrame(self._extract(frame), index=frame.index, columns=names, copy=False)

    def _features(self) -> Sequence[Feature]:
        raise NotImplementedError

    def _extract(self, frame: pd.DataFrame) -> NDArray[np.float64]:
        """One row a recording and one column a feature; NaN where undefined."""
        raise NotImplementedError


class _PerRow(RecordingTransformer):
    """Works on one recording at a time, under joblib."""

    n_jobs: int | None
    _rules: ClassVar[Mapping[str, Rule]] = {"n_jobs": N_JOBS}

    def _rows(self, frame: pd.DataFrame) -> Iterator[tuple[Any, Row]]:
        """Each id with its inputs: None where a cell is empty, no key where a column is absent."""
        columns: dict[str, Sequence[Any]] = {}
        for name, declared in self._inputs().items():
            if name is not None and name in frame.columns:
                kind = declared.kind if isinstance(declared, Needed) else declared
                is_cell = issubclass(kind, Cell)
                columns[name] = cells_of(frame, name, kind) if is_cell else _numbers(frame, name)
        for position, record in enumerate(frame.index):
            yield record, {name: values[position] for name, values in columns.items()}

    def _lacks_input(self, row: Row) -> bool:
        return any(row.get(name) is None for name in self._needed_columns())


@complete_docstring
class RowStep(_PerRow, Step):
    """The base class of steps that work on one recording at a time, in parallel if asked.

    A subclass stores ``column``, ``output`` and ``n_jobs`` in ``__init__``. It implements
    ``_inputs()`` as for :class:`RowExtractor`, and ``_apply_row(row)``, which gives the new cell.
    A row that lacks a needed input gets None. Errors and warnings are given the row's id.

    See Also
    --------
    Step : For a step that works on all rows at once.
    RowExtractor : The same for features.

    Examples
    --------
    >>> from sleeptransform import Signal
    >>> class Cap(RowStep):
    ...     def __init__(self, limit=200, *, column="heart_rate", output=None, n_jobs=None):
    ...         self.limit = limit
    ...         self.column = column
    ...         self.output = output
    ...         self.n_jobs = n_jobs
    ...
    ...     def _inputs(self):
    ...         return {self.column: Signal}
    ...
    ...     def _apply_row(self, row):
    ...         signal = row[self.column]
    ...         return signal.with_values(np.minimum(signal.values, self.limit))
    >>> Cap().transform([Signal([60, 250], step_s=60)])["heart_rate"].item().values
    array([ 60., 200.])
    """

    def _apply(self, frame: pd.DataFrame) -> Iterable[Cell | None]:
        return map_recordings(self._apply_if_present, self._rows(frame), self.n_jobs)

    def _apply_if_present(self, row: Row) -> Cell | None:
        return None if self._lacks_input(row) else self._apply_row(row)

    def _apply_row(self, row: Row) -> Cell | None:
        raise NotImplementedError


@complete_docstring
class RowExtractor(_PerRow, Extractor):
    """The base class of extractors that work on one recording at a time, in parallel if asked.

    A subclass stores ``column`` and ``n_jobs`` in ``__init__``, and implements three methods.

    - ``_features()`` lists a :class:`Feature` for each column.
    - ``_inputs()`` gives the name of each column that is read, with its cell type or ``float``. The
      estimator's own ``column`` is needed. So is one whose type is wrapped in
      ``sleeptransform.base.Needed``. The others are optional: read them with ``row.get(name)``.
    - ``_extract_row(row)`` gives the features that are defined for this row, by name.

    A row that lacks a needed input gets NaN. Errors and warnings are given the row's id.

    See Also
    --------
    Extractor : For an extractor that works on all rows at once.
    SleepFeatures : Runs many extractors, your own among them.

    Examples
    --------
    >>> from sleeptransform import Signal
    >>> class TimeAbove(RowExtractor):
    ...     def __init__(self, limit=100, *, column="heart_rate", n_jobs=None):
    ...         self.limit = limit
    ...         self.column = column
    ...         self.n_jobs = n_jobs
    ...
    ...     def _features(self):
    ...         return [Feature("above_limit_pct", "%", "Valid samples above the limit")]
    ...
    ...     def _inputs(self):
    ...         return {self.column: Signal}
    ...
    ...     def _extract_row(self, row):
    ...         values = row[self.column].values
    ...         valid = values[~np.isnan(values)]
    ...         return {"above_limit_pct": 100 * np.mean(valid > self.limit)} if valid.size else {}
    >>> TimeAbove().transform([Signal([90, 110, None], step_s=60), None])
       above_limit_pct
    0             50.0
    1              NaN
    """

    def _extract(self, frame: pd.DataFrame) -> NDArray[np.float64]:
        position_of = {feature.name: at for at, feature in enumerate(self._features())}
        table = np.full((len(frame), len(position_of)), np.nan)
        results = map_recordings(self._extract_if_present, self._rows(frame), self.n_jobs)
        for row, values in zip(table, results, strict=True):
            row[[position_of[name] for name in values]] = list(values.values())
        return table

    def _extract_if_present(self, row: Row) -> Mapping[str, float]:
        return {} if self._lacks_input(row) else self._extract_row(row)

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        """The features that are defined for this row, by name. The others are NaN."""
        raise NotImplementedError


def _numbers(frame: pd.DataFrame, column: str) -> list[float | None]:
    """A column of plain numbers. A duration counts in the unit in which the column's name ends."""
    unit = _DURATIONS.get(column.rpartition("_")[2])
    numbers: list[float | None] = []
    for record, cell in zip(frame.index, frame[column].tolist(), strict=True):
        if is_missing(cell):
            numbers.append(None)
        elif isinstance(cell, timedelta | np.timedelta64) and unit is not None:
            numbers.append(pd.Timedelta(cell) / unit)
        elif (number := _as_number(cell)) is not None:
            numbers.append(number)
        else:
            raise DataError(
                f"{record_name(record)}: Column {column!r} holds {cell!r}. "
                "Give a number, or leave it empty.",
                kind="not_a_number",
            )
    return numbers


def _as_number(cell: Any) -> float | None:
    # pandas would turn a duration or a date into its count of ticks.
    if not pd.api.types.is_scalar(cell) or isinstance(cell, _TIMES):
        return None
    number = pd.to_numeric(cell, errors="coerce")
    return None if pd.isna(number) else float(number)
