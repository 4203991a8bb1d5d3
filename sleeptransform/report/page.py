"""Putting the report together."""

import base64
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, Problem, collect_problems, grouped
from sleeptransform.frames import to_pandas
from sleeptransform.io.read import AnyPath, as_path
from sleeptransform.io.write import as_csv, check_output
from sleeptransform.outcomes.columns import feature_columns
from sleeptransform.outcomes.models.result import OutcomeEvaluation
from sleeptransform.outcomes.stats.compare import compare_visits
from sleeptransform.parallel import one_blas_thread
from sleeptransform.report import findings
from sleeptransform.report.figures import recording_pictures
from sleeptransform.report.rendering import is_simulated, render, versions

MAX_PICTURED = 3
_MAX_ROWS = 2000
_MAX_IDS = 30


@one_blas_thread()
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
    """Write a report on a table of features, as one HTML file.

    The file needs no other files and runs no script, so it can be sent by mail. It shows the main
    features, the problems with the data, figures, the table and the settings.

    Parameters
    ----------
    table : DataFrame
        Features and covariates, as from :func:`extract_features`. If it has a true ``simulated``
        column, the page says so at the top.
    path : str or Path
        The file to write. Its name must end in ``.html``.
    recordings : DataFrame, default=None
        The recordings, as from :func:`read_cohort`. The first three rows are drawn.
    problems : list of Problem, default=()
        The problems to list, as from ``X.attrs["problems"]`` or :func:`collect_problems`.
    compare : dict, default=None
        Compare two visits with :func:`compare_visits`. The dict has its arguments ``subject``,
        ``visit``, ``before``, ``after``, and perhaps ``group``.
    correlations : DataFrame, default=None
        A result of :func:`correlate` to show.
    evaluation : OutcomeEvaluation, default=None
        A result of :func:`evaluate_outcome` to show.
    settings : dict, default=None
        What to list as the settings that were used.
    title : str, default="Sleep report"
        The page's heading.

    Returns
    -------
    None

    See Also
    --------
    run_study : The longer report of a planned study.
    write_table : Writes only the table.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import sleeptransform as st
    >>> table = st.extract_features([st.Hypnogram(["W", "N2", "N2", "R"])], features=["macro"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "night.html")
    ...     st.write_report(table, path, title="One night")
    ...     print("Total sleep time" in path.read_text(encoding="utf-8"))
    True
    """
    table, target, settings = to_pandas(table), as_path(path), dict(settings or {})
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
