"""Finding the header and the body in a sheet."""

import copy
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text._bytes.cells import Cells
from sleeptransform.io.text._bytes.grid import HEAD_ROWS, Grid, Integers, SomeRows, packed
from sleeptransform.io.text.margins import (
    is_comment,
    is_summary_row,
    is_units_row,
    is_value,
    with_unit,
)
from sleeptransform.io.text.numbers import FORMULA_ERRORS, Column, line_numbers
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.vocabulary import CLOCK, DIARY_END, ELAPSED, ID, KNOWN, key_of
from sleeptransform.recordings.limits import check_table
from sleeptransform.recordings.stages import stage_code

# A whole cell of packed text whose mark cannot be one of thousands.
_DECIMAL = {
    mark: re.compile(
        rb"[\0\n]-?(?:\d+M(?:\d\d?|\d{4,})|(?:0|\d{4,})M\d{3})[\0\n]".replace(
            b"M", re.escape(mark.encode())
        )
    )
    for mark in ".,"
}


class Table:
    """Named columns of text. Without a header, the columns are named "1", "2" and so on.

    In a table ``of_records`` each row is a person or a recording, and may begin with any text.
    A table that ``goes_on`` is a piece of a longer one, and has no notes or totals at its end.
    """

    def __init__(
        self,
        sheet: Sheet,
        names: Sequence[str] | None,
        first_row: int,
        options: ReadOptions,
        *,
        of_records: bool = False,
        goes_on: bool = False,
    ) -> None:
        self.sheet, self.options, self.has_header = sheet, options, names is not None
        self._header, self._of_records = list(names or []), of_records
        self._cells: dict[int, Cells] = {}
        self._first_row = min(first_row, len(sheet.rows))
        body = self._body(first_row)
        if names and body.size > 1 and _are_units(names, *(sheet.rows[at] for at in body[:2])):
            units = [*sheet.rows[body[0]], *[""] * len(names)]
            names, body = names if of_records else list(map(with_unit, names, units)), body[1:]
        usual = _usual_extent(sheet.rows.extents[body[-HEAD_ROWS:]])
        for _ in range(HEAD_ROWS if usual > 1 and not goes_on else 0):
            if not body.size or not (what := self._under_the_table(body)):
                break
            line, body = body[-1] + sheet.first_line, body[:-1]
            warn(
                f"Line {line} is taken for {what} under the table, and is not read.",
                kind="row_under_the_table",
            )
        self.lines = line_numbers(body + sheet.first_line)
        self.rows = SomeRows(sheet.rows, self.lines, sheet.first_line)
        extents = sheet.rows.extents[body]
        width = max(usual, _extent(names)) if names else int(extents.max(initial=0))
        check_table(body.size, width, body.size * width)
        given = [*(names or []), *[""] * width][:width]
        self.names = [name or str(at + 1) for at, name in enumerate(given)]
        if names is not None and extents.max(initial=0) > _extent(names):
            row = int(np.argmax(extents > _extent(names)))
            raise DataError(
                f"Line {self.lines[row]} has {extents[row]} cells, and the header has "
                f"{_extent(names)}. Name every column, and quote any cell that holds the separator."
            )

    @classmethod
    def found_in(cls, sheet: Sheet, options: ReadOptions, *, of_records: bool = False) -> Self:
        """The table under any title and notes."""
        header = _header_row(sheet, options)
        if header is None:
            return cls(sheet, None, _first_data_row(sheet), options)
        return cls(sheet, sheet.rows[header], header + 1, options, of_records=of_records)

    def select(self, keep: NDArray[Any] | slice) -> Self:
        """The rows picked by a mask, by positions or by a slice, on their true lines."""
        part = copy.copy(self)
        part.lines, part.names = line_numbers(np.asarray(self.lines)[keep]), list(self.names)
        part.rows = SomeRows(self.sheet.rows, part.lines, self.sheet.first_line)
        part._cells = {at: cells.select(keep) for at, cells in self._cells.items()}
        return part

    def column(self, position: int) -> Column:
        is_new = position not in self._cells
        if is_new:
            lines, first = np.asarray(self.lines), self.sheet.first_line
            self._cells[position] = Cells(self.sheet.rows, lines, position, first)
        name, cells = self.names[position], self._cells[position]
        column = Column(name, cells, self.lines, self._decimal, self.sheet.delimiter)
        if is_new and self._has_hash_signs:
            _report_formula_errors(column.select(cells.begin_with("#")))
        return column

    def columns(self) -> list[Column]:
        return [self.column(position) for position in range(len(self.names))]

    def find(self, keys: Iterable[str]) -> Column | None:
        """The column with the first of these names that the table has."""
        present = [key_of(name) for name in self.names]
        key = next((key for key in keys if key in present), None)
        if key is None:
            return None
        twins = [self.column(at) for at, each in enumerate(present) if each == key]
        if any(twin.cells != twins[0].cells for twin in twins):
            names = [twin.name for twin in twins]
            raise DataError(f"The columns {names} cannot be told apart. Rename all but one.")
        return twins[0]

    def named(self, name: str) -> Column | None:
        """The column that a user asked for."""
        return (
            self.column(self.names.index(name)) if name in self.names else self.find([key_of(name)])
        )

    @cached_property
    def _has_hash_signs(self) -> bool:
        return self.sheet.rows.holds("#", self._first_row)

    @cached_property
    def _decimal(self) -> str | None:
        """The mark that other columns show, which settles a 1.234 that could be read both ways."""
        if self.options.decimal or not self.sheet.delimiter or not self.lines:
            return self.options.decimal or "."
        grid, lines = self.sheet.rows, self.lines[:HEAD_ROWS]
        first, last = (line - self.sheet.first_line for line in (lines[0], lines[-1]))
        text = b"\n" + grid.packed_rows(first, last + 1)
        marks = [mark for mark in ".," if mark.encode() in text and _DECIMAL[mark].search(text)]
        return marks[0] if len(marks) == 1 else None

    def _body(self, first_row: int) -> Integers:
        """The rows that are neither empty, nor comments, nor the header over again."""
        grid = self.sheet.rows
        keep = grid.is_filled
        keep[:first_row] = False
        rows = np.arange(len(grid), dtype=np.int32)
        initials = grid.codes[grid.starts[:-1]]
        if (marked := rows[keep & (initials == ord("#"))]).size:
            keep[marked] = ~self._are_comments(marked)
        if header := packed(self._header).encode(errors="replace"):
            alike = rows[keep & (initials == header[0])]
            alike = alike[grid.starts[alike + 1] - grid.starts[alike] == len(header) + 1]
            for position, name in enumerate(self._header if alike.size else ()):
                alike = alike[_column_of(grid, alike, position).map(name.__eq__, bool)]
            keep[alike] = False
        first = int(np.argmax(keep)) if keep.size else 0
        return rows[first:] if keep[first:].all() else rows[keep]

    def _are_comments(self, rows: Integers) -> NDArray[np.bool_]:
        grid = self.sheet.rows
        first, is_alone = _column_of(grid, rows, 0), grid.extents[rows] == 1
        are_comments = np.where(
            is_alone,
            first.map(lambda cell: is_comment([cell]), bool),
            first.map(lambda cell: is_comment([cell, "more"]), bool),
        )
        if self._of_records:
            could_be_id = ~is_alone | first.map(_could_be_id, bool)
            are_comments &= ~(could_be_id & (grid.n_cells[rows] >= self._record_cells))
        return are_comments

    @property
    def _record_cells(self) -> int:
        """A row of text that has a cell for each column is more likely a record than a remark."""
        return _extent(self._header) if self.sheet.delimiter else 0

    def _under_the_table(self, body: Integers) -> str | None:
        """What the last row is, unless it is data."""
        grid = self.sheet.rows
        row, above = grid[body[-1]], [grid[at] for at in body[-4:-1]]
        if above and (is_summary_row(row) or self._is_unlabelled_sum(body)):
            return "a total"
        if _extent(row) == 1 and re.fullmatch(r"[-=*_~`]{3,}", row[0]):
            return "a rule"
        if _extent(row) > 1 or " " not in row[0] or is_value(row[0]):
            return None
        is_record = self._of_records and len(row) >= self._record_cells and _could_be_id(row[0])
        if is_record and not (above and all(is_value(each[0]) for each in above)):
            return None
        is_like_the_others = len(row) > 1 and any(
            _extent(each) > 1 and _outline(each[0]) == _outline(row[0]) for each in above
        )
        return None if self._of_records and is_like_the_others else "a note"

    def _is_unlabelled_sum(self, body: Integers) -> bool:
        """Whether only the last row lacks a first cell, and holds the sums of those above it."""
        grid = self.sheet.rows
        if body.size < 4 or grid[body[-1]][0] or not all(grid[at][0] for at in body[-4:-1]):
            return False
        for position in (at for at, cell in enumerate(grid[body[-1]]) if cell):
            column = _column_of(grid, body, position)
            try:
                values = column._replace(
                    decimal=self.options.decimal, delimiter=self.sheet.delimiter
                ).numbers()
            except DataError:
                return False
            if not values[-1] or not np.isclose(np.nansum(values[:-1]), values[-1]):
                return False
        return True


def _report_formula_errors(column: Column) -> None:
    failed = column.map(lambda cell: cell.casefold() in FORMULA_ERRORS, bool)
    if failed.any():
        first = int(np.argmax(failed))
        warn(
            f"Column {column.name!r:.40} has spreadsheet errors, which are taken as missing: "
            f"{failed.sum()} in all, the first {column.cells[first]!r:.20} on line "
            f"{column.lines[first]}.",
            kind="spreadsheet_errors",
        )


def _are_units(names: Sequence[str], row: Sequence[str], below: Sequence[str]) -> bool:
    """Dashes alone are units too, where they cannot be an epoch since rows have a time or an id."""
    is_placed = len(names) > 1 and not {*CLOCK, *ELAPSED, *ID}.isdisjoint(map(key_of, names))
    return is_units_row(row, below) or (is_placed and not "".join(row).strip("-"))


def _column_of(grid: Grid, rows: Integers, position: int) -> Column:
    return Column("", Cells(grid, rows, position), range(rows.size))


def _could_be_id(cell: str) -> bool:
    return len(cell.split()) < 3


def _outline(cell: str) -> str:
    """What ids of one kind have in common."""
    return re.sub(r"\w+", "a", cell)


def _extent(row: Sequence[str]) -> int:
    """How far the filled cells of a row reach."""
    extent = len(row)
    while extent and not row[extent - 1]:
        extent -= 1
    return extent


def _usual_extent(extents: Integers) -> int:
    counts = Counter(filter(None, extents[-HEAD_ROWS:][::-1].tolist()))
    return counts.most_common(1)[0][0] if counts else 0


def _header_row(sheet: Sheet, options: ReadOptions) -> int | None:
    """The row of words that names the most columns; without any known name, the first full one."""
    given = (options.column, options.channel, *(options.columns or ()))
    usual = _usual_extent(sheet.rows.extents)
    # Alone in its row, a word for waking up is an epoch's label.
    known = KNOWN if usual > 1 else KNOWN.difference(DIARY_END)
    known |= {key_of(name) for name in given if name}
    best, most, n_data, n_full = None, 0, 0, 0
    for at, row in enumerate(sheet.rows[:HEAD_ROWS]):
        if best == at - 1 and any(map(partial(is_units_row, row), sheet.rows[at + 1 : at + 2])):
            continue
        cells, is_full = [cell for cell in row if cell], _extent(row) >= usual
        n_stages = sum(stage_code(cell) is not None for cell in cells)
        n_names = sum(key_of(cell) in known and stage_code(cell) is None for cell in cells)
        n_names *= len("".join(cells)) > 1  # A lone "X" is an unknown stage, not an axis.
        if not n_full and is_full and _is_header_of_numbers(row):
            return at
        if sum(map(is_value, cells)) >= max(n_names, 1) or (
            not n_names and 2 * n_stages >= len(cells) > 0
        ):
            n_data += is_full
            if n_data > 20:
                break
        elif n_names and (is_full or n_names > 1 or usual <= 2):
            # Once a header is found, a word such as "patient" further down is data.
            is_better = n_names > most and (n_names > 1 or n_full < 3 or usual == 1)
            if best is None or is_better or (n_names == most and not n_full):
                best, most = at, n_names
        elif best is None and not n_data and is_full and usual > 1 and not is_comment(row):
            best = at
        n_full += is_full
    return best if best is not None or usual > 1 else _lone_header(sheet)


def _is_header_of_numbers(row: Sequence[str]) -> bool:
    """What pandas writes over an unnamed Series, or an id column beside columns named by year."""
    by_year = _extent(row) > 2 and key_of(row[0]) in ID and ":" not in row[0] and row[1].isdigit()
    return by_year or list(row) == ["", "0"]


def _lone_header(sheet: Sheet) -> int | None:
    """In a single column of numbers, the word above them."""
    filled = [(at, row[0]) for at, row in enumerate(sheet.rows[:HEAD_ROWS]) if row and row[0]]
    first = next((n for n, (_, cell) in enumerate(filled) if is_value(cell)), 0)
    if first and all(is_value(cell) for _, cell in filled[first:]):
        return filled[first - 1][0]
    return None


def _first_data_row(sheet: Sheet) -> int:
    """Past the title lines of a file without a header. A single short word is never a title."""
    usual = _usual_extent(sheet.rows.extents)
    for at, row in enumerate(sheet.rows[:HEAD_ROWS]):
        cells = [cell for cell in row if cell]
        if not cells or is_comment(row):
            continue
        if is_value(cells[0]) or stage_code(cells[0]) is not None:
            return at
        is_title = " " in cells[0] or "=" in cells[0] or cells[0].endswith(":")
        if _extent(row) == usual and (not is_title or (usual > 2 and any(map(is_value, cells)))):
            return at
    return 0
