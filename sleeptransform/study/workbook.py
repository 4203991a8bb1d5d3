"""The sheets of a study's results.xlsx."""

import pandas as pd

from sleeptransform.batch.extraction import describe_columns
from sleeptransform.batch.outputs import problem_table, settings_sheet
from sleeptransform.report.results import EXPLORATORY, PRIMARY, StudyResults
from sleeptransform.study.plan import Plan


def sheets_of(results: StudyResults, plan: Plan) -> dict[str, pd.DataFrame]:
    """Every sheet but the table itself. A result that the study does not have gets no sheet."""
    described = describe_columns(plan.recipe)
    sheets = {
        "flow": results.flow,
        "table 1": results.cohort,
        PRIMARY: results.of_role(results.changes, PRIMARY),
        "sensitivity": _without_lone_contrast(results.sensitivity),
        "reliability": results.reliability,
        "correlations": results.of_role(results.correlations, PRIMARY),
        **_model_sheets(results),
        EXPLORATORY: results.of_role(results.changes, EXPLORATORY),
        "exploratory correlations": results.of_role(results.correlations, EXPLORATORY),
        "problems": problem_table([*results.problems, *results.notes]),
        "definitions": described[described.index.isin(results.table.columns)].reset_index(),
        "settings": settings_sheet({**results.settings, **results.analysis}),
    }
    return {
        name: sheet.reset_index(drop=sheet.index.names == [None])
        for name, sheet in sheets.items()
        if not sheet.columns.empty
    }


def _without_lone_contrast(sensitivity: pd.DataFrame) -> pd.DataFrame:
    """The sheet gains the column ``contrast`` only where its rows could not be told apart."""
    if "contrast" in sensitivity and sensitivity["contrast"].nunique() == 1:
        return sensitivity.drop(columns="contrast")
    return sensitivity


def _model_sheets(results: StudyResults) -> dict[str, pd.DataFrame]:
    if not results.models:
        return {}
    scores, predictions, by_extractor, by_column = {}, {}, {}, {}
    for outcome, model in results.models.items():
        p_value = pd.Series([model.p_value], model.scores.index[:1], dtype=float)
        scores[outcome] = model.scores.assign(baseline_is=model.baseline, p_value=p_value)
        predictions[outcome] = model.details
        by_extractor[outcome] = model.importances_by_extractor
        by_column[outcome] = model.importances_by_column
    return {
        "model": pd.concat(scores, names=["outcome", "metric"]),
        "predictions": pd.concat(predictions, names=["outcome", "id"]),
        "importances by extractor": pd.concat(by_extractor, names=["outcome", "extractor"]),
        "importances by column": pd.concat(by_column, names=["outcome", "column"]),
    }
