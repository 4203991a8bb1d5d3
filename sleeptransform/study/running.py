"""From a plan to a folder of results."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sleeptransform.batch.extraction import describe_columns
from sleeptransform.batch.journal import journal_path
from sleeptransform.batch.measuring import Job
from sleeptransform.batch.running import Extraction, extract_variants
from sleeptransform.errors import (
    DataError,
    Problem,
    SleepTransformError,
    about,
    collect_problems,
    one_warning_per_kind,
    report,
)
from sleeptransform.frames import pandas_inside
from sleeptransform.io.cohort.assembly import cohort_frame
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.io.read import AnyPath, as_path
from sleeptransform.io.tables.assembly.flow import FLOW_COLUMNS, LEFT_OUT, Flow
from sleeptransform.io.tables.assembly.merging import JOINED_BY
from sleeptransform.io.tables.assembly.parts import RECORDING
from sleeptransform.io.write import check_output, write_table
from sleeptransform.messages import Message
from sleeptransform.parallel import one_blas_thread
from sleeptransform.report.results import (
    EXPLORATORY,
    EXPLORATORY_CHANGES,
    StudyResults,
    correlations_in,
)
from sleeptransform.report.sketches import Sketch, sketches_of
from sleeptransform.report.study_page import write_study_report
from sleeptransform.study.accounting import Ledger
from sleeptransform.study.analysis import analyse
from sleeptransform.study.assembly import assemble
from sleeptransform.study.columns import Resolved, resolved
from sleeptransform.study.plan import Plan, read_plan
from sleeptransform.study.reliability import reliability_job, reliability_of
from sleeptransform.study.sensitivity import (
    Sensitivity,
    check_can_be_repeated,
    measured_columns,
    only_giving,
)
from sleeptransform.study.sources import find_recordings, readable, tables_of
from sleeptransform.study.wording import in_plan_terms, spelt_for_a_plan
from sleeptransform.study.workbook import sheets_of

TABLE, WORKBOOK, REPORT = OUTPUTS = "table.csv", "results.xlsx", "report.html"


class _Extractions(NamedTuple):
    """All that one pass over the files gives."""

    planned: Extraction
    variants: list[Extraction]
    stretches: Extraction | None  # For the reliability of the primary features.


@one_warning_per_kind()
@pandas_inside()
@one_blas_thread()
def run_study(plan: AnyPath, output: AnyPath, *, n_jobs: int | None = None) -> StudyResults:
    """Run a study's plan: extract the features, join the clinic's tables, analyse and report.

    Every key and column of the plan is checked before a recording is read. The output folder keeps
    the finished recordings in a hidden file. So a run that was killed goes on where it stopped,
    and a changed analysis does not extract the features again.

    Parameters
    ----------
    plan : str or Path
        The plan, a TOML file. The manual's page on outcomes lists its keys.
    output : str or Path
        The folder for ``table.csv``, ``results.xlsx`` and ``report.html``. It is made if needed.
    n_jobs : int, default=None
        The number of processes; -1 is all cores. None is the plan's ``jobs``.

    Returns
    -------
    StudyResults
        The table and every result that was written.

    Warns
    -----
    DataWarning
        For each kind of problem with the files, the tables or the primary analyses.

    See Also
    --------
    read_study : Only joins features and clinical tables.
    model_visits : The mixed model that a plan uses.
    evaluate_outcome : The prediction model that a plan uses.

    Examples
    --------
    A plan for four simulated people, with two visits each:

    >>> import pathlib, tempfile
    >>> import sleeptransform as st
    >>> text = '''
    ... version = 1
    ... recordings = "recordings/*_psg.edf"
    ... id_pattern = '(?P<subject>SIM[0-9]+)_(?P<visit>[a-z]+)'
    ... features = "macro"
    ... [analysis]
    ... primary = ["tst_min"]
    ... '''
    >>> with tempfile.TemporaryDirectory() as name:
    ...     folder = pathlib.Path(name)
    ...     st.datasets.write_cohort(st.datasets.simulate_cohort(4, n_days=1), folder)
    ...     _ = (folder / "study.toml").write_text(text)
    ...     results = st.run_study(folder / "study.toml", folder / "results")
    >>> results.changes[["role", "feature", "visit", "n"]].head(1)
          role  feature     visit  n
    0  primary  tst_min  followup  4
    """
    planned, folder, flow = read_plan(plan), as_path(output), Flow()
    _check_folder(folder, planned)
    n_jobs = planned.jobs if n_jobs is None else n_jobs
    with collect_problems() as problems:
        sources, n_strays = find_recordings(planned, [folder / name for name in OUTPUTS], flow)
    ledger = Ledger(planned, sources, flow)
    ledger.exclude_sources()  # So that a contradiction in an excluded person's rows stops nothing.
    checked = _check_tables_and_columns(planned, ledger.sources)
    ledger.people = _people_of_recordings(checked.table)
    ledger.exclude_sources()  # Now also those whose recordings go by another number.
    ledger.check_exclusions()

    columns = measured_columns(checked, describe_columns(planned.recipe).index)
    extractions = _extract(planned, checked, columns, ledger.sources, n_strays, n_jobs, folder)
    features, problems = _accounted_for(extractions.planned, problems, ledger)
    with collect_problems() as noted:
        study = _assembled(features, planned, flow)
        report(_columns_without_values(study))
    report(noted)
    flow.warn()
    ledger.account_for_values(study.table, study.analysis.primary, problems)

    extracted = [name for name in describe_columns(planned.recipe).index if name in features]
    results = analyse(study.table, extracted, study.analysis, flow, n_jobs, study.visit_of)
    results.recordings = ledger.recordings(features)
    if extractions.stretches is not None:
        people = _people_of_recordings(study.table)
        results.reliability = reliability_of(extractions.stretches.notes, people)
    if planned.variants:
        sensitivity = Sensitivity(features, problems, columns, partial(_assembled, plan=planned))
        results.sensitivity, notes = sensitivity.run(study, planned.variants, extractions.variants)
        results.notes += notes
    exploratory = (EXPLORATORY_CHANGES, correlations_in(EXPLORATORY))
    report(note for note in results.notes if note.record not in exploratory)

    results.problems, results.notes = _worded(problems + noted), _worded(results.notes)
    lines = [line | {"why": in_plan_terms(line["why"])} for line in flow]
    results.flow = pd.DataFrame(lines, columns=FLOW_COLUMNS)
    results.n_resumed = extractions.planned.n_resumed
    results.settings = planned.recipe.settings_with(planned.options, missing=planned.missing)
    results.sketches = {name: Sketch(*note) for name, note in extractions.planned.notes.items()}
    write_table(results.table, folder / TABLE)
    write_table(results.table, folder / WORKBOOK, sheets=sheets_of(results, planned))
    write_study_report(results, folder / REPORT, planned.title)
    results.table.attrs["flow"] = lines
    return results


def _check_folder(folder: Path, plan: Plan) -> None:
    if folder.is_file():
        raise DataError(f"{folder} is a file. Name a folder for the results.")
    for name in OUTPUTS:
        check_output(folder / name, tables_of(plan), [Path(name).suffix])


def _assembled(features: pd.DataFrame, plan: Plan, flow: Flow | None = None) -> Resolved:
    """The features joined to the clinic's tables, with the columns that the analysis names."""
    flow = Flow() if flow is None else flow
    table = assemble(
        features, plan.clinical, plan.subject, plan.visits, plan.missing, plan.options, flow
    )
    table.attrs = {}  # pandas would copy the flow in every operation.
    with about(plan.path):
        return resolved(plan.analysis, table, describe_columns(plan.recipe).index, plan.visits)


def _check_tables_and_columns(plan: Plan, sources: Sequence[Source]) -> Resolved:
    """Assemble the study without any features, so that a mistake shows before the long work."""
    empty = cohort_frame({source.id: dict(source.covariates) for source in readable(sources)})
    flow = Flow()
    try:
        with collect_problems() as noted:  # The real assembly reports them.
            study = _assembled(empty, plan, flow)
    except SleepTransformError:
        # The real assembly will not run, and these warnings may explain the error.
        report(noted)
        Flow(line for line in flow if line["action"] == LEFT_OUT).warn()
        raise
    if plan.variants:
        with about(plan.path):
            check_can_be_repeated(study, describe_columns(plan.recipe).index)
    return study


def _people_of_recordings(table: pd.DataFrame) -> dict[str, str]:
    listed = table.dropna(subset=RECORDING)
    return {
        record: person
        for person, records in zip(listed["subject"], listed[RECORDING], strict=True)
        for record in (records, *records.split(JOINED_BY))
    }


def _extract(
    plan: Plan,
    checked: Resolved,
    columns: Sequence[str],
    sources: Sequence[Source],
    n_strays: int,
    n_jobs: int,
    folder: Path,
) -> _Extractions:
    """Read the files once, for the table, its pictures, each variant and the reliability."""
    jobs = [Job(plan.options, plan.recipe, sketches_of)]
    jobs += [Job(each.options, only_giving(columns, each.recipe)) for each in plan.variants]
    stretches = reliability_job(
        plan, [name for name in checked.analysis.primary if name in columns]
    )
    planned, *others = extract_variants(
        sources,
        [*jobs, stretches] if stretches else jobs,
        n_strays=n_strays,
        n_jobs=n_jobs,
        scheduler=plan.scheduler,
        journal=journal_path(folder / TABLE),
    )
    return _Extractions(planned, others[: len(plan.variants)], others[-1] if stretches else None)


def _accounted_for(
    extraction: Extraction, earlier: Sequence[Problem], ledger: Ledger
) -> tuple[pd.DataFrame, list[Problem]]:
    """The rows to assemble, and all problems so far, which are also reported."""
    problems = ledger.by_recording([*earlier, *extraction.problems])
    ledger.account_for_rows(extraction.table.index, problems)
    features = ledger.without_excluded_rows(extraction.table)
    problems += ledger.not_in_wear_log(features)
    report(problems)
    if features.empty:
        raise DataError("No recording gave any of the features, so nothing was written.")
    return features, problems


def _columns_without_values(study: Resolved) -> Iterator[Problem]:
    plan = study.analysis
    for name in (*plan.primary, *plan.outcomes, *plan.covariates):
        if study.table[name].isna().all():
            why = Message(f"The plan names {name!r}, and nobody has a value.", kind="empty_column")
            yield Problem(None, why, failed=True)


def _worded(problems: Sequence[Problem]) -> list[Problem]:
    return [each.worded(spelt_for_a_plan) for each in problems]
