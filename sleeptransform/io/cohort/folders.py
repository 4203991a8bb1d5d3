"""Reading many files into one frame."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.cohort.assembly import read_sources
from sleeptransform.io.cohort.bids import bids_places
from sleeptransform.io.cohort.covariates import Tables, table_files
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
from sleeptransform.io.read import AnyPath


def read_cohort(
    source: AnyPath | Iterable[AnyPath],
    *,
    table: Tables = None,
    id_pattern: str | re.Pattern[str] | None = None,
    errors: str = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read many files into a frame with one row for each recording.

    Each file makes a row, whose id is the file's name without its ending. There are three
    exceptions. All files of one person's export make one row. So do the files of one BIDS session.
    A table that holds several people makes a row for each of them.

    Files that are no recording, such as a readme, are passed over and counted. Every problem is
    issued as a warning, and is also kept in ``X.attrs["problems"]``.

    Parameters
    ----------
    source : path or list of paths
        Files, folders or globs. A folder is searched to any depth.
    table : path, DataFrame or list of them, default=None
        Covariates to add to the rows. They are joined by id or file name, else by subject and
        visit, else by subject. Some columns also change how a row is read:

        - ``lights_off`` and ``lights_on`` (clock times), or ``lights_off_s`` and ``lights_on_s``
          (seconds from the start), set the hypnogram's lights.
        - ``hypnogram_offset_s`` says how long after the row's other files the hypnogram begins.
          Any other column of recordings can have such an offset too.
        - ``timezone`` is the row's own time zone.
    id_pattern : str, default=None
        A regular expression for a file's name or path. Its named groups become columns. Files
        with the same ``subject`` and ``visit``, or with the same ``id``, share a row. Where files
        of one ``id`` differ in the group ``rater``, each gives a column ``hypnogram_<rater>``.
    errors : {"raise", "skip"}, default="raise"
        Whether to stop at a bad file, or to leave it out and list it.
    n_jobs : int, default=None
        The number of processes to read with. None is one, and -1 is one for each core.
    progress : bool, default=None
        Whether to show progress. None shows it for a long call in a terminal or a notebook.
    **options
        ``coding``, ``column``, ``timezone`` and the other options of :func:`read_recording`.

    Returns
    -------
    DataFrame
        Indexed by id. The covariates come first, and then the columns of recordings, such as
        ``hypnogram``, ``activity`` or ``heart_rate``. A row that lacks a recording has None there.

    See Also
    --------
    read_recording : Read one file, or one person's export.
    from_long : Make the same frame from a long table in memory.
    read_study : Read a study's recordings with its clinic's sheets.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name in ("P01_pre", "P01_post"):
    ...         _ = Path(folder, f"{name}.csv").write_text("stage\\nW\\nN1\\nN2\\n")
    ...     X = read_cohort(folder, id_pattern="(?P<subject>P[0-9]+)_(?P<visit>pre|post)")
    >>> X.index.tolist(), X.columns.tolist()
    (['P01_post', 'P01_pre'], ['subject', 'visit', 'hypnogram'])
    >>> X.loc["P01_pre", "hypnogram"].stages.tolist()
    ['W', 'N1', 'N2']
    """
    settings = ReadOptions.of(options)
    find = partial(find_sources, source, id_pattern, [table], settings)
    return read_sources(find, table, settings, errors=errors, n_jobs=n_jobs, progress=progress)


def find_sources(
    source: AnyPath | Iterable[AnyPath],
    id_pattern: str | re.Pattern[str] | None,
    skip: Iterable[Tables] = (),
    options: ReadOptions | None = None,
) -> tuple[list[Source], int]:
    """The rows that some files make, and the number of stray files.

    The files of the tables in ``skip`` are left out.
    """
    entries = entries_of(source)
    files, n_strays = list_files(entries)
    files = _without(files, skip)
    # The laboratory's file names hold patients' names, so they never become ids.
    lab: dict[str, list[Path]] = defaultdict(list)
    for file, role in sorted(lab_roles(files).items()):
        lab[role].append(file)
        del files[file]

    places, sidecars, unknown = bids_places(files, by_session=id_pattern is None)
    rest = [file for file in files if file not in places and file not in sidecars]
    exported, summaries = export_places(rest, entries, options or ReadOptions())
    places |= exported
    # A file that the user named outright is always read.
    found = {file for file, is_named in files.items() if not is_named}
    unknown |= set(filter(_is_of_no_format, found.intersection(rest) - places.keys() - summaries))
    passed = (found & (sidecars | summaries)) - unknown
    if unknown:
        _warn_of_unknown(unknown, hide_names=bool(lab))
    files = {file: files[file] for file in files if file not in passed and file not in unknown}
    if not files and not lab:
        raise _nothing_found(entries, unknown)

    studies = pair_by_number(lab)
    others = group_files(files, id_pattern, places)
    _refuse_shared_ids(studies, others)
    return studies + others, n_strays + len(passed)


def _without(files: dict[Path, bool], skip: Iterable[Tables]) -> dict[Path, bool]:
    skipped = [path for tables in skip for path in table_files(tables)]
    return {
        file: is_named
        for file, is_named in files.items()
        if not any(file.name == each.name and file.resolve() == each.resolve() for each in skipped)
    }


def _is_of_no_format(file: Path) -> bool:
    return suffix_of(file) in DOUBTFUL_SUFFIXES and not is_of_known_format(file)


def _warn_of_unknown(files: set[Path], *, hide_names: bool) -> None:
    names = sorted({f"*{suffix_of(file)}" if hide_names else file.name for file in files})
    warn(
        f"Passed over {counted_files(len(files))} in no format that is read: {some_files(names)}."
        + _advice_on_zips(files),
        kind="unknown_files",
    )


def _nothing_found(entries: list[Path], unknown: set[Path]) -> DataError:
    what = f" Files such as {min(unknown).name} are in no format that is read." if unknown else ""
    cure = _advice_on_zips(unknown) or " Check the path."
    return DataError(f"No recordings were found in {list_some(entries, 5)}.{what}{cure}")


def _advice_on_zips(files: set[Path]) -> str:
    """A zip is read only if a device's files lie directly in it, and not in further zips."""
    has_zip = any(suffix_of(file) == ".zip" for file in files)
    return " If a zip holds recordings or other zips, unpack it first." if has_zip else ""


def _refuse_shared_ids(studies: list[Source], others: list[Source]) -> None:
    if shared := {study.id for study in studies} & {other.id for other in others}:
        raise DataError(
            f"{min(shared)} is both a PSG number and another file's id. Rename that file."
        )
