"""The ``demo`` command: a simulated study, taken through the ordinary readers and analyses."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sleeptransform.cli.inputs import option
from sleeptransform.errors import ParameterError, collect_problems

if TYPE_CHECKING:
    from sleeptransform.report.results import StudyResults

_MARKER, _PLAN = "README.txt", "study.toml"
_NOTICE = (
    "SIMULATED DATA, written by `sleeptransform demo`. Every value is random and any effect is "
    "planted.\nNothing here is a finding about Lecanemab or any other treatment.\n"
)
_DESIGN: dict[str, Any] = {
    "subject": "subject",
    "visit": "visit",
    "before": "baseline",
    "after": "followup",
    "group": "group",
}
_COVARIATES = ["age", "sex"]
_NEXT = """
To do the same with your own files, copy study.toml and put your names in it:

  cd "{folder}"
  sleeptransform study study.toml -o results

Or take the steps one by one:

  sleeptransform extract recordings --table clinical.csv --id-pattern "{pattern}" --counts actigraph -o features.csv
  sleeptransform compare features.csv --before baseline --after followup --group group
  sleeptransform correlate features.csv --outcomes mmse,cdr_sb --covariates age,sex --where visit=baseline
  sleeptransform model features.csv --outcome mmse --covariates age,sex
  sleeptransform report recordings --table clinical.csv --id-pattern "{pattern}" --counts actigraph --before baseline --after followup --group group
"""  # noqa: E501


def demo(
    output: Annotated[Path, option("The folder to write.", "--output", "-o")] = Path("demo"),
    effect: Annotated[float, option("The planted effect on sleep regularity, from 0 to 1.")] = 0.6,
    subjects: Annotated[int, typer.Option(help="The number of people.", min=8)] = 30,
    seed: Annotated[int, option("The seed.")] = 0,
) -> None:
    """Simulate a small study, analyse it, and write a report. Needs no network."""
    from sleeptransform.datasets.export import ID_PATTERN, PLAN, write_cohort
    from sleeptransform.datasets.simulation import simulate_cohort
    from sleeptransform.parallel import one_blas_thread
    from sleeptransform.report.study_page import main_sentences
    from sleeptransform.study.running import run_study

    cohort = simulate_cohort(subjects, effect=effect, n_visits=3, dropout=0.15, random_state=seed)
    _claim(output)
    typer.echo(f"{_NOTICE}\nWriting {subjects} people's files, and running the study's plan...")
    write_cohort(cohort, output)
    made = f"# It was simulated with a planted effect of {effect:g} and the seed {seed}.\n"
    (output / _PLAN).write_text(PLAN + "\n" + made, encoding="utf-8")
    results = run_study(output / _PLAN, output)
    with one_blas_thread():
        _write_single_tables(results, output)
    typer.echo(f"\nPlanted effect: {effect:g}. In the simulated data,")
    for sentence in main_sentences(results):
        typer.echo(f"  {sentence}")
    typer.echo(f"\nOpen {output / 'report.html'}; the tables are beside it.")
    typer.echo(_NEXT.format(folder=output, pattern=ID_PATTERN))


def _write_single_tables(results: "StudyResults", folder: Path) -> None:
    """What ``extract``, ``compare``, ``correlate`` and ``model`` give on the same study."""
    from sleeptransform.io.write import write_table
    from sleeptransform.outcomes.columns import feature_columns
    from sleeptransform.outcomes.stats.compare import compare_visits
    from sleeptransform.outcomes.stats.correlation import correlate

    table = results.table.set_index("recording").rename_axis("id")
    write_table(table, folder / "features.csv")
    features, baseline = feature_columns(table), table[table["visit"] == "baseline"]
    with collect_problems():  # The study has already given these warnings.
        tables = {
            "comparison": compare_visits(table, **_DESIGN, features=features),
            "correlations": correlate(
                baseline[features], baseline[["mmse", "cdr_sb"]], covariates=baseline[_COVARIATES]
            ),
        }
    if model := results.models.get("mmse"):
        tables |= {"model": model.scores, "predictions": model.details}
    for name, result in tables.items():
        write_table(result.assign(simulated=True), folder / f"{name}.csv")


def _claim(folder: Path) -> None:
    """Mark the folder as the demo's. Refuse it if that would write over a user's files."""
    marker = folder / _MARKER
    is_ours = marker.is_file() and marker.read_bytes().startswith(_NOTICE[:40].encode())
    names = (
        _MARKER,
        _PLAN,
        "table.csv",
        "results.xlsx",
        "recordings",
        "report.html",
        "clinical.csv",
        "features.csv",
        "comparison.csv",
        "correlations.csv",
        "model.csv",
        "predictions.csv",
    )
    if not is_ours and (taken := [name for name in names if (folder / name).exists()]):
        raise ParameterError(f"The demo would write over {folder / taken[0]}. Choose a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    marker.write_text(_NOTICE)
    for ending in ("psg.edf", "oximetry.edf", "wrist.csv"):
        for earlier in folder.glob(f"recordings/SIM[0-9]*_{ending}"):
            earlier.unlink()
