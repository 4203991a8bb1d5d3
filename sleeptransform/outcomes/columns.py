"""What the analyses share: columns as floats, and the false discovery rate."""

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.frames import require_columns
from sleeptransform.io import vocabulary as names
from sleeptransform.io.tables.keys import find_column, person_columns, visit_column
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import number
from sleeptransform.standard.dictionary import unit_of

CONFIDENCE = number(above=0, below=1)


def as_names(columns: str | Iterable[str] | None) -> list[str]:
    return [] if columns is None else [columns] if isinstance(columns, str) else list(columns)


@lru_cache(maxsize=4096)
def is_key_name(name: Hashable) -> bool:
    """Whether a column is named as an id or a visit is, and so measures nothing."""
    alone = pd.DataFrame({str(name): []})
    return bool(find_column(alone, names.ID) or person_columns(alone) or visit_column(alone))


def numeric_columns(table: pd.DataFrame, without: Iterable[Any] = ()) -> list[Any]:
    """The columns of numbers, less these and any that are named as ids."""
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
                f"the first visit; for its time of day, pass clock={str(name)!r}."
            )
        result[name] = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        if column.dtype.kind == "O" and (unread := column[np.isnan(result[name])].dropna()).size:
            raise DataError(
                f"{unread.index[0]}: Column {name!r} holds {unread.iloc[0]!r:.40}. "
                "Give a number, or leave it empty."
            )
    return pd.DataFrame(result, table.index).replace([np.inf, -np.inf], np.nan)


def without_round_off(values: Floats, scale: float) -> Floats:
    """Values rounded far below ``scale``, so that those which are equal on paper tie in rank."""
    return np.round(values, 11 - int(np.ceil(np.log10(scale)))) if scale > 0 else values


def q_values(p_values: pd.Series) -> pd.Series:
    """Benjamini-Hochberg q over the tests that could be made."""
    from scipy.stats import false_discovery_control

    made = p_values.dropna()
    return pd.Series(false_discovery_control(made) if len(made) else [], made.index, float).reindex(
        p_values.index
    )


def __getattr__(name: str) -> Any:
    if name == "join_clinical":  # Pickles from release 0.1 look for it here.
        from sleeptransform.outcomes.join import join_clinical

        return join_clinical
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
