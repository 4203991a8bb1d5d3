"""Features against clinical measures: between people, within people, and as changes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from sleeptransform.errors import collect_problems, list_some, warn
from sleeptransform.io.tables.assembly.parts import KEYS
from sleeptransform.outcomes.cleaning import measures
from sleeptransform.outcomes.clock import courses_on_a_line
from sleeptransform.outcomes.stats.correlation import correlate
from sleeptransform.outcomes.stats.layout import arms_of
from sleeptransform.report.results import (
    BETWEEN,
    CHANGE,
    CHANGE_BY_BASELINE,
    PRIMARY,
    WITHIN,
    correlations_in,
)
from sleeptransform.study.analyses.design import Design


def primary_correlations(design: Design, features: Sequence[str]) -> Iterator[pd.DataFrame]:
    """With each outcome. With one visit there is no change to compare, so also with the arms."""
    plan = design.plan
    if len(design.visits) > 1 or plan.group is None:
        return correlations(design, features, plan.outcomes, PRIMARY)
    pairs = _pairs_of_arms(design, plan.group)
    with_pairs = replace(design, table=design.table.assign(**pairs))
    outcomes = [name for name in plan.outcomes if name != plan.group]
    return correlations(with_pairs, features, [*pairs, *outcomes], PRIMARY)


def _pairs_of_arms(design: Design, group: str) -> dict[str, pd.Series]:
    """A column for each two arms: 1 for one of them, 0 for the other, and NaN for any third."""
    with collect_problems():  # Table 1 names the people without an arm.
        arm, labels = arms_of(design.table.set_index("subject"), group, design.plan.reference)
    arms = design.table["subject"].map(arm)
    *others, reference = labels
    return {
        f"{group}: {one} - {other}": arms.map({one: 1.0, other: 0.0})
        for other, one in combinations([reference, *others], 2)
    }


def correlations(
    design: Design, features: Sequence[str], outcomes: Sequence[str], role: str
) -> Iterator[pd.DataFrame]:
    """The rows of ``correlate`` for each outcome, at each level that its visits allow."""
    if not features:
        return
    repeated = design.changing(features)
    for outcome in outcomes:
        if design.table[outcome].nunique() > 2 and not design.can_be_correlated(outcome):
            with design.noting(correlations_in(role)):
                warn(
                    f"{outcome!r} has more than two categories, so it has no correlation.",
                    kind="too_many_categories",
                )
            continue
        itself = [outcome, *(n for n in design.plan.primary if design.is_copy_of(outcome, n))]
        for level, visits in _levels(design, outcome, role).items():
            candidates = features if level == BETWEEN else repeated
            if chosen := [name for name in candidates if name not in itself]:
                with design.noting(correlations_in(role)):
                    found = _correlated(design, chosen, outcome, level, visits)
                    found.insert(2, "visits", " to ".join(dict.fromkeys([visits[0], visits[-1]])))
                    found.insert(2, "level", level)
                    yield found.assign(role=role)


def _levels(design: Design, outcome: str, role: str) -> dict[str, list[str]]:
    """The ways in which an outcome is compared, each with the visits that it uses."""
    visits = design.visits_with(outcome) or design.visits
    levels = {BETWEEN: visits[:1]}
    if not design.changing([outcome]):
        return levels | {CHANGE_BY_BASELINE: [design.visits[0], design.visits[-1]]}
    if role == PRIMARY:
        levels[WITHIN] = visits
    return levels | {CHANGE: [visits[0], visits[-1]]}


def _correlated(
    design: Design, features: list[str], outcome: str, level: str, visits: list[str]
) -> pd.DataFrame:
    rows, covariates = design.rows(outcome), _covariates(design, outcome, level)
    if level == CHANGE_BY_BASELINE:
        people = rows.groupby("subject", sort=False)[["subject", outcome, *covariates]].first()
        rows = pd.concat([_changes(design, features, visits), people], axis=1).rename_axis(None)
        rows, level, visits = rows.copy().assign(visit=visits[0]), BETWEEN, visits[:1]
    return correlate(
        rows[features],
        rows[[outcome]],
        covariates=rows[covariates],
        method=design.plan.method,
        groups=rows["subject"],
        level=level,
        visit=rows["visit"],
        visits=visits,
        clock=design.clock_times(*features, outcome, *covariates),
    )


def _covariates(design: Design, outcome: str, level: str) -> list[str]:
    if level == WITHIN:  # Each person is compared with themselves.
        return []
    others = [name for name in design.plan.covariates if name != outcome]
    if level == CHANGE:  # A change may well be adjusted for its own baseline.
        return others
    covariates = design.covariates_for(outcome)
    if level == BETWEEN and (own := sorted(set(others) - set(covariates))):
        warn(
            f"{list_some(own)} is not held constant for {outcome}, because it holds the same "
            "values.",
            kind="covariate_is_the_outcome",
        )
    return covariates


def _changes(design: Design, features: list[str], visits: list[str]) -> pd.DataFrame:
    """Each person's change in each feature between two visits."""
    values, circular = measures(design.table.set_index(KEYS), features, design.plan.clock)
    changes = {}
    for name in features:
        course = values[name].unstack("visit").reindex(columns=visits)
        hours = courses_on_a_line(course.to_numpy()) if name in circular else course.to_numpy()
        changes[name] = pd.Series(np.diff(hours)[:, 0], course.index)
    return pd.DataFrame(changes)
