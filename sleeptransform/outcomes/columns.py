"""What the analyses share: columns as floats, and the false discovery rate."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.frames import require_columns
from sleeptransform.io.tables.keys import is_key_name
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import number
from sleeptransform.standard.dictionary import unit_of

CONFIDENCE = number(above=0, below=1)


def numeric_columns(table: pd.DataFrame, without: Iterable[Any] = ()) -> list[Any]:
    """The columns of numbers, except those in ``without`` and those named like an id or a visit."""
    left_out = set(without)
    return [
        name
        for name, column in table.infer_objects().items()
        if pd.api.types.is_numeric_dtype(column) and name not in left_out and not is_key_name(name)
    ]


def feature_columns(table: pd.DataFrame, without: Iterable[Any] = ()) -> list[Any]:
    """The package's features in a table; if it has none, all its columns of numbers."""
    numeric = numeric_columns(table, without)
    return [name for name in numeric if unit_of(name)] or numeric


def as_floats(table: pd.DataFrame, columns: Sequence[Any]) -> pd.DataFrame:
    """These columns as floats, with NaN for missing and infinite values."""
    require_columns(table, columns, "Check its spelling.")
    if not columns:
        raise DataError("The table has no column of numbers to analyse. Extract features first.")
    chosen = table[list(dict.fromkeys(columns))]
    if all(dtype.kind in "fiub" for dtype in chosen.dtypes):
        values = chosen.to_numpy(float, na_value=np.nan)
        return pd.DataFrame(np.where(np.isinf(values), np.nan, values), table.index, chosen.columns)
    result = {}
    for name, column in chosen.items():
        if column.dtype.kind in "mM":  # As numbers, these would be counts of ticks.
            raise DataError(
                f"Column {name!r} holds dates or durations. Give it as numbers, such as days from "
                "the first visit. For its time of day, pass " + argument("clock", str(name)) + ".",
                kind="dates_as_measure",
            )
        result[name] = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        if column.dtype.kind == "O" and (unread := column[np.isnan(result[name])].dropna()).size:
            raise DataError(
                f"{unread.index[0]}: Column {name!r} holds {unread.iloc[0]!r:.40}. "
                "Give a number, or leave it empty.",
                kind="not_a_number",
            )
    return pd.DataFrame(result, table.index).replace([np.inf, -np.inf], np.nan)


def without_round_off(values: Floats, scale: float) -> Floats:
    """Values rounded to 11 digits of ``scale``, so that 0.3 - 0.1 and 0.2 get the same rank."""
    return np.round(values, 11 - int(np.ceil(np.log10(scale)))) if scale > 0 else values


def q_values(p_values: pd.Series) -> pd.Series:
    """Benjamini-Hochberg q over the tests that could be made."""
    from scipy.stats import false_discovery_control

    made = p_values.dropna()
    return pd.Series(false_discovery_control(made) if len(made) else [], made.index, float).reindex(
        p_values.index
    )
