"""Reading what is left of a file that was cut short, or partly overwritten with zeros."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import IO, Any, cast

from sleeptransform.errors import warn
from sleeptransform.io.formats.core.cut_zip import CUT_SHORT
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.text.decoding import encoding_of
from sleeptransform.io.text.splitting import WORKBOOK, Sheet, sheet_of

_TEXT_BYTES = 2**17
_PADDED_NOTE = re.compile(rb"(?m)^([A-Za-z][^\0\r\n]*)\0[\0 ]{0,255}(?=[\r\n])")
_ENDS = b"\r\n"


class Batches:
    """A stream in batches. If a packed stream is cut short, all that lies before the cut is given.

    ``ends`` are the errors that count as a cut. Damaged data can unpack to nonsense long before an
    error shows, so add the errors of damage only for a format whose blocks have checksums.
    """

    def __init__(
        self, stream: IO[bytes], size: int, ends: tuple[type[Exception], ...] = (EOFError,)
    ) -> None:
        self._stream, self._size, self._ends = cast(io.BufferedIOBase, stream), size, ends
        self.is_cut = False

    def __iter__(self) -> Iterator[bytes]:
        while not self.is_cut and (batch := self._next()):
            yield batch
        if self.is_cut:
            warn(CUT_SHORT, kind="packed_file_cut_short")

    def _next(self) -> bytes:
        parts, wanted = [], self._size
        try:
            # A plain read would lose what it had gathered before the error.
            while wanted and (part := self._stream.read1(wanted)):
                parts.append(part)
                wanted -= len(part)
        except self._ends:
            self.is_cut = True
        return b"".join(parts)


class SoundLines(File):
    """A text export without the lines that were overwritten with zeros.

    If the rows have no times, the file ends at the first such line, as later rows cannot be placed.
    """

    def __init__(self, file: File, *, has_times: bool) -> None:
        super().__init__(file.path, file.options)
        self._file, self._has_times = file, has_times

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self._file.open() as stream:
            yield io.BufferedReader(_Stream(self._lines(Batches(stream, _TEXT_BYTES))))

    @cached_property
    def content(self) -> bytes:
        return self._streamed_content()

    @cached_property
    def sheet(self) -> Sheet:
        return sheet_of(self.content, self.options)

    def _lines(self, batches: Batches) -> Iterator[bytes]:
        rest = b""
        for number, batch in enumerate(batches):
            text = rest + (batch if number else _PADDED_NOTE.sub(rb"\1", batch))
            stop = max(map(text.rfind, _ENDS)) + 1
            if not stop and b"\0" not in text:
                stop = len(text)  # Whoever reads it has a limit for a line.
            lines, rest = text[:stop], text[stop:]
            if b"\0" in rest:
                rest = rest[:1] + b"\0"  # The mark is enough, however long the stretch.
            if b"\0" in lines:
                self._warn_of_zeros()
                if not self._has_times:
                    before = lines[: lines.index(b"\0")]
                    yield before[: max(map(before.rfind, _ENDS)) + 1]
                    return
                lines = b"".join(
                    b"\n" if b"\0" in each else each for each in lines.splitlines(True)
                )
            yield lines
        if b"\0" not in rest and not batches.is_cut:
            yield rest
        elif rest.strip(b"\0") and not batches.is_cut:
            self._warn_of_zeros()

    def _warn_of_zeros(self) -> None:
        cost = "That time is missing" if self._has_times else "All from there on is left out"
        warn(
            f"Part of the file is damaged, and holds zeros in place of text. {cost}.",
            kind="zeros_in_text",
        )


def sound_lines(file: File, *, has_times: bool) -> File:
    """The file as ``SoundLines``, unless zeros are a part of its encoding."""
    encoding = file.options.encoding or encoding_of(file.head[:200], is_cut=True)
    is_wide = b"\0" in "0".encode(encoding)
    return (
        file if is_wide or file.head.startswith(WORKBOOK) else SoundLines(file, has_times=has_times)
    )


class _Stream(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._left = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        left = self._left or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(left))
        buffer[:size], self._left = left[:size], left[size:]
        return size
