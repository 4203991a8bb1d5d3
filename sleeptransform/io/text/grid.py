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
_LONE_EMPTY_CELL = "\r"  # Unlike a blank line, this is a row.

Integers = NDArray[np.integer[Any]]


def packed(row: Sequence[str]) -> str:
    """One row in the packed form, without its line feed."""
    line = "\0".join(row)
    if line.count("\0") >= len(row) > 0:
        line = "\0".join(cell.replace("\0", "") for cell in row)
    return line.replace("\n", "\r") or _LONE_EMPTY_CELL * len(row)


def _unpacked(line: str) -> list[str]:
    if line == _LONE_EMPTY_CELL:
        return [""]
    return line.replace("\r", "\n").split("\0") if line else []


class Grid(Sequence[list[str]]):
    """The rows of blocks of packed text. A row becomes a list only when it is asked for."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self.data = bytearray()
        parts: list[tuple[Integers, ...]] = []
        n_rows = n_cells = 0
        for block in filter(None, blocks):
            parts.append(_measured(block, len(self.data)))
            self.data += block
            n_rows, n_cells = n_rows + parts[-1][0].size, n_cells + parts[-1][-1].size
            check_size(len(self.data))
            check_table(n_rows, int(parts[-1][1].max()), n_cells)
        parts.append((np.array([len(self.data)], np.int32), *[np.empty(0, np.uint8)] * 3))
        self.data += bytes(PADDING)
        # ``extents`` is how far each row's filled cells reach; ``_stops`` count from its start.
        self.starts, self._counts, self.extents, self._stops = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self._firsts = np.cumsum(self._counts, dtype=np.int32) - self._counts.astype(np.int32)

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]]) -> Self:
        """Rows that are lists already."""
        lines = (f"{packed(row)}\n".encode(errors="replace") for row in rows)
        return cls(lines_in_blocks(lines))

    @property
    def codes(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.data, np.uint8)

    @property
    def n_cells(self) -> Integers:
        """How many cells each row has; 0 for a blank line."""
        return np.where(np.diff(self.starts) > 1, self._counts, 0).astype(np.int32)

    @property
    def is_filled(self) -> NDArray[np.bool_]:
        """Whether each row has any text."""
        return self.extents > 0

    @cached_property
    def head(self) -> list[list[str]]:
        return self._rows(0, min(HEAD_ROWS, len(self)))

    def spans(self, rows: Integers, position: int) -> tuple[Integers, Integers]:
        """Where one cell of each of these rows begins, and its length in bytes."""
        cells = self._firsts[rows].astype(np.intp) + position
        stops = self._stops.take(cells, mode="clip").astype(np.intp)
        begins = self._stops.take(cells - 1, mode="clip").astype(np.intp) + 1 if position else 0
        is_there = self.extents[rows] > position
        return self.starts[rows] + begins * is_there, (stops - begins) * is_there

    def rows_with(self, word: str) -> Iterator[int]:
        """The rows that hold a word, in any case of its ASCII letters."""
        pattern, at = re.compile(re.escape(word.encode()), re.IGNORECASE), 0
        while (found := pattern.search(self.data, at)) and found.start() < self.starts[-1]:
            row = int(self.starts.searchsorted(np.int32(found.start()), "right")) - 1
            yield row
            at = int(self.starts[row + 1])

    def __len__(self) -> int:
        return self.extents.size

    @overload
    def __getitem__(self, at: int) -> list[str]: ...
    @overload
    def __getitem__(self, at: slice) -> list[list[str]]: ...
    def __getitem__(self, at: int | slice) -> list[str] | list[list[str]]:
        if not isinstance(at, slice):
            row = range(len(self))[at]
            return self.head[row] if row < HEAD_ROWS else self._rows(row, row + 1)[0]
        rows = range(len(self))[at]
        if rows.step != 1:
            return [self[row] for row in rows]
        if rows.stop <= HEAD_ROWS:
            return self.head[rows.start : rows.stop]
        return self._rows(rows.start, rows.stop)

    def __iter__(self) -> Iterator[list[str]]:
        yield from self.head
        for first in range(HEAD_ROWS, len(self), HEAD_ROWS):
            yield from self[first : first + HEAD_ROWS]

    def _rows(self, first: int, stop: int) -> list[list[str]]:
        text = self.data[self.starts[first] : self.starts[stop]].decode()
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
    stops = np.flatnonzero((text == 0) | (text == 10))
    lasts = np.flatnonzero(text[stops] == 10)
    extents = counts = _steps(lasts)
    starts = stops[lasts] + 1 - _steps(stops[lasts])
    is_filled = _steps(stops) > 1
    if b"\r" in block:
        is_filled[lasts[(text[starts] == 13) & (stops[lasts] == starts + 1)]] = False
    if not is_filled[lasts].all():
        reached = np.maximum.accumulate(np.arange(1, stops.size + 1) * is_filled)[lasts]
        extents = np.maximum(reached - (lasts + 1 - counts), 0)
    small = (_smallest(each) for each in (counts, extents, stops - np.repeat(starts, counts)))
    return (starts + offset).astype(np.int32), *small


def _steps(places: Integers) -> Integers:
    steps = places + 1
    steps[1:] -= steps[:-1].copy()
    return steps


def _smallest(values: Integers) -> Integers:
    return values.astype(np.min_scalar_type(values.max()))
