"""From a plan to a folder of results."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from sleeptransform import __version__
from sleeptransform.batch.extraction import describe_columns
from sleeptransform.batch.journal import journal_path
from sleeptransform.batch.outputs import problem_table
from sleeptransform.batch.running import extract_sources
from sleeptransform.errors import (
    DataError,
    Problem,
    SleepTransformError,
    about,
    collect_problems,
    report,
)
from sleeptransform.io.cohort.assembly import cohort_frame
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.io.read import AnyPath, as_path
from sleeptransform.io.write import check_output, write_table
from sleeptransform.report.results import EXPLORATORY, PRIMARY, StudyResults
from sleeptransform.report.study_page import write_study_report
from sleeptransform.study.accounting import Ledger
from sleeptransform.study.analysis import analyse
from sleeptransform.study.assembly import assemble
from sleeptransform.study.columns import resolved
from sleeptransform.study.flow import LEFT_OUT, Flow
from sleeptransform.study.merging import JOINED_BY
from sleeptransform.study.plan import Analysis, Plan, read_plan
from sleeptransform.study.sheets import RECORDING
from sleeptransform.study.sketching import sketches_of
from sleeptransform.study.sources import find_recordings, readable, tables_of
from sleeptransform.study.wording import in_plan_terms

TABLE, WORKBOOK, REPORT = OUTPUTS = "table.csv", "results.xlsx", "report.html"
_PICTURES = ".pictures"


def run_study(plan: AnyPath, output: AnyPath, *, n_jobs: int | None = None) -> StudyResults:
    """Run a plan: extract the features, assemble the table, analyse it and write the report.

    Every key and column is checked before a recording is read. Finished recordings are kept in the
    folder, so a killed run resumes, and a changed analysis reads none again.

    Parameters
    ----------
    plan : str or Path
        The TOML file.
    output : str or Path
        The folder for ``table.csv``, ``results.xlsx`` and ``report.html``.
    n_jobs : int, optional
        Processes to use; by default the plan's ``jobs``.
    """
    planned, folder, flow = read_plan(plan), as_path(output), Flow()
    if folder.is_file():
        raise DataError(f"{folder} is a file. Name a folder for the results.")
    for name in OUTPUTS:
        check_output(folder / name, tables_of(planned), [Path(name).suffix])
    jobs = planned.jobs if n_jobs is None else n_jobs
    with collect_problems() as problems:
        sources, n_strays = find_recordings(planned, [folder / name for name in OUTPUTS], flow)
    ledger = Ledger(planned, sources, flow)
    ledger.exclude()  # So that a contradiction in an excluded person's rows stops nothing.
    ledger.people = _rehearse(planned, ledger.sources)
    ledger.exclude()  # Those whose recordings go by another number.
    ledger.check_exclusions()
    sources = ledger.sources
    extraction = extract_sources(
        sources,
        planned.options,
        planned.recipe,
        n_strays=n_strays,
        n_jobs=jobs,
        scheduler=planned.scheduler,
        journal=journal_path(folder / TABLE),
    )
    features, problems = ledger.settle(extraction.table, problems + extraction.problems)
    report(problems)
    if features.empty:
        raise DataError("No recording gave any of the features, so nothing was written.")

    extracted = [name for name in describe_columns(planned.recipe).index if name in features]
    with collect_problems() as noted:
        table = _assembled(features, planned, flow)
        analysis, table = _resolved(table, planned)
        for name in (*analysis.primary, *analysis.outcomes, *analysis.covariates):
            if table[name].isna().all():
                report([Problem(None, f"The plan names {name!r}, and nobody has a value.", True)])
    report(noted)
    flow.warn()
    ledger.account_for_values(table, analysis.primary, problems)
    results = analyse(table, extracted, analysis, flow, jobs)
    report(note for note in results.notes if EXPLORATORY not in str(note.record))

    results.problems, results.notes = _worded(problems + noted), _worded(results.notes)
    results.flow["why"] = results.flow["why"].map(in_plan_terms)
    results.n_resumed = extraction.n_resumed
    results.recordings = ledger.recordings(features)
    results.settings = planned.recipe.settings_with(planned.options, missing=planned.missing)
    write_table(table, folder / TABLE)
    write_table(table, folder / WORKBOOK, sheets=_sheets(results, planned))
    results.sketches = sketches_of(
        sources, planned.options, planned.recipe, folder / _PICTURES, jobs
    )
    write_study_report(results, folder / REPORT, planned.title)
    return results


def _worded(problems: Sequence[Problem]) -> list[Problem]:
    return [each._replace(reason=in_plan_terms(each.reason)) for each in problems]


def _assembled(features: pd.DataFrame, plan: Plan, flow: Flow) -> pd.DataFrame:
    return assemble(
        features, plan.clinical, plan.subject, plan.visits, plan.missing, plan.options, flow
    )


def _resolved(table: pd.DataFrame, plan: Plan) -> tuple[Analysis, pd.DataFrame]:
    with about(plan.path):
        return resolved(plan.analysis, table, describe_columns(plan.recipe).index, plan.visits)


def _rehearse(plan: Plan, sources: Sequence[Source]) -> dict[str, str]:
    """Assemble the study without features, to find what is wrong with it. Gives whose each is."""
    empty = cohort_frame({source.id: dict(source.covariates) for source in readable(sources)})
    flow = Flow()
    try:
        with collect_problems() as noted:  # The real assembly reports them.
            table = _assembled(empty, plan, flow)
            _resolved(table, plan)
    except SleepTransformError:
        # There will be none, and what was left out may be why a column or an arm is not there.
        report(noted)
        Flow(line for line in flow if line["action"] == LEFT_OUT).warn()
        raise
    listed = table.dropna(subset=RECORDING)
    return {
        record: person
        for person, records in zip(listed["subject"], listed[RECORDING], strict=True)
        for record in (records, *records.split(JOINED_BY))
    }


def _sheets(results: StudyResults, plan: Plan) -> dict[str, pd.DataFrame]:
    described = describe_columns(plan.recipe)
    used = {"sleeptransform": __version__, **results.settings, **results.analysis}
    scores, predictions = {}, {}
    for outcome, model in results.models.items():
        p_value = pd.Series([model.p_value], model.scores.index[:1], dtype=float)
        scores[outcome] = model.scores.assign(baseline_is=model.baseline, p_value=p_value)
        predictions[outcome] = model.details
    sheets = {
        "flow": results.flow,
        "table 1": results.cohort,
        PRIMARY: results.of_role(results.changes, PRIMARY),
        "correlations": results.of_role(results.correlations, PRIMARY),
        "model": pd.concat(scores, names=["outcome", "metric"]) if scores else None,
        "predictions": pd.concat(predictions, names=["outcome", "id"]) if scores else None,
        EXPLORATORY: results.of_role(results.changes, EXPLORATORY),
        "exploratory correlations": results.of_role(results.correlations, EXPLORATORY),
        "problems": problem_table([*results.problems, *results.notes]),
        "definitions": described[described.index.isin(results.table.columns)].reset_index(),
        "settings": pd.DataFrame({"setting": list(used), "value": map(str, used.values())}),
    }
    return {
        name: sheet.reset_index(drop=sheet.index.names == [None])
        for name, sheet in sheets.items()
        if sheet is not None and not sheet.columns.empty
    }
