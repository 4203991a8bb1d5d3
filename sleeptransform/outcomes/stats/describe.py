"""Who was in the study: a paper's first table."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, collect_problems, list_some, warn
from sleeptransform.features.clock_features import clock_text
from sleeptransform.frames import recording_columns, require_columns
from sleeptransform.io.tables.keys import natural_order, person_columns, visit_column
from sleeptransform.messages import argument
from sleeptransform.outcomes.cleaning import cleaned
from sleeptransform.outcomes.columns import as_floats, as_names, is_key_name
from sleeptransform.outcomes.stats.layout import (
    arms_of,
    as_text,
    people_of,
    visit_order,
    visits_of,
    with_index_columns,
)

_MAX_CATEGORIES = 12
_BEFORE, _AFTER = ["variable", "level", "statistic"], ["missing", "smd"]


def describe_cohort(
    table: pd.DataFrame,
    *,
    by: str | None = None,
    reference: Any = None,
    columns: Sequence[str] | None = None,
    subject: str | None = None,
    visit: str | None = None,
    clock: Sequence[str] = (),
) -> pd.DataFrame:
    """Table 1: the people at their first visit, in all and by arm.

    Parameters
    ----------
    table : DataFrame
        A row for each person, or for each person and visit.
    by : str, optional
        The column of the arms.
    reference : optional
        The arm that is subtracted; by default the one named like "placebo" or "control", else the
        first in sorted order.
    columns : list of str, optional
        What to describe; by default every column of numbers, times of day or a few categories.
    subject, visit : str, optional
        The columns of people and of visits, if their names do not show it. What never changes
        within a person is taken from any visit; the rest is missing for those who lack the first.
    clock : list of str
        Your own columns of times of day.

    Returns
    -------
    DataFrame
        A row for each ``variable``, or each ``level`` of one, with its ``statistic`` as text under
        ``All`` and under each arm. Percentages are of the people with a value; ``missing`` counts
        the others. With arms, ``smd`` is the standardised difference, the arm minus the reference
        over the root mean of their variances; of three arms or more, the largest between any two.

    Examples
    --------
    >>> table = pd.DataFrame({"arm": ["drug"] * 2 + ["placebo"] * 3, "age": [70, 74, 68, 72, None]})
    >>> describe_cohort(table, by="arm").drop(columns="level")
      variable  statistic         All        drug     placebo  missing       smd
    0   People          n           5           2           3        0       NaN
    1      age  mean (SD)  71.0 (2.6)  72.0 (2.8)  70.0 (2.8)        1  0.707107
    """
    table, clock = with_index_columns(table), as_names(clock)
    subject = subject or next(iter(person_columns(table)), None)
    visit = visit or visit_column(table)
    keys = [each for each in (subject, visit, by) if each is not None]
    require_columns(table, [*keys, *clock], "Check its spelling.")
    if table.empty:
        raise DataError("The table has no rows to describe.")
    if subject is None and visit is not None and table[visit].nunique() > 1:
        raise DataError(
            "The table has several visits. Name the column of people with "
            + argument("subject")
            + "."
        )
    rows = table.set_axis(table.index if subject is None else people_of(table[subject]).tolist())
    if subject is None and not rows.index.is_unique:
        rows = rows.reset_index(drop=True)
    chosen = _describable(rows, keys, clock) if columns is None else as_names(columns)
    values = cleaned(rows, chosen, clock)
    people = _first_visit(values.on_a_line(), None if visit is None else rows[visit])
    groups = {"All": np.ones(len(people), bool)}
    if by is not None:
        arm, labels = arms_of(rows, by, reference)
        taken = [*_BEFORE, *groups, *_AFTER]
        groups |= {
            f"{by} {each}" if each in taken else each: arm[people.index].isin([each]).to_numpy()
            for each in labels
        }
    counts = [str(inside.sum()) for inside in groups.values()]
    lines = [["People", "", "n", *counts, 0, np.nan]]
    for name, column in people.items():
        lines += _lines(column, list(groups.values()), name in values.circular)
    result = pd.DataFrame(lines, columns=[*_BEFORE, *groups, *_AFTER])
    return result.drop(columns="smd") if by is None else result


def _describable(rows: pd.DataFrame, keys: list[str], clock: list[str]) -> list[Any]:
    others = {*keys, *recording_columns(rows)}
    chosen: list[Any] = []
    left_out: list[Any] = []
    for name in (name for name in rows if name not in others and not is_key_name(name)):
        with collect_problems():  # They are told once, when the chosen columns are cleaned.
            try:
                column = cleaned(rows, [name], clock).table[name]
            except DataError:
                left_out.append(name)
                continue
        is_few = column.dtype.kind == "O" and column.nunique() <= _MAX_CATEGORIES
        (chosen if is_few or pd.api.types.is_numeric_dtype(column) else left_out).append(name)
    if left_out:
        warn(
            f"Not described, as neither all numbers nor a few categories: {list_some(left_out)}.",
            kind="not_described",
        )
    return chosen


def _first_visit(values: pd.DataFrame, visit: pd.Series | None) -> pd.DataFrame:
    """A row for each person, from rows that are indexed by person."""
    by_person = values.groupby(level=0, sort=False)
    people = by_person.first()
    is_first = np.ones(len(values), bool)
    if visit is not None and visit.notna().any():
        first = visit_order(visit)[0]
        is_first = (visits_of(visit, values.index.to_series()) == first).to_numpy()
    is_trait = (by_person.nunique().max() <= 1) & values[is_first].notna().any()
    changing = values.columns[~is_trait & values.notna().any()].tolist()
    if repeated := values.index[is_first][values.index[is_first].duplicated()].unique().tolist():
        if changing:
            raise DataError(
                f"{list_some(repeated)}: There are several rows, which differ in "
                f"{list_some(changing, 3)}. Keep one for each person, or name the column of visits "
                "with " + argument("visit") + "."
            )
        return people
    for name in changing:
        people[name] = values.loc[is_first, name].reindex(people.index)
    return people


def _lines(column: pd.Series, groups: list[np.ndarray], circular: bool) -> Iterator[list[Any]]:
    name, known = column.name, column.notna().to_numpy()
    is_number = pd.api.types.is_numeric_dtype(column) or column.dtype.kind == "M"
    if is_number and (circular or not known.any() or not column[known].isin([0, 1]).all()):
        values = as_floats(column.to_frame(), [name])[name]
        parts = [values[inside].dropna() for inside in groups]
        spread = values.std() if values.std() > 0 else abs(values.mean())
        digits = int(np.clip(1 - np.floor(np.log10(spread)), 1, 6)) if spread > 0 else 1
        cells = [_mean_and_sd(part, digits, circular) for part in parts]
        smd = _largest_difference([(part.mean(), part.var()) for part in parts[1:]])
        yield [name, "", "mean (SD)", *cells, int(values.isna().sum()), smd]
        return
    texts = as_text(column)
    is_ordered = isinstance(column.dtype, pd.CategoricalDtype)
    levels = as_text(pd.Series(column.cat.categories)) if is_ordered else None
    present = texts.dropna().unique().tolist()
    for level in (
        sorted(present, key=natural_order) if levels is None else levels[levels.isin(present)]
    ):
        parts = [texts[inside & known] == level for inside in groups]
        cells = [f"{part.sum()} ({part.mean():.0%})" if len(part) else "–" for part in parts]
        smd = _largest_difference([(part.mean(), part.var(ddof=0)) for part in parts[1:]])
        yield [name, level, "n (%)", *cells, int((~known).sum()), smd]


def _mean_and_sd(values: pd.Series, digits: int, circular: bool) -> str:
    if values.empty:
        return "–"
    if circular:
        centre, spread = clock_text(values.mean()), f"{60 * values.std():.0f} min"
    else:
        centre, spread = (f"{each:.{digits}f}" for each in (values.mean(), values.std()))
    return f"{centre} ({spread if len(values) > 1 else '–'})"


def _largest_difference(arms: list[tuple[float, float]]) -> float:
    """Of each arm's mean and variance, the standardised difference that is furthest from 0."""
    differences = [
        0.0
        if a == b
        else (a - b) / np.sqrt((u + v) / 2)
        if u + v > 0
        else np.copysign(np.inf, a - b)
        for (a, u), (b, v) in combinations(arms, 2)
        if not np.isnan(u + v)
    ]
    return float(max(differences, key=abs, default=np.nan))
