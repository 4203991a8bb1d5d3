"""Reading many files into one frame."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.io.cohort.assembly import read_sources
from sleeptransform.io.cohort.grouping import Source, group_files, lab_roles, list_files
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

    The id is a file's name without its ending. Stray files in a folder are passed over and counted.
    Whatever was amiss is issued as warnings and kept in ``X.attrs["problems"]``.

    Parameters
    ----------
    source : path, or list of paths
        Files, folders (searched to any depth) or globs.
    table : path or DataFrame, optional
        Covariates, joined by id or file name, else by subject and visit, else by subject. Columns
        ``lights_off_s`` and ``lights_on_s`` (seconds) or ``lights_off`` and ``lights_on`` (clock
        times) set the hypnogram's lights.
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
    find = partial(find_sources, source, id_pattern, skip=[table])
    return read_sources(find, table, settings, errors=errors, n_jobs=n_jobs, progress=progress)


def find_sources(
    source: AnyPath | Iterable[AnyPath],
    id_pattern: str | re.Pattern[str] | None,
    skip: Iterable[Any] = (),
) -> tuple[list[Source], int]:
    """The rows that some files make, and the number of stray files. ``skip`` are left out."""
    files, n_strays = list_files(source)
    skipped = [as_path(each) for each in skip if isinstance(each, str | PathLike)]
    files = {
        file: listed
        for file, listed in files.items()
        if not any(file.name == each.name and file.resolve() == each.resolve() for each in skipped)
    }
    if not files:
        raise DataError(f"No recordings were found in {source}. Check the path.")
    # The laboratory's file names hold patients' names, so they never become ids.
    lab: dict[str, list[Path]] = defaultdict(list)
    for file, role in sorted(lab_roles(files).items()):
        lab[role].append(file)
        del files[file]
    studies = pair_by_number(lab)
    others = group_files(files, id_pattern)
    if shared := {study.id for study in studies} & {other.id for other in others}:
        raise DataError(
            f"{min(shared)} is both a PSG number and another file's id. Rename that file."
        )
    return studies + others, n_strays
