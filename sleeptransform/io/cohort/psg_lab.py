"""A sleep laboratory's three folders: SpO2 traces, event lists and PDF reports."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.io.cohort.assembly import read_sources
from sleeptransform.io.cohort.covariates import Tables
from sleeptransform.io.cohort.grouping import Source, SourceFile, plain_name, stem_of
from sleeptransform.io.cohort.listing import list_files
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import AnyPath, as_path

_KINDS = {"spo2": "SpO2", "events": "events", "report_tst_min": "report"}
_NUMBERS = [
    re.compile(rf"(?<![A-Za-z0-9]){number}(?![A-Za-z0-9])")
    for number in (r"(?i:PE)\d+", r"(?!SP0)[A-Z]{1,4}\d+", r"\d+")
]
_SUFFIXES = {
    "report_tst_min": (".pdf",),
    "events": (".txt", ".csv", ".tsv", ".xlsx", ".xml", ".edf"),
}


def read_psg_lab(
    spo2_dir: AnyPath | None,
    events_dir: AnyPath | None,
    reports_dir: AnyPath | None,
    *,
    table: Tables = None,
    errors: str = "skip",
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read a sleep laboratory's SpO2 traces, event lists and PDF reports, a row for each study.

    Files are paired by the PSG number in their names, such as PE12. The names of patients are in
    those file names too. They reach neither the frame nor any message.

    A study that lacks a file, or has two of a kind or a bad one, keeps its other files. Each such
    problem is a warning, and is kept in ``X.attrs["problems"]``.

    Parameters
    ----------
    spo2_dir : path or None
        The folder of SpO2 traces. None if there are none.
    events_dir : path or None
        The folder of lists of scored events. None if there are none.
    reports_dir : path or None
        The folder of PDF reports, which give the total sleep time. None if there are none.
    table : path, DataFrame or list of them, default=None
        Covariates to add to the rows, as for :func:`read_cohort`.
    errors : {"raise", "skip"}, default="skip"
        Whether to stop at a bad file, or to leave it out and list it.
    n_jobs : int, default=None
        The number of processes to read with. None is one, and -1 is one for each core.
    progress : bool, default=None
        Whether to show progress. None shows it for a long call in a terminal or a notebook.
    **options
        The options of :func:`read_recording`.

    Returns
    -------
    DataFrame
        Indexed by PSG number, with the columns ``spo2``, ``events`` and ``report_tst_min`` for the
        folders that were given.

    See Also
    --------
    read_cohort : Read any files and folders.
    HypoxicBurden : The measure that these three columns are for.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     trace = Path(folder, "PE12, Jo Roe_SpO2_.csv")
    ...     _ = trace.write_text("time_s,spo2\\n0,96\\n1,95\\n2,93\\n")
    ...     X = read_psg_lab(folder, None, None)
    >>> X.loc["PE12", "spo2"].values
    array([96., 95., 93.])
    """
    settings = ReadOptions.of(options)
    find = partial(find_lab_sources, spo2_dir, events_dir, reports_dir)
    frame = read_sources(find, table, settings, errors=errors, n_jobs=n_jobs, progress=progress)
    for column, folder in zip(_KINDS, (spo2_dir, events_dir, reports_dir), strict=True):
        if folder is not None and column not in frame:
            frame[column] = float("nan") if column == "report_tst_min" else None
    return frame


def find_lab_sources(*folders: AnyPath | None) -> tuple[list[Source], int]:
    """The studies in the SpO2, events and reports folders, and the number of stray files."""
    files: dict[str, list[Path]] = {}
    n_strays = 0
    for column, folder in zip(_KINDS, folders, strict=True):
        if folder is not None:
            if not as_path(folder).is_dir():
                raise DataError(
                    f"The {_KINDS[column]} folder {folder} does not exist. Check the path."
                )
            found, passed = list_files(folder)
            suffixes = _SUFFIXES.get(column, _SUFFIXES["events"])
            files[column] = [f for f in found if plain_name(f).lower().endswith(suffixes)]
            n_strays += passed + len(found) - len(files[column])
    return pair_by_number(files), n_strays


def pair_by_number(files: Mapping[str, list[Path]]) -> list[Source]:
    """Sources from the files that give each column."""
    studies: dict[str, list[SourceFile]] = defaultdict(list)
    for column, paths in files.items():
        numbered = defaultdict(list)
        for position, path in enumerate(paths, 1):
            if number := psg_number(path):
                numbered[number].append(path)
            else:
                name = f"{_KINDS[column]} file {position} in name order"
                fault = "Its name has no PSG number, or several. Rename it."
                studies[name].append(SourceFile(path, name, gives=column, fault=fault))
        for number, twins in numbered.items():
            fault = f"There are {len(twins)} {_KINDS[column]} files for this number. Keep one."
            name = f"{number} ({_KINDS[column]})"
            studies[number] += [
                SourceFile(path, name, gives=column, fault=fault if len(twins) > 1 else None)
                for path in twins
            ]
    return [
        Source(record, tuple(own), needs=() if " " in record else tuple(files))
        for record, own in sorted(studies.items())
    ]


def psg_number(path: Path) -> str | None:
    """The one study number in a file's name.

    Examples
    --------
    >>> psg_number(Path("PE12, name_SpO2_.txt")), psg_number(Path("name PE123-Events.txt"))
    ('PE12', 'PE123')
    """
    stem = re.sub(r"\(\d\d?\)", "", stem_of(path))  # A copy's "(1)" is no number.
    for pattern in _NUMBERS:
        if found := {number.upper() for number in pattern.findall(stem)}:
            return found.pop() if len(found) == 1 else None
    return None
