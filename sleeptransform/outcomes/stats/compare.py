"""Change between two visits, within people and between arms."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from sleeptransform.errors import DataError, ParameterError, list_some, one_warning_per_kind, warn
from sleeptransform.features.clock_features import circular_mean
from sleeptransform.io.tables.keys import id_text, nearest
from sleeptransform.messages import argument
from sleeptransform.numerics.arithmetic import mean
from sleeptransform.numerics.types import Floats
from sleeptransform.outcomes.cleaning import measure_columns, measures
from sleeptransform.outcomes.clock import courses_on_a_line
from sleeptransform.outcomes.columns import CONFIDENCE, q_values, without_round_off
from sleeptransform.outcomes.stats.layout import arms_of, rows_by_visit, warn_of_unlike_sources
from sleeptransform.parameters import FLAG, as_list

_STATISTICS = ["mean_change", "ci_low", "ci_high", "effect_size", "p_value", "wilcoxon_p"]
_MAX_ALL_SIGNS = 13  # People, up to which every choice of signs is tried, as SciPy does.


@one_warning_per_kind()
def compare_visits(
    table: pd.DataFrame,
    *,
    subject: str,
    visit: str,
    before: Any,
    after: Any,
    group: str | None = None,
    reference: Any = None,
    adjust_baseline: bool = False,
    features: Sequence[str] | None = None,
    clock: Sequence[str] = (),
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Test how each feature changed from one visit to another.

    Only the people who have both visits count. With two arms, the arms' changes are compared.

    Parameters
    ----------
    table : DataFrame
        One row for each person and visit.
    subject, visit : str
        The columns or index levels that say whose row it is, and of which visit.
    before, after : str or number
        The two visits. The change is after minus before.
    group : str, default=None
        A column with two arms. The result is then the difference in change between them.
    reference : str, default=None
        The arm that is subtracted. None takes the one named like "placebo" or "control", or else
        the first in sorted order. The column ``contrast`` says which it was.
    adjust_baseline : bool, default=False
        Compare the arms at equal baselines, by analysis of covariance. Without this, an arm that
        was chosen for its low values seems to improve, because such values drift back to the mean.
    features : list of str, default=None
        The columns to compare. None takes all that hold numbers.
    clock : list of str, default=()
        Your own columns of times of day. From 23:30 to 00:30 is then a change of 1 h.
    confidence : float, default=0.95
        The coverage of the intervals.

    Returns
    -------
    DataFrame
        A row for each feature. ``n`` counts the people with both values, and ``n_unpaired`` those
        with one. ``mean_change`` is in the feature's unit, with ``ci_low`` and ``ci_high``.
        Without arms, ``p_value`` is from the paired t test, ``effect_size`` is Cohen's dz, and
        ``wilcoxon_p`` is from the signed-rank test. With arms, they are Welch's t test, Hedges' g
        and the rank-sum test. Adjusted for baseline, there is no rank test. ``q_value`` is the
        false discovery rate over these rows.

    See Also
    --------
    model_visits : More visits, more arms, covariates, and people who dropped out.
    plotting.plot_paired, plotting.plot_effects : Draw the changes.

    Examples
    --------
    >>> table = pd.DataFrame({"who": list("abcabc"), "when": [1, 1, 1, 2, 2, 2]})
    >>> table["sri"] = [50, 60, 70, 54, 66, 72]
    >>> result = compare_visits(table, subject="who", visit="when", before=1, after=2)
    >>> result[["n", "mean_change", "effect_size"]].values
    array([[3., 4., 2.]])
    """
    CONFIDENCE.check("confidence", confidence)
    FLAG.check("adjust_baseline", adjust_baseline)
    if adjust_baseline and not group:
        raise ParameterError(
            "Only arms can be adjusted for baseline. Name them with " + argument("group") + "."
        )
    first, second = both_visits(table, subject, visit, before, after)
    rows_of_both, clock = pd.concat([first, second]), as_list(clock)
    for name in set(clock).difference(first.columns):
        warn(
            f"There is no column {name!r} for "
            + argument("clock")
            + f". {nearest(name, first.columns)}",
            kind="unknown_clock_column",
        )
    warn_of_unlike_sources(rows_of_both)
    keys = [subject, visit, *as_list(group)]
    columns = measure_columns(rows_of_both, keys, clock) if features is None else as_list(features)
    values, circular = measures(rows_of_both, list(dict.fromkeys(columns)), clock)
    people = first.index.union(second.index)
    earlier, later = (
        values.iloc[: len(first)].set_axis(first.index).reindex(people),
        values.iloc[len(first) :].set_axis(second.index).reindex(people),
    )
    arms = _two_arms(rows_of_both, people, group, reference) if group else {}
    rows, baselines = {}, {}
    for name, course in zip(values, np.dstack([earlier.T, later.T]), strict=True):
        a, b = (courses_on_a_line(course) if name in circular else course).T
        both = ~np.isnan(b - a)
        change = without_round_off(b - a, np.abs(course[both]).max(initial=0))
        row: dict[str, Any] = {"n": both.sum(), "n_unpaired": np.sum(np.isnan(a) != np.isnan(b))}
        if arms:
            changes = [change[both & inside] for inside in arms.values()]
            baselines[name] = [a[both & inside] for inside in arms.values()]
            row |= {"n": sum(each.size for each in changes), "contrast": " - ".join(arms)}
            found = (
                _at_equal_baselines(changes, baselines[name], confidence)
                if adjust_baseline
                else _between(*changes, confidence=confidence)
            )
            for arm, each in zip(arms, changes, strict=True):
                row |= {f"n_{arm}": each.size, f"change_{arm}": mean(each)}
        else:
            average = circular_mean if name in circular else mean
            found = _within(change[both], confidence)
            row |= {"mean_before": average(a[both]), "mean_after": average(b[both])}
        rows[name] = row | dict(zip(_STATISTICS, found, strict=False))
    if not adjust_baseline:
        _warn_of_unequal_baselines(baselines)
    result = pd.DataFrame.from_dict(rows, orient="index").rename_axis("feature")
    leading = ["n", *_STATISTICS, "q_value"]
    result = result.reindex(columns=[*leading, *result.columns.difference(leading, sort=False)])
    return result.assign(q_value=q_values(result["p_value"]))


def paired_visits(
    table: pd.DataFrame, subject: str, visit: str, before: Any, after: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each visit's rows, indexed by person. A visit that a person missed is an empty row."""
    first, second = both_visits(table, subject, visit, before, after)
    everyone = first.index.union(second.index)
    return first.reindex(everyone), second.reindex(everyone)


def both_visits(
    table: pd.DataFrame, subject: str, visit: str, before: Any, after: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of each of the two visits, indexed by person."""
    if id_text(before) == id_text(after):
        raise ParameterError(f"before and after are both {before!r}. Name two different visits.")
    first, second = rows_by_visit(table, subject, visit, [before, after])
    if single := first.index.symmetric_difference(second.index).tolist():
        warn(
            f"Left out, with only one of the two visits ({len(single)}): {list_some(single)}.",
            kind="one_visit_only",
        )
    return first, second


def _two_arms(rows: pd.DataFrame, people: pd.Index, group: str, reference: Any) -> dict[str, Any]:
    """Marks for each arm's people, the reference arm last."""
    arm, labels = arms_of(rows, group, reference)
    if len(labels) != 2:
        raise DataError(
            f"Column {group!r} must have two arms, and has {sorted(labels)}. "
            "Select two, or use model_visits."
        )
    return {each: arm[people].isin([each]).to_numpy() for each in labels}


def _warn_of_unequal_baselines(baselines: dict[Any, list[Floats]]) -> None:
    described = {
        name: [each for arm in arms for each in (arm.mean(), arm.std(ddof=1), arm.size)]
        for name, arms in baselines.items()
        if min(map(len, arms)) > 1
    }
    with np.errstate(all="ignore"):
        columns = np.reshape(list(described.values()), (-1, 6)).T
        p_values = stats.ttest_ind_from_stats(*columns, equal_var=False).pvalue
    if unequal := list(compress(described, p_values * len(described) < 0.05)):
        warn(
            f"{list_some(unequal)}: The arms differ at baseline, and a drift back to the mean can "
            "pass for an effect. To compare at equal baselines, pass "
            + argument("adjust_baseline", True)
            + ".",
            kind="unequal_baselines",
        )


def _varies(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-9 * max(np.abs(values).max(), 1e-3))


def _within(change: Floats, confidence: float) -> list[float]:
    if change.size < 2 or not _varies(change):
        return [mean(change)]
    average, sd = change.mean(), change.std(ddof=1)
    *interval, p = _t_test(average, sd / np.sqrt(change.size), change.size - 1, confidence)
    return [average, *interval, average / sd, p, _signed_rank_p(change)]


def _between(arm: Floats, control: Floats, *, confidence: float) -> list[float]:
    difference = mean(arm) - mean(control)
    if min(arm.size, control.size) < 2 or not (_varies(arm) or _varies(control)):
        return [difference]
    sizes = np.array([arm.size, control.size])
    variances = np.array([arm.var(ddof=1), control.var(ddof=1)]) / sizes
    freedom = variances.sum() ** 2 / np.sum(variances**2 / (sizes - 1))  # Welch's.
    *interval, p = _t_test(difference, np.sqrt(variances.sum()), freedom, confidence)
    ranked = stats.mannwhitneyu(arm, control).pvalue
    return [difference, *interval, _hedges_g(difference, arm, control), p, ranked]


def _t_test(estimate: float, se: float, freedom: float, confidence: float) -> list[float]:
    """The interval's two ends, and p."""
    reach = special.stdtrit(freedom, (1 + confidence) / 2) * se
    return [estimate - reach, estimate + reach, 2 * special.stdtr(freedom, -abs(estimate) / se)]


def _signed_rank_p(change: Floats) -> float:
    if change.size > _MAX_ALL_SIGNS:
        return float(stats.wilcoxon(change).pvalue)
    # With ties, SciPy tries the signs one set at a time, which takes a second for each feature.
    moved = change[change != 0]
    ranks = stats.rankdata(np.abs(moved))
    sums = np.zeros(1)  # The sum of the positive ranks, for every choice of signs.
    for rank in ranks:
        sums = np.append(sums, sums + rank)
    observed = min(ranks[moved > 0].sum(), ranks[moved < 0].sum())
    return min(2 * float(np.mean(sums <= observed)), 1)


def _at_equal_baselines(
    changes: list[Floats], baselines: list[Floats], confidence: float
) -> list[float]:
    if min(map(len, changes)) < 2:
        return []
    change, baseline = np.concatenate(changes), np.concatenate(baselines)
    terms = [np.repeat([1.0, 0.0], list(map(len, changes))), np.ones(change.size)]
    design = np.column_stack([*terms, stats.zscore(baseline)] if _varies(baseline) else terms)
    weights, _, rank, _ = np.linalg.lstsq(design, change)
    if rank < design.shape[1]:
        return []
    difference, left, freedom = weights[0], change - design @ weights, change.size - rank
    if not _varies(left + np.abs(change).max()):
        return [difference]
    se = np.sqrt(left @ left / freedom * np.linalg.inv(design.T @ design)[0, 0])
    *interval, p = _t_test(difference, se, freedom, confidence)
    return [difference, *interval, _hedges_g(difference, *changes), p]


def _hedges_g(difference: float, arm: Floats, control: Floats) -> float:
    freedom = arm.size + control.size - 2
    pooled_sd = np.sqrt((arm.var() * arm.size + control.var() * control.size) / freedom)
    return float(difference / pooled_sd * (1 - 3 / (4 * freedom - 1)))
