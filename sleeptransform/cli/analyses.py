"""The commands that start from a feature table: ``compare``, ``correlate`` and ``model``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sleeptransform.cli.console import say, split
from sleeptransform.cli.inputs import option
from sleeptransform.errors import DataError, ParameterError

if TYPE_CHECKING:
    import pandas as pd

Table = Annotated[
    Path, typer.Argument(metavar="FEATURES", help="A table from extract (CSV or Excel).")
]
Clinical = Annotated[Path | None, option("A clinical table to join (CSV or Excel).")]
Output = Annotated[
    Path | None, option("Write the whole result here: .csv or .xlsx.", "--output", "-o")
]
On = Annotated[
    list[str] | None,
    option("Join on these columns; by default id, or subject and visit.", metavar="LIST"),
]
Features = Annotated[list[str] | None, option("Only these feature columns.", metavar="LIST")]
Covariates = Annotated[list[str] | None, option("Columns to adjust for.", metavar="LIST")]
Where = Annotated[
    list[str] | None,
    option("Only the rows with this value, like visit=baseline.", metavar="COLUMN=VALUE"),
]
Sheet = Annotated[str | None, option("The clinical workbook's sheet.")]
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
    visit: Annotated[str, option("The column of visits.")] = "visit",
    features: Features = None,
    where: Where = None,
    on: On = None,
    sheet: Sheet = None,
    output: Output = None,
) -> None:
    """Test how each feature changed between two visits."""
    from sleeptransform.outcomes.compare import compare_visits

    data, columns = _load(
        table, clinical, sheet, on, where, features, output, [subject, visit, group]
    )
    result = compare_visits(
        data,
        subject=subject or "subject",
        visit=visit,
        before=before,
        after=after,
        group=group,
        reference=reference,
        features=columns,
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
    subject: Subject = None,
    features: Features = None,
    where: Where = None,
    on: On = None,
    sheet: Sheet = None,
    output: Output = None,
) -> None:
    """Correlate each feature with clinical scores."""
    from sleeptransform.frames import require_columns
    from sleeptransform.outcomes import correlation

    others = [*split(outcomes), *split(covariates)]
    data, columns = _load(table, clinical, sheet, on, where, features, output, [subject], others)
    require_columns(data, [*columns, *others], "Check its spelling, or join it with --clinical.")
    result = correlation.correlate(
        data[columns],
        data[split(outcomes)],
        covariates=data[split(covariates)],
        method=method,
        groups=_people(data, subject),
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
    folds: Annotated[int, option("Cross-validation folds.")] = 5,
    permutations: Annotated[int, option("Shuffles of people for a p value.")] = 0,
    seed: Annotated[int, option("The seed of folds and shuffles.")] = 0,
    jobs: Annotated[int, option("Processes for the shuffles.", "--jobs", "-j")] = 1,
    features: Features = None,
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
    from sleeptransform.io.cohort.covariates import id_text
    from sleeptransform.outcomes.evaluate import evaluate_outcome
    from sleeptransform.outcomes.model import make_outcome_model
    from sleeptransform.report.findings import describe_model

    data, columns = _load(table, clinical, sheet, on, where, features, output, [subject], [outcome])
    if classify and outcome in data:
        data[outcome] = data[outcome].map(id_text)
    result = evaluate_outcome(
        make_outcome_model(columns, covariates=split(covariates)),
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
    if output:
        result.write(output)
        say(f"Wrote {output}.")


def _load(
    table: Path,
    clinical: Path | None,
    sheet: str | None,
    on: list[str] | None,
    where: list[str] | None,
    features: list[str] | None,
    output: Path | None,
    keys: list[str | None],
    others: list[str] | None = None,
) -> tuple["pd.DataFrame", list[str]]:
    """The joined and selected rows, and the feature columns to analyse."""
    from sleeptransform.errors import some
    from sleeptransform.frames import require_columns
    from sleeptransform.io.cohort.clinical_table import read_table
    from sleeptransform.io.cohort.covariates import id_text
    from sleeptransform.io.write import check_output
    from sleeptransform.outcomes.tables import feature_columns, join_clinical

    if output:
        check_output(output, filter(None, [table, clinical]))
    text = (*filter(None, keys), *split(on))
    data = read_table(table, text=text)
    columns = split(features) or feature_columns(data, others or ())
    if clinical:
        data = join_clinical(data, read_table(clinical, text=text, sheet=sheet), split(on))
    for condition in where or []:
        name, equals, value = condition.partition("=")
        if not equals:
            raise ParameterError(f"--where takes COLUMN=VALUE, not {condition!r}.")
        require_columns(data, [name], "Check --where.")
        values = data[name].map(id_text)
        if not (values == value).any():
            raise DataError(
                f"No row has {condition}. Choose from {some(values.dropna().unique().tolist())}."
            )
        data = data[values == value]
    return data.set_index("id", drop=False) if "id" in data and data[
        "id"
    ].is_unique else data, columns


def _people(data: "pd.DataFrame", subject: str | None) -> "pd.Series":
    from sleeptransform.errors import warn
    from sleeptransform.frames import require_columns
    from sleeptransform.io.cohort.covariates import find_column
    from sleeptransform.io.vocabulary import ID, SUBJECT

    name = subject or find_column(data, SUBJECT)
    if name is None:
        name = find_column(data, ID) or "subject"
        warn(
            "There is no subject column, so each id is taken for one person. If not, pass "
            "--subject."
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
