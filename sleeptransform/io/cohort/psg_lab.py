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
    table: AnyPath | pd.DataFrame | None = None,
    errors: str = "skip",
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """One row for each PSG number, with ``spo2``, ``events`` and ``report_tst_min``.

    Files pair by the whole number in their names. Patients' names, which are in those names too,
    reach neither the frame nor any message. A study that lacks a file, or has two or a bad one,
    keeps the rest; each such problem is a warning and is in ``X.attrs["problems"]``. A folder that
    is None is not expected. The other arguments are those of :func:`read_cohort`.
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
                SourceFile(path, name, gives=column, fault=fault if twins[1:] else None)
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
