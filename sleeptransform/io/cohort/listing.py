"""The files in folders and globs, and which of them are strays."""

import glob
import os
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from sleeptransform.errors import DataError, ParameterError, collect_problems
from sleeptransform.io.cohort.grouping import plain_name
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, all_formats
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import AnyPath, as_path
from sleeptransform.messages import argument

_STRAY = re.compile(
    r"""
      [.~].* | thumbs\.db | desktop\.ini                    # hidden and temporary files
    | (readme|licen[cs]e|copying|changelog|sha\d+sums|md5sums).*
    | .*\.(md|html?|png|jpe?g|svg|docx?|pptx?)              # documents and pictures
    | .*\.(py|ipynb|r|m|log|bak|ya?ml|resume)               # scripts and what they leave
    """,
    re.IGNORECASE | re.VERBOSE,
)
_TABLE_SUFFIXES = frozenset({".csv", ".tsv", ".txt", ".xlsx", ".xls", ".xml", ".parquet"})
# Most files with these endings are no recording. They are checked before ids are given out, so
# that meta/a.json does not turn the id of stages/a.csv into a path.
DOUBTFUL_SUFFIXES = frozenset({".json", ".zip", ".mat"})


def suffix_of(path: Path) -> str:
    return os.path.splitext(plain_name(path))[1].lower()  # noqa: PTH122 (several times as fast)


@cache
def recording_suffixes() -> frozenset[str]:
    """The endings of recordings. Such a file that cannot be read is a failure, and no stray."""
    return _TABLE_SUFFIXES.union(*(each.suffixes for each in all_formats()))


def is_of_known_format(path: Path) -> bool:
    """Whether a format knows the file by its signature or title, or it is too damaged to say."""
    file = File(path, ReadOptions())
    with collect_problems():
        try:
            sure = (each for each in all_formats() if each.evidence < Evidence.SHAPE)
            return any(each.recognises(file) for each in sure)
        except (DataError, OSError, MemoryError):
            return path.is_file() and path.stat().st_size > 0


def entries_of(source: AnyPath | Iterable[AnyPath]) -> list[Path]:
    if hasattr(source, "columns"):
        raise ParameterError(
            "read_cohort reads files, and this is a table in memory. Use from_long(table, "
            + argument("id", "subject")
            + ", "
            + argument("time", "timestamp")
            + ") with the names of your columns."
        )
    is_many = isinstance(source, Iterable) and not isinstance(source, str)
    return list(map(as_path, source if is_many else [source]))  # type: ignore[arg-type]


def top_folder(entries: Iterable[Path]) -> Path:
    """The folder that holds everything that the user gave."""
    tops = set()
    for entry in entries:
        top = entry.absolute()
        while not top.is_dir() and top != top.parent:
            top = top.parent
        tops.add(top)
    return Path(os.path.commonpath(tops))


def list_files(source: AnyPath | Iterable[AnyPath]) -> tuple[dict[Path, bool], int]:
    """The files in these files, folders and globs, each with whether it was named outright.

    Also gives the number of stray files that were passed over by their names.
    """
    files: dict[Path, bool] = {}
    n_strays, seen = 0, set()
    real_folder = cache(os.path.realpath)

    def real_path(file: Path) -> tuple[str, str]:
        folder, name = os.path.split(os.path.realpath(file) if file.is_symlink() else file)
        return real_folder(folder), name

    for entry in entries_of(source):
        for file in _files_of(entry):
            if file != entry and _STRAY.fullmatch(file.name):
                n_strays += 1
            elif (real := real_path(file)) not in seen:
                seen.add(real)
                files[file] = file == entry
    return files, n_strays


def _files_of(entry: Path) -> list[Path]:
    if entry.is_dir():
        return _files_in(entry)
    if entry.exists() or not glob.has_magic(str(entry)):
        return [entry]  # If it is missing, reading it will say so.
    found = [file for match in _matching(str(entry)) for file in _files_in(match)]
    if not found:
        raise DataError(f"No file matches {entry}. Check the pattern.")
    return found


def _matching(pattern: str) -> list[Path]:
    return sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207 (may be absolute)


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files, visited = [], set()

    def unreadable(error: OSError) -> None:
        raise DataError(f"The folder {error.filename} cannot be listed ({error.strerror}).")

    for folder, inner, names in os.walk(path, followlinks=True, onerror=unreadable):
        if (real := os.path.realpath(folder)) in visited:
            inner.clear()
            continue
        visited.add(real)
        inner[:] = sorted(name for name in inner if not name.startswith((".", "__MACOSX")))
        files += [Path(folder, name) for name in sorted(names)]
    return [file for file in files if file.is_file() or not file.exists()]
