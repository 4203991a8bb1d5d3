"""A file as the formats see it: its name, its head, its content and its neighbours."""

import codecs
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path
from typing import IO, cast

import pandas as pd

from sleeptransform.errors import DataError, collect_problems, warn
from sleeptransform.io.formats.core.cut_zip import CUT_SHORT, entries_in, indexed
from sleeptransform.io.options import ReadOptions, Unrecognised
from sleeptransform.io.text._bytes.grid import HEAD_ROWS, Grid, lines_in_blocks
from sleeptransform.io.text._bytes.packing import packed_blocks
from sleeptransform.io.text.decoding import (
    GZIP,
    MAX_BYTES,
    WrongEncoding,
    as_damage,
    check_size,
    decode,
    empty_file,
    encoding_of,
    first_bytes,
    is_binary,
    not_text,
    read_bytes,
    text_blocks,
    without_gz,
)
from sleeptransform.io.text.frame import read_parquet, sheet_of_frame
from sleeptransform.io.text.splitting import (
    OLD_WORKBOOK,
    WORKBOOK,
    Sheet,
    sheet_of,
    streamed_sheet,
    text_sheet,
)
from sleeptransform.io.text.table import Table

_PARQUET = b"PAR1\x15"  # Its signature, and the first byte of a page or of the footer.
_HEAD_BYTES = 2**16
_PIECE_BYTES = 2**23
_GREATEST_PACKING = 100  # Sensor noise keeps a real file far below this; a zip bomb is near 1,000.
_XML_ROOT = re.compile(r"<(?![?!])(?:[\w.-]+:)?([\w.-]+)")
_JSON = re.compile(
    r"""
    \s*
    (?: \{ \s* ["}]                         # An object.
      | \[ \s* (?: [\[{"] | \] \s* $        # A list of lists, objects or texts, or an empty one.
                 | (?: -?\d[\d.eE+-]* | null | true | false | NaN ) \s* (?: , | \] \s* $ ) ) )
    """,
    re.VERBOSE,
)


class File:
    """A file, with the views of it that formats need: its head, text, rows or zip members.

    Each view is made when it is first asked for, so recognising a format reads only the head.
    """

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.options = options
        self._salvaged: list[zipfile.ZipInfo] = []

    @property
    def name(self) -> str:
        """The file's name, without ``.gz``."""
        return without_gz(self.path.name)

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

    @property
    def most_unpacked(self) -> int:
        """The most bytes that the file may unpack to. Real measurements do not pack any tighter."""
        return max(MAX_BYTES, _GREATEST_PACKING * self.path.stat().st_size)

    @contextmanager
    def archive(self) -> Iterator[zipfile.ZipFile]:
        """The file as a zip. Of one that is cut short, it holds the members up to the cut."""
        with self.open() as stream:
            with as_damage("zip file"):
                try:
                    archive = zipfile.ZipFile(stream)
                except zipfile.BadZipFile:
                    self._salvaged = self._salvaged or entries_in(stream, self.most_unpacked)
                    if not self._salvaged:
                        raise
                    archive = indexed(stream, self._salvaged)
                    warn(CUT_SHORT, kind="cut_short")
            with archive:
                yield archive

    @cached_property
    def members(self) -> list[str]:
        """The names in a zip; none for any other file."""
        if not self.head.startswith(WORKBOOK):
            return []
        with collect_problems(), self.archive() as archive:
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

    @property
    def is_small(self) -> bool:
        """Whether the head is all of the file."""
        return len(self.head) < _HEAD_BYTES

    @cached_property
    def head_text(self) -> str:
        """The head as text, with plain line ends; empty for a binary file."""
        if self.head.startswith((WORKBOOK, OLD_WORKBOOK, _PARQUET)):
            return ""
        # Whatever is wrong with the encoding is reported when the whole text is read.
        decoder = codecs.getincrementaldecoder(self._head_encoding)("replace")
        try:
            text = decode(decoder.decode(self.head).encode(errors="replace"), "utf-8")
        except (DataError, UnicodeError):
            return ""
        return "" if is_binary(text) else text

    @cached_property
    def _head_encoding(self) -> str:
        with collect_problems():
            return self.options.encoding or encoding_of(self.head, is_cut=not self.is_small)

    @cached_property
    def xml_root(self) -> str | None:
        """The name of an XML file's outermost element, in lower case."""
        if not re.match(r"\s*<(?!NA>)[?!a-zA-Z]", self.head_text):
            return None
        found = _XML_ROOT.search(re.sub(r"(?s)<!--.*?(-->|\Z)", "", self.head_text))
        return found[1].casefold() if found else ""

    @cached_property
    def is_json(self) -> bool:
        return bool(_JSON.match(self.head_text))

    @property
    def is_workbook(self) -> bool:
        return "xl/workbook.xml" in self.members and not self._salvaged

    @property
    def is_parquet(self) -> bool:
        return self.head.startswith(_PARQUET)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The table in a Parquet file."""
        with self.open() as stream:
            return read_parquet(stream)

    @cached_property
    def top(self) -> Sheet:
        """The first rows of a text file or a worksheet, by which its format is known."""
        if self.is_workbook:
            return self.sheet
        text = self.head_text
        if not text or self.xml_root is not None or self.is_json:
            return Sheet([], "")
        if not self.is_small:
            text = "\n".join(text.split("\n", HEAD_ROWS + 1)[:-1]) or text
        try:
            return text_sheet(text)
        except DataError:
            # The head may end within a quote. A stray quote is reported when the rest is read.
            before, _, after = text.rpartition('"')
            with suppress(DataError):
                return text_sheet(before + after)
            return text_sheet(text.replace('"', ""))

    @cached_property
    def content(self) -> bytes:
        """All the bytes, unpacked."""
        return self.head if self.is_small else read_bytes(self.path)

    def _streamed_content(self) -> bytes:
        """All that ``open`` gives. It is measured first, so that a bomb takes no memory."""
        size = 0
        with self.open() as stream:
            while chunk := stream.read(_PIECE_BYTES // 2):
                check_size(size := size + len(chunk))
        with self.open() as stream:
            return stream.read()

    @cached_property
    def text(self) -> str:
        return decode(self.content, self.options.encoding)

    @cached_property
    def sheet(self) -> Sheet:
        """All the rows of a text file, worksheet or Parquet file. Other files have none."""
        if self.is_parquet:
            return sheet_of_frame(self.frame)
        is_table = self.head_text and not self.is_json and self.xml_root is None
        if not is_table and not self.is_workbook:
            raise self.unrecognised()
        if self.is_small and self.head.isascii() and b'"' not in self.head:
            return self.top
        if not (self.is_small or self.is_gzipped or self.is_workbook):
            # Usually the head shows the encoding of the whole file, so it can be streamed.
            with suppress(WrongEncoding), self.open() as stream:
                if self.options.encoding or self._head_encoding == "utf-8":
                    return streamed_sheet(stream, self._head_encoding, strict=True)
        content = self.content
        del self.content  # The bytes are not kept beside the rows.
        return sheet_of(content, self.options)

    def tables(self, names: Sequence[str] | None, first_row: int) -> Iterator[Table]:
        """The body from ``first_row`` of ``top`` on, piece by piece, with its true line numbers.

        A text file of any size can be read so.
        """
        if self.is_small or self.is_workbook:
            yield Table(self.sheet, names, first_row, self.options)
            return
        delimiter, line = self.top.delimiter, 1
        with self.open() as stream:
            blocks = text_blocks(stream, self._head_encoding, strict=bool(self.options.encoding))
            pieces = lines_in_blocks(packed_blocks(blocks, delimiter), _PIECE_BYTES)
            for piece, following in pairwise(chain(filter(None, pieces), [b""])):
                sheet = Sheet(Grid([piece], len(piece)), delimiter, line)
                first = max(first_row + 1 - line, 0)
                table = Table(sheet, names, first, self.options, goes_on=bool(following))
                if table.rows or line == 1:
                    yield table
                line += len(sheet.rows)

    def unrecognised(self) -> DataError:
        """The error for a file that no format knows, which says what it is if that can be seen."""
        if self.head.startswith(OLD_WORKBOOK):
            return Unrecognised(
                "This is an old or locked Office file. Save it as .xlsx or .csv.",
                kind="unknown_format",
            )
        if self.members and self._salvaged:
            return DataError("The zip file is damaged or cut short. Export or copy it again.")
        if self.head.startswith(WORKBOOK):
            return Unrecognised(
                "This is an archive, not a workbook. Unpack it first.", kind="unknown_format"
            )
        if self.is_json or self.xml_root is not None:
            kind = "JSON" if self.is_json else "XML"
            return Unrecognised(
                f"This {kind} is in no format that is read. Export it as CSV or EDF.",
                kind="unknown_format",
            )
        text = self.head.decode(self._head_encoding, "replace")
        is_blank = self.is_small and not text.strip("\ufeff\0\x1a \t\r\n\xa0")
        return empty_file() if is_blank else not_text()
