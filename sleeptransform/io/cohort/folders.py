"""Reading many files into one frame."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.cohort.assembly import read_sources
from sleeptransform.io.cohort.bids import bids_places
from sleeptransform.io.cohort.exports import export_places
from sleeptransform.io.cohort.grouping import (
    Source,
    counted_files,
    group_files,
    lab_roles,
    some_files,
)
from sleeptransform.io.cohort.listing import (
    DOUBTFUL_SUFFIXES,
    entries_of,
    is_of_known_format,
    list_files,
    suffix_of,
)
from sleeptransform.io.cohort.psg_lab import pair_by_number
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import AnyPath, as_path


def read_cohort(
    source: AnyPath | Iterable[AnyPath],
    *,
    table: AnyPath | pd.DataFrame | None = None,
    id_pattern: str | re.Pattern[str] | None = None,
    errors: str = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read files into a frame with one row a recording, indexed by id.

    The id is a file's name without its ending. The files of one person's export make one row, and
    so do those of one BIDS session. Stray files in a folder are passed over and counted.
    Whatever was amiss is issued as warnings and kept in ``X.attrs["problems"]``.

    Parameters
    ----------
    source : path, or list of paths
        Files, folders (searched to any depth) or globs.
    table : path or DataFrame, optional
        Covariates, joined by id or file name, else by subject and visit, else by subject. Columns
        ``lights_off_s`` and ``lights_on_s`` (seconds) or ``lights_off`` and ``lights_on`` (clock
        times) set the hypnogram's lights. ``hypnogram_offset_s``, or the like for another column,
        says how long after the rest of its row that file begins. ``timezone`` is a row's own zone.
    id_pattern : str, optional
        A regular expression for the file's name or path, whose named groups become columns. Files
        with the same ``subject`` and ``visit``, or the same ``id``, share one row.
    errors : {"raise", "skip"}
        Stop at a bad file, or leave it out and list it.
    n_jobs : int, optional
        Processes to read with.
    progress : bool, optional
        Show a progress bar; by default in a terminal or a notebook.
    **options
        ``coding``, ``column``, ``timezone`` and the others of :func:`read_recording`.
    """
    settings = ReadOptions.of(options)
    find = partial(find_sources, source, id_pattern, [table], settings)
    return read_sources(find, table, settings, errors=errors, n_jobs=n_jobs, progress=progress)


def find_sources(
    source: AnyPath | Iterable[AnyPath],
    id_pattern: str | re.Pattern[str] | None,
    skip: Iterable[Any] = (),
    options: ReadOptions | None = None,
) -> tuple[list[Source], int]:
    """The rows that some files make, and the number of stray files. ``skip`` are left out."""
    entries = entries_of(source)
    files, n_strays = list_files(entries)
    skipped = [as_path(each) for each in skip if isinstance(each, str | PathLike)]
    files = {
        file: listed
        for file, listed in files.items()
        if not any(file.name == each.name and file.resolve() == each.resolve() for each in skipped)
    }
    # The laboratory's file names hold patients' names, so they never become ids.
    lab: dict[str, list[Path]] = defaultdict(list)
    for file, role in sorted(lab_roles(files).items()):
        lab[role].append(file)
        del files[file]
    places, sidecars, unknown = bids_places(files, by_session=id_pattern is None)
    rest = [file for file in files if file not in places and file not in sidecars]
    exported, beside = export_places(rest, entries, options or ReadOptions())
    places |= exported
    unknown |= {
        file
        for file in rest
        if not (files[file] or file in places or file in beside)
        and suffix_of(file) in DOUBTFUL_SUFFIXES
        and not is_of_known_format(file)
    }
    passed = {file for file in (sidecars | beside) - unknown if not files[file]}
    if unknown:
        names = sorted({f"*{suffix_of(file)}" if lab else file.name for file in unknown})
        warn(
            f"Passed over {counted_files(len(unknown))} in no format that is read: "
            f"{some_files(names)}.",
            kind="unknown_files",
        )
    for file in passed | unknown:
        del files[file]
    if not files and not lab:
        what = (
            f" Files such as {min(unknown).name} are in no format that is read." if unknown else ""
        )
        where = list_some(entries, 5)
        raise DataError(f"No recordings were found in {where}.{what} Check the path.")
    studies = pair_by_number(lab)
    others = group_files(files, id_pattern, places)
    if shared := {study.id for study in studies} & {other.id for other in others}:
        raise DataError(
            f"{min(shared)} is both a PSG number and another file's id. Rename that file."
        )
    return studies + others, n_strays + len(passed)
