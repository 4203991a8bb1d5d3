"""The commands that start from recordings: ``extract`` and ``report``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from sleeptransform.cli.console import say, spelt_for_the_shell
from sleeptransform.cli.inputs import Inputs, option, with_inputs
from sleeptransform.errors import DataError, ParameterError, Problem, collect_problems, list_some
from sleeptransform.errors import report as report_problems

if TYPE_CHECKING:
    import pandas as pd

    from sleeptransform.io.cohort.grouping import Source


@with_inputs
def extract(
    inputs: Inputs,
    output: Annotated[
        Path, option("The table to write: .csv, .tsv, .xlsx or .parquet.", "--output", "-o")
    ] = Path("features.csv"),
    by: Annotated[
        str | None,
        option(
            "Label each recording whole, then write a row for each day, each night, or each "
            "window of this length.",
            metavar="day|night|7D",
        ),
    ] = None,
    seapipe_out: Annotated[
        Path | None,
        option("Also write a file per subject and session, and a data set per session, here."),
    ] = None,
) -> None:
    """Write one row of features for each recording, or for each of its days or nights.

    Runs every extractor that the files' content allows. A bad file costs only its own row: it is
    listed, and the exit status is 1. A killed run resumes when the same command is given again.
    """
    from sleeptransform.batch.journal import journal_path
    from sleeptransform.batch.outputs import write_features, write_seapipe_layout
    from sleeptransform.io.write import check_output
    from sleeptransform.standard.splitting import window_lengths

    check_output(output, map(Path, inputs.paths or []))
    if by is not None:
        window_lengths(by)
        if seapipe_out:
            raise ParameterError("--seapipe-out has one row for each session. Leave out --by.")
    if seapipe_out and inputs.seapipe_root() is None:
        raise ParameterError("--seapipe-out is for a seapipe project's root folder.")
    _, table, problems = run_extraction(inputs, output, by)
    write_features(table, output, inputs.recipe(), problems, inputs.settings(by=by))
    if seapipe_out:
        write_seapipe_layout(table, seapipe_out, inputs.recipe().cycles)
    journal_path(output).unlink(missing_ok=True)
    rows = "1 row" if len(table) == 1 else f"{len(table)} rows"
    say(f"Wrote {output}: {rows}, {table.shape[1]} columns.")
    if "sleep_wake_source" in table:
        counts = table["sleep_wake_source"].value_counts().items()
        say("Sleep/wake labels: " + "; ".join(f"{name} ({n})" for name, n in counts) + ".")


@with_inputs
def report(
    inputs: Inputs,
    output: Annotated[Path, option("The page to write.", "--output", "-o")] = Path("report.html"),
    before: Annotated[str | None, option("The first of two visits to compare.")] = None,
    after: Annotated[str | None, option("The second of two visits to compare.")] = None,
    group: Annotated[str | None, option("The column of the two arms.")] = None,
    subject: Annotated[str, option("The column of people.")] = "subject",
    visit: Annotated[str, option("The column of visits.")] = "visit",
    title: Annotated[str, option("The page's title.")] = "Sleep report",
) -> None:
    """Write one self-contained HTML page for a cohort or a single recording."""
    from sleeptransform.batch.journal import journal_path
    from sleeptransform.io.write import check_output
    from sleeptransform.report import write_report

    check_output(output, map(Path, inputs.paths or []), [".html"])
    if (before is None) != (after is None) or (group and before is None):
        raise ParameterError("A comparison needs both --before and --after.")
    sources, table, problems = run_extraction(inputs, output)
    design = {"subject": subject, "visit": visit, "before": before, "after": after, "group": group}
    write_report(
        table,
        output,
        recordings=pictured(inputs, sources, table),
        problems=problems,
        compare=None if before is None else design,
        settings=inputs.settings(),
        title=title,
    )
    journal_path(output).unlink(missing_ok=True)
    say(f"Wrote {output}.")


def features() -> None:
    """List the short names that --features takes, each with its first columns."""
    from sleeptransform.standard.extractors import standard_extractors

    for name, extractor in standard_extractors():
        print(f"{name:<20}{list_some(extractor.get_feature_names_out().tolist(), 3)}")


def run_extraction(
    inputs: Inputs, output: Path, by: str | None = None
) -> tuple[list["Source"], "pd.DataFrame", list[Problem]]:
    """The sources, their table and their problems, resuming from beside ``output``."""
    from sleeptransform.batch.journal import journal_path
    from sleeptransform.batch.measuring import Job
    from sleeptransform.batch.outputs import problem_table
    from sleeptransform.batch.running import extract_variants
    from sleeptransform.io.write import check_output, write_table
    from sleeptransform.standard.splitting import no_windows

    job = Job(inputs.read_options(), inputs.recipe(), by=by)
    if inputs.problems:
        check_output(inputs.problems, [])
        if inputs.problems.resolve() == output.resolve():
            raise ParameterError("--problems and --output name one file. Choose another for each.")
    with collect_problems() as problems:
        sources, n_strays = inputs.find([output, *filter(None, [inputs.problems])])
    (result,) = extract_variants(
        sources,
        [job],
        n_strays=n_strays,
        n_jobs=inputs.jobs,
        scheduler=inputs.scheduler,
        journal=journal_path(output),
    )
    problems += result.problems
    report_problems(problems)
    problems = [each.worded(spelt_for_the_shell) for each in problems]
    if result.n_resumed:
        say(f"Resumed: {result.n_resumed} recordings were already finished.")
    if inputs.problems:
        write_table(problem_table(problems), inputs.problems)
    if result.table.empty:
        journal_path(output).unlink(missing_ok=True)
        if by is not None and not all(problem.failed for problem in problems):
            raise no_windows(by)
        raise DataError("No recording gave any of the features, so nothing was written.")
    return sources, result.table, problems


def pictured(inputs: Inputs, sources: list["Source"], table: "pd.DataFrame") -> "pd.DataFrame":
    """The few recordings that a report draws. They are read again, as none were kept."""
    from sleeptransform.batch.measuring import read_prepared
    from sleeptransform.report.page import MAX_PICTURED

    first = [source for source in sources if source.id in table.index[:MAX_PICTURED]]
    with collect_problems():
        return read_prepared(first, inputs.read_options(), inputs.recipe())[0]
