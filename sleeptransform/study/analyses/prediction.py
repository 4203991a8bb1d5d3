"""Clinical outcomes, and their changes, predicted from the features of held-out people."""

from collections.abc import Iterator, Sequence

import pandas as pd

from sleeptransform.errors import DataError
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
    design: Design, whole: pd.DataFrame, features: Sequence[str], n_jobs: int
) -> Iterator[tuple[PredictedChange, OutcomeEvaluation]]:
    """A model for each measure's change, from the features of the first recorded visit alone.

    ``whole`` is the study's table with all its visits. The later one needs no recordings.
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
            with_change = rows.assign(**{outcome: rows["subject"].map(changes)})
            covariates = design.plan.covariates
            yield span, _evaluated(design, with_change, outcome, features, covariates, n_jobs)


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
