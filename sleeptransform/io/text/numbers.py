"""A column of text cells that knows its lines, and turns into numbers."""

import re
from array import array
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from sleeptransform.errors import DataError
from sleeptransform.io.text._bytes.cells import Cells, as_strings, narrowed, numbered
from sleeptransform.io.text._bytes.digits import MOST_DIGITS, digits_as_one_number, divided
from sleeptransform.io.text._bytes.grid import Integers
from sleeptransform.io.vocabulary import FORMULA_ERRORS as FORMULA_ERRORS
from sleeptransform.io.vocabulary import MISSING as MISSING
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats

NUMBER = re.compile(
    r"""
    [+\-−＋－]?
    ( \d [\d.,．，'\x20\xa0\u202f]*  # 1234.5, 1.234,5 or 1 234
    | [.,．] \d+ )                   # .5
    ([eE] [+-]? \d+)?
    \s* [%％]?
    """,
    re.VERBOSE,
)
_MISSING_SHAPES = frozenset(cell.replace("0", "1") for cell in MISSING)
_GROUPED = {
    mark: re.compile(rf"-?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([^\d{mark}]\d*)?") for mark in ".,"
}
_SPACED = re.compile(r"(?<=\d)[' \xa0\u202f](?=\d{3}(?!\d))|\s*%$")
_WITHOUT_EXPONENT = re.compile(r"([+-]?)(\d*)\.?(\d*)")
_AT_ONCE = 2**15


def line_numbers(lines: Integers) -> Sequence[int]:
    """Line numbers as a sequence of plain ints that takes as little memory as an array."""
    numbers = array("i")
    numbers.frombytes(np.ascontiguousarray(lines, np.intc).view(np.uint8).data)
    return numbers


class Column(NamedTuple):
    """Cells as text, with the line of the file that each is on.

    The methods are fast on millions of rows; a loop over ``cells`` is not.
    """

    name: str
    cells: Sequence[str]
    lines: Sequence[int]
    decimal: str | None = None
    delimiter: str = ","

    def fault(self, row: int | np.integer, problem: str, kind: str = "bad_cell") -> DataError:
        """An error that names a cell and its line. ``problem`` continues the sentence."""
        cell, line = self.cells[int(row)], self.lines[int(row)]
        place = f"Line {line}, column {self.name!r:.40}: {cell!r:.50} "
        return DataError(place + problem, kind=kind)

    def distinct(self) -> tuple[list[str], Integers]:
        """The different cells in order of appearance, and each row's place among them."""
        texts, places = Cells.of(self.cells).distinct
        return list(texts), places

    def map(self, function: Callable[[str], Any], dtype: DTypeLike = object) -> NDArray[Any]:
        """A function of each cell, which is called once for each different one."""
        texts, places = self.distinct()
        results = [function(text) for text in texts]
        if np.dtype(dtype) == object:
            return np.fromiter(results, object, len(results))[places]
        return np.array(results, dtype)[places]

    @property
    def _values(self) -> NDArray[np.float64] | None:
        return self.cells.values if isinstance(self.cells, Cells) else None

    def missing(self) -> NDArray[np.bool_]:
        if (values := self._values) is not None:
            return np.isnan(values)
        missing = np.empty(len(self.cells), bool)
        for piece in Cells.of(self.cells).shaped():
            missing[piece.rows] = np.array(list(map(is_missing_shape, piece.shapes)))[piece.places]
        return missing

    def select(self, keep: NDArray[Any]) -> "Column":
        lines = line_numbers(np.asarray(self.lines)[keep])
        return self._replace(cells=Cells.of(self.cells).select(keep), lines=lines)

    def is_numeric(self) -> bool:
        """Whether every cell that is filled looks like a number, and there is one."""
        if (values := self._values) is not None:
            return not np.isnan(values).all()
        if self.cells and not (self.cells[0].casefold() in MISSING or _is_number(self.cells[0])):
            return False
        is_filled = False
        for piece in Cells.of(self.cells).shaped():
            filled = [shape for shape in piece.shapes if not is_missing_shape(shape)]
            if not all(map(_is_number, filled)):
                return False
            is_filled |= bool(filled)
        return is_filled

    def has_leading_zeros(self) -> bool:
        """Whether any cell is like ``007``, and so more likely a code than a number."""
        shapes = (shape for piece in Cells.of(self.cells).shaped() for shape in piece.shapes)
        return any(re.fullmatch(r"0\d+", shape) for shape in shapes)

    def numbers(self, *, required: bool = False) -> NDArray[np.float64]:
        """The values, with NaN for a missing one unless they are ``required``."""
        values = self._values
        values = self._parsed() if values is None else values.copy()
        if required and not np.isfinite(values).all():
            raise self.fault(np.argmin(np.isfinite(values)), "must be a number. Fill it in.")
        return values

    def _parsed(self) -> NDArray[np.float64]:
        cells = Cells.of(self.cells)
        if (counts := _only_digits(cells)) is not None:
            return counts
        digits, places = np.empty(len(cells), np.int64), np.empty(len(cells), np.int32)
        seen: dict[str, int] = {}
        for piece in cells.shaped():
            places[piece.rows] = numbered(piece.shapes, seen).take(piece.places)
            digits[piece.rows] = digits_as_one_number(piece.matrix)
        filled = {shape: _SPACED.sub("", shape) for shape in seen if not is_missing_shape(shape)}
        mark = self.decimal or self._decimal_mark(list(filled.values()))
        divisors = np.full(len(seen), np.nan)
        is_long, is_plain = np.zeros((2, len(seen)), bool)
        for shape in filled:
            at = seen[shape]
            try:
                float(text := _as_python_writes(shape, mark))
            except ValueError:
                problem = "is not a number. Correct it, or leave it empty if it is missing."
                raise self.fault(np.argmax(places == at), problem, "not_a_number") from None
            parts = _WITHOUT_EXPONENT.fullmatch(text)
            if (
                parts
                and len(shape) <= 2 * MOST_DIGITS
                and len(parts[2].lstrip("0") + parts[3]) <= MOST_DIGITS
            ):
                divisors[at] = int(f"{parts[1]}1") * 10 ** len(parts[3])
            else:
                is_long[at], is_plain[at] = True, text == shape.replace(",", ".")
        values = digits.view(float)  # The values overwrite the digits, to save memory.
        for first in range(0, values.size, _AT_ONCE):
            rows = slice(first, first + _AT_ONCE)
            values[rows] = divided(digits[rows], divisors.take(places[rows]))
        if is_long.any():
            plain, other = is_plain[places], (is_long & ~is_plain)[places]
            values[plain] = _long_numbers(cells.select(plain))
            if other.any():
                values[other] = [
                    float(_as_python_writes(each, mark)) for each in cells.select(other)
                ]
        return values

    def _decimal_mark(self, shapes: list[str]) -> str:
        """Whether "." or "," is the decimal mark. A shape is a cell with its digits made alike."""
        marked = {mark: [shape for shape in shapes if mark in shape] for mark in ".,"}
        for mark, other in (".,", ",."):
            if not all(map(_GROUPED[mark].fullmatch, marked[mark])):
                return mark
            if any(shape.count(mark) > 1 for shape in marked[mark]):
                return other
        # Every mark stands before three digits, as in 1.234, so the cells cannot tell. Files with
        # semicolons usually have a decimal comma, and other files a decimal point.
        usual, unusual = ",." if self.delimiter == ";" else ".,"
        if marked[unusual] and (self.delimiter != ";" or len(marked[unusual]) < len(shapes)):
            raise self._doubt(unusual)
        if marked["."] and self.delimiter not in ",;" and self._suggests_thousands(shapes):
            raise self._doubt(".")
        return unusual if marked[unusual] else usual

    def _suggests_thousands(self, shapes: list[str]) -> bool:
        """Whether the cells look like 512 and 27.000, in which the dot groups thousands."""
        whole = [len(shape.lstrip("-")) for shape in shapes if "." not in shape]
        if not whole or max(whole) > 3:
            return False
        # A program that writes 30 for 30.000 does not write 27.000 or 27.250 either.
        is_padded = any("." in cell and cell.endswith("0") for cell in self.distinct()[0])
        return max(whole) == 3 or (is_padded and any(shape.strip("1") == "" for shape in shapes))

    def _doubt(self, mark: str) -> DataError:
        row = next(at for at, cell in enumerate(self.cells) if mark in narrowed(cell)[1:])
        cure = "Pass " + argument("decimal", ",") + " or " + argument("decimal", ".") + "."
        return self.fault(
            row, "may have a decimal or a thousands mark. " + cure, "decimal_in_doubt"
        )


def is_missing_shape(shape: str) -> bool:
    return shape.casefold() in _MISSING_SHAPES


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) and (cell.count(".") < 2 or _GROUPED["."].fullmatch(cell)))


def _as_python_writes(cell: str, mark: str) -> str:
    text, grouping = _SPACED.sub("", narrowed(cell)), "." if mark == "," else ","
    if grouping in text and _GROUPED[grouping].fullmatch(text):
        text = text.replace(grouping, "")
    if "_" in text:
        raise ValueError
    return text.replace(",", ".").replace("−", "-").strip()


def _only_digits(cells: Cells) -> Floats | None:
    """The values if every cell is up to eight digits and nothing else, as counts are; else None."""
    if not (cells and cells[0].isdigit()):
        return None
    values = np.empty(len(cells))
    for rows, matrix in cells.matrices():
        is_digit_or_filling = (matrix - np.uint8(ord("0")) < 10) | (matrix == 0)
        if matrix.shape[1] > 8 or not (is_digit_or_filling.all() and matrix[:, 0].all()):
            return None
        values[rows] = digits_as_one_number(matrix)
    return values


def _long_numbers(cells: Cells) -> NDArray[np.float64]:
    values = np.empty(len(cells))
    with np.errstate(over="ignore"):
        for rows, matrix in cells.matrices():
            matrix[matrix == ord(",")] = ord(".")
            try:
                values[rows] = as_strings(matrix).astype(float)
            except ValueError:  # Some digits are not ASCII.
                values[rows] = [float(narrowed(each).replace(",", ".")) for each in cells[rows]]
    return values


def is_shuffled(values: Floats) -> bool:
    """Whether values fall so often that their order means nothing, or is the reverse of time."""
    n_falls = np.count_nonzero(values[1:] < values[:-1])
    return bool(n_falls > 1 and 4 * n_falls > values.size)
