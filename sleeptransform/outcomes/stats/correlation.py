"""Correlations between features and outcomes: between people, within them, or of changes."""

from collections.abc import Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sleeptransform.errors import (
    DataError,
    ParameterError,
    collect_problems,
    list_some,
    one_warning_per_kind,
    warn,
)
from sleeptransform.frames import recording_columns, require_columns, to_pandas
from sleeptransform.io.tables.keys import id_text, is_key_name, person_columns, visit_column
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.outcomes.cleaning import Cleaned, cleaned, covariate_terms
from sleeptransform.outcomes.clock import on_a_line
from sleeptransform.outcomes.columns import CONFIDENCE, as_floats, q_values, without_round_off
from sleeptransform.outcomes.stats.association import partial_correlation
from sleeptransform.outcomes.stats.layout import (
    people_of,
    rows_by_visit,
    visit_order,
    visits_of,
    with_index_columns,
)
from sleeptransform.outcomes.stats.people import recording_key
from sleeptransform.outcomes.stats.repeats import warn_of_hidden_repeats
from sleeptransform.parallel import one_blas_thread
from sleeptransform.parameters import as_list, one_of

_COLUMNS = ["feature", "outcome", "n", "r", "ci_low", "ci_high", "p_value"]

Data: TypeAlias = pd.DataFrame | pd.Series


@one_warning_per_kind()
@one_blas_thread()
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
    """Correlate each feature with each outcome, over the rows that have both.

    The tables are matched by their index. Clock times run on past midnight. A column of two
    categories, such as sex, is coded 0 and 1, and is named after the category that is coded 1.

    Parameters
    ----------
    features, outcomes : DataFrame or Series
        The two sets of columns to correlate.
    covariates : DataFrame or list of str, default=None
        Columns to hold constant, which gives partial correlations. They may be categories. Give a
        table, or the names of columns in the two other tables.
    method : {"pearson", "spearman"}, default="pearson"
        Up to nine rows, Spearman's p is exact.
    groups : str or Series, default=None
        Whose row each is, or the name of that column or index level. None looks for one named like
        ``subject`` or ``ID``. If there is none, each row is taken for one person. That gives a
        warning, unless the ids or a single visit show that it is so.
    level : {"between", "within", "change"}, default="between"
        "between" compares people, after averaging each person's visits. "within" is Bland and
        Altman's repeated-measures correlation. It holds the visit constant too, so a drift that
        everyone shares does not count. "change" correlates each person's last visit minus their
        first, with the covariates as they were at the first.
    visit : str or Series, default=None
        Which visit each row is of. None looks for a column named like ``visit``.
    visits : list, default=None
        Use only these visits, in this order. None takes all, in the order that their names suggest.
    clock : list of str, default=()
        Your own columns of times of day, in any of the tables.
    confidence : float, default=0.95
        The coverage of the intervals. They use Fisher's z, and for Spearman's r the standard error
        of Bonett and Wright.

    Returns
    -------
    DataFrame
        ``feature``, ``outcome``, ``n``, ``r``, ``ci_low``, ``ci_high``, ``p_value``, and
        ``q_value``, the false discovery rate over these rows. ``n`` counts people. Within people,
        it counts the rows of the ``n_people`` who have two or more.

    See Also
    --------
    evaluate_outcome : Predict an outcome from many features together.
    plotting.plot_effects : Draw the correlations.

    Examples
    --------
    >>> table = pd.DataFrame({"subject": list("abcde"), "sri": [50, 60, 70, 80, 90]})
    >>> table["mmse"] = [22, 25, 24, 28, 29]
    >>> correlate(table[["subject", "sri"]], table["mmse"]).round(2)
      feature outcome  n     r  ci_low  ci_high  p_value  q_value
    0     sri    mmse  5  0.93    0.29      1.0     0.02     0.02
    """
    one_of("pearson", "spearman").check("method", method)
    one_of("between", "within", "change").check("level", level)
    CONFIDENCE.check("confidence", confidence)
    tables = [_as_table(features, "feature"), _as_table(outcomes, "outcome")]
    if isinstance(covariates := to_pandas(covariates), Data):
        tables.append(_as_table(covariates, "covariate"))
    tables = _aligned(tables)
    everything = pd.concat(tables, axis=1)
    everything = with_index_columns(everything.loc[:, ~everything.columns.duplicated()])
    held = tables[2].columns.tolist() if len(tables) > 2 else as_list(covariates)
    with_covariates, clock = tables[2] if len(tables) > 2 else everything, as_list(clock)
    require_columns(everything, [*held, *clock], "Check its spelling.")
    people = _people(everything, groups)
    if visit is None:
        visit_name = visit_column(everything.drop(columns=held if level == "between" else []))
        when = _column(everything, visit_name, "visit")
    else:
        when = _column(everything, visit, "visit")
    _require_keys(level, people, when, visits)
    chosen = _chosen_rows(everything.index, people, when, visits, level)

    used = [*held, *(each for each in (groups, visit) if isinstance(each, str))]
    tables[0] = _without_unreadable(tables[0].drop(columns=used, errors="ignore"))
    x, y = (_as_numbers(t[chosen].drop(columns=used, errors="ignore"), clock) for t in tables[:2])
    terms = covariate_terms(cleaned(with_covariates[chosen], held, clock))
    people, when = (None if each is None else each[chosen] for each in (people, when))
    if level == "change":
        first, last = _first_and_last(people, when, visits)
        changes = _changes(x, first, last), _changes(y, first, last)
        return _correlations(*changes, terms.iloc[first], None, level, method, confidence)
    if level == "within":
        terms = _with_visits(terms, when)
    else:
        _warn_of_repeats(everything[chosen], people, when)
    return _correlations(x.on_a_line(), y.on_a_line(), terms, people, level, method, confidence)


def _warn_of_repeats(rows: pd.DataFrame, people: pd.Series | None, when: pd.Series | None) -> None:
    if people is None:
        warn_of_hidden_repeats(rows, when)
    elif people.duplicated().any():
        warn(
            f"The {len(people)} rows are of {people.nunique()} people, whose visits are averaged.",
            kind="visits_averaged",
        )


def _correlations(
    features: pd.DataFrame,
    outcomes: pd.DataFrame,
    covariates: pd.DataFrame,
    people: pd.Series | None,
    level: str,
    method: str,
    confidence: float,
) -> pd.DataFrame:
    """The result's table, from three tables of numbers that have the same rows."""
    person = None if people is None else pd.factorize(people)[0]
    rows, terms = [], covariates.to_numpy(float)
    for feature, outcome in product(features, outcomes):
        if feature == outcome and features[feature].equals(outcomes[outcome]):
            continue
        values = np.column_stack([features[feature], outcomes[outcome], terms])
        complete = ~np.isnan(values).any(axis=1)
        values, n_people = values[complete], None
        if person is not None and level == "within":
            values, n_people = _with_terms_for_people(values, person[complete])
        elif person is not None:
            values = _means(values, person[complete])
        test = partial_correlation(values, method, confidence)
        rows.append([feature, outcome, len(values), *test, n_people])
    result = pd.DataFrame(rows, columns=[*_COLUMNS, "n_people"])
    result.insert(len(_COLUMNS), "q_value", q_values(result["p_value"]))
    return result if level == "within" else result.drop(columns="n_people")


def _as_table(data: Data, name: str) -> pd.DataFrame:
    data = to_pandas(data)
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
        # A column named "id" may number the recordings. It is taken for people only if it repeats.
        if named and (named[0].duplicated().any() or str(named[0].name).casefold() != "id"):
            return named[0]
        if recordings := recording_key(table):  # The rows are windows of recordings.
            return people_of(table[recordings])
        if table.index.is_unique:
            return None
        groups = table.index.to_flat_index().map(str)
    return people_of(_column(table, groups, "groups"))


def _require_keys(
    level: str, people: pd.Series | None, when: pd.Series | None, visits: Sequence[Any] | None
) -> None:
    """Refuse a request that needs the people or the visits, if they are not known."""
    if level != "between" and (people is None or not people.duplicated().any()):
        raise DataError(
            argument("level", level)
            + " needs several rows of each person. Name the people with "
            + argument("groups")
            + "."
        )
    if when is None and (level == "change" or visits is not None):
        raise DataError(
            "The visits are not known. Name their column with " + argument("visit") + "."
        )
    if when is None and level == "within":
        warn(
            "No visit is held constant, so any two measures that drift over time will correlate. "
            "If the rows are visits, name their column with " + argument("visit") + ".",
            kind="visits_not_named",
        )


def _chosen_rows(
    index: pd.Index,
    people: pd.Series | None,
    when: pd.Series | None,
    visits: Sequence[Any] | None,
    level: str,
) -> np.ndarray:
    """Mark the rows of the visits that are asked for."""
    if when is None or (level == "between" and visits is None):
        return np.ones(len(index), bool)
    labels = visits_of(when, index.to_series() if people is None else people)
    present = labels.dropna().unique().tolist()
    wanted = present if visits is None else [id_text(each) for each in as_list(visits)]
    if absent := [each for each in wanted if each not in present]:
        raise DataError(f"No row has the visit {absent[0]!r}. Choose from {list_some(present)}.")
    if labels.isna().any():
        warn(
            f"Left out, without a visit: {list_some(index[labels.isna()].tolist())}.",
            kind="no_visit",
        )
    return labels.isin(wanted).to_numpy()


def _without_unreadable(features: pd.DataFrame) -> pd.DataFrame:
    """Leave out a feature that has a stray word among its numbers, unless it is the only one."""
    if features.shape[1] <= 1:
        return features
    texts = features.select_dtypes(exclude=["number", "bool"])
    for name in texts.columns.drop(recording_columns(texts)):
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
    order = visit_order(when) if visits is None else as_list(visits)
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


def _with_terms_for_people(values: Floats, person: np.ndarray) -> tuple[Floats, int]:
    """The rows of people who have several, with a column for each such person; and their number."""
    repeated = np.bincount(person)[person] > 1
    kept, person = np.unique(person[repeated], return_inverse=True)
    return np.hstack([values[repeated], np.eye(kept.size)[person]]), kept.size
