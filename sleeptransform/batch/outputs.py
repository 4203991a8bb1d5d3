"""The files that an extraction writes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import contains
from pathlib import Path
from typing import Any

import pandas as pd

from sleeptransform import __version__
from sleeptransform.batch.extraction import describe_columns
from sleeptransform.batch.recipe import Recipe
from sleeptransform.batch.windows import WINDOW_COLUMNS
from sleeptransform.errors import Problem, SleepTransformError, collect_problems
from sleeptransform.io.cohort.clinical_table import read_table
from sleeptransform.io.cohort.grouping import Source, SourceFile
from sleeptransform.io.write import check_output, write_table
from sleeptransform.standard.dictionary import unit_of

_PROBLEM_COLUMNS = ["id", "severity", "problem"]


def without_outputs(
    sources: list[Source], outputs: Iterable[Path], tables: Sequence[Path]
) -> list[Source]:
    """Leave out an earlier run's output that lies among the inputs; refuse to replace any other."""
    for output in filter(Path.exists, outputs):
        check_output(output, tables, [output.suffix.lower()])
        files = (file for source in sources for file in source.files)
        same = [file for file in files if file.path.exists() and file.path.samefile(output)]
        if not same:
            continue
        if same[0].listed or not _is_our_output(output):
            check_output(output, [same[0].path])
        sources = without_files(sources, partial(contains, same))
    return sources


def without_files(
    sources: Sequence[Source], unwanted: Callable[[SourceFile], bool]
) -> list[Source]:
    """The sources without some files. A source that has no file left is dropped."""
    kept = []
    for source in sources:
        if files := tuple(file for file in source.files if not unwanted(file)):
            kept.append(replace(source, files=files))
    return kept


def _is_our_output(path: Path) -> bool:
    """Whether a file is a table of problems, or one of ids and mostly features."""
    try:
        with collect_problems():
            columns = read_table(path).columns.tolist()
    except SleepTransformError:
        return False
    if columns == _PROBLEM_COLUMNS:
        return True
    others = [name for name in columns[1:] if name not in WINDOW_COLUMNS]
    n_features = sum(unit_of(name) is not None for name in others)
    return columns[0] == "id" and n_features > 0 and n_features >= len(others) / 2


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
