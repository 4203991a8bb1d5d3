"""A table's columns as the numbers or categories that an analysis takes."""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import list_some, warn
from sleeptransform.frames import require_columns
from sleeptransform.io import vocabulary as names
from sleeptransform.io.tables.bands import band_middles
from sleeptransform.io.tables.keys import is_key_name
from sleeptransform.io.tables.missing import (
    clean_column,
    is_mark,
    warn_of_codes_among_words,
    warn_of_marks,
    warn_of_missing_codes,
)
from sleeptransform.outcomes.clock import (
    clock_hours,
    is_circular,
    on_a_line,
    warn_if_around_midnight,
)
from sleeptransform.outcomes.columns import as_floats, numeric_columns
from sleeptransform.standard.dictionary import unit_of

_NUMBER = re.compile(r"[+\-−]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_MAX_NUMBERED_CATEGORIES = 10


class Cleaned(NamedTuple):
    """Columns of numbers or of categories, and the names of those that are clock hours."""

    table: pd.DataFrame
    circular: list[Any]

    def on_a_line(self) -> pd.DataFrame:
        """The table with its clock hours running on across midnight."""
        table = self.table.copy()
        for name in self.circular:
            table[name] = on_a_line(table[name])
        return table


def cleaned(table: pd.DataFrame, columns: Sequence[Any], clock: Collection[Any] = ()) -> Cleaned:
    """These columns with marks such as ND emptied, and times and durations as numbers."""
    require_columns(table, columns, "Check its spelling.")
    result, circular = {}, []
    for name in columns:
        column = _without_marks(table[name].infer_objects())
        if is_circular(column, clock):
            circular.append(name)
            column = clock_hours(column)
        elif column.dtype.kind == "m":
            column = _in_named_unit(column)
        elif column.dtype.kind == "O":
            column = _numbers_or_categories(column)
        if name not in circular and pd.api.types.is_numeric_dtype(column):
            warn_of_missing_codes(column, is_feature=bool(unit_of(name)))
            warn_if_around_midnight(column)
        result[name] = column.array
    return Cleaned(pd.DataFrame(result, table.index), circular)


def measures(table: pd.DataFrame, columns: Sequence[Any], clock: Collection[Any] = ()) -> Cleaned:
    """As :func:`cleaned`, for columns that must all be numbers."""
    numbers, circular = cleaned(table, columns, clock)
    numbers = with_band_middles(numbers)
    for name in numbers.select_dtypes(["float32", "Float32"]):
        # Converted directly, 86.8 would become 86.800003, and equal changes would differ.
        numbers[name] = numbers[name].to_numpy("float32", na_value=np.nan).astype(str).astype(float)
    return Cleaned(as_floats(numbers, list(columns)), circular)


def with_band_middles(table: pd.DataFrame) -> pd.DataFrame:
    """The table with each age band, such as 35-39, replaced by its middle."""
    table = table.copy()
    for name in table.columns:
        if (middles := band_middles(table[name])) is not None:
            table[name] = middles
    return table


def covariate_terms(covariates: Cleaned) -> pd.DataFrame:
    """Covariates as floats, with a column for each category but the first.

    A row that lacks any covariate has NaN in the last column, which is otherwise 0.
    """
    table = with_band_middles(covariates.on_a_line())
    if table.shape[1] == 0:
        return table
    terms = pd.get_dummies(table, drop_first=True, dtype=float)
    terms = as_floats(terms, terms.columns.tolist()) if terms.shape[1] else terms
    return terms.assign(_lacking=np.where(table.isna().any(axis=1), np.nan, 0))


def measure_columns(
    table: pd.DataFrame, without: Collection[Any], clock: Collection[Any] = ()
) -> list[Any]:
    """The columns to analyse when none are named: numbers, durations and the user's times."""
    numeric, chosen = set(numeric_columns(table)), []
    for name, column in table.infer_objects().items():
        if name in without:
            continue
        if name in numeric or name in clock or column.dtype.kind == "m":
            chosen.append(name)
        elif column.dtype.kind == "O" and not is_key_name(name):
            filled = column[column.notna() & ~is_mark(column)]
            if len(filled) < column.count() and _share_of_numbers(filled) == 1:
                chosen.append(name)
            elif 0.5 < _share_of_numbers(filled) < 1:
                warn(
                    f"Column {name!r} has words among its numbers, and is left out. "
                    "Empty those cells.",
                    kind="words_among_numbers",
                )
    return chosen


def _without_marks(column: pd.Series) -> pd.Series:
    if not is_mark(column).any():
        return column
    values, marks = clean_column(column)
    warn_of_marks(column.name, marks)
    return values


def _in_named_unit(durations: pd.Series) -> pd.Series:
    seconds = names.seconds_per_unit(f"{durations.name} {unit_of(durations.name) or ''}")
    if seconds is None:
        warn(
            f"Column {durations.name!r} holds durations, which are taken in hours. "
            "For another unit, end its name in _min or _s.",
            kind="durations_in_hours",
        )
    return durations.dt.total_seconds() / (seconds or 3600)


def _share_of_numbers(filled: pd.Series) -> float:
    return sum(bool(_NUMBER.fullmatch(str(cell).strip())) for cell in filled) / max(len(filled), 1)


def _numbers_or_categories(column: pd.Series) -> pd.Series:
    """A column of text as numbers if it is mostly numbers, and otherwise as it is."""
    filled = column.dropna()
    share = _share_of_numbers(filled)
    is_declared = isinstance(column.dtype, pd.CategoricalDtype)
    if share == 1 and not is_declared and _measures_something(filled):
        return as_floats(clean_column(column).values.to_frame(), [column.name])[column.name]
    if 0.5 < share < 1:
        if (middles := band_middles(column)) is not None:
            return middles
        # This refuses the word among the numbers, and names its cell.
        return as_floats(column.to_frame(), [column.name])[column.name]
    if filled.map(lambda cell: str(cell).strip().casefold()).nunique() < filled.nunique():
        warn(
            f"Column {column.name!r} has these as different categories: "
            f"{list_some(filled.unique().tolist())}.",
            kind="categories_look_alike",
        )
    if share < 1:
        warn_of_codes_among_words(filled)
    return column


def _measures_something(texts: pd.Series) -> bool:
    """Whether numbers in text are scores, rather than the labels of sites or of classes."""
    levels = [str(each).strip() for each in texts.unique()]
    are_labels = all(re.fullmatch(r"0\d*|\d|10", each) for each in levels)
    if len(levels) <= 2:
        return False
    if not are_labels or len(levels) > _MAX_NUMBERED_CATEGORIES:
        return True
    warn(
        f"Column {texts.name!r} holds small whole numbers as text, which are taken as categories. "
        "If they measure something, make them numbers.",
        kind="numbers_as_categories",
    )
    return False
