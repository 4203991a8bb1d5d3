"""From files to the feature table in batches: in this process, on several cores, or on Dask."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sleeptransform.batch.extraction import describe_columns, finished_table
from sleeptransform.batch.journal import Finished, append_to_journal, fingerprint, read_journal
from sleeptransform.batch.recipe import Recipe
from sleeptransform.errors import DataError, Problem, about, collect_problems, warn
from sleeptransform.features.sleep_time import REPORTED
from sleeptransform.frames import has, recording_columns
from sleeptransform.io.cohort.assembly import cohort_frame, load
from sleeptransform.io.cohort.grouping import Source, report_strays
from sleeptransform.io.cohort.workers import in_order, with_progress
from sleeptransform.io.options import ReadOptions
from sleeptransform.parameters import N_JOBS
from sleeptransform.standard.origins import SCALE_COLUMN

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
    X, problems, strays = _read(sources, options)
    return recipe.estimator().prepare(X), problems, strays


def _read(
    sources: Sequence[Source], options: ReadOptions
) -> tuple[pd.DataFrame, dict[str, list[Problem]], list[str]]:
    loaded = {source.id: load(source, options) for source in sources}
    X = cohort_frame(
        {
            s.id: {**s.covariates, **loaded[s.id].recording}
            for s in sources
            if loaded[s.id].recording
        }
    )
    problems = {record: each.problems for record, each in loaded.items()}
    return X, problems, [name for each in loaded.values() for name in each.strays]


def extract_batch(sources: Sequence[Source], options: ReadOptions, recipe: Recipe) -> Finished:
    with collect_problems() as noted:
        X, problems, strays = _read(sources, options)
        table = recipe.estimator().tabulate(X)
        features = table.select_dtypes("float")
        for record in X.index[features.isna().all(axis=1)]:
            if not any(p.record == record for p in noted) and not problems[record]:
                with about(record):
                    held = recording_columns(X.loc[[record]])
                    warn(f"No chosen feature applies to its {held}.")
    for problem in noted:
        problems.get(problem.record or "", problems[sources[0].id]).append(problem)
    if has(X, REPORTED).any():
        table = pd.concat([X[REPORTED], table], axis=1)
    return Finished(table, problems, strays)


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
    features = pd.concat(tables)
    done.clear()
    del tables
    present = set(features.index)
    covariates = cohort_frame(
        {
            s.id: {k: v for k, v in s.covariates.items() if k != REPORTED}
            for s in sources
            if s.id in present
        }
    )
    order = [name for name in (*describe_columns(recipe).index, SCALE_COLUMN) if name in features]
    return finished_table(covariates, features[order], recipe)
