"""A column of text cells that knows its lines, and turns into numbers."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from sleeptransform.errors import DataError

MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "kz", "null", "none", "<na>", "-", "--", "."])
NUMBER = re.compile(r"[+\-−]?(\d[\d.,' \xa0\u202f]*|[.,]\d+)([eE][+-]?\d+)?\s*%?")
_GROUPED = {
    mark: re.compile(rf"-?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([^\d{mark}]\d*)?") for mark in ".,"
}
_SPACED = re.compile(r"(?<=\d)[' \xa0\u202f](?=\d{3}(?!\d))|\s*%$")


class Column(NamedTuple):
    """Cells as text, with the line of the file that each is on."""

    name: str
    cells: Sequence[str]
    lines: Sequence[int]
    decimal: str | None = None
    delimiter: str = ","

    def fault(self, row: int | np.integer, problem: str) -> DataError:
        cell, line = self.cells[int(row)], self.lines[int(row)]
        return DataError(f"Line {line}, column {self.name!r:.40}: {cell!r:.50} {problem}")

    def distinct(self) -> tuple[list[str], NDArray[np.intp]]:
        """The different cells in order of appearance, and each row's place among them."""
        places = {cell: at for at, cell in enumerate(dict.fromkeys(self.cells))}
        return list(places), np.array([places[cell] for cell in self.cells], dtype=np.intp)

    def map(self, function: Callable[[str], Any], dtype: DTypeLike = object) -> NDArray[Any]:
        """A function of each cell, which is called once for each different one."""
        texts, places = self.distinct()
        return np.fromiter(map(function, texts), dtype, len(texts))[places]

    def missing(self) -> NDArray[np.bool_]:
        return np.array([cell.casefold() in MISSING for cell in self.cells], dtype=bool)

    def select(self, keep: NDArray[Any]) -> "Column":
        rows = np.arange(len(self.cells))[keep].tolist()
        return self._replace(
            cells=[self.cells[r] for r in rows], lines=[self.lines[r] for r in rows]
        )

    def is_numeric(self) -> bool:
        """Whether every cell that is filled looks like a number, and there is one."""
        filled = {cell for cell in self.cells if cell.casefold() not in MISSING}
        return bool(filled) and all(
            NUMBER.fullmatch(cell) and (cell.count(".") < 2 or _GROUPED["."].fullmatch(cell))
            for cell in filled
        )

    def numbers(self, *, required: bool = False) -> NDArray[np.float64]:
        """The values, with NaN for a missing one unless they are ``required``."""
        distinct = dict.fromkeys(self.cells, np.nan)
        filled = {
            cell: _SPACED.sub("", cell) for cell in distinct if cell.casefold() not in MISSING
        }
        mark = self.decimal or self._decimal_mark(list(filled.values()))
        grouping = "." if mark == "," else ","
        for cell, text in filled.items():
            try:
                if grouping in text and _GROUPED[grouping].fullmatch(text):
                    text = text.replace(grouping, "")
                if "_" in text:
                    raise ValueError
                distinct[cell] = float(text.replace(",", ".").replace("−", "-"))
            except ValueError:
                problem = "is not a number. Correct it, or leave it empty if it is missing."
                raise self.fault(self.cells.index(cell), problem) from None
        values = np.fromiter(map(distinct.__getitem__, self.cells), float, len(self.cells))
        if required and not np.isfinite(values).all():
            raise self.fault(np.argmin(np.isfinite(values)), "must be a number. Fill it in.")
        return values

    def _decimal_mark(self, texts: list[str]) -> str:
        marked = {mark: [text for text in texts if mark in text] for mark in ".,"}
        for mark, other in (".,", ",."):
            if not all(map(_GROUPED[mark].fullmatch, marked[mark])):
                return mark
            if any(text.count(mark) > 1 for text in marked[mark]):
                return other
        # Every mark stands before three digits. It is a decimal where the file's separator goes
        # with it, unless small whole numbers beside it suggest thousands.
        usual, unusual = ",." if self.delimiter == ";" else ".,"
        if marked[unusual] and (self.delimiter != ";" or len(marked[unusual]) < len(texts)):
            row = next(at for at, cell in enumerate(self.cells) if unusual in cell)
            raise self.fault(
                row, "may have a decimal or a thousands mark. Pass decimal=',' or decimal='.'."
            )
        return unusual if marked[unusual] else usual
