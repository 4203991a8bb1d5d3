"""The ``study`` command."""

from pathlib import Path
from typing import Annotated

import typer

from sleeptransform.cli.console import say
from sleeptransform.cli.inputs import option
from sleeptransform.study.wording import in_plan_terms


def study(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="The study's plan, a TOML file.")],
    output: Annotated[Path, option("The folder to write.", "--output", "-o")] = Path("results"),
    jobs: Annotated[
        int | None, option("Processes to use; -1 for all cores.", "--jobs", "-j")
    ] = None,
) -> None:
    """Run a study's plan: extract, assemble, analyse and report.

    Writes table.csv, results.xlsx and report.html. The plan is checked before any recording is
    read. A killed run resumes, and a changed analysis does not extract the features again.
    """
    from sleeptransform.report.study_page import main_sentences
    from sleeptransform.study.running import OUTPUTS, run_study

    results = run_study(plan, output, n_jobs=jobs)
    if results.n_resumed:
        say(f"Resumed: {results.n_resumed} recordings were already finished.")
    for sentence in main_sentences(results):
        typer.echo(sentence)
    n_people = results.table["subject"].nunique()
    say(f"Wrote {', '.join(OUTPUTS)} in {output}: {n_people} people, {len(results.table)} visits.")


study.in_own_terms = in_plan_terms  # type: ignore[attr-defined]
