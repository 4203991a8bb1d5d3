"""From files to feature tables in batches: in this process, on several cores, or on Dask."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.batch.cluster import on_cluster
from sleeptransform.batch.extraction import finished_table
from sleeptransform.batch.journal import Finished, append_to_journal, fingerprint, read_journal
from sleeptransform.batch.measuring import Job, do_batch
from sleeptransform.batch.windows import WINDOW_COLUMNS, for_windows, with_losses_said_once
from sleeptransform.errors import Problem, collect_problems
from sleeptransform.io.cohort.assembly import cohort_frame
from sleeptransform.io.cohort.grouping import Source, report_strays
from sleeptransform.io.cohort.workers import in_order
from sleeptransform.parameters import N_JOBS
from sleeptransform.progress import with_progress
from sleeptransform.standard.origins import ORIGIN_COLUMNS

_BATCH_SOURCES = 64
_BATCH_BYTES = 4_000_000
_GZIP_RATIO = 10


class Extraction(NamedTuple):
    """A table, all its problems, and how many recordings were taken from the resume file."""

    table: pd.DataFrame
    problems: list[Problem]
    n_resumed: int
    notes: Mapping[str, Any] = {}  # What the job's note gave, by id.


def extract_variants(
    sources: Sequence[Source],
    jobs: Sequence[Job],
    *,
    n_strays: int = 0,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    journal: Path | None = None,
) -> list[Extraction]:
    """Make one table for each job.

    A file is read once for each distinct set of options. Each process holds only one batch of
    recordings at a time. One ``journal`` serves all the tables.
    """
    N_JOBS.check("n_jobs", n_jobs)
    sources = [_with_absolute_paths(source) for source in sources]
    runs = [_Run(job, sources, journal) for job in jobs]
    unfinished = [source for source in sources if any(run.lacks(source) for run in runs)]
    batches = [[list(filter(run.lacks, batch)) for run in runs] for batch in _batches(unfinished)]
    work = partial(do_batch, jobs)
    if scheduler:
        results: Iterable[list[Finished]] = on_cluster(work, batches, scheduler)
    else:
        results = in_order(work, batches, n_jobs, batch_size=1)
    for of_each_job in with_progress(results, len(batches), "Batches of files"):
        for run, finished in zip(runs, of_each_job, strict=True):
            run.add(finished)
    return [run.extraction(n_strays) for run in runs]


class _Run:
    """What one job has given so far, in this run and in an earlier one that was killed."""

    def __init__(self, job: Job, sources: Sequence[Source], journal: Path | None) -> None:
        self.job, self.sources, self.journal = job, sources, journal
        self.keys: dict[str, str] = {}
        self.done: list[Finished] = []
        if journal:
            signature = job.signature
            self.keys = {source.id: fingerprint(source, signature) for source in sources}
            self.done = list(read_journal(journal, self.keys))
        self.resumed = {source for each in self.done for source in each.problems}
        self.n_resumed = sum(len(each.source_of) for each in self.done)

    def lacks(self, source: Source) -> bool:
        return source.id not in self.resumed

    def add(self, finished: Finished) -> None:
        self.done.append(finished)
        if self.journal and len(finished.table):
            append_to_journal(self.journal, finished, self.keys)

    def extraction(self, n_strays: int) -> Extraction:
        by_source = {name: listed for each in self.done for name, listed in each.problems.items()}
        notes = {record: note for each in self.done for record, note in each.notes.items()}
        with collect_problems() as problems:
            report_strays(n_strays, sorted(name for each in self.done for name in each.strays))
            table = self._table()
        problems += [problem for source in self.sources for problem in by_source[source.id]]
        if self.job.by is not None:
            problems = with_losses_said_once(problems, table)
        return Extraction(table, problems, self.n_resumed, notes)

    def _table(self) -> pd.DataFrame:
        """The batches as one table, in the order of the sources, beside the covariates."""
        if not any(len(each.table) for each in self.done):
            return pd.DataFrame()
        table = pd.concat([each.table for each in self.done if len(each.table)])
        source_of = {name: source for each in self.done for name, source in each.source_of.items()}
        self.done.clear()  # To free the memory.
        position = {source.id: at for at, source in enumerate(self.sources)}
        positions = np.array([position[source_of[record]] for record in table.index])
        table = table.iloc[np.argsort(positions, kind="stable")].rename_axis("id")
        covariates = cohort_frame(
            {name: dict(self.sources[position[source_of[name]]].covariates) for name in table.index}
        ).reindex(table.index)
        known = [*ORIGIN_COLUMNS, *self.job.recipe.estimator().get_feature_names_out()]
        if self.job.by is not None:
            covariates, known = for_windows(covariates), [*WINDOW_COLUMNS, *known]
            # A resumed batch does not know the type of a column that is empty in it.
            table = table.assign(**table.filter(WINDOW_COLUMNS).infer_objects())
        measured = [name for name in known if name in table]
        for name in table.columns.difference(measured):  # A file's own word comes first.
            stated = table[name]
            if name in covariates:
                stated = stated.where(stated.notna(), covariates.pop(name))
            covariates[name] = stated
        return finished_table(covariates, table[measured], self.job.recipe)


def _with_absolute_paths(source: Source) -> Source:
    """Workers may have another working folder."""
    files = tuple(replace(file, path=file.path.absolute()) for file in source.files)
    return replace(source, files=files)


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
