"""Columns as a clinic keeps them, made fit for analysis, with a warning for what is in doubt."""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import list_some, warn
from sleeptransform.frames import require_columns
from sleeptransform.io import vocabulary as names
from sleeptransform.io.tables.missing import is_mark, without_marks
from sleeptransform.outcomes.clock import (
    clock_hours,
    is_circular,
    on_a_line,
    warn_if_around_midnight,
)
from sleeptransform.outcomes.columns import as_floats, is_key_name, numeric_columns
from sleeptransform.standard.dictionary import unit_of

_MISSING_CODES = [
    *(-1, -7, -8, -9, -88, -99, -888, -999, -9999),
    *(77, 88, 99, 99.9, 777, 888, 997, 998, 999, 999.9, 8888, 9999, 99999),
]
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
            _warn_of_missing_codes(column)
            warn_if_around_midnight(column)
        result[name] = column.array
    return Cleaned(pd.DataFrame(result, table.index), circular)


def measures(table: pd.DataFrame, columns: Sequence[Any], clock: Collection[Any] = ()) -> Cleaned:
    """As :func:`cleaned`, for columns that must all be numbers."""
    numbers, circular = cleaned(table, columns, clock)
    for name in numbers.select_dtypes(["float32", "Float32"]):
        # Widened bit for bit, 86.8 would be 86.800003, and equal changes would differ.
        numbers[name] = numbers[name].to_numpy("float32", na_value=np.nan).astype(str).astype(float)
    return Cleaned(as_floats(numbers, list(columns)), circular)


def covariate_terms(covariates: Cleaned) -> pd.DataFrame:
    """Covariates as floats, with a column for each category but the first; NaN rows if lacking."""
    table = covariates.on_a_line()
    if table.shape[1] == 0:
        return table
    terms = pd.get_dummies(table, drop_first=True, dtype=float)
    terms = as_floats(terms, terms.columns.tolist()) if terms.shape[1] else terms
    # A column of zeros changes no fit, and marks the rows even if no term is left.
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
                    "Empty those cells."
                )
    return chosen


def warn_of_ordinary_marks(column: pd.Series, marks: Collection[Any]) -> None:
    """A code for missing holds in every column, so 88 would silently take the oldest people."""
    numbers, marked = pd.to_numeric(column.astype(object), errors="coerce"), is_mark(column, marks)
    if (others := numbers[~marked].dropna()).empty:
        return
    low, high = others.min(), others.max()
    is_near = numbers.between(2 * low - high, 2 * high - low) & ((numbers >= 0) | (low < 0))
    for code, count in numbers[marked & is_near].value_counts().items():
        warn(
            f"In column {column.name!r}, {code:g} is taken for missing ({count}), though the other "
            f"values run from {low:g} to {high:g}. If it is a value here, take it off the list of "
            "missing marks, and empty the cells where it is none."
        )


def _without_marks(column: pd.Series) -> pd.Series:
    if column.dtype.kind != "O" or not (marked := is_mark(column)).any():
        return column
    if marks := [mark for mark in column[marked].unique() if str(mark).strip()]:
        warn(f"In column {column.name!r}, taken as missing: {list_some(list(map(repr, marks)))}.")
    return without_marks(column)


def _in_named_unit(durations: pd.Series) -> pd.Series:
    seconds = names.seconds_per_unit(f"{durations.name} {unit_of(durations.name) or ''}")
    if seconds is None:
        warn(
            f"Column {durations.name!r} holds durations, which are taken in hours. "
            "For another unit, end its name in _min or _s."
        )
    return durations.dt.total_seconds() / (seconds or 3600)


def _share_of_numbers(filled: pd.Series) -> float:
    return sum(bool(_NUMBER.fullmatch(str(cell).strip())) for cell in filled) / max(len(filled), 1)


def _numbers_or_categories(column: pd.Series) -> pd.Series:
    filled = column.dropna()
    share = _share_of_numbers(filled)
    is_declared = isinstance(column.dtype, pd.CategoricalDtype)
    if share == 1 and not is_declared and _measures_something(filled):
        column = without_marks(column)
    elif share == 1 or share <= 0.5:
        if filled.map(lambda cell: str(cell).strip().casefold()).nunique() < filled.nunique():
            warn(
                f"Column {column.name!r} has these as different categories: "
                f"{list_some(filled.unique().tolist())}."
            )
        if share <= 0.5 and (codes := filled[filled.astype(str).isin(["99", "999", "-9"])]).size:
            warn(
                f"Column {column.name!r} holds {codes.iloc[0]}, which is used as a category. "
                "If it means missing, empty it, or list it under missing in a study or a command."
            )
        return column
    # This refuses a word among the numbers, and names its cell.
    return as_floats(column.to_frame(), [column.name])[column.name]


def _measures_something(texts: pd.Series) -> bool:
    """Whether numbers in text are scores, rather than the labels of sites or of classes."""
    levels = [str(each).strip() for each in texts.unique()]
    are_labels = all(re.fullmatch(r"0\d*|\d|10", each) for each in levels)
    if len(levels) <= 2 or not are_labels or len(levels) > _MAX_NUMBERED_CATEGORIES:
        return len(levels) > 2
    warn(
        f"Column {texts.name!r} holds small whole numbers as text, which are taken as categories. "
        "If they measure something, make them numbers."
    )
    return False


def _warn_of_missing_codes(column: pd.Series) -> None:
    values = column.to_numpy(float, na_value=np.nan)
    coded = np.isin(values, _MISSING_CODES)
    if unit_of(column.name):  # For a sleep feature, 99 is an ordinary share or count.
        coded &= (values < -1) | (values > 100)
    others = values[~coded & np.isfinite(values)]
    if not coded.any() or others.size < 2:
        return
    low, lower, upper, high = np.quantile(others, [0, 0.25, 0.75, 1])
    for code in np.unique(values[coded]):
        gap = max(low - code, code - high)
        is_far = gap > 0 and abs(code - (lower + upper) / 2) > 5 * (upper - lower)
        is_negative = code < 0 <= low and others.size >= 8
        if code == -1:  # Also an ordinary value of a change, or of a score from -1 to 1.
            is_far, is_negative = False, is_negative and low >= 1
        if is_far or is_negative or (gap > high - low and code > 100):
            warn(
                f"Column {column.name!r} holds {code:g}, which is used as a value. "
                "If it means missing, empty it, or list it under missing in a study or a command."
            )
