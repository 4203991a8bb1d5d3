"""A text file or a worksheet as rows of cells."""

import csv
import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from sleeptransform.errors import DataError, warn
from sleeptransform.io.options import ReadOptions, Unrecognised
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.decoding import as_damage, check_size, decode
from sleeptransform.io.text.numbers import NUMBER
from sleeptransform.io.vocabulary import key_of
from sleeptransform.recordings.stages import stage_code

HEAD_ROWS = 300  # A header, and any notes above it, lie within this many rows.
MAIN_SHEET = "table"  # In the workbooks that we write.
WORKBOOK = b"PK\x03\x04"
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_MAX_WORKBOOK_BYTES = 2**28
_MAX_WORKBOOK_CELLS = 50_000_000
_QUOTED = re.compile(r'"[^"]*"')


class Sheet(NamedTuple):
    """Rows of trimmed text. Row i is line i + 1, and a blank line has no cells."""

    rows: list[list[str]]
    delimiter: str

    def notes(self, n_rows: int = HEAD_ROWS) -> Iterator[str]:
        """The first rows as plain lines, whatever was used to separate their cells."""
        return (" ".join(filter(None, row)) for row in self.rows[:n_rows] if any(row))

    def first_timed_row(self) -> int:
        """Where rows begin to start with a time; past the last row if none does."""
        head = enumerate(self.rows[:HEAD_ROWS])
        return next((at for at, row in head if row and looks_like_time(row[0])), len(self.rows))

    def mentions(self, phrase: str) -> bool:
        return any(key_of(phrase) in key_of(line) for line in self.notes(20))

    def note(self, label: str) -> str | None:
        """What follows a label such as "Start Date" in the first rows."""
        pattern = re.compile(rf"{label}\s*(?:\([^)]*\))?\s*:?\s*(.+)", re.IGNORECASE)
        return next((found[1] for line in self.notes(60) if (found := pattern.match(line))), None)


def sheet_of(content: bytes, options: ReadOptions) -> Sheet:
    """The rows of a text file, or of a workbook's first sheet with a table."""
    if content.startswith(OLD_WORKBOOK):
        raise Unrecognised("This is an old or locked Office file. Save it as .xlsx or .csv.")
    return (
        _worksheet(content, options.sheet)
        if content.startswith(WORKBOOK)
        else text_sheet(decode(content, options.encoding))
    )


def text_sheet(text: str) -> Sheet:
    delimiter = _delimiter(text)
    if delimiter == " ":
        return Sheet([line.split() for line in text.split("\n")], delimiter)
    reader = csv.reader(
        (line.lstrip(" ") for line in io.StringIO(text)), delimiter=delimiter, skipinitialspace=True
    )
    rows: list[list[str]] = []
    try:
        for row in reader:
            if reader.line_num > len(rows) + 1:
                _check_wrapped(row, len(rows) + 1, delimiter)
            rows.append([cell.strip(" \t\xa0\n\u200b\ufeff") for cell in row])
            rows += [[]] * (reader.line_num - len(rows))
    except csv.Error:
        raise DataError(
            f"Line {len(rows) + 1} cannot be split into cells. Look for an unclosed quote."
        ) from None
    return Sheet(rows, delimiter)


def _check_wrapped(row: list[str], line: int, delimiter: str) -> None:
    """A cell may hold a line break, but a stray quote must not swallow the rows after it."""
    if any(cell.count("\n") > 20 or cell.count(delimiter) > cell.count("\n") > 2 for cell in row):
        raise DataError(f"A quote on line {line} runs on over other rows. Close or remove it.")


def _delimiter(text: str) -> str:
    sample = [*text[:100_000].split("\n")[:HEAD_ROWS], *text[-20_000:].split("\n")[1:][-HEAD_ROWS:]]
    lines = [_QUOTED.sub("q", line) for line in sample if line.strip() and line[0] != "#"]
    # A comma comes last, since beside any of the others it is a decimal mark.
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;|,"}
    most = max(counts.values())
    if 2 * most < len(lines) < 2 * sum(map(_is_spaced_row, lines)):
        return " "
    return next(mark for mark, count in counts.items() if 2 * count > most or count == most)


def _is_spaced_row(line: str) -> bool:
    cells = line.split()
    is_number = any(NUMBER.fullmatch(cell) or ":" in cell for cell in cells)
    return len(cells) > 1 and is_number and stage_code(line.strip()) is None


def _worksheet(content: bytes, wanted: str | None) -> Sheet:
    from openpyxl import load_workbook

    with as_damage("workbook"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise Unrecognised("This is an archive, not a workbook. Unpack it first.")
            check_size(sum(each.file_size for each in archive.infolist()), _MAX_WORKBOOK_BYTES)
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        chosen: tuple[str, list[list[str]]] = ("", [])
        if wanted is not None and wanted not in book.sheetnames:
            raise DataError(f"There is no sheet {wanted!r}. Choose from {book.sheetnames}.")
        for page in book.worksheets if wanted is None else [book[wanted]]:
            rows = _rows_of(page)
            # A cover sheet has a few words in one column; data has two columns, or many rows.
            is_table = sum(sum(map(bool, row)) > 1 for row in rows) > 1 or len(rows) > 20
            if any(map(any, rows)) and (is_table or not chosen[1]):
                chosen = page.title, rows
                if is_table:
                    break
    if not chosen[1]:
        raise DataError("The workbook is empty. Export it again, or remove it.")
    if len(book.worksheets) > 1 and chosen[0] not in (MAIN_SHEET, wanted):
        warn(
            f"The workbook has several sheets, and only {chosen[0]!r} is read. Pass sheet= for "
            "another."
        )
    return Sheet(chosen[1], "")


def _rows_of(page: Any) -> list[list[str]]:
    page.reset_dimensions()
    rows, n_cells = [], 0
    for row in page.iter_rows(values_only=True):
        rows.append([_cell_text(cell) for cell in row])
        n_cells += len(row) + 10
        if n_cells > _MAX_WORKBOOK_CELLS:
            raise DataError("The worksheet has too many cells. Save it as CSV.")
    return rows


def _cell_text(value: Any) -> str:
    if isinstance(value, dt.timedelta):
        value = dt.datetime.min + value % dt.timedelta(days=1)
        return value.time().isoformat()
    if isinstance(value, dt.datetime) and value.year <= 1900:
        return value.time().isoformat()  # A time of day that has run past midnight.
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()
