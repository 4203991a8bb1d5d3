"""A worksheet of an .xlsx file as rows of text."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from sleeptransform.errors import DataError, warn
from sleeptransform.io.text._bytes.grid import Grid
from sleeptransform.io.text.decoding import as_damage, check_size
from sleeptransform.messages import argument

MAIN_SHEET = "table"  # In the workbooks that we write.
_MAX_BYTES = 2**28
_MAX_CELLS = 50_000_000
_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*(?:<v\s*/>|<v></v>)?\s*</c>")


def worksheet(content: bytes, wanted: str | None) -> Grid:
    """The sheet that is named, or else the first visible one with a table."""
    with as_damage("workbook"):
        book = _Workbook(content)
        chosen: tuple[str, Grid] | None = None
        for title, rows in book.filled_sheets(wanted):
            # A cover sheet has a few words in one column; data has two columns, or many rows.
            is_table = len(rows) > 20 or sum(sum(map(bool, row)) > 1 for row in rows) > 1
            if is_table or chosen is None:
                chosen = title, rows
            if is_table:
                break
        if chosen is None:
            raise book.nothing_to_read()
        title, rows = chosen
        book.report_uncalculated(title)
    if len(book.values.worksheets) > 1 and title not in (MAIN_SHEET, wanted):
        warn(
            f"The workbook has several sheets, and only {title!r} is read. Pass "
            + argument("sheet")
            + " for another.",
            kind="several_sheets",
        )
    return rows


def worksheets(content: bytes, wanted: str | None) -> dict[str, Grid]:
    """The sheet that is named, or else every visible one that is not empty."""
    with as_damage("workbook"):
        book = _Workbook(content)
        sheets = dict(book.filled_sheets(wanted))
        if not sheets:
            raise book.nothing_to_read()
        for title in sheets:
            book.report_uncalculated(title)
    if book.hidden and wanted is None:
        warn(
            f"The hidden sheets {book.hidden} are not read. Unhide any that should be.",
            kind="hidden_sheets",
        )
    return sheets


class _Workbook:
    def __init__(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(each.file_size for each in archive.infolist()), _MAX_BYTES)
            names = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
            lacks_values = any(_FORMULA_WITHOUT_VALUE.search(archive.read(n)) for n in names)
        self.values = _loaded(content, data_only=True)
        self.formulas = _loaded(content, data_only=False) if lacks_values else None
        pages = self.values.worksheets
        self.hidden = [page.title for page in pages if page.sheet_state != "visible"]

    def filled_sheets(self, wanted: str | None) -> Iterator[tuple[str, Grid]]:
        titles = [page.title for page in self.values.worksheets]
        if wanted is not None and wanted not in titles:
            raise DataError(f"There is no sheet {wanted!r}. Choose from {titles}.")
        for title in [wanted] if wanted else [t for t in titles if t not in self.hidden]:
            if (rows := Grid.of(_rows_of(self.values[title]))).is_filled.any():
                yield title, rows

    def nothing_to_read(self) -> DataError:
        if self.hidden:
            return DataError(
                "The sheet is empty. Pass "
                + argument("sheet")
                + f" for a hidden one: {self.hidden}."
            )
        return DataError("The workbook is empty. Export it again, or remove it.")

    def report_uncalculated(self, title: str) -> None:
        """A program that writes formulas leaves their values to a spreadsheet."""
        if self.formulas is None:
            return
        formulas, values = self.formulas[title], self.values[title]
        formulas.reset_dimensions()
        places = [
            formula.coordinate
            for rows in zip(formulas.iter_rows(), values.iter_rows(), strict=True)
            for formula, value in zip(*rows, strict=True)
            if formula.data_type == "f" and value.value is None and value.data_type == "n"
        ]
        if places:
            warn(
                f"Formulas of sheet {title!r} have no stored value, and are missing: {len(places)} "
                f"in all, the first in {places[0]}. Open the workbook in a spreadsheet program, "
                "and save it.",
                kind="formulas_without_values",
            )


def _loaded(content: bytes, *, data_only: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)


def _rows_of(page: Any) -> Iterator[list[str]]:
    page.reset_dimensions()
    n_cells = n_letters = 0
    for row in page.iter_rows(values_only=True):
        cells = [_cell_text(cell) for cell in row]
        n_cells, n_letters = n_cells + len(row) + 10, n_letters + sum(map(len, cells))
        if n_cells > _MAX_CELLS:
            raise DataError("The worksheet has too many cells. Save it as CSV.")
        check_size(n_letters, _MAX_BYTES)  # One stored text can fill any number of cells.
        yield cells


def _cell_text(value: Any) -> str:
    if isinstance(value, dt.timedelta):
        return duration_text(value.total_seconds())
    if isinstance(value, dt.datetime) and value.year <= 1900:
        return value.time().isoformat()  # A time of day that has run past midnight.
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()


def duration_text(seconds: float) -> str:
    """Such as ``26:00:00``: the hours do not start again after a day."""
    minutes, rest = divmod(round(abs(seconds), 6), 60)
    clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:09.6f}".removesuffix(".000000")
    return f"-{clock}" if seconds < 0 else clock
