"""Reading the files of each source into one row, and the rows into a cohort frame."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import (
    DataError,
    Problem,
    SleepTransformError,
    about,
    collect_problems,
    report,
    warn,
)
from sleeptransform.frames import cell_series
from sleeptransform.io.cohort.covariates import join_table, with_lights
from sleeptransform.io.cohort.grouping import (
    RECORDING_SUFFIXES,
    Source,
    SourceFile,
    plain_name,
    report_strays,
    stem_of,
)
from sleeptransform.io.cohort.workers import in_order, with_progress
from sleeptransform.io.options import NotARecording, Prose, ReadOptions, Recording, Unrecognised
from sleeptransform.io.read import AnyPath, read_file
from sleeptransform.parameters import N_JOBS, one_of
from sleeptransform.recordings import Events
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.clock import offset_between

_WHAT = {"spo2": "SpO2 trace", "events": "event list", "report_tst_min": "sleep time report"}


class Loaded(NamedTuple):
    """A source's recordings, what was wrong, and the files that were no recording."""

    recording: Recording
    problems: list[Problem]
    strays: list[str]


class _Problems(tuple[Problem, ...]):
    """pandas deep-copies ``attrs`` in every operation, which a long list would make slow."""

    def __deepcopy__(self, memo: object) -> "_Problems":
        return self


def load(source: Source, options: ReadOptions) -> Loaded:
    """Read a source. A bad file is listed as a failure and costs only what it would have given."""
    found: dict[str, list[tuple[SourceFile, Any]]] = {}
    problems: list[Problem] = []
    strays = []
    for file in source.files:
        with collect_problems() as noted:
            try:
                with about(file.name):
                    for column, cell in _read(file, options).items():
                        found.setdefault(column, []).append((file, cell))
            except SleepTransformError as error:
                if _is_stray(file, error):
                    strays.append(plain_name(file.path))
                    continue
                noted.append(Problem(file.name, error.reason, failed=True))
        problems += [each._replace(reason=_without_name(each.reason, file)) for each in noted]

    recording = {}
    with collect_problems() as noted, about(source.id):
        for column, given in found.items():
            try:
                recording[column] = _one_of_several(column, given)
                if column == "hypnogram":
                    recording[column] = with_lights(recording[column], source.covariates)
            except SleepTransformError as error:
                recording.pop(column, None)
                noted.append(Problem(source.id, error.reason, failed=True))
    for column in source.needs:
        given_by_file = any(file.gives == column for file in source.files)
        if not given_by_file and pd.isna(source.covariates.get(column)):
            reason = f"The {_WHAT[column]} is missing. Add a file with this PSG number."
            noted.append(Problem(source.id, reason, failed=True))
    return Loaded(recording, list(dict.fromkeys(problems + noted)), strays)


def read_sources(
    find: Callable[[], tuple[list[Source], int]],
    table: AnyPath | pd.DataFrame | None,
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
    strays, rows = [], {}
    results = in_order(partial(load, options=options), sources, n_jobs)
    for source, loaded in zip(sources, with_progress(results, len(sources), progress), strict=True):
        problems += loaded.problems
        strays += loaded.strays
        if errors == "raise" and (failure := next((p for p in loaded.problems if p.failed), None)):
            error = DataError(failure.reason)
            error.record = failure.record
            error.add_note("Pass errors='skip' to read the other files and list the failures.")
            raise error
        if loaded.recording:
            rows[source.id] = {**source.covariates, **loaded.recording}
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


def _read(file: SourceFile, options: ReadOptions) -> Recording:
    if file.fault and file.gives:
        raise DataError(file.fault)
    channel = "spo2" if file.gives == "spo2" else options.channel
    recording = read_file(file.path, replace(options, channel=channel))
    if file.fault:
        raise DataError(file.fault)
    if file.gives and file.gives not in recording:
        raise DataError(f"The file holds no {_WHAT.get(file.gives, file.gives)}. Export it again.")
    return recording


def _is_stray(file: SourceFile, error: SleepTransformError) -> bool:
    if file.listed or file.gives:
        return False
    suffix = Path(plain_name(file.path)).suffix.lower()
    if suffix not in RECORDING_SUFFIXES:
        return (
            isinstance(error, Unrecognised)
            or not file.path.is_file()
            or not file.path.stat().st_size
        )
    return isinstance(error, NotARecording) or (isinstance(error, Prose) and suffix == ".txt")


def _without_name(reason: str, file: SourceFile) -> str:
    """Blank the patient's name, which a quoted cell may share with the file's own name."""
    if file.gives is None:
        return reason
    for word in re.findall(r"[^\W\d_]{2,}", stem_of(file.path)):
        if word.casefold() not in ("spo", "sp", "events", "pe", "report"):
            reason = re.sub(rf"(?<!\w){re.escape(word)}(?!\w)", "…", reason)
    return reason


def _one_of_several(column: str, given: list[tuple[SourceFile, Any]]) -> Any:
    cells = list(dict.fromkeys(cell for _, cell in given))
    if len(cells) == 1:
        return cells[0]
    names = " and ".join(file.name for file, _ in given)
    if column == "events":
        first = max(cells, key=lambda events: (events.start is not None, events.n_events))
        warn(f"The events of {names} are put together.")
        return Events(
            np.concatenate([each.onset_s + offset_between(each, first) for each in cells]),
            np.concatenate([each.duration_s for each in cells]),
            np.concatenate([each.label for each in cells]),
            start=first.start,
        )
    if column in ("heart_rate", "light"):
        # A night's PSG and a week's wearable both tend to have these.
        shorter, longest = sorted(cells, key=lambda signal: signal.duration_s)[-2:]
        if longest.duration_s > 2 * shorter.duration_s:
            warn(f"Of the {column} in {names}, the longest is used.")
            return longest
    raise DataError(
        f"{names} each give a {column!r} for this id. Remove one, or tell them apart with "
        "id_pattern."
    )
