"""Change between two visits, within people and between arms."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from sleeptransform.errors import DataError, ParameterError, some, warn
from sleeptransform.features.arithmetic import mean
from sleeptransform.features.wearable.circular import circular_difference, circular_mean
from sleeptransform.frames import require_columns
from sleeptransform.io.cohort.covariates import id_text
from sleeptransform.outcomes.tables import (
    CONFIDENCE,
    as_floats,
    as_names,
    is_mostly_numbers,
    numeric_columns,
    q_values,
)
from sleeptransform.recordings.bouts import Floats
from sleeptransform.standard.dictionary import is_clock_time
from sleeptransform.standard.origins import SOURCE_COLUMNS

_CONTROLS = ("control", "placebo", "untreated", "sham", "none", "no", "false", "0")
_STATISTICS = ["mean_change", "ci_low", "ci_high", "effect_size", "p_value", "wilcoxon_p"]


def compare_visits(
    table: pd.DataFrame,
    *,
    subject: str,
    visit: str,
    before: Any,
    after: Any,
    group: str | None = None,
    reference: Any = None,
    features: Sequence[str] | None = None,
    clock: Sequence[str] = (),
    confidence: float = 0.95,
) -> pd.DataFrame:
    """How each feature changed from one visit to another, with a row for each.

    Parameters
    ----------
    table : DataFrame
        One row for each person and visit.
    subject, visit : str
        The columns that say whose row it is, and of which visit.
    before, after
        The two values of ``visit``. The change is after minus before.
    group : str, optional
        A column with two arms. The result is then the difference in change between them.
    reference : optional
        The arm that is subtracted: by default one named like "placebo" or "control", else the
        first in sorted order. The ``contrast`` column says which it was.
    features : list of str, optional
        The columns to compare; by default all that hold numbers.
    clock : list of str
        Your own columns of clock hours. Like the package's, they are differenced on the circle.
    confidence : float
        The intervals' coverage.

    Returns
    -------
    DataFrame
        ``n`` people with both values and ``n_unpaired`` without; ``mean_change`` in the feature's
        unit with ``ci_low`` and ``ci_high``; ``effect_size``; ``p_value``; ``wilcoxon_p``; and
        ``q_value``, the false discovery rate over these rows. Without arms these are the paired t,
        Cohen's dz and the signed-rank test; with arms, Welch's t, Hedges' g and the rank-sum test.

    Examples
    --------
    >>> table = pd.DataFrame({"who": list("abcabc"), "when": [1, 1, 1, 2, 2, 2]})
    >>> table["sri"] = [50, 60, 70, 54, 66, 72]
    >>> result = compare_visits(table, subject="who", visit="when", before=1, after=2)
    >>> result[["n", "mean_change", "effect_size"]].values
    array([[3., 4., 2.]])
    """
    CONFIDENCE.check("confidence", confidence)
    keys = [subject, visit, *as_names(group)]
    first, second = paired_visits(table, subject, visit, before, after)
    columns = numeric_columns(first, keys) if features is None else as_names(features)
    _warn_of_unlike_visits(first, second, every_column=features is None)
    earlier, later = as_floats(first, columns), as_floats(second, columns)
    arms = _arms(first, second, group, reference) if group else {}
    rows = {}
    for name in columns:
        circular = name in as_names(clock) or is_clock_time(name) or "phase_angle_" in str(name)
        a, b = earlier[name].to_numpy(), later[name].to_numpy()
        change = circular_difference(b, a) if circular else b - a
        both = ~np.isnan(change)
        row: dict[str, Any] = {"n": both.sum(), "n_unpaired": np.sum(np.isnan(a) != np.isnan(b))}
        if arms:
            changes = {arm: change[both & inside] for arm, inside in arms.items()}
            row |= {"n": sum(each.size for each in changes.values()), "contrast": " - ".join(arms)}
            row |= zip(
                _STATISTICS, _between(*changes.values(), confidence=confidence), strict=False
            )
            for arm, each in changes.items():
                row |= {f"n_{arm}": each.size, f"change_{arm}": mean(each)}
        else:
            average = circular_mean if circular else mean
            row |= zip(_STATISTICS, _within(change[both], confidence), strict=False)
            row |= {"mean_before": average(a[both]), "mean_after": average(b[both])}
        rows[name] = row
    result = pd.DataFrame.from_dict(rows, orient="index").rename_axis("feature")
    leading = ["n", *_STATISTICS, "q_value"]
    result = result.reindex(columns=[*leading, *result.columns.difference(leading, sort=False)])
    return result.assign(q_value=q_values(result["p_value"]))


def paired_visits(
    table: pd.DataFrame, subject: str, visit: str, before: Any, after: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each visit's rows, indexed by person. A visit that a person missed is an empty row."""
    levels = [name for name in table.index.names if name is not None and name not in table.columns]
    table = table.reset_index(levels) if {subject, visit} & set(levels) else table
    require_columns(table, [subject, visit], "Name the columns of subject and of visit.")
    if id_text(before) == id_text(after):
        raise ParameterError(f"before and after are both {before!r}. Name two different visits.")
    labels, visits = table[visit].astype(object).map(id_text), []
    for value in (before, after):
        rows = table[(labels == id_text(value)).to_numpy()]
        if rows.empty:
            raise DataError(
                f"No row has {visit} {value!r}. Choose from "
                f"{some(labels.dropna().unique().tolist())}."
            )
        if rows[subject].isna().any():
            raise DataError(
                f"{rows.index[rows[subject].isna()][0]}: The {subject} is empty. Fill it in."
            )
        people = rows[subject].astype(object).map(id_text)
        if people.duplicated().any():
            raise DataError(
                f"{some(people[people.duplicated()].unique().tolist())}: There are several "
                "rows for "
                f"{visit} {value!r}. Keep one for each {subject}, or average them."
            )
        visits.append(rows.set_axis(pd.Index(people.tolist())))
    single = visits[0].index.symmetric_difference(visits[1].index).tolist()
    if single:
        warn(f"Left out, with only one of the two visits ({len(single)}): {some(single)}.")
    everyone = visits[0].index.union(visits[1].index)
    return visits[0].reindex(everyone), visits[1].reindex(everyone)


def _warn_of_unlike_visits(first: pd.DataFrame, second: pd.DataFrame, every_column: bool) -> None:
    for name in first.columns.intersection(list(SOURCE_COLUMNS)):
        a, b = first[name].dropna().align(second[name].dropna(), join="inner")
        if (a != b).any():
            warn(
                f"{some(a.index[a != b].tolist())}: The {name} differs between the visits, "
                "which can itself make a change."
            )
    for name, column in pd.concat([first, second]).items() if every_column else ():
        if is_mostly_numbers(column):
            warn(
                f"Column {name!r} has words among its numbers, and is left out. Empty those cells."
            )


def _arms(first: pd.DataFrame, second: pd.DataFrame, group: str, reference: Any) -> dict[str, Any]:
    """Each arm's people, the reference arm last."""
    require_columns(first, [group], "Name the column of the arms.")
    a, b = (each[group].astype(object).map(id_text).astype(object) for each in (first, second))
    if (moved := a.index[a.notna() & b.notna() & (a != b)]).size:
        raise DataError(
            f"{some(moved.tolist())}: The {group} differs between the visits. Give each person "
            "one arm."
        )
    arm = a.where(a.notna(), b)
    labels = sorted(arm.dropna().unique())
    if len(labels) != 2:
        raise DataError(f"Column {group!r} must have two arms, and has {labels}. Select two.")
    if arm.isna().any():
        warn(f"Left out, without a {group}: {some(arm.index[arm.isna()].tolist())}.")
    control = next((each for each in labels if each.casefold() in _CONTROLS), labels[0])
    control = control if reference is None else id_text(reference)
    if control not in labels:
        raise ParameterError(f"reference must be one of {labels}, not {reference!r}.")
    return {each: (arm == each).to_numpy() for each in sorted(labels, key=control.__eq__)}


def _varies(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-9 * max(np.abs(values).max(), 1e-3))


def _within(change: Floats, confidence: float) -> list[float]:
    if change.size < 2 or not _varies(change):
        return [mean(change)]
    test = stats.ttest_1samp(change, 0)
    size = change.mean() / change.std(ddof=1)
    ranked = stats.wilcoxon(change).pvalue
    return [change.mean(), *test.confidence_interval(confidence), size, test.pvalue, ranked]


def _between(arm: Floats, control: Floats, *, confidence: float) -> list[float]:
    difference = mean(arm) - mean(control)
    if min(arm.size, control.size) < 2 or not (_varies(arm) or _varies(control)):
        return [difference]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Precision loss")  # One arm may be constant.
        test = stats.ttest_ind(arm, control, equal_var=False)
    freedom = arm.size + control.size - 2
    pooled_sd = np.sqrt((arm.var() * arm.size + control.var() * control.size) / freedom)
    size = difference / pooled_sd * (1 - 3 / (4 * freedom - 1))
    ranked = stats.mannwhitneyu(arm, control).pvalue
    return [difference, *test.confidence_interval(confidence), size, test.pvalue, ranked]
