"""All analyses of a plan, in the order of a paper's results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict

import pandas as pd

from sleeptransform.io.tables.assembly.flow import Flow
from sleeptransform.outcomes.columns import q_values
from sleeptransform.report.results import EXPLORATORY, StudyResults
from sleeptransform.standard.dictionary import is_clock_time, is_quality
from sleeptransform.study.analyses.changes import (
    account_for_models,
    exploratory_changes,
    primary_change,
)
from sleeptransform.study.analyses.cohort import background_columns, table_1
from sleeptransform.study.analyses.correlations import correlations, primary_correlations
from sleeptransform.study.analyses.design import Design
from sleeptransform.study.analyses.prediction import change_models, outcome_models
from sleeptransform.study.plan import Analysis


def analyse(
    table: pd.DataFrame,
    extracted: Sequence[str],
    plan: Analysis,
    flow: Flow,
    n_jobs: int,
    visit_of: Mapping[str, str] | None = None,
) -> StudyResults:
    """Run every analysis. One that fails leaves a note, and the others still run.

    ``extracted`` are the columns that come from the recordings. ``visit_of`` has the visit of each
    column like ``MMSE_baseline``. The result's ``flow`` is empty.
    """
    design = Design.of(table, plan)
    others = _exploratory_features(table, extracted, plan)
    results = StudyResults(table, pd.DataFrame(), asdict(plan), features=[*plan.primary, *others])
    background = background_columns(design, extracted)
    results.cohort = table_1(design, background)
    primary = [primary_change(design, name) for name in plan.primary]
    results.changes = _stacked([*primary, exploratory_changes(design, others)])
    traits = [n for n in background if n not in plan.outcomes and design.can_be_correlated(n)]
    results.correlations = _stacked(
        [
            *primary_correlations(design, plan.primary),
            *correlations(design, plan.primary, traits, EXPLORATORY),
            *correlations(design, others, plan.outcomes, EXPLORATORY),
        ]
    )
    # A clinical score among the primary measures would predict another, and sleep get the credit.
    results.predictors = [n for n in results.features if n in extracted and n not in plan.outcomes]
    if results.predictors:
        results.models = outcome_models(design, results.predictors, n_jobs)
        changes = change_models(design, table, results.predictors, visit_of or {}, n_jobs)
        for change, model in changes:
            results.models[model.outcome] = model
            results.predicted_changes[model.outcome] = change
    account_for_models(design, flow)
    results.notes = design.notes
    return results


def _exploratory_features(
    table: pd.DataFrame, extracted: Sequence[str], plan: Analysis
) -> list[str]:
    """The features that the plan does not name, that vary, and that say something of a person."""
    named = (*plan.primary, *plan.outcomes, *plan.covariates)
    return [
        name
        for name in table.select_dtypes("number")
        if name in extracted
        and name not in named
        and not is_quality(name)
        and not _repeats_a_clock_time(name)
        and table[name].nunique() > 1
    ]


def _repeats_a_clock_time(name: str) -> bool:
    """A clock time such as ``onset_h`` comes with ``onset_sin`` and ``onset_cos``."""
    stem, _, ending = name.rpartition("_")
    return ending in ("sin", "cos") and is_clock_time(f"{stem}_h")


def _stacked(parts: Iterable[pd.DataFrame | None]) -> pd.DataFrame:
    """One table, in which q allows for all the exploratory tests and for no others."""
    found = [part for part in parts if part is not None and len(part)]
    if not found:
        return pd.DataFrame()
    table = pd.concat(found, ignore_index=True)
    table["q_value"] = q_values(table["p_value"].where(table["role"] == EXPLORATORY))
    return table[["role", *table.columns.drop("role")]]
