"""The rows of many sources as a cohort frame."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, Problem, collect_problems, report
from sleeptransform.frames import cell_series
from sleeptransform.io.cohort.covariates import Tables, join_table
from sleeptransform.io.cohort.grouping import Source, report_strays
from sleeptransform.io.cohort.loading import load
from sleeptransform.io.cohort.workers import in_order
from sleeptransform.io.options import ReadOptions
from sleeptransform.messages import argument
from sleeptransform.parameters import N_JOBS, one_of
from sleeptransform.progress import with_progress
from sleeptransform.recordings.cell import Cell


class _Problems(tuple[Problem, ...]):
    """pandas deep-copies ``attrs`` in every operation, which a long list would make slow."""

    def __deepcopy__(self, memo: object) -> "_Problems":
        return self


def read_sources(
    find: Callable[[], tuple[list[Source], int]],
    table: Tables,
    options: ReadOptions,
    *,
    errors: str,
    n_jobs: int | None,
    progress: bool | None,
) -> pd.DataFrame:
    """The cohort frame. ``find`` gives the sources and the number of stray files."""
    with collect_problems() as problems:
        sources, n_strays = find()
        sources = join_table(sources, table, options)
    one_of("raise", "skip").check("errors", errors)
    N_JOBS.check("n_jobs", n_jobs)
    strays: list[str] = []
    rows: dict[str, dict[str, Any]] = {}
    results = in_order(partial(load, options=options), sources, n_jobs)
    results = with_progress(results, len(sources), "Reading", progress)
    for source, loaded in zip(sources, results, strict=True):
        problems += loaded.problems
        strays += loaded.strays
        failures = [problem for problem in loaded.problems if problem.failed]
        if failures and errors == "raise":
            error = DataError(failures[0].reason)
            error.record = failures[0].record
            error.add_note(
                "Pass "
                + argument("errors", "skip")
                + " to read the other files and list the failures."
            )
            raise error
        rows |= {record: {**source.covariates, **row} for record, row in loaded.rows.items()}
    with collect_problems() as noted:
        report_strays(n_strays, strays)
    report(problems + noted)
    if not rows and not any(problem.failed for problem in problems):
        raise DataError("No recordings were found. Check the path, and the list of file formats.")
    frame = cohort_frame(rows)
    frame.attrs["problems"] = _Problems(problems + noted)
    return frame


def cohort_frame(rows: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """Rows as a frame: covariates first, then recordings, with None for one that a row lacks."""
    index = pd.Index(list(rows), name="id")
    columns, recordings = {}, {}
    for name in dict.fromkeys(name for row in rows.values() for name in row):
        values = [row.get(name) for row in rows.values()]
        if any(isinstance(value, Cell) for value in values):
            recordings[name] = cell_series(
                (v if isinstance(v, Cell) else None for v in values), index
            )
        else:
            columns[name] = pd.Series([np.nan if v is None else v for v in values], index)
    return pd.DataFrame(columns | recordings, index=index)
