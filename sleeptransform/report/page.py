"""Putting the report together."""

import base64
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, Problem, collect_problems, grouped
from sleeptransform.io.read import AnyPath, as_path
from sleeptransform.io.write import as_csv, check_output
from sleeptransform.outcomes.columns import feature_columns
from sleeptransform.outcomes.models.evaluate import OutcomeEvaluation
from sleeptransform.outcomes.stats.compare import compare_visits
from sleeptransform.report import findings
from sleeptransform.report.figures import recording_pictures
from sleeptransform.report.rendering import is_simulated, render, versions

MAX_PICTURED = 3
_MAX_ROWS = 2000
_MAX_IDS = 30


def write_report(
    table: pd.DataFrame,
    path: AnyPath,
    *,
    recordings: pd.DataFrame | None = None,
    problems: Iterable[Problem] = (),
    compare: Mapping[str, Any] | None = None,
    correlations: pd.DataFrame | None = None,
    evaluation: OutcomeEvaluation | None = None,
    settings: Mapping[str, Any] | None = None,
    title: str = "Sleep report",
) -> None:
    """Write one HTML file that needs nothing else and runs no script.

    Parameters
    ----------
    table : DataFrame
        Features and covariates, as from :func:`~sleeptransform.extract_features`. If it has a true
        ``simulated`` column, the page says so at the top.
    path : str or Path
    recordings : DataFrame, optional
        The cohort frame. Its first three rows are drawn.
    problems : list of Problem
        As from ``X.attrs["problems"]`` or :func:`~sleeptransform.collect_problems`.
    compare : dict, optional
        ``subject``, ``visit``, ``before``, ``after`` and perhaps ``group``, to compare two visits.
    correlations, evaluation : optional
        The results of ``correlate`` and ``evaluate_outcome``.
    settings : dict, optional
        What to list as the settings used.
    title : str
    """
    target, settings = as_path(path), dict(settings or {})
    check_output(target, [], [".html"])
    if table.empty:
        raise DataError("The table has no features to report. Extract some first.")
    results = []
    with collect_problems() as noted:
        if compare:
            comparison = compare_visits(table, **compare, features=feature_columns(table))
            results.append(findings.comparison_finding(table, comparison, compare))
    if correlations is not None:
        results.append(findings.correlation_finding(correlations))
    if evaluation is not None:
        results.append(findings.model_finding(evaluation))
    drawn = [] if recordings is None else recordings.iloc[:MAX_PICTURED].iterrows()
    method = settings.get("hb_method", "prominence")

    render(
        "report.html",
        target,
        title=title,
        simulated=is_simulated(table),
        n_rows=len(table),
        n_features=len(feature_columns(table)),
        summary=findings.summary(table),
        results=results,
        problems=grouped([*problems, *noted], _MAX_IDS),
        distributions=list(findings.distributions(table)),
        recordings=[(record, list(recording_pictures(row, method))) for record, row in drawn],
        table=_shown(table),
        csv=base64.b64encode(as_csv(table)).decode(),
        versions=versions(),
        settings=settings,
    )


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    """One recording in full; of a cohort, the main columns, since the download has them all."""
    if len(table) == 1:
        values = [findings.text_of(table[name].iloc[0], name) for name in table]
        return pd.DataFrame({table.index[0]: values}, table.columns.rename("feature"))
    labels = table.columns.intersection(["subject", "visit", "group"], sort=False)
    return table[[*labels, *findings.headline_features(table)]].iloc[:_MAX_ROWS]
