"""Who was in the study: a paper's first table."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, collect_problems, list_some, one_warning_per_kind, warn
from sleeptransform.features.clock_features import clock_text
from sleeptransform.frames import recording_columns, require_columns, to_pandas
from sleeptransform.io.tables.keys import is_key_name, natural_order, person_columns, visit_column
from sleeptransform.messages import argument
from sleeptransform.outcomes.cleaning import cleaned
from sleeptransform.outcomes.columns import as_floats
from sleeptransform.outcomes.stats.layout import (
    arms_of,
    as_text,
    people_of,
    visit_order,
    visits_of,
    with_index_columns,
)
from sleeptransform.parameters import as_list, number

_MAX_CATEGORIES = 12
_BEFORE, _AFTER = ["variable", "level", "statistic"], ["missing", "smd"]


@one_warning_per_kind()
def describe_cohort(
    table: pd.DataFrame,
    *,
    by: str | None = None,
    reference: Any = None,
    columns: Sequence[str] | None = None,
    subject: str | None = None,
    visit: str | None = None,
    clock: Sequence[str] = (),
    medians: Sequence[str] = (),
    max_skew: float | None = 1.0,
) -> pd.DataFrame:
    """Make a paper's Table 1: the people at their first visit, in all and by arm.

    A measure gets its mean and SD. If it is skewed, or named in ``medians``, it gets its median and
    quartiles instead. A category gets a count and a percentage.

    Parameters
    ----------
    table : DataFrame
        A row for each person, or for each person and visit.
    by : str, default=None
        The column of the arms.
    reference : str, default=None
        The arm that is subtracted. None takes the one named like "placebo" or "control", or else
        the first in sorted order.
    columns : list of str, default=None
        What to describe. None takes every column of numbers, times of day or a few categories.
    subject, visit : str, default=None
        The columns of people and of visits, if their names do not show it. A column that never
        changes within a person, such as sex, is taken from any visit. Any other column is missing
        for a person who lacks the first visit.
    clock : list of str, default=()
        Your own columns of times of day.
    medians : list of str, default=()
        Measures that always get the median and quartiles.
    max_skew : float or None, default=1.0
        A measure is skewed if its skewness is beyond this, in either direction. The skewness must
        also be over twice its standard error, so that a small group needs more. With None, only
        the measures in ``medians`` get a median.

    Returns
    -------
    DataFrame
        A row for each ``variable``, or for each ``level`` of a category. ``statistic`` says what
        the text under ``All`` and under each arm is. Percentages are of the people with a value,
        and ``missing`` counts the others. With arms, ``smd`` is the standardised difference: the
        arm's mean minus the reference's, divided by the root of their mean variance. With three
        arms or more, it is the largest between any two.

    See Also
    --------
    model_visits : Estimate the changes after the first visit.

    Examples
    --------
    >>> table = pd.DataFrame({"arm": ["drug"] * 2 + ["placebo"] * 3, "age": [70, 74, 68, 72, None]})
    >>> describe_cohort(table, by="arm").drop(columns="level")
      variable  statistic         All        drug     placebo  missing       smd
    0   People          n           5           2           3        0       NaN
    1      age  mean (SD)  71.0 (2.6)  72.0 (2.8)  70.0 (2.8)        1  0.707107
    >>> describe_cohort(table, columns=["age"], medians=["age"]).loc[1, "All"]
    '71.0 [69.5, 72.5]'
    """
    number(at_least=0).or_none().check("max_skew", max_skew)
    table, clock, medians = with_index_columns(to_pandas(table)), as_list(clock), as_list(medians)
    subject = subject or next(iter(person_columns(table)), None)
    visit = visit or visit_column(table)
    keys = [each for each in (subject, visit, by) if each is not None]
    require_columns(table, [*keys, *clock, *medians], "Check its spelling.")
    rows = _indexed_by_person(table, subject, visit)
    chosen = _describable(rows, keys, clock) if columns is None else as_list(columns)
    values = cleaned(rows, chosen, clock)
    people = _first_visit(values.on_a_line(), None if visit is None else rows[visit])
    groups = {"All": np.ones(len(people), bool)}
    if by is not None:
        groups |= _arms(rows, people.index, by, reference)
    members = list(groups.values())
    lines = [["People", "", "n", *(str(each.sum()) for each in members), 0, np.nan]]
    for name, column in people.items():
        is_clock = name in values.circular
        if is_clock or name in medians or _is_measure(column):
            numbers = as_floats(column.to_frame(), [name])[name]
            as_median = name in medians or _is_skewed(numbers.dropna(), max_skew)
            lines.append(_line_of_measure(numbers, members, is_clock, as_median))
        else:
            lines += _lines_of_category(column, members)
    result = pd.DataFrame(lines, columns=[*_BEFORE, *groups, *_AFTER])
    return result.drop(columns="smd") if by is None else result


def _indexed_by_person(table: pd.DataFrame, subject: str | None, visit: str | None) -> pd.DataFrame:
    if table.empty:
        raise DataError("The table has no rows to describe.")
    if subject is not None:
        return table.set_axis(people_of(table[subject]).tolist())
    if visit is not None and table[visit].nunique() > 1:
        raise DataError(
            "The table has several visits. Name the column of people with "
            + argument("subject")
            + "."
        )
    return table if table.index.is_unique else table.reset_index(drop=True)


def _arms(rows: pd.DataFrame, people: pd.Index, by: str, reference: Any) -> dict[str, np.ndarray]:
    """For each arm's column of the table, marks for its people."""
    arm, labels = arms_of(rows, by, reference)
    taken = [*_BEFORE, "All", *_AFTER]
    return {
        f"{by} {label}" if label in taken else label: arm[people].isin([label]).to_numpy()
        for label in labels
    }


def _describable(rows: pd.DataFrame, keys: list[str], clock: list[str]) -> list[Any]:
    others = {*keys, *recording_columns(rows)}
    chosen: list[Any] = []
    left_out: list[Any] = []
    for name in rows:
        if name in others or is_key_name(name):
            continue
        with collect_problems():  # They are reported once, when the chosen columns are cleaned.
            try:
                column = cleaned(rows, [name], clock).table[name]
            except DataError:
                left_out.append(name)
                continue
        is_few = column.dtype.kind == "O" and column.nunique() <= _MAX_CATEGORIES
        if is_few or pd.api.types.is_numeric_dtype(column):
            chosen.append(name)
        else:
            left_out.append(name)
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


def _is_measure(column: pd.Series) -> bool:
    """Whether a column holds numbers. Those that are all 0 or 1 are categories."""
    is_number = pd.api.types.is_numeric_dtype(column) or column.dtype.kind == "M"
    return is_number and (column.isna().all() or not column.dropna().isin([0, 1]).all())


def _is_skewed(values: pd.Series, max_skew: float | None) -> bool:
    n = len(values)
    if max_skew is None or values.nunique() < 3:
        return False
    standard_error = np.sqrt(6 * n * (n - 1) / ((n - 2) * (n + 1) * (n + 3)))
    return bool(abs(values.skew()) > max(max_skew, 2 * standard_error))


def _line_of_measure(
    values: pd.Series, groups: list[np.ndarray], is_clock: bool, as_median: bool
) -> list[Any]:
    parts = [values[inside].dropna() for inside in groups]
    spread = values.std()
    if as_median:  # A long tail would otherwise cost the quartiles their digits.
        spread = np.ptp(values.quantile([0.25, 0.75])) or spread
    spread = spread if spread > 0 else abs(values.mean())
    digits = int(np.clip(1 - np.floor(np.log10(spread)), 1, 6)) if spread > 0 else 1
    summary = _median_and_quartiles if as_median else _mean_and_sd
    cells = [summary(part, digits, is_clock) if len(part) else "–" for part in parts]
    smd = _largest_difference([(part.mean(), part.var()) for part in parts[1:]])
    statistic = "median [Q1, Q3]" if as_median else "mean (SD)"
    return [values.name, "", statistic, *cells, int(values.isna().sum()), smd]


def _lines_of_category(column: pd.Series, groups: list[np.ndarray]) -> Iterator[list[Any]]:
    texts, known = as_text(column), column.notna().to_numpy()
    levels = sorted(texts.dropna().unique(), key=natural_order)
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = [each for each in as_text(pd.Series(column.cat.categories)) if each in levels]
    for level in levels:
        parts = [texts[inside & known] == level for inside in groups]
        cells = [f"{part.sum()} ({part.mean():.0%})" if len(part) else "–" for part in parts]
        smd = _largest_difference([(part.mean(), part.var(ddof=0)) for part in parts[1:]])
        yield [column.name, level, "n (%)", *cells, int((~known).sum()), smd]


def _mean_and_sd(values: pd.Series, digits: int, is_clock: bool) -> str:
    if is_clock:
        centre, spread = clock_text(values.mean()), f"{60 * values.std():.0f} min"
    else:
        centre, spread = (f"{each:.{digits}f}" for each in (values.mean(), values.std()))
    return f"{centre} ({spread if len(values) > 1 else '–'})"


def _median_and_quartiles(values: pd.Series, digits: int, is_clock: bool) -> str:
    lower, median, upper = (
        clock_text(each) if is_clock else f"{each:.{digits}f}"
        for each in values.quantile([0.25, 0.5, 0.75])
    )
    return f"{median} [{lower}, {upper}]"


def _largest_difference(arms: list[tuple[float, float]]) -> float:
    """The standardised difference that is furthest from 0, from each arm's mean and variance."""
    differences = []
    for (mean, variance), (other_mean, other_variance) in combinations(arms, 2):
        difference, spread = mean - other_mean, np.sqrt((variance + other_variance) / 2)
        if spread > 0:
            differences.append(difference / spread)
        elif spread == 0:
            differences.append(np.copysign(np.inf, difference) if difference else 0.0)
    return float(max(differences, key=abs, default=np.nan))
