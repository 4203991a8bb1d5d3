"""Rows of cells, held as one run of bytes and the places where they end.

A file of millions of cells would take many times its size as Python strings. Here it is packed:
UTF-8, with a NUL between cells and a line feed after each row. Text has neither NULs nor carriage
returns by then, so the latter stands for a line break within a cell.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from sleeptransform.io.text.decoding import check_size
from sleeptransform.recordings.limits import check_table

HEAD_ROWS = 300  # A header, and any notes above it, lie within this many rows.
PADDING = 64  # Bytes after the last row, so that a fixed width can be taken from any cell on.
_ROWS_AT_ONCE = 60
_FEW_CELLS = 16
_LONE_EMPTY_CELL = "\r"  # Unlike a blank line, this is a row.

# A whole cell in which the mark cannot be one that groups thousands.
_DECIMAL_CELL = r"""
    [\0\n] -?
    (?: \d+ MARK (?: \d\d? | \d{4,} )     # 1.5, 1.25 or 1.2345
      | (?: 0 | \d{4,} ) MARK \d{3} )     # 0.125 or 1234.125
    [\0\n]
"""
_DECIMAL = {
    mark: re.compile(_DECIMAL_CELL.replace("MARK", re.escape(mark)).encode(), re.VERBOSE)
    for mark in ".,"
}

Integers = NDArray[np.integer[Any]]


def packed(row: Sequence[str]) -> str:
    """One row in the packed form, without its line feed."""
    line = "\0".join(row)
    if line.count("\0") >= len(row) > 0:
        line = "\0".join(cell.replace("\0", "") for cell in row)
    if row and not line:
        return _LONE_EMPTY_CELL
    return line.replace("\n", "\r")


def _unpacked(line: str) -> list[str]:
    if line == _LONE_EMPTY_CELL:
        return [""]
    return line.replace("\r", "\n").split("\0") if line else []


class Grid(Sequence[list[str]]):
    """The rows of blocks of packed text. A row becomes a list only when it is asked for."""

    def __init__(self, blocks: Iterable[bytes], expected_bytes: int = 0) -> None:
        self.codes = np.empty(expected_bytes + 2 * PADDING, np.uint8)
        self._split: list[list[str]] = []
        parts: list[tuple[Integers, ...]] = []
        size = n_rows = n_cells = 0
        for block in filter(None, blocks):
            parts.append(_measured(block, size))
            check_size(stop := size + len(block))
            if stop + PADDING > self.codes.size:
                self.codes.resize(stop + stop // 4 + PADDING, refcheck=False)
            self.codes[size:stop], size = np.frombuffer(block, np.uint8), stop
            n_rows, n_cells = n_rows + parts[-1][0].size, n_cells + parts[-1][-1].size
            check_table(n_rows, int(parts[-1][1].max()), n_cells)
        parts.append((np.array([size], np.int32), *[np.empty(0, np.uint8)] * 3))
        self.codes.resize(size + PADDING, refcheck=False)
        self.codes[size:] = 0
        # ``extents`` is how far each row's filled cells reach; ``_stops`` count from its start.
        self.starts, self._counts, self.extents, self._stops = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self._firsts = np.zeros(self._counts.size, np.int32)
        np.cumsum(self._counts[:-1], dtype=np.int32, out=self._firsts[1:])

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]]) -> Self:
        """Rows that are lists already."""
        lines = (f"{packed(row)}\n".encode(errors="replace") for row in rows)
        return cls(lines_in_blocks(lines))

    def decimal_marks(self, first: int, stop: int) -> list[str]:
        """Which of "." and "," are plainly a decimal mark in some cell of these rows."""
        text = b"\n" + self._packed_rows(first, stop)
        return [mark for mark in ".," if mark.encode() in text and _DECIMAL[mark].search(text)]

    def rows_beginning_with(self, letter: str, among: NDArray[np.bool_]) -> Integers:
        """Those of the marked rows whose first character is this ASCII one."""
        return np.flatnonzero(among & (self._initials == ord(letter)))

    def rows_shaped_like(self, row: Sequence[str], among: NDArray[np.bool_]) -> Integers:
        """Those of the marked rows that may equal this one: same first byte, and same length."""
        text = packed(row).encode(errors="replace")
        if not text:
            return np.empty(0, np.intp)
        rows = np.flatnonzero(among & (self._initials == text[0]))
        return rows[self.starts[rows + 1] - self.starts[rows] == len(text) + 1]

    @cached_property
    def _initials(self) -> NDArray[np.uint8]:
        return self.codes[self.starts[:-1]]

    @cached_property
    def empty_rows(self) -> Integers:
        """The rows without any text."""
        return np.flatnonzero(self.extents == 0)

    def head_text(self) -> str:
        """The first rows in the packed form, a line each."""
        return self._packed_rows(0, min(HEAD_ROWS, len(self))).decode()

    def _packed_rows(self, first: int, stop: int) -> bytes:
        return self.codes[self.starts[first] : self.starts[stop]].tobytes()

    def holds(self, letter: str, first_row: int = 0) -> bool:
        """Whether an ASCII character is anywhere from this row on."""
        text = self.codes[self.starts[min(first_row, len(self))] :]
        return any(
            letter.encode() in text[at : at + 2**17].tobytes() for at in range(0, text.size, 2**17)
        )

    @property
    def n_cells(self) -> Integers:
        """How many cells each row has; 0 for a blank line."""
        return np.where(np.diff(self.starts) > 1, self._counts, 0).astype(np.int32)

    @property
    def is_filled(self) -> NDArray[np.bool_]:
        """Whether each row has any text."""
        return self.extents > 0

    @property
    def head(self) -> list[list[str]]:
        return self[:HEAD_ROWS]

    def spans(self, rows: Integers | slice, position: int) -> tuple[Integers, Integers]:
        """Where one cell of each of these rows begins, and its length in bytes."""
        firsts, counts = self._firsts[rows], self._counts[rows]
        if isinstance(rows, slice) and position < counts.min() == counts.max():
            cells = self._stops[firsts[0] : firsts[-1] + counts[0]].reshape(firsts.size, -1)
            stops, before = cells[:, position], cells[:, position - 1]
        else:
            stops, before = (self._stops.take(firsts + position - n, mode="clip") for n in (0, 1))
        is_there = self.extents[rows].astype(np.int32) > position
        begins: Any = (before.astype(np.int32) + 1) * is_there if position else 0
        return self.starts[:-1][rows] + begins, (stops.astype(np.int32) - begins) * is_there

    def __len__(self) -> int:
        return self.extents.size

    @overload
    def __getitem__(self, at: int) -> list[str]: ...
    @overload
    def __getitem__(self, at: slice) -> list[list[str]]: ...
    def __getitem__(self, at: int | slice) -> list[str] | list[list[str]]:
        if not isinstance(at, slice):
            row = range(len(self))[at]
            return (
                self._first_rows(row + 1)[row] if row < HEAD_ROWS else self._rows(row, row + 1)[0]
            )
        rows = range(len(self))[at]
        if rows.step != 1:
            return [self[row] for row in rows]
        if rows.stop <= HEAD_ROWS:
            return self._first_rows(rows.stop)[rows.start : rows.stop]
        return self._rows(rows.start, rows.stop)

    def __iter__(self) -> Iterator[list[str]]:
        for first in range(0, len(self), _ROWS_AT_ONCE):
            yield from self[first : first + _ROWS_AT_ONCE]

    def _first_rows(self, n_rows: int) -> list[list[str]]:
        """At least so many of the first rows. They are kept, since every format looks at them."""
        if n_rows > len(self._split):
            stop = min(n_rows + -n_rows % _ROWS_AT_ONCE, len(self))
            self._split += self._rows(len(self._split), stop)
        return self._split

    def _rows(self, first: int, stop: int) -> list[list[str]]:
        text = self._packed_rows(first, stop).decode()
        return list(map(_unpacked, text.split("\n")[:-1]))


class SomeRows(Sequence[list[str]]):
    """The rows of a grid that have these numbers, where its first row has ``first_number``."""

    def __init__(self, grid: Grid, numbers: Sequence[int], first_number: int) -> None:
        self._grid, self._numbers, self._first = grid, numbers, first_number

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, at: int) -> list[str]: ...
    @overload
    def __getitem__(self, at: slice) -> list[list[str]]: ...
    def __getitem__(self, at: int | slice) -> list[str] | list[list[str]]:
        if isinstance(at, slice):
            return [self._grid[number - self._first] for number in self._numbers[at]]
        return self._grid[self._numbers[at] - self._first]


def lines_in_blocks(lines: Iterable[bytes], size: int = 2**18) -> Iterator[bytes]:
    """Short runs of whole lines, joined into blocks of about this size."""
    block = bytearray()
    for line in lines:
        block += line
        if len(block) >= size:
            yield bytes(block)
            block.clear()
    yield bytes(block)


def _measured(block: bytes, offset: int) -> tuple[Integers, ...]:
    """Each row's start, cell count and extent, and each cell's stop, in the smallest types."""
    text = np.frombuffer(block, np.uint8)
    ends_row = text == 10
    ends_cell = ends_row | (text == 0)
    stops = np.flatnonzero(ends_cell)
    if (even := _measured_as_table(text, stops, int(np.count_nonzero(ends_row)))) is not None:
        return (even[0] + offset).astype(np.int32), *even[1:]
    stops = stops.astype(np.int32)
    lasts = np.flatnonzero(ends_row.take(stops))
    counts = _steps(lasts)
    ends = stops.take(lasts)
    lengths = _steps(ends)
    starts = ends + 1 - lengths
    # Few rows end in more than one empty cell.
    one, two = text.take(ends - 1) == 0, text.take(ends - 2, mode="wrap") == 0
    if (one & two).any() or b"\r" in block:
        is_filled = _steps(stops) > 1
        is_filled[lasts[(lengths == 2) & (text[starts] == 13)]] = False
        reached = np.maximum.accumulate(np.arange(1, stops.size + 1, dtype=np.int32) * is_filled)
        extents = np.maximum(reached.take(lasts) - (lasts + 1 - counts), 0)
    else:
        extents = (counts - one) * (lengths > 1 + one)
    small = np.min_scalar_type(lengths.max())
    stops = stops.astype(small) - np.repeat(starts.astype(small), counts)  # Wrapping is harmless.
    return starts + offset, counts.astype(small), extents.astype(small), stops


def _measured_as_table(
    text: NDArray[np.uint8], stops: Integers, n_rows: int
) -> tuple[Integers, ...] | None:
    """A faster way to measure rows that all have the same few cells, with the last one filled."""
    width, left_over = divmod(stops.size, n_rows)
    if left_over or not 1 < width <= _FEW_CELLS:
        return None
    table = stops.reshape(n_rows, width)
    ends = table[:, -1].copy()
    if (text.take(ends) != 10).any() or (ends - table[:, -2]).min() == 1:
        return None
    lengths = _steps(ends)
    starts, small = ends + 1 - lengths, np.min_scalar_type(lengths.max())
    within, origins = table.astype(small), starts.astype(small)
    for column in within.T:
        column -= origins
    counts = np.full(n_rows, width, small)
    return starts, counts, counts, within.ravel()


def _steps(places: Integers) -> Integers:
    steps = np.empty_like(places)
    steps[0] = places[0] + 1
    np.subtract(places[1:], places[:-1], out=steps[1:])
    return steps
