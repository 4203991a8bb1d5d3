"""The files that an extraction writes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sleeptransform import __version__
from sleeptransform.batch.extraction import describe_columns
from sleeptransform.batch.recipe import Recipe
from sleeptransform.errors import Problem, SleepTransformError, collect_problems
from sleeptransform.io.cohort.clinical_table import read_table
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.io.write import check_output, write_table
from sleeptransform.standard.dictionary import unit_of

_PROBLEM_COLUMNS = ["id", "severity", "problem"]


def without_outputs(
    sources: list[Source], outputs: Iterable[Path], tables: Sequence[Path]
) -> list[Source]:
    """Leave out an earlier run's output that lies among the inputs; refuse to replace any other."""
    for output in filter(Path.exists, outputs):
        check_output(output, tables, [output.suffix.lower()])
        same = [f for s in sources for f in s.files if f.path.exists() and f.path.samefile(output)]
        if same and (same[0].listed or not _is_our_output(output)):
            check_output(output, [same[0].path])
        if same:
            kept = (replace(s, files=tuple(f for f in s.files if f not in same)) for s in sources)
            sources = [source for source in kept if source.files]
    return sources


def _is_our_output(path: Path) -> bool:
    try:
        with collect_problems():
            columns = read_table(path).columns.tolist()
    except SleepTransformError:
        return False
    n_features = sum(unit_of(name) is not None for name in columns)
    return columns == _PROBLEM_COLUMNS or (
        columns[0] == "id" and 2 * n_features > len(columns) - 2 >= 0
    )


def problem_table(problems: Iterable[Problem]) -> pd.DataFrame:
    """One row for each distinct problem, failures first."""
    rows = [
        (p.record, "failed" if p.failed else "warning", str(p.reason))
        for p in dict.fromkeys(problems)
    ]
    return pd.DataFrame(sorted(rows, key=lambda row: row[1]), columns=_PROBLEM_COLUMNS)


def settings_sheet(settings: Mapping[str, Any]) -> pd.DataFrame:
    """This package's version and the settings, as a sheet for a workbook."""
    used = {"sleeptransform": __version__, **settings}
    return pd.DataFrame({"setting": list(used), "value": map(str, used.values())})


def write_features(
    table: pd.DataFrame,
    path: Path,
    recipe: Recipe,
    problems: Iterable[Problem],
    settings: Mapping[str, Any],
) -> None:
    """Write the table; a workbook also gets the definitions, the problems and the settings."""
    sheets = None
    if path.suffix.lower() == ".xlsx":
        described = describe_columns(recipe)
        sheets = {
            "definitions": described[described.index.isin(table.columns)],
            "problems": problem_table(problems),
            "settings": settings_sheet(settings),
        }
    write_table(table, path, sheets=sheets)


def write_seapipe_layout(table: pd.DataFrame, folder: Path, cycles: Sequence[int]) -> None:
    """One file for each subject and session, and one data set for each session.

    With ``cycles``, the files hold those cycles' columns and are named after them.
    """
    name = "macro"
    if cycles:
        name += "_cycle" + "-".join(map(str, cycles))
        table = table.filter(regex=r"^(subject|visit)$|_cycle\d+$")
    for visit, session in table.groupby("visit"):
        write_table(session, folder / "datasets" / f"{visit}_{name}.csv")
        for subject, row in session.groupby("subject"):
            write_table(row, folder / "macro" / subject / visit / f"{subject}_{visit}_{name}.csv")
