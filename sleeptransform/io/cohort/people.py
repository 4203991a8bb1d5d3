"""Files that hold several people. Each person gets a row, and the file is read only once."""

import pickle
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from sleeptransform.errors import DataError, Problem, collect_problems
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Format, Share
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import format_of
from sleeptransform.io.text.decoding import as_damage
from sleeptransform.io.vocabulary import role_of

_FILES_KEPT_BY_A_WORKER = 8
_HEADER_LINES, _HEADER_CHARACTERS = 60, 8192
_CELL = re.compile(r'[^\W\d_][^,;\t|"\n]*')  # From a letter up to the next separator.
_WORD = re.compile(r"[^\W\d_]\w*")
_XML_TEXT = re.compile(r">([^\W\d_][^<]*)<")


class FileOfPeople(NamedTuple):
    """A file's format, each person's share by its id, and what was wrong with the whole file."""

    kind: Format
    shares: Mapping[str, Share]
    problems: list[Problem]


class SharedFile:
    """A file of several people, held in memory for all their rows.

    Only its path is sent to another process, which then reads the file once for itself.
    """

    def __init__(
        self, path: Path, options: ReadOptions, people: FileOfPeople | None = None
    ) -> None:
        self.path, self.options = path.absolute(), options
        if people is not None:
            self.people = people

    @cached_property
    def people(self) -> FileOfPeople:
        people = _people_in(File(self.path, self.options))
        if people is None:
            raise DataError("The file changed while it was being read. Run this again.")
        return people

    def __reduce__(self) -> tuple[Any, ...]:
        status = self.path.stat()
        version = status.st_size, status.st_mtime_ns
        return _shared_in_worker, (self.path, pickle.dumps(self.options), version)


@lru_cache(maxsize=_FILES_KEPT_BY_A_WORKER)
def _shared_in_worker(path: Path, options: bytes, version: tuple[int, int]) -> SharedFile:
    """One object for all tasks about the same version of a file, with the same options."""
    return SharedFile(path, pickle.loads(options))


def shared_files(paths: Iterable[Path], opened: Callable[[Path], File]) -> dict[Path, SharedFile]:
    """Those of the files that have a column of people."""
    shared = {}
    for path in paths:
        file = opened(path)
        if people := _people_in(file):
            shared[path] = SharedFile(path, file.options, people)
    return shared


def _people_in(file: File) -> FileOfPeople | None:
    try:
        with collect_problems():
            if not _may_name_people(file):
                return None
            kind = format_of(file)
        with collect_problems() as problems:
            shares = kind.people(file)
    except (DataError, OSError, MemoryError):
        return None  # Reading the file will say what is wrong.
    by_id = {"_".join(share.labels.values()): share for share in shares}
    return FileOfPeople(kind, by_id, problems) if shares else None


def _may_name_people(file: File) -> bool:
    """A quick look for a word such as "subject", so that most files are not parsed twice."""
    if file.is_parquet or file.options.columns or file.options.sheet:
        return True
    if file.is_workbook:
        cells = _first_texts_of_workbook(file)
    else:
        lines = file.head_text[:_HEADER_CHARACTERS].split("\n", _HEADER_LINES)
        cells = set(_CELL.findall("\n".join(lines[:_HEADER_LINES])))
        cells.update(_WORD.findall(" ".join(cells)))
    return any(role_of(cell) in ("person", "recording") for cell in cells)


def _first_texts_of_workbook(file: File) -> set[str]:
    texts: set[str] = set()
    with file.archive() as archive, as_damage("workbook"):
        for name in archive.namelist():
            if name.startswith(("xl/sharedStrings", "xl/worksheets/sheet")):
                with archive.open(name) as member:
                    xml = member.read(8 * _HEADER_CHARACTERS).decode(errors="replace")
                texts.update(_XML_TEXT.findall(xml))
    return texts
