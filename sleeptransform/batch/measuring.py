"""The work on one batch of files, which is done in whichever process gets the batch."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from sleeptransform.batch.journal import Finished
from sleeptransform.batch.recipe import Recipe
from sleeptransform.batch.windows import for_windows, tabulate_windows
from sleeptransform.errors import Problem, collect_problems, list_some, record_name
from sleeptransform.frames import WINDOW_LEVEL, recording_columns
from sleeptransform.io.cohort.assembly import cohort_frame
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.io.cohort.loading import Loaded, load
from sleeptransform.io.options import ReadOptions
from sleeptransform.messages import Message
from sleeptransform.recordings.cell import Cell
from sleeptransform.standard.where_possible import NO_MEMORY

# From a batch's prepared recordings to a small value for each id, which JSON can hold.
Note = Callable[[pd.DataFrame], Mapping[str, Any]]


class Job(NamedTuple):
    """One table to make from the files."""

    options: ReadOptions
    recipe: Recipe
    note: Note | None = None  # Called on each batch. It must be possible to pickle it.
    by: str | None = None  # As for extract_features.

    @property
    def signature(self) -> str:
        """Text that differs between any two jobs that can give different results."""
        # A function's repr holds its address, which differs in each run.
        note = getattr(self.note, "__qualname__", self.note)
        return repr((self.options, self.recipe, note, self.by))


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
    X = _frame(sources, loaded)
    with collect_problems() as noted:
        table, notes = _table_and_notes(job, X)
    source_by_name = source_of | {name: source_of[record] for name, record in _windows_in(table)}
    for problem in dict.fromkeys(noted):
        problems[source_by_name.get(problem.record or "", sources[0].id)].append(problem)
    for record in table.index[table.select_dtypes("float").isna().all(axis=1)]:
        if not problems[source_of[record]]:
            problems[source_of[record]].append(_no_feature(X, record))
    to_retry = {name for name in loaded if _may_succeed_later(loaded[name], problems[name])}
    table = _with_stated_values(table, loaded)
    return Finished(table, problems, strays, source_of, notes, to_retry)


def _no_feature(X: pd.DataFrame, record: str) -> Problem:
    reason = f"No chosen feature applies to its {list_some(recording_columns(X.loc[[record]]))}."
    return Problem(record, Message(reason, kind="no_feature"))


def _may_succeed_later(loaded: Loaded, problems: Sequence[Problem]) -> bool:
    """A file may have been locked, or memory short. Any other failure would only happen again."""
    is_unread = any(problem.failed for problem in loaded.problems)
    return is_unread or any(problem.kind == NO_MEMORY for problem in problems)


def _table_and_notes(job: Job, X: pd.DataFrame) -> tuple[pd.DataFrame, Mapping[str, Any]]:
    """The table has the ids of ``X`` as its index. The number of a window is a column."""
    if job.by is not None:
        table = tabulate_windows(X, job.recipe, job.by)
        return table if table.empty else table.reset_index(WINDOW_LEVEL), {}
    features = job.recipe.estimator()
    if job.note is None:
        return features.tabulate(X), {}
    prepared = features.prepare(X)
    with collect_problems():  # The note is for the caller, and adds nothing to what is said.
        notes = job.note(prepared)
    return features.tabulate(prepared, is_prepared=True), notes


def _windows_in(table: pd.DataFrame) -> list[tuple[str, str]]:
    """The name by which problems speak of each window, with the id of its recording."""
    if WINDOW_LEVEL not in table.columns:
        return []
    return [(record_name(pair), str(pair[0])) for pair in table[WINDOW_LEVEL].items()]


def _with_stated_values(table: pd.DataFrame, loaded: Mapping[str, Loaded]) -> pd.DataFrame:
    """Add what the files state in plain values, such as the sleep time in a report."""
    rows = {record: row for each in loaded.values() for record, row in each.rows.items()}
    values = [
        {name: value for name, value in rows[record].items() if not isinstance(value, Cell)}
        for record in table.index
    ]
    if not any(values):
        return table
    stated = pd.DataFrame(values, table.index)
    if WINDOW_LEVEL in table.columns:
        stated = for_windows(stated)
    return pd.concat([stated.drop(columns=table.columns, errors="ignore"), table], axis=1)
