"""A table: named columns of cells, as they stand under a sheet's header."""

import copy
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text._bytes.cells import Cells
from sleeptransform.io.text._bytes.grid import HEAD_ROWS, SomeRows
from sleeptransform.io.text.body import Body, are_units
from sleeptransform.io.text.layout import extent, first_data_row, header_row, usual_extent
from sleeptransform.io.text.margins import with_unit
from sleeptransform.io.text.numbers import Column, line_numbers
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.vocabulary import FORMULA_ERRORS, key_of
from sleeptransform.recordings.limits import check_table


class Table:
    """Named columns of cells. Without a header, the columns are named "1", "2" and so on.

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
        self._cells: dict[int, Cells] = {}
        self._first_row = min(first_row, len(sheet.rows))
        body = Body(sheet, names or [], options.decimal, of_records)
        rows = body.rows_from(first_row)
        if names and rows.size > 1 and are_units(names, sheet.rows[rows[0]], sheet.rows[rows[1]]):
            if not of_records:
                units = [*sheet.rows[rows[0]], *[""] * len(names)]
                names = list(map(with_unit, names, units))
            rows = rows[1:]
        usual = usual_extent(sheet.rows.extents[rows[-HEAD_ROWS:]])
        if usual > 1 and not goes_on:
            rows = body.without_footer(rows)
        self.lines = line_numbers(rows + sheet.first_line)
        self.names = self._names_for(names, usual, sheet.rows.extents[rows])
        self.names_in_file = list(self.names)  # Readers change ``names`` to say what a column is.

    def _names_for(
        self, header: Sequence[str] | None, usual: int, extents: NDArray[Any]
    ) -> list[str]:
        """A name for each column. A row that is longer than the header is refused."""
        longest, n_named = int(extents.max(initial=0)), extent(header or [])
        width = max(usual, n_named) if header else longest
        check_table(extents.size, width, extents.size * width)
        if header is not None and longest > n_named:
            row = int(np.argmax(extents > n_named))
            raise DataError(
                f"Line {self.lines[row]} has {extents[row]} cells, and the header has {n_named}. "
                "Name every column, and quote any cell that holds the separator.",
                kind="row_longer_than_header",
            )
        given = [*(header or []), *[""] * width][:width]
        return [name or str(at + 1) for at, name in enumerate(given)]

    @classmethod
    def found_in(cls, sheet: Sheet, options: ReadOptions, *, of_records: bool = False) -> Self:
        """The table under any title and notes."""
        header = header_row(sheet, options)
        if header is None:
            return cls(sheet, None, first_data_row(sheet), options)
        return cls(sheet, sheet.rows[header], header + 1, options, of_records=of_records)

    @property
    def rows(self) -> Sequence[list[str]]:
        """The rows as lists of text. Use them to look at a few rows; columns are much faster."""
        return SomeRows(self.sheet.rows, self.lines, self.sheet.first_line)

    @property
    def keys(self) -> list[str]:
        """The names in the form in which the vocabulary lists them."""
        return list(map(key_of, self.names))

    def select(self, keep: NDArray[Any] | slice) -> Self:
        """The rows picked by a mask, by positions or by a slice, on their true lines."""
        part = self.with_options(self.options)
        part.lines = line_numbers(np.asarray(self.lines)[keep])
        part._cells = {at: cells.select(keep) for at, cells in self._cells.items()}
        return part

    def with_options(self, options: ReadOptions) -> Self:
        """A copy, whose names and cells can be changed without changing this table."""
        table = copy.copy(self)
        table.options, table.names, table._cells = options, list(self.names), dict(self._cells)
        return table

    def set_cells(self, position: int, cells: Cells) -> None:
        """Put other cells in the place of a column's own."""
        self._cells[position] = cells

    def column(self, position: int) -> Column:
        if position not in self._cells:
            self._cells[position] = self._read_cells(position)
        name, cells = self.names[position], self._cells[position]
        return Column(name, cells, self.lines, self._decimal, self.sheet.delimiter)

    def columns(self) -> list[Column]:
        return [self.column(position) for position in range(len(self.names))]

    def has(self, *groups: Iterable[str]) -> bool:
        """Whether any column has a name from one of these lists."""
        present = set(self.keys)
        return any(not present.isdisjoint(group) for group in groups)

    def find(self, keys: Iterable[str]) -> Column | None:
        """The column with the first of these names that the table has."""
        present = self.keys
        key = next(filter(set(present).__contains__, keys), None)
        if key is None:
            return None
        twins = [self.column(at) for at, each in enumerate(present) if each == key]
        if any(twin.cells != twins[0].cells for twin in twins):
            names = [twin.name for twin in twins]
            raise DataError(
                f"The columns {names} cannot be told apart. Rename all but one.",
                kind="columns_alike",
            )
        return twins[0]

    def named(self, name: str) -> Column | None:
        """The column that a user asked for."""
        if name in self.names:
            return self.column(self.names.index(name))
        return self.find([key_of(name)])

    def position_of(self, name: str) -> int | None:
        """Where the column with a user's name for it is: by that very name, or by one alike."""
        if name in self.names:
            return self.names.index(name)
        key = key_of(name)
        return self.keys.index(key) if key and key in self.keys else None

    def name_in_file(self, column: Column) -> str:
        """The name by which the user knows a column, whatever a reader has called it since."""
        at = self.names.index(column.name)
        return self.names_in_file[at] if at < len(self.names_in_file) else column.name

    def _read_cells(self, position: int) -> Cells:
        cells = Cells(self.sheet.rows, np.asarray(self.lines), position, self.sheet.first_line)
        if self._has_hash_signs:
            column = Column(self.names[position], cells, self.lines)
            _warn_of_formula_errors(column.select(cells.begin_with("#")))
        return cells

    @cached_property
    def _has_hash_signs(self) -> bool:
        return self.sheet.rows.holds("#", self._first_row)

    @cached_property
    def _decimal(self) -> str | None:
        """The mark that other columns show, which settles a 1.234 that could be read both ways."""
        if self.options.decimal or not self.sheet.delimiter or not self.lines:
            return self.options.decimal or "."
        lines = self.lines[:HEAD_ROWS]
        first, last = min(lines) - self.sheet.first_line, max(lines) - self.sheet.first_line
        marks = self.sheet.rows.decimal_marks(first, last + 1)
        return marks[0] if len(marks) == 1 else None


def _warn_of_formula_errors(column: Column) -> None:
    failed = column.map(lambda cell: cell.casefold() in FORMULA_ERRORS, bool)
    if failed.any():
        first = int(np.argmax(failed))
        warn(
            f"Column {column.name!r:.40} has spreadsheet errors, which are taken as missing: "
            f"{failed.sum()} in all, the first {column.cells[first]!r:.20} on line "
            f"{column.lines[first]}.",
            kind="spreadsheet_errors",
        )
