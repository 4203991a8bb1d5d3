"""The work on one batch of files, which is done in whichever process gets the batch."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from sleeptransform.batch.journal import Finished
from sleeptransform.batch.recipe import Recipe
from sleeptransform.errors import Problem, collect_problems
from sleeptransform.frames import recording_columns
from sleeptransform.io.cohort.assembly import cohort_frame
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.io.cohort.loading import Loaded, load
from sleeptransform.io.options import ReadOptions
from sleeptransform.messages import Message
from sleeptransform.recordings.cell import Cell

# From a batch's prepared recordings to a small value for each id, which JSON can hold.
Note = Callable[[pd.DataFrame], Mapping[str, Any]]


class Job(NamedTuple):
    """One table to make from the files."""

    options: ReadOptions
    recipe: Recipe
    note: Note | None = None

    @property
    def signature(self) -> str:
        """Text that differs between any two jobs that can give different results."""
        return repr(self._replace(note=None)) + getattr(self.note, "__qualname__", "")


def do_batch(jobs: Sequence[Job], pending: Sequence[Sequence[Source]]) -> list[Finished]:
    """Do each job on its own list of sources. Jobs with the same options share the reading."""
    read: dict[tuple[str, str], Loaded] = {}
    results = []
    for job, sources in zip(jobs, pending, strict=True):
        loaded, options = {}, repr(job.options)
        for source in sources:
            if (options, source.id) not in read:
                read[options, source.id] = load(source, job.options)
            loaded[source.id] = read[options, source.id]
        results.append(_measured(job, sources, loaded))
    return results


def read_prepared(
    sources: Sequence[Source], options: ReadOptions, recipe: Recipe
) -> tuple[pd.DataFrame, dict[str, list[Problem]], list[str]]:
    """The sources as a frame that is ready to measure, with their problems and stray files."""
    loaded = {source.id: load(source, options) for source in sources}
    problems = {source: each.problems for source, each in loaded.items()}
    strays = [name for each in loaded.values() for name in each.strays]
    return recipe.estimator().prepare(_frame(sources, loaded)), problems, strays


def _frame(sources: Sequence[Source], loaded: Mapping[str, Loaded]) -> pd.DataFrame:
    rows = {
        record: {**source.covariates, **row}
        for source in sources
        for record, row in loaded[source.id].rows.items()
    }
    return cohort_frame(rows)


def _measured(job: Job, sources: Sequence[Source], loaded: Mapping[str, Loaded]) -> Finished:
    problems = {source: list(each.problems) for source, each in loaded.items()}
    strays = [name for each in loaded.values() for name in each.strays]
    source_of = {record: source for source, each in loaded.items() for record in each.rows}
    if not source_of:
        return Finished(pd.DataFrame(), problems, strays, source_of)
    X, features = _frame(sources, loaded), job.recipe.estimator()
    with collect_problems() as noted:
        prepared = features.prepare(X)
        table = features.tabulate(prepared, is_prepared=True)
    for problem in dict.fromkeys(noted):
        problems[source_of.get(problem.record or "", sources[0].id)].append(problem)
    for record in table.index[table.select_dtypes("float").isna().all(axis=1)]:
        if not problems[source_of[record]]:
            reason = f"No chosen feature applies to its {recording_columns(X.loc[[record]])}."
            problems[source_of[record]].append(Problem(record, Message(reason, kind="no_feature")))
    with collect_problems():  # The note is for the caller, and adds nothing to what was said.
        notes = job.note(prepared) if job.note else {}
    return Finished(_with_stated_values(table, loaded), problems, strays, source_of, notes)


def _with_stated_values(table: pd.DataFrame, loaded: Mapping[str, Loaded]) -> pd.DataFrame:
    """Add what the files state in plain values, such as the sleep time in a report."""
    rows = {record: row for each in loaded.values() for record, row in each.rows.items()}
    stated = [
        {name: value for name, value in rows[record].items() if not isinstance(value, Cell)}
        for record in table.index
    ]
    if not any(stated):
        return table
    stated_table = pd.DataFrame(stated, table.index).drop(columns=table.columns, errors="ignore")
    return pd.concat([stated_table, table], axis=1)
