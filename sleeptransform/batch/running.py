"""From files to the feature table in batches: in this process, on several cores, or on Dask."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sleeptransform.batch.extraction import finished_table
from sleeptransform.batch.journal import Finished, append_to_journal, fingerprint, read_journal
from sleeptransform.batch.recipe import Recipe
from sleeptransform.errors import DataError, Problem, collect_problems
from sleeptransform.frames import recording_columns
from sleeptransform.io.cohort.assembly import cohort_frame
from sleeptransform.io.cohort.grouping import Source, report_strays
from sleeptransform.io.cohort.loading import Loaded, load
from sleeptransform.io.cohort.workers import in_order, with_progress
from sleeptransform.io.options import ReadOptions
from sleeptransform.parameters import N_JOBS
from sleeptransform.recordings.cell import Cell
from sleeptransform.standard.origins import ORIGIN_COLUMNS

_BATCH_SOURCES = 64
_BATCH_BYTES = 4_000_000
_GZIP_RATIO = 10


class Extraction(NamedTuple):
    """The table, all problems, and how many rows were taken from the resume file."""

    table: pd.DataFrame
    problems: list[Problem]
    n_resumed: int


def extract_sources(
    sources: Sequence[Source],
    options: ReadOptions,
    recipe: Recipe,
    *,
    n_strays: int = 0,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    journal: Path | None = None,
) -> Extraction:
    """Read and measure the sources. Only one batch of recordings a process is ever in memory."""
    N_JOBS.check("n_jobs", n_jobs)
    # Workers may have another working folder.
    sources = [
        replace(source, files=tuple(replace(f, path=f.path.absolute()) for f in source.files))
        for source in sources
    ]
    settings = repr((options, recipe))
    keys = {source.id: fingerprint(source, settings) for source in sources} if journal else {}
    done = list(read_journal(journal, keys)) if journal else []
    resumed = {record for each in done for record in each.table.index}
    batches = list(_batches(source for source in sources if source.id not in resumed))
    work = partial(extract_batch, options=options, recipe=recipe)
    results = (
        _on_cluster(work, batches, scheduler)
        if scheduler
        else in_order(work, batches, n_jobs, batch_size=1)
    )
    for finished in with_progress(results, len(batches), None):
        done.append(finished)
        if journal:
            append_to_journal(journal, finished, keys)

    by_id = {record: listed for each in done for record, listed in each.problems.items()}
    with collect_problems() as problems:
        report_strays(n_strays, sorted(name for each in done for name in each.strays))
        table = _assembled(done, sources, recipe)
    problems += [problem for source in sources for problem in by_id[source.id]]
    return Extraction(table, problems, len(resumed))


def read_prepared(
    sources: Sequence[Source], options: ReadOptions, recipe: Recipe
) -> tuple[pd.DataFrame, dict[str, list[Problem]], list[str]]:
    """The sources as a frame that is ready to measure, with their problems and stray files."""
    X, loaded = _read(sources, options)
    problems = {record: each.problems for record, each in loaded.items()}
    strays = [name for each in loaded.values() for name in each.strays]
    return recipe.estimator().prepare(X), problems, strays


def _read(
    sources: Sequence[Source], options: ReadOptions
) -> tuple[pd.DataFrame, dict[str, Loaded]]:
    loaded = {source.id: load(source, options) for source in sources}
    rows = {
        record: {**source.covariates, **row}
        for source in sources
        for record, row in loaded[source.id].rows.items()
    }
    return cohort_frame(rows), loaded


def extract_batch(sources: Sequence[Source], options: ReadOptions, recipe: Recipe) -> Finished:
    with collect_problems() as noted:
        X, loaded = _read(sources, options)
        table = recipe.estimator().tabulate(X)
    problems = {source: each.problems for source, each in loaded.items()}
    source_of = {record: source for source, each in loaded.items() for record in each.rows}
    for problem in noted:
        problems[source_of.get(problem.record or "", sources[0].id)].append(problem)
    for record in X.index[table.select_dtypes("float").isna().all(axis=1)]:
        if not (listed := problems[source_of[record]]):
            held = recording_columns(X.loc[[record]])
            listed.append(Problem(record, f"No chosen feature applies to its {held}."))
    # What the files state in plain values, such as a report's sleep time, goes into the table.
    stated = {
        record: {name: value for name, value in row.items() if not isinstance(value, Cell)}
        for each in loaded.values()
        for record, row in each.rows.items()
    }
    stated_table = pd.DataFrame(list(stated.values()), X.index)
    table = pd.concat([stated_table.drop(columns=table.columns, errors="ignore"), table], axis=1)
    strays = [name for each in loaded.values() for name in each.strays]
    return Finished(table, problems, strays, source_of)


def _batches(sources: Iterable[Source]) -> Iterator[list[Source]]:
    batch, size = [], 0
    for source in sources:
        batch.append(source)
        for path in (file.path for file in source.files if file.path.is_file()):
            size += path.stat().st_size * (_GZIP_RATIO if path.suffix == ".gz" else 1)
        if len(batch) == _BATCH_SOURCES or size > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


_Work = Callable[[list[Source]], Finished]


def _on_cluster(work: _Work, batches: list[list[Source]], scheduler: str) -> Iterator[Finished]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise DataError("A scheduler needs Dask. Install sleeptransform's 'dask' extra.") from None
    try:
        client = Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError):
        raise DataError(f"No Dask scheduler answers at {scheduler}. Check the address.") from None
    with client:
        # The scheduler hands a lost worker's batches to another. Tasks hold paths, not data.
        pending = as_completed(
            [client.submit(partial(work, b), pure=False) for b in batches], loop=client.loop
        )
        for future in pending:
            try:
                yield future.result()
            except KilledWorker:
                raise DataError(
                    "One batch ended several workers in turn. Give them more memory, and run again."
                ) from None


def _assembled(done: list[Finished], sources: Sequence[Source], recipe: Recipe) -> pd.DataFrame:
    tables = [each.table for each in done if len(each.table)]
    if not tables:
        return pd.DataFrame()
    table = pd.concat(tables)
    rows_of: dict[str, list[str]] = {}
    for record, source in (pair for each in done for pair in each.source_of.items()):
        rows_of.setdefault(source, []).append(record)
    done.clear()
    del tables
    covariates = cohort_frame(
        {r: dict(s.covariates) for s in sources for r in rows_of.get(s.id, ())}
    )
    order = [
        name
        for name in (*ORIGIN_COLUMNS, *recipe.estimator().get_feature_names_out())
        if name in table
    ]
    for name in table.columns.difference(order):
        stated = table[name].reindex(covariates.index)
        covariates[name] = (
            stated.where(stated.notna(), covariates.pop(name)) if name in covariates else stated
        )
    return finished_table(covariates, table[order], recipe)
