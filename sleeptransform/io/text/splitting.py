"""A text file or a worksheet as rows of cells."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import IO

from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text._bytes.grid import HEAD_ROWS, Grid
from sleeptransform.io.text._bytes.packing import packed_blocks
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.decoding import check_size, encoding_of, text_blocks
from sleeptransform.io.text.delimiters import delimiter_of
from sleeptransform.io.text.workbook import worksheet
from sleeptransform.io.vocabulary import key_of

__all__ = ["HEAD_ROWS", "WORKBOOK", "Sheet", "sheet_of", "streamed_sheet", "text_sheet"]

WORKBOOK = b"PK\x03\x04"
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_SAMPLE_BYTES = 2**16


class Sheet:
    """Rows of trimmed text. Row i is line i + ``first_line``, and a blank line has no cells."""

    def __init__(self, rows: Iterable[Sequence[str]], delimiter: str, first_line: int = 1) -> None:
        self.rows = rows if isinstance(rows, Grid) else Grid.of(rows)
        self.delimiter, self.first_line = delimiter, first_line

    def notes(self, n_rows: int = HEAD_ROWS) -> Iterator[str]:
        """The first rows as plain lines, whatever was used to separate their cells."""
        lines = self._first_lines if n_rows <= 60 else map(_as_line, self.rows[:n_rows])
        return filter(None, islice(lines, n_rows))

    def first_timed_row(self) -> int:
        """The first row that begins with a time; past the last row if none does."""
        head = enumerate(self.rows.head)
        return next((at for at, row in head if row and looks_like_time(row[0])), len(self.rows))

    def head_rows_with(self, *words: str) -> Iterator[tuple[int, list[str]]]:
        """Those of the first rows that hold one of these lower-case words, in any letter case."""
        if any(word in self._folded_head for word in words):
            for at, line in enumerate(self._folded_head.split("\n")):
                if any(word in line for word in words):
                    yield at, self.rows[at]

    def mentions(self, phrase: str) -> bool:
        return key_of(phrase) in self._first_keys

    def note(self, label: str) -> str | None:
        """What follows a label such as "Start Date" in the first rows."""
        pattern = re.compile(rf"{label}\s*(?:\([^)]*\))?\s*:?\s*(.+)", re.IGNORECASE)
        found = next(filter(None, map(pattern.match, self.notes(60))), None)
        return found[1] if found else None

    # Every format asks for these in turn.
    @cached_property
    def _folded_head(self) -> str:
        return self.rows.head_text().casefold()

    @cached_property
    def _first_lines(self) -> list[str]:
        return list(map(_as_line, self.rows[:60]))

    @cached_property
    def _first_keys(self) -> str:
        return "\n".join(key_of(line[:1000]) for line in self.notes(20))


def _as_line(row: Sequence[str]) -> str:
    return " ".join(filter(None, row))


def sheet_of(content: bytes, options: ReadOptions) -> Sheet:
    """The rows of a text file, or of a workbook's first sheet with a table."""
    if content.startswith(WORKBOOK):
        return Sheet(worksheet(content, options.sheet), "")
    encoding = options.encoding or encoding_of(content)
    return streamed_sheet(io.BytesIO(content), encoding, strict=bool(options.encoding))


def text_sheet(text: str) -> Sheet:
    return streamed_sheet(io.BytesIO(text.encode(errors="replace")), "utf-8", strict=False)


def streamed_sheet(stream: IO[bytes], encoding: str, *, strict: bool) -> Sheet:
    """The rows of a text whose encoding is known. Its bytes are never all held."""
    size = stream.seek(0, io.SEEK_END)
    check_size(size)
    tail_at = max(size - _SAMPLE_BYTES // 4, 0) // 4 * 4  # A character may take four bytes.
    stream.seek(tail_at)
    tail = stream.read() if tail_at else b""
    stream.seek(0)
    head = stream.read(_SAMPLE_BYTES)
    # The tail can be decoded only after the byte-order mark, which is in the head.
    delimiter = delimiter_of(
        *(each.decode(encoding, "replace") for each in (head, head[:4] + tail))
    )
    stream.seek(0)
    blocks = text_blocks(stream, encoding, strict=strict)
    return Sheet(Grid(packed_blocks(blocks, delimiter), size), delimiter)
