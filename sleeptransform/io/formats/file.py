"""A file as the formats see it: its name, its head, its content and its neighbours."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, cast

from sleeptransform.errors import DataError, collect_problems
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.decoding import GZIP, as_damage, decode, first_bytes, read_bytes
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.splitting import WORKBOOK, Sheet, sheet_of, text_sheet

_HEAD_BYTES = 2**16
_XML_ROOT = re.compile(r"<(?![?!])(?:[\w.-]+:)?([\w.-]+)")


class File:
    """Each view is made when it is first asked for, so recognising a format reads only the head."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.options = options

    @property
    def name(self) -> str:
        """The file's name, without ``.gz``."""
        return re.sub(r"(?i)\.gz$", "", self.path.name)

    @cached_property
    def is_gzipped(self) -> bool:
        return first_bytes(self.path, 2) == GZIP

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The unpacked bytes as a stream, for files that are not to be held whole."""
        if not self.is_gzipped:
            with self.path.open("rb") as stream:
                yield stream
            return
        try:
            with gzip.open(self.path) as unpacked:
                yield cast(IO[bytes], unpacked)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise DataError("The gzip file is damaged or cut short. Copy it again.") from None

    @contextmanager
    def archive(self) -> Iterator[zipfile.ZipFile]:
        """The file as a zip."""
        with self.open() as stream:
            with as_damage("zip file"):
                archive = zipfile.ZipFile(stream)
            with archive:
                yield archive

    @cached_property
    def members(self) -> list[str]:
        """The names in a zip; none for any other file."""
        if not self.head.startswith(WORKBOOK):
            return []
        with self.archive() as archive:
            return archive.namelist()

    def neighbour(self, name: str) -> "File | None":
        """The file of this name in the same folder, gzipped or not."""
        paths = (self.path.parent / each for each in (name, f"{name}.gz"))
        return next((File(path, self.options) for path in paths if path.is_file()), None)

    @cached_property
    def head(self) -> bytes:
        """The first bytes, unpacked."""
        with self.open() as stream:
            return stream.read(_HEAD_BYTES)

    @cached_property
    def head_text(self) -> str:
        """The head as text; empty for a binary file."""
        with collect_problems():
            try:
                return "" if self.members else decode(self.head, self.options.encoding)
            except DataError:
                return ""

    @cached_property
    def xml_root(self) -> str | None:
        """The name of an XML file's outermost element, in lower case."""
        if not re.match(r"\s*<[?!a-zA-Z]", self.head_text):
            return None
        found = _XML_ROOT.search(re.sub(r"(?s)<!--.*?-->", "", self.head_text))
        return found[1].casefold() if found else ""

    @property
    def is_json(self) -> bool:
        return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', self.head_text))

    @cached_property
    def top(self) -> Sheet:
        """The first rows of a text file or a worksheet, by which its format is known."""
        if "xl/workbook.xml" in self.members:
            return self.sheet
        if not self.head_text or self.xml_root is not None or self.is_json:
            return Sheet([], "")
        is_cut = len(self.head) == _HEAD_BYTES
        return text_sheet(self.head_text.rpartition("\n")[0]) if is_cut else self.sheet

    @cached_property
    def content(self) -> bytes:
        """All the bytes, unpacked."""
        return read_bytes(self.path)

    @cached_property
    def text(self) -> str:
        return decode(self.content, self.options.encoding)

    @cached_property
    def sheet(self) -> Sheet:
        """All the rows of a text file or a worksheet."""
        return sheet_of(self.content, self.options)

    def tables(self, names: Sequence[str] | None, first_row: int) -> Iterator[Table]:
        """The body from ``first_row`` of ``top`` on, piece by piece, with its true line numbers."""
        yield Table(self.sheet, names, first_row, self.options)
