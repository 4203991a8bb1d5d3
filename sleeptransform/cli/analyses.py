"""The commands that start from a feature table: ``compare``, ``correlate`` and ``model``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sleeptransform.cli.console import say, split
from sleeptransform.cli.inputs import option
from sleeptransform.cli.joining import Sources, as_spelt, person_column
from sleeptransform.errors import ParameterError, warn

if TYPE_CHECKING:
    import pandas as pd

Table = Annotated[
    Path, typer.Argument(metavar="FEATURES", help="A table from extract (CSV or Excel).")
]
Clinical = Annotated[
    list[Path] | None,
    option(
        "A clinical table to join (CSV or Excel). Repeat it for more; tables of different people "
        "are stacked."
    ),
]
Output = Annotated[
    Path | None, option("Write the whole result here: .csv or .xlsx.", "--output", "-o")
]
On = Annotated[
    list[str] | None,
    option(
        "Join on these columns; by default id, or subject and visit. "
        "subject=PID pairs two of different names.",
        metavar="LIST",
    ),
]
Features = Annotated[list[str] | None, option("Only these feature columns.", metavar="LIST")]
Covariates = Annotated[list[str] | None, option("Columns to adjust for.", metavar="LIST")]
Where = Annotated[
    list[str] | None,
    option(
        "Only the rows with one of these values, like visit=baseline or group=a,b.",
        metavar="COLUMN=VALUE",
    ),
]
Sheet = Annotated[
    list[str] | None,
    option("The clinical workbook's sheet; repeat it for more, or give one for each workbook."),
]
Clock = Annotated[list[str] | None, option("Your own columns of times of day.", metavar="LIST")]
Missing = Annotated[
    list[str] | None, option("Values that mean missing, such as 999.", metavar="LIST")
]
Visit = Annotated[str | None, option("The column of visits; by default 'visit'.")]
Subject = Annotated[str | None, option("The column of people; by default 'subject'.")]

_N_SHOWN = 15


def compare(
    table: Table,
    before: Annotated[str, option("The first visit.")],
    after: Annotated[str, option("The second visit.")],
    clinical: Clinical = None,
    group: Annotated[
        str | None, option("The column of two arms, to compare their changes.")
    ] = None,
    reference: Annotated[str | None, option("The arm that is subtracted.")] = None,
    subject: Subject = None,
    visit: Visit = None,
    adjust_baseline: Annotated[
        bool, option("Compare the arms at equal baselines.", "--adjust-baseline")
    ] = False,
    features: Features = None,
    clock: Clock = None,
    missing: Missing = None,
    where: Where = None,
    on: On = None,
    sheet: Sheet = None,
    output: Output = None,
) -> None:
    """Test how each feature changed between two visits."""
    from sleeptransform.io.tables.keys import visit_column
    from sleeptransform.outcomes.stats.compare import compare_visits

    sources = Sources(table, clinical or [], sheet or [], split(on), split(missing), where or [])
    data, columns = sources.load(output, split(features), subject=subject, visit=visit, group=group)
    visit = visit or visit_column(data) or "visit"
    result = compare_visits(
        data,
        subject=subject or person_column(data) or "subject",
        visit=visit,
        before=as_spelt(data, visit, before),
        after=as_spelt(data, visit, after),
        group=group,
        reference=reference,
        adjust_baseline=adjust_baseline,
        features=columns if features else list(dict.fromkeys([*columns, *split(clock)])),
        clock=split(clock),
    )
    typer.echo(f"{after} - {before}" + (f", {result['contrast'].iloc[0]}" if group else ""))
    _show(result.iloc[:, : result.columns.get_loc("q_value") + 1])
    _write(result, output)


def correlate(
    table: Table,
    outcomes: Annotated[list[str], option("The columns to correlate with.", metavar="LIST")],
    clinical: Clinical = None,
    covariates: Covariates = None,
    method: Annotated[
        str, option("The kind of correlation.", metavar="pearson|spearman")
    ] = "pearson",
    level: Annotated[
        str,
        option("Between people, within them, or of changes.", metavar="between|within|change"),
    ] = "between",
    subject: Subject = None,
    visit: Visit = None,
    visits: Annotated[list[str] | None, option("Only these, in order.", metavar="LIST")] = None,
    features: Features = None,
    clock: Clock = None,
    missing: Missing = None,
    where: Where = None,
    on: On = None,
    sheet: Sheet = None,
    output: Output = None,
) -> None:
    """Correlate each feature with clinical scores."""
    from sleeptransform.frames import require_columns
    from sleeptransform.io.tables.keys import visit_column
    from sleeptransform.outcomes.stats import correlation

    others = [*split(outcomes), *split(covariates)]
    sources = Sources(table, clinical or [], sheet or [], split(on), split(missing), where or [])
    data, columns = sources.load(output, split(features), others, subject=subject, visit=visit)
    if not features:
        columns += [name for name in split(clock) if name not in (*columns, *others)]
    visit = visit or visit_column(data)
    needed = [*columns, *others, *filter(None, [visit])]
    require_columns(data, needed, "Check its spelling, or join it with --clinical.")
    result = correlation.correlate(
        data[columns],
        data[split(outcomes)],
        covariates=data[split(covariates)],
        method=method,
        groups=_people(data, subject),
        level=level,
        visit=data[visit] if visit else None,
        visits=[as_spelt(data, visit, each) for each in split(visits)] or None,
        clock=split(clock),
    )
    _show(result.set_index(["feature", "outcome"]))
    _write(result, output)


def model(
    table: Table,
    outcome: Annotated[str, option("The column to predict.")],
    clinical: Clinical = None,
    covariates: Covariates = None,
    subject: Subject = None,
    classify: Annotated[
        bool, option("Take an outcome of numbers as classes.", "--classify")
    ] = False,
    before: Annotated[
        str | None, option("With --after: predict the outcome's change from this visit's features.")
    ] = None,
    after: Annotated[str | None, option("With --before: the visit that the change is to.")] = None,
    visit: Visit = None,
    folds: Annotated[int, option("Cross-validation folds.")] = 5,
    permutations: Annotated[int, option("Shuffles of people for a p value.")] = 0,
    seed: Annotated[int, option("The seed of folds and shuffles.")] = 0,
    jobs: Annotated[int, option("Processes for the shuffles.", "--jobs", "-j")] = 1,
    features: Features = None,
    clock: Clock = None,
    missing: Missing = None,
    where: Where = None,
    on: On = None,
    sheet: Sheet = None,
    output: Annotated[
        Path | None,
        option(
            "Write the scores here; an .xlsx also gets predictions and importances.",
            "--output",
            "-o",
        ),
    ] = None,
) -> None:
    """Predict an outcome from the features, cross-validated with whole people held out."""
    from sleeptransform.io.tables.keys import id_text
    from sleeptransform.outcomes.models.evaluate import evaluate_outcome
    from sleeptransform.outcomes.models.pipeline import make_outcome_model
    from sleeptransform.outcomes.models.table import without_quality
    from sleeptransform.report.findings import describe_model

    if (before is None) != (after is None):
        raise ParameterError("A change needs two visits. Pass both --before and --after.")
    sources = Sources(table, clinical or [], sheet or [], split(on), split(missing), where or [])
    twins = [outcome.removesuffix("_h") + ending for ending in ("_sin", "_cos")]
    data, columns = sources.load(
        output, split(features), [outcome, *twins], subject=subject, visit=visit
    )
    if not features:
        columns = without_quality(columns)
    if before is not None and after is not None:
        data = _with_change(data, outcome, subject, visit, (before, after), split(clock))
        outcome = f"{outcome}_change"
    if classify and outcome in data:
        data[outcome] = data[outcome].map(id_text).astype("category")
    result = evaluate_outcome(
        make_outcome_model(columns, covariates=split(covariates), clock=split(clock)),
        data,
        outcome,
        groups=_people(data, subject),
        cv=folds,
        n_permutations=permutations,
        random_state=seed,
        n_jobs=jobs,
    )
    typer.echo(describe_model(result))
    _show(result.scores.iloc[:, :4])
    _show(result.importances.head(5).to_frame())
    if result.importances_by_extractor is not None:
        _show(result.importances_by_extractor.drop(columns=["se", "n_columns"]).head(5))
    if output:
        result.write(output)
        say(f"Wrote {output}.")


def _with_change(
    data: "pd.DataFrame",
    outcome: str,
    subject: str | None,
    visit: str | None,
    visits: tuple[str, str],
    clock: list[str],
) -> "pd.DataFrame":
    from sleeptransform.io.tables.keys import visit_column
    from sleeptransform.outcomes.stats.change import change_from_baseline

    visit = visit or visit_column(data) or "visit"
    before, after = (as_spelt(data, visit, each) for each in visits)
    subject = subject or person_column(data) or "subject"
    return change_from_baseline(
        data, outcome, subject=subject, visit=visit, before=before, after=after, clock=clock
    )


def _people(data: "pd.DataFrame", subject: str | None) -> "pd.Series":
    from sleeptransform.frames import require_columns
    from sleeptransform.io.tables.keys import find_column
    from sleeptransform.io.vocabulary import ID
    from sleeptransform.outcomes.stats.people import recording_key

    name = subject or person_column(data) or recording_key(data)
    if name is None:
        name = find_column(data, ID) or "subject"
        warn(
            "There is no subject column, so each id is taken for one person. "
            "If not, pass --subject.",
            kind="people_not_named",
        )
    require_columns(data, [name], "Name the column of people with --subject.")
    return data[name]


def _show(result: "pd.DataFrame") -> None:
    if "p_value" in result and len(result) > _N_SHOWN:
        typer.echo(
            f"The {_N_SHOWN} lowest p values of {len(result)}; q allows for testing them all."
        )
        result = result.sort_values("p_value", kind="stable").head(_N_SHOWN)
    typer.echo(result.to_string(float_format="{:.4g}".format))


def _write(result: "pd.DataFrame", output: Path | None) -> None:
    from sleeptransform.io.write import write_table

    if output:
        write_table(result, output)
        say(f"Wrote {output}.")
