"""The features' change over the visits, by the mixed model."""

from collections.abc import Sequence

import pandas as pd

from sleeptransform.errors import list_some, warn
from sleeptransform.io.tables.assembly.flow import LEFT_OUT, Flow
from sleeptransform.outcomes.stats.visits import model_visits
from sleeptransform.report.results import (
    EXPLORATORY,
    EXPLORATORY_CHANGES,
    PRIMARY,
    change_in,
    mixed_model_of,
)
from sleeptransform.study.analyses.design import Design


def primary_change(design: Design, feature: str) -> pd.DataFrame | None:
    """The rows of ``model_visits``. None if there is one visit, or if the model fails."""
    if len(design.visits) < 2:
        return None
    with design.noting(change_in(feature), is_needed=True, feature=feature):
        covariates = design.covariates_for(feature)
        if own := [name for name in design.plan.covariates if name not in covariates]:
            warn(
                f"{list_some(own)} holds this feature's own values at one visit, so it is no "
                "covariate of this model.",
                kind="covariate_is_the_feature",
            )
        return _modelled(design, [feature], covariates).assign(role=PRIMARY)
    return None


def exploratory_changes(design: Design, features: Sequence[str]) -> pd.DataFrame | None:
    """The same for those of the other features that were measured more than once."""
    repeated = design.changing(features)
    if len(design.visits) < 2 or not repeated:
        return None
    with design.noting(EXPLORATORY_CHANGES):
        return _modelled(design, repeated, design.plan.covariates).assign(role=EXPLORATORY)
    return None


def _modelled(design: Design, features: Sequence[str], covariates: Sequence[str]) -> pd.DataFrame:
    plan = design.plan
    return model_visits(
        design.rows(),
        subject="subject",
        visit="visit",
        visits=design.visits,
        group=plan.group,
        reference=plan.reference,
        covariates=covariates,
        adjust_baseline=plan.adjust_baseline,
        features=features,
        clock=plan.clock,
    )


def account_for_models(design: Design, flow: Flow) -> None:
    """Add a line for each person whom a primary feature's model cannot use."""
    if len(design.visits) < 2:
        return
    for feature in design.plan.primary:
        for person, rows in design.table.groupby("subject", sort=False):
            if why := _why_left_out(design, feature, rows):
                flow.add(LEFT_OUT, mixed_model_of(feature), why, subject=person)


def _why_left_out(design: Design, feature: str, rows: pd.DataFrame) -> str | None:
    plan, first = design.plan, design.visits[0]
    for column in filter(None, [plan.group, *plan.covariates, feature]):
        if rows[column].isna().all():
            return f"No value of {column}."
    if not plan.adjust_baseline or plan.group is None:
        return None
    measured = set(rows.loc[rows[feature].notna(), "visit"])
    if first not in measured:
        return f"No value at {first}."
    return f"No value after {first}." if measured == {first} else None
