"""Reading the file of a table of covariates, clinical scores or features."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from sleeptransform.errors import about, one_warning_per_kind
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import AnyPath, as_path, reading
from sleeptransform.io.tables.cells import typed_table
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.workbook import worksheets
from sleeptransform.io.write import unescaped


@one_warning_per_kind()
def read_table(path: AnyPath, *, text: tuple[str, ...] = (), **options: Any) -> pd.DataFrame:
    """Read a clinic's table or a feature table, and keep its ids as text.

    The file's encoding, separator, decimal mark and header row are found by themselves. A column
    becomes numbers or dates if all its filled cells are such. Columns named like ``id``,
    ``subject`` or ``visit`` stay text, so that ``007`` and ``NA`` survive.

    Parameters
    ----------
    path : str or Path
        A text file such as a CSV, an .xlsx workbook, or a Parquet file.
    text : tuple of str, default=()
        The names of other columns to keep as they are written.
    **options
        ``date_order``, ``decimal``, ``encoding`` and ``sheet``, as in :func:`read_recording`.

    Returns
    -------
    DataFrame
        The rows under the header, without rows of units or totals. Marks that people type, such
        as ND, are still there. The joins and the analyses take them as missing.

    See Also
    --------
    join_clinical : Joins such a table to a feature table.
    read_study : Assembles a whole study from its files.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "clinic.csv")
    ...     _ = path.write_text("subject;weight\\n007;70,5\\n012;64,25\\n")
    ...     read_table(path)
      subject  weight
    0     007   70.50
    1     012   64.25
    """
    with about(path), reading():
        settings = ReadOptions.of(options)
        return table_of(File(as_path(path), settings).sheet, settings, text)


def text_options(options: ReadOptions) -> dict[str, Any]:
    """The options for recordings that also hold for a table, as :func:`read_table` takes them."""
    return {name: getattr(options, name) for name in ("date_order", "decimal", "encoding")}


def file_and_sheet(given: AnyPath) -> tuple[Path, str | None]:
    """The two halves of ``clinic.xlsx#Patients``. The sheet is None if none is named."""
    path = as_path(given)
    file, mark, sheet = str(path).partition(".xlsx#")
    return (Path(f"{file}.xlsx"), sheet) if mark and not path.exists() else (path, None)


def sheets_of(path: AnyPath, options: ReadOptions) -> dict[str, Sheet]:
    """A workbook's visible sheets by name. Any other file has one sheet, under the name ""."""
    file = File(as_path(path), options)
    with reading():
        if not file.is_workbook:
            return {"": file.sheet}
        pages = worksheets(file.content, options.sheet)
        return {title: Sheet(rows, "") for title, rows in pages.items()}


def table_of(sheet: Sheet, options: ReadOptions, text: Iterable[str] = ()) -> pd.DataFrame:
    """The table in a sheet, as :func:`read_table` gives it."""
    if sheet.delimiter and sheet.rows.holds("'"):
        sheet = Sheet((list(map(unescaped, row)) for row in sheet.rows), sheet.delimiter)
    return typed_table(Table.found_in(sheet, options, of_records=True), text)
