"""Where the header of a sheet is, and where the data begins in a sheet without one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text._bytes.grid import HEAD_ROWS, Integers
from sleeptransform.io.text.margins import is_comment, is_units_row, is_value
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.vocabulary import DIARY_END, ID, KNOWN, key_of
from sleeptransform.recordings.stages import stage_code

# In a single column, a word for waking up is an epoch's label and not a diary's header.
_KNOWN_ALONE = KNOWN.difference(DIARY_END)
_ENOUGH_DATA_ROWS = 20  # No header is looked for below so many full rows of data.


def extent(row: Sequence[str]) -> int:
    """The number of cells up to the last one that is filled."""
    n_cells = len(row)
    while n_cells and not row[n_cells - 1]:
        n_cells -= 1
    return n_cells


def usual_extent(extents: Integers) -> int:
    """The most common extent among the last rows, which is the width of the table."""
    counts = Counter(filter(None, extents[-HEAD_ROWS:][::-1].tolist()))
    return counts.most_common(1)[0][0] if counts else 0


def header_row(sheet: Sheet, options: ReadOptions) -> int | None:
    """The row that names the most columns. Without any known name, the first full row of words."""
    scorers = options.each_scorer() or [options.column]
    given = (*scorers, options.channel, *(options.columns or ()))
    search = _HeaderSearch(
        usual_extent(sheet.rows.extents), {key_of(name) for name in given if name}
    )
    for at in range(min(len(sheet.rows), HEAD_ROWS)):
        row = sheet.rows[at]
        is_under_header = search.best == at - 1 and at + 1 < len(sheet.rows)
        if is_under_header and is_units_row(row, sheet.rows[at + 1]):
            continue
        if search.is_header_of_numbers(row):
            return at
        search.look_at(at, row)
        if search.n_data_rows > _ENOUGH_DATA_ROWS:
            break
    if search.best is None and search.width <= 1:
        return _word_above_numbers(sheet)
    return search.best


@dataclass
class _HeaderSearch:
    """What the rows have shown so far, from the top down. A full row is as wide as the table."""

    width: int
    given_names: set[str]
    best: int | None = None
    most_names: int = 0
    n_data_rows: int = 0
    n_full_rows: int = 0

    def look_at(self, at: int, row: Sequence[str]) -> None:
        cells, is_full = [cell for cell in row if cell], extent(row) >= self.width
        n_names = self._count_names(cells)
        if _is_data(cells, n_names):
            self.n_data_rows += is_full
        elif n_names and (is_full or n_names > 1 or self.width <= 2):
            if self._is_better(n_names):
                self.best, self.most_names = at, n_names
        elif is_full and self._is_first_row_of_words(row):
            self.best = at
        self.n_full_rows += is_full

    def is_header_of_numbers(self, row: Sequence[str]) -> bool:
        """Such as ``id,2023,2024``, or the ``,0`` that pandas writes over an unnamed Series."""
        if self.n_full_rows or extent(row) < self.width:
            return False
        by_year = (
            extent(row) > 2 and key_of(row[0]) in ID and ":" not in row[0] and row[1].isdigit()
        )
        return by_year or list(row) == ["", "0"]

    def _count_names(self, cells: list[str]) -> int:
        if len("".join(cells)) <= 1:
            return 0  # A lone "X" is an unknown stage, not an axis.
        known = KNOWN if self.width > 1 else _KNOWN_ALONE
        # No known name begins with a digit, so numbers and times need not be looked up.
        words = cells if self.given_names else [cell for cell in cells if not cell[0].isdigit()]
        named = (
            cell for cell in words if key_of(cell) in known or key_of(cell) in self.given_names
        )
        return sum(stage_code(cell) is None for cell in named)

    def _is_better(self, n_names: int) -> bool:
        if self.best is None:
            return True
        if n_names == self.most_names:
            return not self.n_full_rows  # The rows so far were notes above the table.
        # Once a header is found, one word such as "patient" further down is data.
        is_lone_word_in_data = n_names == 1 and self.n_full_rows >= 3 and self.width != 1
        return n_names > self.most_names and not is_lone_word_in_data

    def _is_first_row_of_words(self, row: Sequence[str]) -> bool:
        """Such as ``aika,happi``: a header in which no name is known."""
        is_first = self.best is None and not self.n_data_rows
        return is_first and self.width > 1 and not is_comment(row)


def _is_data(cells: list[str], n_names: int) -> bool:
    """Whether a row has as many numbers and times as names, or is mostly stages."""
    n_values = 0
    for cell in reversed(cells):  # Times usually stand first, and are slow to recognise.
        n_values += is_value(cell)
        if n_values >= max(n_names, 1):
            return True
    n_stages = sum(stage_code(cell) is not None for cell in cells)
    return not n_names and 2 * n_stages >= len(cells) > 0


def _word_above_numbers(sheet: Sheet) -> int | None:
    """The header of a single column of numbers, whatever word it is."""
    filled = [(at, row[0]) for at, row in enumerate(sheet.rows[:HEAD_ROWS]) if row and row[0]]
    first = next((n for n, (_, cell) in enumerate(filled) if is_value(cell)), 0)
    if first and all(is_value(cell) for _, cell in filled[first:]):
        return filled[first - 1][0]
    return None


def first_data_row(sheet: Sheet) -> int:
    """The first row under the title lines of a file without a header."""
    width = usual_extent(sheet.rows.extents)
    rows = enumerate(sheet.rows[:HEAD_ROWS])
    return next((at for at, row in rows if _begins_the_data(row, width)), 0)


def _begins_the_data(row: Sequence[str], width: int) -> bool:
    cells = [cell for cell in row if cell]
    if not cells or is_comment(row):
        return False
    if is_value(cells[0]) or stage_code(cells[0]) is not None:
        return True
    # A single short word is never a title.
    is_title = " " in cells[0] or "=" in cells[0] or cells[0].endswith(":")
    has_values = width > 2 and any(map(is_value, cells))
    return extent(row) == width and (not is_title or has_values)
