"""What the analyses share: choosing columns, joining tables, and the false discovery rate."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, some, warn
from sleeptransform.frames import require_columns
from sleeptransform.io import vocabulary as names
from sleeptransform.io.cohort.covariates import find_column, id_text
from sleeptransform.parameters import number
from sleeptransform.standard.dictionary import unit_of

_MISSING_CODES = (-9, -99, -999, 99, 999, 9999)
CONFIDENCE = number(above=0, below=1)


def as_names(columns: str | Iterable[str] | None) -> list[str]:
    return [] if columns is None else [columns] if isinstance(columns, str) else list(columns)


def numeric_columns(table: pd.DataFrame, without: Iterable[Any] = ()) -> list[Any]:
    """The columns of numbers, less these and any that are named as ids."""
    left_out = set(without)
    return [
        name
        for name, column in table.infer_objects().items()
        if pd.api.types.is_numeric_dtype(column)
        and name not in left_out
        and names.key_of(str(name)) not in (*names.ID, *names.VISIT)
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
    result = {}
    for name in columns:
        result[name] = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
        if (unread := table[name][np.isnan(result[name]) & table[name].notna()]).size:
            raise DataError(
                f"{unread.index[0]}: Column {name!r} holds {unread.iloc[0]!r:.40}. "
                "Give a number, or leave it empty."
            )
    return pd.DataFrame(result, table.index).replace([np.inf, -np.inf], np.nan)


def is_mostly_numbers(column: pd.Series) -> bool:
    """Whether a column of text is one of numbers with a few words among them."""
    filled = column.dropna()
    if pd.api.types.is_numeric_dtype(filled.infer_objects()) or filled.dtype.kind in "mM":
        return False
    return bool(0.5 < pd.to_numeric(filled.astype(str), errors="coerce").notna().mean() < 1)


def check_clinical(columns: pd.DataFrame) -> None:
    """Catch the slips in outcomes and covariates that would change a result without a sound."""
    for name, column in columns.infer_objects().items():
        if is_mostly_numbers(column):
            as_floats(columns, [name])  # Refuses it, and names the cell.
        filled = column.dropna()
        if pd.api.types.is_numeric_dtype(filled) and len(filled):
            low, high = filled.astype(float).quantile([0.25, 0.75])
            far = np.abs(filled - (low + high) / 2) > 5 * (high - low)
            if (codes := filled[far & filled.isin(_MISSING_CODES)]).size:
                warn(
                    f"Column {name!r} holds {codes.iloc[0]:g}, which is used as a value. If it "
                    "means missing, empty it."
                )
        elif filled.map(lambda cell: str(cell).strip().casefold()).nunique() < filled.nunique():
            warn(
                f"Column {name!r} has these as different categories: "
                f"{some(filled.unique().tolist())}."
            )


def q_values(p_values: pd.Series) -> pd.Series:
    """Benjamini-Hochberg q over the tests that could be made."""
    from scipy.stats import false_discovery_control

    made = p_values.dropna()
    return pd.Series(false_discovery_control(made) if len(made) else [], made.index, float).reindex(
        p_values.index
    )


def join_clinical(
    features: pd.DataFrame, clinical: pd.DataFrame, on: Sequence[str] | None = None
) -> pd.DataFrame:
    """The rows that both tables have. Ids on one side only are listed in warnings.

    By default the keys are the id, else subject and visit, else the subject. Of a column in both
    tables, the clinical one's values are taken.
    """
    left, right = (list(on), list(on)) if on else _shared_keys(features, clinical)
    for table, columns in ((features, left), (clinical, right)):
        require_columns(table, columns, "Name the columns that both tables have with on=.")
    own, other = _keys(features, left), _keys(clinical, right)
    if other.dropna().duplicated().any():
        repeated = other[other.duplicated()].dropna().unique().tolist()
        raise DataError(
            f"The clinical table has several rows for {some(repeated)}. Keep one for each."
        )
    matched = own.isin(other.dropna())
    if not matched.any():
        raise DataError(
            f"The tables share no id: one has {some(own.tolist(), 3)}, the other "
            f"{some(other.tolist(), 3)}."
        )
    for side, ids in (("feature", own[~matched]), ("clinical", other[~other.isin(own)])):
        if len(ids):
            warn(f"Only in the {side} table, and left out: {some(ids.unique().tolist(), 200)}.")
    added = clinical.drop(columns=right).set_axis(other)[other.notna().to_numpy()].loc[own[matched]]
    kept = features[matched].drop(columns=features.columns.intersection(added.columns))
    return pd.concat([kept, added.set_axis(kept.index)], axis=1)


def _keys(table: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    rows = ([id_text(value) for value in row] for row in table[columns].itertuples(index=False))
    keys = [None if None in row else " / ".join(filter(None, row)) for row in rows]
    return pd.Series(keys, table.index, dtype=object)


def _shared_keys(features: pd.DataFrame, clinical: pd.DataFrame) -> tuple[list[str], list[str]]:
    tries = [
        ([names.ID], [names.ID]),
        ([names.SUBJECT, names.VISIT], [names.SUBJECT, names.VISIT]),
        ([names.SUBJECT], [names.SUBJECT]),
        ([names.SUBJECT], [names.ID]),
    ]
    found = []
    for own, other in tries:
        left, right = (
            [find_column(features, k) for k in own],
            [find_column(clinical, k) for k in other],
        )
        if None not in left + right:
            keys = _keys(clinical, right).dropna()
            found.append((_keys(features, left).isin(keys).any(), keys.is_unique, left, right))
    if not found:
        raise DataError("The tables have no id or subject column in common. Name one with on=.")
    # Where both tables have visits, a looser key would give one visit's values to another.
    by_visit = [each for each in found if len(each[2]) == 2 and not (found[0][0] and found[0][1])]
    return max(by_visit or found, key=lambda each: each[:2])[2:]
