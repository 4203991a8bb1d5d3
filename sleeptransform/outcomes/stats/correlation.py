"""Correlations between features and outcomes: between people, within them, or of changes."""

from collections.abc import Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, ParameterError, collect_problems, list_some, warn
from sleeptransform.frames import recording_columns, require_columns
from sleeptransform.io.tables.keys import id_text, person_columns, visit_column
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.outcomes.cleaning import Cleaned, cleaned, covariate_terms
from sleeptransform.outcomes.clock import on_a_line
from sleeptransform.outcomes.columns import (
    CONFIDENCE,
    as_floats,
    as_names,
    is_key_name,
    q_values,
    without_round_off,
)
from sleeptransform.outcomes.stats.association import partial_correlation
from sleeptransform.outcomes.stats.layout import (
    people_of,
    rows_by_visit,
    visit_order,
    visits_of,
    with_index_columns,
)
from sleeptransform.outcomes.stats.repeats import warn_of_hidden_repeats
from sleeptransform.parameters import one_of

_COLUMNS = ["feature", "outcome", "n", "r", "ci_low", "ci_high", "p_value"]

Data: TypeAlias = pd.DataFrame | pd.Series


def correlate(
    features: Data,
    outcomes: Data,
    *,
    covariates: Data | Sequence[str] | None = None,
    method: str = "pearson",
    groups: Any = None,
    level: str = "between",
    visit: Any = None,
    visits: Sequence[Any] | None = None,
    clock: Sequence[str] = (),
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Each feature against each outcome, over the rows that have both. Tables join on their index.

    Clock times run on across midnight. A column of two categories, such as sex, is coded 0 and 1
    and named after the one coded 1.

    Parameters
    ----------
    features, outcomes : DataFrame or Series
    covariates : DataFrame, or names of columns in either table, optional
        Give partial correlations, with these held constant. They may be categories.
    method : {"pearson", "spearman"}
        Up to nine rows, Spearman's p is exact.
    groups : Series or column name, optional
        Whose row each is; by default a column named like ``subject`` or ``ID``. Without one, each
        row is a person, with a warning unless ids or a single visit bear that out.
    level : {"between", "within", "change"}
        Between people, each person's visits are averaged first. Within people is Bland and
        Altman's repeated-measures correlation, with the visit held constant too, so that a drift
        which everyone shares does not count. "change" correlates each person's last visit minus
        the first, with covariates as they were at the first.
    visit : Series or column name, optional
        Which visit each row is of; by default a column named like ``visit``.
    visits : list, optional
        Only these visits, in order. By default all, in the order that their names suggest.
    clock : list of str
        Your own columns of times of day, in any of the tables.
    confidence : float
        The intervals' coverage: by Fisher's z, with Bonett and Wright's error for Spearman.

    Returns
    -------
    DataFrame
        ``feature``, ``outcome``, ``n``, ``r``, ``ci_low``, ``ci_high``, ``p_value``, and
        ``q_value``, the false discovery rate over these rows. ``n`` counts people; within people it
        counts the rows of the ``n_people`` who have two or more.
    """
    one_of("pearson", "spearman").check("method", method)
    one_of("between", "within", "change").check("level", level)
    CONFIDENCE.check("confidence", confidence)
    tables = [_as_table(features, "feature"), _as_table(outcomes, "outcome")]
    if isinstance(covariates, Data):
        tables.append(_as_table(covariates, "covariate"))
    tables = _aligned(tables)
    everything = pd.concat(tables, axis=1)
    everything = with_index_columns(everything.loc[:, ~everything.columns.duplicated()])
    held = tables[2].columns.tolist() if len(tables) > 2 else as_names(covariates)
    clock = as_names(clock)
    require_columns(everything, [*held, *clock], "Check its spelling.")
    people = _people(everything, groups)
    found = visit_column(everything.drop(columns=held if level == "between" else []))
    when = _column(everything, found if visit is None else visit, "visit")
    chosen = _chosen_rows(everything.index, people, when, visits, level)

    used = [*held, *(each for each in (groups, visit) if isinstance(each, str))]
    tables[0] = _without_unreadable(tables[0].drop(columns=used, errors="ignore"))
    x, y = (_as_numbers(t[chosen].drop(columns=used, errors="ignore"), clock) for t in tables[:2])
    z = covariate_terms(
        cleaned((tables[2] if len(tables) > 2 else everything)[chosen], held, clock)
    )
    people, when = (None if each is None else each[chosen] for each in (people, when))
    if level == "change":
        first, last = _first_and_last(people, when, visits)
        left, right, z = _changes(x, first, last), _changes(y, first, last), z.iloc[first]
    else:
        left, right = x.on_a_line(), y.on_a_line()
    if level == "within":
        z = _with_visits(z, when)
    if people is None:
        warn_of_hidden_repeats(everything[chosen], when)
    elif level == "between" and people.duplicated().any():
        warn(
            f"The {len(people)} rows are of {people.nunique()} people, whose visits are averaged.",
            kind="visits_averaged",
        )

    person = None if people is None or level == "change" else pd.factorize(people)[0]
    rows, terms = [], z.to_numpy(float)
    for feature, outcome in product(left, right):
        if feature == outcome and left[feature].equals(right[outcome]):
            continue
        values = np.column_stack([left[feature], right[outcome], terms])
        complete = ~np.isnan(values).any(axis=1)
        values = values[complete]
        n_people: list[int] = []
        if person is not None and level == "within":
            values, n_people = _beside_people(values, person[complete])
        elif person is not None:
            values = _means(values, person[complete])
        test = partial_correlation(values, method, confidence)
        rows.append([feature, outcome, len(values), *test, *n_people])
    result = pd.DataFrame(rows, columns=_COLUMNS + ["n_people"] * (level == "within"))
    result.insert(len(_COLUMNS), "q_value", q_values(result["p_value"]))
    return result


def _as_table(data: Data, name: str) -> pd.DataFrame:
    if not isinstance(data, Data):
        raise DataError(f"The {name}s must be a DataFrame or a Series, indexed by id.")
    return data.to_frame(data.name or name) if isinstance(data, pd.Series) else data


def _aligned(tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
    shared = tables[0].index
    if all(table.index.equals(shared) for table in tables) and len(shared):
        return tables
    if not all(table.index.is_unique for table in tables):
        raise DataError(
            "An id is repeated in the index. Keep one row for each, such as the baseline."
        )
    for table in tables[1:]:
        shared = shared.intersection(table.index)
    if shared.empty:
        raise DataError("The tables share no id. Index both by the same ids.")
    if lone := list(dict.fromkeys(i for table in tables for i in table.index.difference(shared))):
        warn(f"Not in every table, and left out: {list_some(lone)}.", kind="not_in_every_table")
    return [table.loc[shared] for table in tables]


def _column(table: pd.DataFrame, given: Any, what: str) -> pd.Series | None:
    """A column by its name, or from a Series or an array, in the table's order."""
    if given is None:
        return None
    if isinstance(given, str):
        cure = "Name the column of visits; to choose among them, pass " + argument("visits") + "."
        require_columns(table, [given], cure if what == "visit" else "Name the column of people.")
        return table[given]
    is_series = isinstance(given, pd.Series)
    if is_series and given.index.is_unique:
        return given.reindex(table.index)
    if np.shape(given) != (len(table),) or (is_series and not given.index.equals(table.index)):
        raise DataError(f"Give {what} as a Series, or for each of the {len(table)} rows in common.")
    return given if is_series else pd.Series(np.asarray(given), table.index)


def _people(table: pd.DataFrame, groups: Any) -> pd.Series | None:
    if groups is None:
        named = [people_of(table[name]) for name in person_columns(table)[:1]]
        # A column named "id" may as well number the recordings, so it tells only by repeating.
        if named and (named[0].duplicated().any() or str(named[0].name).casefold() != "id"):
            return named[0]
        if table.index.is_unique:
            return None
        groups = table.index.to_flat_index().map(str)
    return people_of(_column(table, groups, "groups"))


def _chosen_rows(
    index: pd.Index,
    people: pd.Series | None,
    when: pd.Series | None,
    visits: Sequence[Any] | None,
    level: str,
) -> np.ndarray:
    """Mark the rows of the visits that are asked for, and refuse a level that lacks its keys."""
    if level != "between" and (people is None or not people.duplicated().any()):
        raise DataError(
            argument("level", level)
            + " needs several rows of each person. Name the people with "
            + argument("groups")
            + "."
        )
    if when is None:
        if level == "change" or visits is not None:
            raise DataError(
                "The visits are not known. Name their column with " + argument("visit") + "."
            )
        if level == "within":
            warn(
                "No visit is held constant, so any two measures that drift over time will "
                "correlate. If the rows are visits, name their column with "
                + argument("visit")
                + ".",
                kind="visits_not_named",
            )
        return np.ones(len(index), bool)
    if level == "between" and visits is None:
        return np.ones(len(index), bool)
    labels = visits_of(when, index.to_series() if people is None else people)
    present = labels.dropna().unique().tolist()
    wanted = present if visits is None else [id_text(each) for each in as_names(visits)]
    if absent := [each for each in wanted if each not in present]:
        raise DataError(f"No row has the visit {absent[0]!r}. Choose from {list_some(present)}.")
    if labels.isna().any():
        warn(
            f"Left out, without a visit: {list_some(index[labels.isna()].tolist())}.",
            kind="no_visit",
        )
    return labels.isin(wanted).to_numpy()


def _without_unreadable(features: pd.DataFrame) -> pd.DataFrame:
    """Among many features, one with a stray word should not cost the others."""
    texts = features.select_dtypes(exclude=["number", "bool"])
    for name in texts.columns.drop(recording_columns(texts)) if features.shape[1] > 1 else ():
        try:
            with collect_problems():
                cleaned(texts, [name])
        except DataError as error:
            if not is_key_name(name):
                warn(
                    error.message + " Until then the column is left out.", kind="unreadable_column"
                )
            features = features.drop(columns=name)
    return features


def _as_numbers(table: pd.DataFrame, clock: list[str]) -> Cleaned:
    names = table.columns.drop(recording_columns(table)).tolist()
    names = [name for name in names if not is_key_name(name)] or names
    (values, circular), coded = cleaned(table, names, clock), {}
    for name in names:
        column = values[name]
        if pd.api.types.is_numeric_dtype(column):
            coded[name] = column.array
        elif column.nunique() == 2:
            last = max(column.dropna(), key=str)
            coded[f"{name}={last}"] = column.isin([last]).astype(float).where(column.notna()).array
        else:
            warn(
                f"Column {name!r} holds neither numbers nor two categories, and is left out.",
                kind="column_of_words",
            )
    return Cleaned(as_floats(pd.DataFrame(coded, table.index), list(coded)), circular)


def _first_and_last(
    people: pd.Series, when: pd.Series, visits: Sequence[Any] | None
) -> tuple[np.ndarray, np.ndarray]:
    """The positions of each person's rows at the first visit and at the last."""
    order = visit_order(when) if visits is None else as_names(visits)
    if len(order) < 2:
        raise ParameterError(f"A change needs two visits, and there is only {list_some(order)}.")
    if visits is None and len(order) > 2:
        warn(
            f"The change is from {order[0]} to {order[-1]}. For another, pass "
            + argument("visits")
            + ".",
            kind="change_from_first_to_last",
        )
    keys = pd.DataFrame({"person": people.array, "visit": when.array, "at": range(len(people))})
    with collect_problems():  # Look-alikes have been named already.
        first, last = (
            part["at"] for part in rows_by_visit(keys, "person", "visit", [order[0], order[-1]])
        )
    both = first.index.intersection(last.index)
    if lone := pd.Index(people.unique()).difference(both).tolist():
        warn(
            f"Left out, without both {order[0]} and {order[-1]}: {list_some(lone)}.",
            kind="one_visit_only",
        )
    return first[both].to_numpy(), last[both].to_numpy()


def _changes(values: Cleaned, first: np.ndarray, last: np.ndarray) -> pd.DataFrame:
    changes = {}
    for name, column in values.table.items():
        before, after = column.to_numpy()[first], column.to_numpy()[last]
        after = on_a_line(after, before) if name in values.circular else after
        changes[name] = without_round_off(after - before, column.abs().max())
    return pd.DataFrame(changes)


def _with_visits(terms: pd.DataFrame, when: pd.Series | None) -> pd.DataFrame:
    if when is None:
        return terms
    visit = pd.factorize(when.astype(object).map(id_text))[0]
    return pd.DataFrame(np.hstack([terms.to_numpy(float), np.eye(visit.max() + 1)[visit]]))


def _means(values: Floats, person: np.ndarray) -> Floats:
    _, person, counts = np.unique(person, return_inverse=True, return_counts=True)
    sums = np.zeros((counts.size, values.shape[1]))
    np.add.at(sums, person, values)
    return sums / counts[:, None]


def _beside_people(values: Floats, person: np.ndarray) -> tuple[Floats, list[int]]:
    """The rows of those who have several, with a term for each person; and how many they are."""
    repeated = np.bincount(person)[person] > 1
    kept, person = np.unique(person[repeated], return_inverse=True)
    return np.hstack([values[repeated], np.eye(kept.size)[person]]), [kept.size]
