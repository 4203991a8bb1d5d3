"""Correlations between features and outcomes, plain or partial."""

from collections.abc import Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import stats

from sleeptransform.errors import DataError, some, warn
from sleeptransform.features.wearable.circular import circular_difference, circular_mean
from sleeptransform.frames import recording_columns, require_columns
from sleeptransform.io import vocabulary as names
from sleeptransform.io.cohort.covariates import find_column
from sleeptransform.outcomes.tables import (
    CONFIDENCE,
    as_floats,
    as_names,
    check_clinical,
    numeric_columns,
    q_values,
)
from sleeptransform.parameters import one_of
from sleeptransform.recordings.bouts import Floats
from sleeptransform.standard.dictionary import is_clock_time

_COLUMNS = ["feature", "outcome", "n", "r", "ci_low", "ci_high", "p_value"]

Data: TypeAlias = pd.DataFrame | pd.Series


def correlate(
    features: Data,
    outcomes: Data,
    *,
    covariates: Data | Sequence[str] | None = None,
    method: str = "pearson",
    groups: Any = None,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Each feature against each outcome, over the rows that have both. Tables join on their index.

    Clock times are taken as hours from their circular mean. A column of two categories, such as
    sex, is coded 0 and 1 and named after the one coded 1.

    Parameters
    ----------
    features, outcomes : DataFrame or Series
    covariates : DataFrame, or names of columns in either table, optional
        Give partial correlations, with these held constant. They may be categories.
    method : {"pearson", "spearman"}
    groups : Series or column name, optional
        Whose row each is; by default a ``subject`` column. A person's visits are not independent,
        so they are averaged first.
    confidence : float
        The intervals' coverage: by Fisher's z, with Bonett and Wright's error for Spearman.

    Returns
    -------
    DataFrame
        ``feature``, ``outcome``, ``n``, ``r``, ``ci_low``, ``ci_high``, ``p_value``, and
        ``q_value``, the false discovery rate over these rows.
    """
    one_of("pearson", "spearman").check("method", method)
    CONFIDENCE.check("confidence", confidence)
    tables = [_as_table(features, "feature"), _as_table(outcomes, "outcome")]
    if isinstance(covariates, Data):
        tables.append(_as_table(covariates, "covariate"))
    tables = _aligned(tables)
    everything = pd.concat(tables, axis=1)
    everything = everything.loc[:, ~everything.columns.duplicated()]
    held = tables[2].columns.tolist() if len(tables) > 2 else as_names(covariates)
    people = _people(everything, groups)
    used = [*held, *([groups] if isinstance(groups, str) else [])]
    require_columns(everything, held, "Check its spelling.")
    check_clinical(everything[list(dict.fromkeys([*tables[1].columns.difference(used), *held]))])
    x, y = (_as_numbers(table.drop(columns=used, errors="ignore")) for table in tables[:2])
    z = _design(everything[held])

    rows = []
    for feature, outcome in product(x, y):
        if feature != outcome or not x[feature].equals(y[outcome]):
            values = np.column_stack([x[feature], y[outcome], z.to_numpy()])
            complete = ~np.isnan(values).any(axis=1)
            values = values[complete]
            if people is not None:
                values = pd.DataFrame(values).groupby(people[complete]).mean().to_numpy()
            rows.append([feature, outcome, len(values), *_partial(values, method, confidence)])
    result = pd.DataFrame(rows, columns=_COLUMNS)
    return result.assign(q_value=q_values(result["p_value"]))


def _people(table: pd.DataFrame, groups: Any) -> np.ndarray | None:
    """Whose row each is, if anyone has several."""
    levels = [name for name in table.index.names if name is not None and name not in table.columns]
    named = table.reset_index(levels) if levels else table
    groups = find_column(named, names.SUBJECT) if groups is None else groups
    if groups is None:
        return None
    if isinstance(groups, str):
        require_columns(named, [groups], "Name the column of people.")
        groups = named[groups].to_numpy()
    if not isinstance(groups, pd.Series) and len(groups) != len(table):
        raise DataError(f"Give groups as a Series, or for each of the {len(table)} rows in common.")
    people = pd.Series(groups, table.index)
    if people.isna().any():
        raise DataError(f"{people.index[people.isna()][0]}: The person is not given. Fill it in.")
    if not people.duplicated().any():
        return None
    warn(f"The {len(people)} rows are of {people.nunique()} people, whose visits are averaged.")
    return pd.factorize(people)[0]


def _as_table(data: Data, name: str) -> pd.DataFrame:
    if not isinstance(data, Data):
        raise DataError(f"The {name}s must be a DataFrame or a Series, indexed by id.")
    return data.to_frame(data.name or name) if isinstance(data, pd.Series) else data


def _aligned(tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
    if not all(table.index.is_unique for table in tables):
        raise DataError(
            "An id is repeated in the index. Keep one row for each, such as the baseline."
        )
    shared = tables[0].index
    for table in tables[1:]:
        shared = shared.intersection(table.index)
    if shared.empty:
        raise DataError("The tables share no id. Index both by the same ids.")
    if lone := list(dict.fromkeys(i for table in tables for i in table.index.difference(shared))):
        warn(f"Not in every table, and left out: {some(lone)}.")
    return [table.loc[shared] for table in tables]


def _as_numbers(table: pd.DataFrame) -> pd.DataFrame:
    table = table.drop(columns=recording_columns(table))
    numeric, coded = numeric_columns(table), {}
    for name, column in table.items():
        if name in numeric:
            coded[name] = column
        elif names.key_of(str(name)) not in (*names.ID, *names.VISIT):
            levels = sorted(column.dropna().unique(), key=str)
            if len(levels) == 2:
                coded[f"{name}={levels[1]}"] = (
                    (column == levels[1]).astype(float).where(column.notna())
                )
            else:
                warn(f"Column {name!r} holds neither numbers nor two categories, and is left out.")
    return _unwrapped(as_floats(pd.DataFrame(coded), list(coded)))


def _unwrapped(numbers: pd.DataFrame) -> pd.DataFrame:
    for name in filter(is_clock_time, numbers.columns):
        numbers[name] = circular_difference(numbers[name], circular_mean(numbers[name].dropna()))
    return numbers


def _design(covariates: pd.DataFrame) -> pd.DataFrame:
    if covariates.shape[1] == 0:
        return covariates
    design = pd.get_dummies(covariates.infer_objects(), drop_first=True, dtype=float)
    design = _unwrapped(as_floats(design, design.columns.tolist())) if design.shape[1] else design
    return design.mask(covariates.isna().any(axis=1), axis=0)


def _partial(values: Floats, method: str, confidence: float) -> list[float]:
    """r, its interval and p for the first two columns, with the others held constant."""
    n, undefined = len(values), [np.nan] * 4
    if n < 3:
        return undefined
    values = stats.rankdata(values, axis=0) if method == "spearman" else values
    constant = np.ptp(values, axis=0) <= 1e-12 * np.abs(values).max(axis=0)
    if constant[:2].any():
        return undefined
    values = stats.zscore(values[:, ~constant])
    weights, _, n_held, _ = np.linalg.lstsq(values[:, 2:], values[:, :2])
    left = values[:, :2] - values[:, 2:] @ weights
    freedom = n - 2 - n_held
    if freedom < 1 or left.std(axis=0).min() < 1e-7:
        return undefined
    r = float(np.clip(stats.zscore(left).prod(axis=1).mean(), -1 + 1e-15, 1 - 1e-15))
    p = 2 * stats.t.sf(abs(r) * np.sqrt(freedom / (1 - r * r)), freedom)
    variance = (1 + r * r / 2 * (method == "spearman")) / (freedom - 1) if freedom > 1 else np.inf
    reach = stats.norm.ppf((1 + confidence) / 2) * np.sqrt(variance)
    return [r, *np.tanh(np.arctanh(r) + np.array([-reach, reach])), p]
