"""One column of a grid, worked on as matrices of bytes, a piece at a time.

The cells of a column have few *shapes*: ``23:05:30`` and ``07:15:00`` are both ``11:11:11``. So
the tolerant rules for numbers and dates run in Python once a shape, and NumPy does the rest.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, overload

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from sleeptransform.io.text._bytes.grid import PADDING, Grid, Integers

Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]

_ROWS_AT_ONCE = 2**15  # Small enough to stay in the processor's cache.
_FEW_ROWS = 400
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_WIDE = re.compile(r"[\uff01-\uff5e\u3000\xa0\u2009\u202f]|(?![0-9])\d")
_FIRST_BYTES = np.array([2 ** (8 * n) - 1 for n in range(9)], dtype="<u8")


class Shaped(NamedTuple):
    """Some rows of a column, their bytes, their shapes, and which shape each row has."""

    rows: slice
    matrix: Bytes
    shapes: list[str]
    places: Integers


def narrowed(text: str) -> str:
    """Full-width characters, no-break spaces and the digits of other scripts, as ASCII."""
    return text if text.isascii() else _WIDE.sub(_narrow, text)


def _narrow(found: re.Match[str]) -> str:
    wide = found[0]
    return str(int(wide)) if wide.isdecimal() else unicodedata.normalize("NFKC", wide)


class Cells(Sequence[str]):
    """The cells at one position of some rows, which are numbered from ``first_number``."""

    def __init__(self, grid: Grid, numbers: Integers, position: int, first_number: int = 0) -> None:
        self._grid, self._numbers = grid, numbers
        self._position, self._first = position, first_number

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Cells":
        if isinstance(cells, Cells):
            return cells
        grid = Grid.of([cell] for cell in cells)
        return cls(grid, np.arange(len(grid)), 0)

    @property
    def values(self) -> NDArray[np.float64] | None:
        """The numbers, if the cells came as numbers and not as text. Do not change the array."""
        return None

    def select(self, keep: NDArray[Any] | slice) -> Self:
        return type(self)(self._grid, self._numbers[keep], self._position, self._first)

    def begin_with(self, letter: str) -> NDArray[np.bool_]:
        spans = (self._spans(first) for first in range(0, len(self), _ROWS_AT_ONCE))
        begin = [(self._grid.codes.take(at) == ord(letter)) & (length > 0) for at, length in spans]
        return np.concatenate([np.empty(0, bool), *begin])

    @cached_property
    def distinct(self) -> tuple[list[str], Integers]:
        """The different cells in order of appearance, and each row's place among them."""
        seen: dict[str, int] = {}
        places = np.empty(len(self), np.int32)
        for rows, matrix in self.matrices():
            texts, within = distinct_texts(matrix)
            places[rows] = numbered(texts, seen)[within]
        places.flags.writeable = False
        return list(seen), places

    def shaped(self) -> Iterable[Shaped]:
        """The column in pieces. In a shape each digit is 1, but for a 0 in the first two places."""
        return self._kept_pieces if len(self) <= _ROWS_AT_ONCE else self._pieces()

    @cached_property
    def _kept_pieces(self) -> list[Shaped]:
        return list(self._pieces())

    def _pieces(self) -> Iterator[Shaped]:
        for rows, matrix in self.matrices():
            shapes, places = distinct_texts(_shapes(matrix))
            if all(shape == narrowed(shape) for shape in shapes):
                yield Shaped(rows, matrix, shapes, places)
                continue
            for piece in Cells.of(map(narrowed, self[rows])).shaped():
                first = rows.start + piece.rows.start
                yield piece._replace(rows=slice(first, first + piece.places.size))

    def matrices(self) -> Iterator[tuple[slice, Bytes]]:
        """The column in pieces, with a row of bytes for each cell, filled up with zeros."""
        for first in range(0, len(self), _ROWS_AT_ONCE):
            yield from self._matrices(first, *self._spans(first))

    def _spans(self, first: int) -> tuple[Integers, Integers]:
        rows = self._numbers[first : first + _ROWS_AT_ONCE] - self._first
        is_run = (rows[1:] - rows[:-1] == 1).all()
        return self._grid.spans(slice(rows[0], rows[-1] + 1) if is_run else rows, self._position)

    def _matrices(
        self, first: int, starts: Integers, lengths: Integers
    ) -> Iterator[tuple[slice, Bytes]]:
        longest = int(lengths.max())
        width = 8 * max(-(-longest // 8), 1)
        text = self._grid.codes
        if width > PADDING:
            if width * starts.size > PADDING * starts.size + 4 * lengths.sum():
                half = starts.size // 2  # One long cell must not widen all the others.
                yield from self._matrices(first, starts[:half], lengths[:half])
                yield from self._matrices(first + half, starts[half:], lengths[half:])
                return
            if starts.max() + width > text.size:
                text = np.append(text[starts.min() :], np.zeros(width, np.uint8))
                starts = starts - starts.min()
        windows = np.ndarray(text.size - width + 1, f"V{width}", text, strides=(1,))
        words = windows[starts.astype(np.intp)].view("<u8").reshape(starts.size, -1)
        shortest = int(lengths.min())
        for at in range(shortest // 8, min(width, PADDING) // 8):
            left = shortest if shortest == longest else lengths
            words[:, at] &= _FIRST_BYTES.take(left - 8 * at, mode="clip")
        if width > PADDING:
            words.view(np.uint8)[np.arange(width) >= lengths[:, None]] = 0
        yield slice(first, first + starts.size), words.view(np.uint8)

    def __len__(self) -> int:
        return self._numbers.size

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> list[str]: ...
    def __getitem__(self, at: int | slice) -> str | list[str]:
        if isinstance(at, slice):
            rows = range(len(self))[at]
            return [self[row] for row in rows] if len(rows) < 9 else list(self.select(at))
        row = self._grid[int(self._numbers[at]) - self._first]
        return row[self._position] if self._position < len(row) else ""

    def __iter__(self) -> Iterator[str]:
        for _, matrix in self.matrices():
            texts, places = distinct_texts(matrix)
            yield from map(texts.__getitem__, places.tolist())

    def __contains__(self, cell: object) -> bool:
        return cell in self.distinct[0]

    def index(self, value: Any, start: int = 0, stop: int | None = None) -> int:
        texts, places = self.select(slice(start, stop)).distinct
        return start + int(np.argmax(places == texts.index(value)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cells | list):
            return NotImplemented
        return other is self or (len(self) == len(other) and all(map(str.__eq__, self, other)))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        texts, places = self.distinct
        return np.array(texts, dtype=dtype or str)[places]


def numbered(texts: Iterable[str], seen: dict[str, int]) -> Integers:
    """Each text's number in ``seen``, to which new ones are added."""
    return np.array([seen.setdefault(text, len(seen)) for text in texts], dtype=np.int32)


def as_strings(matrix: Bytes) -> NDArray[np.bytes_]:
    return matrix.view(f"S{matrix.shape[1]}")[:, 0]


def distinct_texts(matrix: Bytes) -> tuple[list[str], Integers]:
    """The different rows of bytes as text, in order of appearance, and each row's place."""
    if len(matrix) <= _FEW_ROWS or matrix.shape[1] > PADDING:
        return _distinct_one_by_one(matrix)
    words = _as_words(matrix)
    differs = words[1:] != words[:-1]
    if np.count_nonzero(differs) < _FEW_ROWS:  # Long runs, as of dates. One row stands for each.
        starts = np.concatenate(([0], np.flatnonzero(differs) // words.shape[1] + 1))
        texts, places = _distinct_one_by_one(matrix[starts])
        return texts, places.repeat(np.concatenate((starts[1:], [len(matrix)])) - starts)
    if (grouped := _grouped(words)) is None:
        return _distinct_one_by_one(matrix)
    examples, places = grouped
    return _decoded(as_strings(examples.view(np.uint8)).tolist()), places


def _distinct_one_by_one(matrix: Bytes) -> tuple[list[str], Integers]:
    seen: dict[Any, int] = {}
    places = numbered(as_strings(matrix).tolist(), seen)
    return _decoded(seen), places


def _decoded(cells: Iterable[bytes]) -> list[str]:
    return b"\0".join(cells).decode().replace("\r", "\n").split("\0")


def _as_words(matrix: Bytes) -> Words:
    """The same rows, filled up with zeros to whole words of eight bytes."""
    n_rows, width = matrix.shape
    if width % 8 or not matrix.flags.c_contiguous:
        whole = np.zeros((n_rows, width + -width % 8), np.uint8)
        whole[:, :width].view(f"V{width}")[:] = matrix.view(f"V{width}")
        matrix = whole
    return matrix.view("<u8")


def _grouped(words: Words) -> tuple[Words, Integers] | None:
    """A row of each kind, and each row's kind; None in the rare case that two hash alike."""
    keys = words[:, 0]
    for word in words.T[1:]:
        keys = (keys ^ (keys >> np.uint64(29))) * _MIXER + word
    places, kinds = pd.factorize(keys, size_hint=256)
    if words.shape[1] == 1:
        return kinds.astype("<u8")[:, None], places
    examples = np.zeros(kinds.size, np.intp)
    examples[places] = np.arange(len(words))
    is_exact = (words[examples].take(places, axis=0) == words).all()
    return (words[examples], places) if is_exact else None


def _shapes(matrix: Bytes) -> Bytes:
    digits = matrix - np.uint8(ord("0"))
    shapes = matrix - (digits - np.uint8(1)) * (digits < 10).view(np.uint8)
    shapes.view("<u8")[:, 0] -= (digits == 0).view("<u8")[:, 0] & np.uint64(0x0101)
    return shapes
