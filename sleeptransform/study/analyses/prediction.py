"""Clinical outcomes, and their changes, predicted from the features of held-out people."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.tables.assembly.parts import RECORDING
from sleeptransform.outcomes.models.evaluate import evaluate_outcome
from sleeptransform.outcomes.models.pipeline import make_outcome_model
from sleeptransform.outcomes.models.result import OutcomeEvaluation
from sleeptransform.outcomes.stats.change import change_from_baseline
from sleeptransform.report.results import PredictedChange, change_of, model_of
from sleeptransform.study.analyses.design import Design


def outcome_models(
    design: Design, features: Sequence[str], n_jobs: int
) -> dict[str, OutcomeEvaluation]:
    """A model for each outcome, from the features of the same visit."""
    models = {}
    for outcome in design.plan.outcomes:
        with design.noting(model_of(outcome)):
            rows, covariates = design.rows(outcome), design.covariates_for(outcome)
            models[outcome] = _evaluated(design, rows, outcome, features, covariates, n_jobs)
    return models


def change_models(
    design: Design,
    whole: pd.DataFrame,
    features: Sequence[str],
    visit_of: Mapping[str, str],
    n_jobs: int,
) -> Iterator[tuple[PredictedChange, OutcomeEvaluation]]:
    """A model for each measure's change, from the features of the first recorded visit alone.

    ``whole`` is the study's table with all its visits. The later one needs no recordings.
    ``visit_of`` has the visit of each column like ``MMSE_baseline``.
    """
    rows = design.rows()
    rows = rows[(rows["visit"] == design.visits[0]) & rows[RECORDING].notna()]
    for measure in design.plan.predict_change:
        outcome = change_of(measure)
        with design.noting(model_of(outcome), is_needed=True):
            span = _span_of_change(whole, measure, design.visits[0])
            changes = change_from_baseline(
                whole[["subject", "visit", measure]],
                measure,
                subject="subject",
                visit="visit",
                before=span.before,
                after=span.after,
                clock=design.clock_times(measure),
            ).set_index("subject")[outcome]
            known = _covariates_at_baseline(design, whole, visit_of).assign(**{outcome: changes})
            table = rows.drop(columns=known.columns, errors="ignore").join(known, on="subject")
            covariates = known.columns.drop(outcome).tolist()
            yield span, _evaluated(design, table, outcome, features, covariates, n_jobs)


def _covariates_at_baseline(
    design: Design, whole: pd.DataFrame, visit_of: Mapping[str, str]
) -> pd.DataFrame:
    """Each person's latest covariates up to the first recorded visit.

    A value from a later visit could give the change away, so it never fills a gap.
    """
    baseline, covariates = design.visits[0], list(design.plan.covariates)
    so_far = whole[whole["visit"] <= baseline].sort_values("visit")
    known = so_far.groupby("subject")[covariates].last()
    later = whole["visit"][whole["visit"] > baseline].unique().tolist()
    unknown = [n for n in covariates if visit_of.get(n) in later or known[n].isna().all()]
    if unknown:
        warn(
            f"A change is predicted from what is known at {baseline}, so these covariates are left "
            f"out: {list_some(unknown)}.",
            kind="covariate_from_later_visit",
        )
    return known.drop(columns=unknown)


def _span_of_change(whole: pd.DataFrame, measure: str, recorded: str) -> PredictedChange:
    """From the measure's last visit up to the recorded one, to its last visit of all."""
    order = whole["visit"].cat.categories.tolist()
    measured = set(whole.loc[whole[measure].notna(), "visit"])
    n_earlier = order.index(recorded) + 1
    earlier = [visit for visit in order[:n_earlier] if visit in measured]
    later = [visit for visit in order[n_earlier:] if visit in measured]
    if not earlier or not later:
        raise DataError(
            f"{measure!r} needs values at {recorded} or before it, and at a later visit. Check "
            "that the clinic's tables have them, and that the plan lists those visits.",
            kind="no_change_to_predict",
        )
    return PredictedChange(measure, earlier[-1], later[-1])


def _evaluated(
    design: Design,
    rows: pd.DataFrame,
    outcome: str,
    features: Sequence[str],
    covariates: Sequence[str],
    n_jobs: int,
) -> OutcomeEvaluation:
    clock = design.clock_times(*features, *covariates)
    return evaluate_outcome(
        make_outcome_model(features, covariates=covariates, clock=clock),
        rows,
        outcome,
        groups="subject",
        clock=design.clock_times(outcome),
        n_permutations=design.plan.permutations,
        random_state=design.plan.seed,
        n_jobs=n_jobs,
    )
