"""Which rows under a header are data, and which are comments, units, notes or totals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io.text._bytes.cells import Cells
from sleeptransform.io.text._bytes.grid import HEAD_ROWS, Integers
from sleeptransform.io.text.layout import extent
from sleeptransform.io.text.margins import is_comment, is_summary_row, is_units_row, is_value
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.vocabulary import CLOCK, ELAPSED, ID, key_of

_PLACES_A_ROW = frozenset([*CLOCK, *ELAPSED, *ID])
_DRAWN_LINE = re.compile(r"[-=*_~`]{3,}")
_ROWS_COMPARED = 3  # The last row is compared with so many rows above it.


@dataclass
class Body:
    """The part of a sheet under its header. In a table ``of_records`` a row may begin with text."""

    sheet: Sheet
    header: Sequence[str]
    decimal: str | None
    of_records: bool

    def rows_from(self, first_row: int) -> Integers:
        """The rows that are neither empty, nor comments, nor the header over again."""
        grid = self.sheet.rows
        keep = grid.is_filled
        keep[:first_row] = False
        marked = grid.rows_beginning_with("#", keep)
        if marked.size:
            keep[marked] = ~self._are_comments(marked)
        repeats = grid.rows_shaped_like(self.header, keep)
        for position, name in enumerate(self.header):
            if repeats.size:
                repeats = repeats[self._column(repeats, position).map(name.__eq__, bool)]
        keep[repeats] = False
        rows = np.arange(len(grid), dtype=np.int32)
        first = int(np.argmax(keep)) if keep.size else 0
        return rows[first:] if keep[first:].all() else rows[keep]

    def without_footer(self, rows: Integers) -> Integers:
        """Leave out the totals, drawn lines and notes under the table, with a warning for each."""
        rules = (
            ("a total", self._ends_in_named_total),
            ("a total", self._ends_in_unnamed_sum),
            ("a rule", self._ends_in_drawn_line),
            ("a note", self._ends_in_note),
        )
        for _ in range(min(HEAD_ROWS, rows.size)):
            what = next((what for what, applies in rules if applies(rows)), None)
            if what is None:
                break
            warn(
                f"Line {rows[-1] + self.sheet.first_line} is taken for {what} under the table, "
                "and is not read.",
                kind="row_under_the_table",
            )
            rows = rows[:-1]
        return rows

    def _ends_in_named_total(self, rows: Integers) -> bool:
        """Such as ``Total,412,388``."""
        return rows.size > 1 and is_summary_row(self.sheet.rows[rows[-1]])

    def _ends_in_unnamed_sum(self, rows: Integers) -> bool:
        """Such as ``,412,388``: only this row lacks a first cell, and it sums those above it."""
        last = self.sheet.rows[rows[-1]]
        if rows.size <= _ROWS_COMPARED or last[0] or not all(row[0] for row in self._above(rows)):
            return False
        for position in (at for at, cell in enumerate(last) if cell):
            try:
                values = self._column(rows, position).numbers()
            except DataError:
                return False
            if not values[-1] or not np.isclose(np.nansum(values[:-1]), values[-1]):
                return False
        return True

    def _ends_in_drawn_line(self, rows: Integers) -> bool:
        """Such as ``--------``."""
        last = self.sheet.rows[rows[-1]]
        return extent(last) == 1 and bool(_DRAWN_LINE.fullmatch(last[0]))

    def _ends_in_note(self, rows: Integers) -> bool:
        """Such as ``Exported on Monday``: several words, alone in their row."""
        last = self.sheet.rows[rows[-1]]
        if extent(last) > 1 or " " not in last[0] or is_value(last[0]):
            return False
        return not (self.of_records and self._is_record(last, self._above(rows)))

    def _is_record(self, row: list[str], above: list[list[str]]) -> bool:
        """Such as ``LEC 07,,,``: a person who has an id and no values yet."""
        ids_are_numbers = bool(above) and all(is_value(each[0]) for each in above)
        if len(row) >= self._cells_of_a_record and _could_be_id(row[0]) and not ids_are_numbers:
            return True
        return len(row) > 1 and any(
            extent(each) > 1 and _outline(each[0]) == _outline(row[0]) for each in above
        )

    def _are_comments(self, rows: Integers) -> NDArray[np.bool_]:
        grid = self.sheet.rows
        first, is_alone = self._column(rows, 0), grid.extents[rows] == 1
        are_comments = np.where(
            is_alone,
            first.map(lambda cell: is_comment([cell]), bool),
            first.map(lambda cell: is_comment([cell, "more"]), bool),
        )
        if self.of_records:
            could_be_id = ~is_alone | first.map(_could_be_id, bool)
            are_comments &= ~(could_be_id & (grid.n_cells[rows] >= self._cells_of_a_record))
        return are_comments

    @property
    def _cells_of_a_record(self) -> int:
        """A row of text that has a cell for each column is more likely a record than a remark."""
        return extent(self.header) if self.sheet.delimiter else 0

    def _above(self, rows: Integers) -> list[list[str]]:
        return [self.sheet.rows[at] for at in rows[-_ROWS_COMPARED - 1 : -1]]

    def _column(self, rows: Integers, position: int) -> Column:
        cells = Cells(self.sheet.rows, rows, position)
        return Column("", cells, range(rows.size), self.decimal, self.sheet.delimiter)


def are_units(names: Sequence[str], row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether the row under a header gives the columns' units.

    A row of dashes counts too if rows have a time or an id, since it cannot be an epoch then.
    """
    is_placed = len(names) > 1 and not _PLACES_A_ROW.isdisjoint(map(key_of, names))
    return is_units_row(row, below) or (is_placed and not "".join(row).strip("-"))


def _could_be_id(cell: str) -> bool:
    return len(cell.split()) < 3


def _outline(cell: str) -> str:
    """A cell's punctuation and spaces, which ids of one kind have in common."""
    return re.sub(r"\w+", "a", cell)
