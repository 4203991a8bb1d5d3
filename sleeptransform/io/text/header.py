"""Finding the header and the body in a sheet."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Self

from sleeptransform.errors import DataError, warn
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.numbers import NUMBER, Column
from sleeptransform.io.text.splitting import HEAD_ROWS, Sheet
from sleeptransform.io.vocabulary import ID, KNOWN, key_of
from sleeptransform.recordings.stages import stage_code

_DECIMAL = re.compile(r"-?\d+([.,])(?:\d\d?|\d{4,})")


class Table:
    """Named columns of text. Without a header, the columns are named "1", "2" and so on."""

    def __init__(
        self, sheet: Sheet, names: Sequence[str] | None, first_row: int, options: ReadOptions
    ) -> None:
        self.sheet, self.options, self.has_header = sheet, options, names is not None
        body = [
            (line, row)
            for line, row in enumerate(sheet.rows[first_row:], first_row + 1)
            if any(row) and row != names and not _is_comment(row)
        ]
        usual = _usual_extent([row for _, row in body])
        while usual > 1 and body and _extent(body[-1][1]) == 1 and " " in body[-1][1][0]:
            if _is_value(body[-1][1][0]):
                break
            warn(f"Line {body.pop()[0]} is taken for a note under the table, and is not read.")
        self.lines = [line for line, _ in body]
        self.rows = [row for _, row in body]
        width = max(usual, _extent(names)) if names else max(map(_extent, self.rows), default=0)
        given = [*(names or []), *[""] * width][:width]
        self.names = [name or str(at + 1) for at, name in enumerate(given)]
        self._decimal = options.decimal or _evident_decimal(sheet, self.rows)
        if names is not None:
            self._check_widths(_extent(names))

    @classmethod
    def found_in(cls, sheet: Sheet, options: ReadOptions) -> Self:
        """The table under any title and notes."""
        header = _header_row(sheet, options)
        if header is None:
            return cls(sheet, None, _first_data_row(sheet), options)
        return cls(sheet, sheet.rows[header], header + 1, options)

    def column(self, position: int) -> Column:
        cells = [row[position] if position < len(row) else "" for row in self.rows]
        return Column(self.names[position], cells, self.lines, self._decimal, self.sheet.delimiter)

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

    def _check_widths(self, width: int) -> None:
        for line, row in zip(self.lines, self.rows, strict=True):
            if len(row) > width and any(row[width:]):
                raise DataError(
                    f"Line {line} has {_extent(row)} cells, and the header has {width}. "
                    "Name every column, and quote any cell that holds the separator."
                )


def _evident_decimal(sheet: Sheet, rows: Sequence[Sequence[str]]) -> str | None:
    """The mark that other columns show, which settles a 1.234 that could be read both ways."""
    if not sheet.delimiter:
        return "."
    marks = {
        found[1] for row in rows[:HEAD_ROWS] for cell in row if (found := _DECIMAL.fullmatch(cell))
    }
    return marks.pop() if len(marks) == 1 else None


def _extent(row: Sequence[str]) -> int:
    """How far the filled cells of a row reach."""
    extent = len(row)
    while extent and not row[extent - 1]:
        extent -= 1
    return extent


def _usual_extent(rows: Sequence[Sequence[str]]) -> int:
    extents = Counter(filter(None, map(_extent, reversed(rows[-HEAD_ROWS:]))))
    return extents.most_common(1)[0][0] if extents else 0


def _is_comment(row: Sequence[str]) -> bool:
    return row[0].startswith("# ") or (
        row[0].startswith("#") and not any(row[1:]) and row[0] != "#N/A"
    )


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or looks_like_time(cell)


def _header_row(sheet: Sheet, options: ReadOptions) -> int | None:
    """The row of words that names the most columns; without any known name, the first full one."""
    known = KNOWN | {key_of(name) for name in (options.column, options.channel) if name}
    usual = _usual_extent(sheet.rows)
    best, most, n_data, n_full = None, 0, 0, 0
    for at, row in enumerate(sheet.rows[:HEAD_ROWS]):
        cells, is_full = [cell for cell in row if cell], _extent(row) >= usual
        n_stages = sum(stage_code(cell) is not None for cell in cells)
        n_names = sum(key_of(cell) in known and stage_code(cell) is None for cell in cells)
        n_names *= len("".join(cells)) > 1  # A lone "X" is an unknown stage, not an axis.
        if not n_full and is_full and _is_header_of_numbers(row):
            return at
        if sum(map(_is_value, cells)) >= max(n_names, 1) or (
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
        elif best is None and not n_data and is_full and usual > 1 and not _is_comment(row):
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
    first = next((n for n, (_, cell) in enumerate(filled) if _is_value(cell)), 0)
    if first and all(_is_value(cell) for _, cell in filled[first:]):
        return filled[first - 1][0]
    return None


def _first_data_row(sheet: Sheet) -> int:
    """Past the title lines of a file without a header. A single short word is never a title."""
    usual = _usual_extent(sheet.rows)
    for at, row in enumerate(sheet.rows[:HEAD_ROWS]):
        cells = [cell for cell in row if cell]
        if not cells or _is_comment(row):
            continue
        if _is_value(cells[0]) or stage_code(cells[0]) is not None:
            return at
        is_title = " " in cells[0] or "=" in cells[0] or cells[0].endswith(":")
        if _extent(row) == usual and (not is_title or (usual > 2 and any(map(_is_value, cells)))):
            return at
    return 0
