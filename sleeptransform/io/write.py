"""Writing results whole or not at all, with users' text kept as text."""

import io
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, ParameterError, about
from sleeptransform.frames import only_counts_rows, recording_columns, to_pandas
from sleeptransform.io.text.frame import require_pyarrow
from sleeptransform.io.text.workbook import MAIN_SHEET

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_EXCEL_SHAPE = (1_048_575, 16_384)


def escaped(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula, with an apostrophe before it."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of ``path`` only once it is complete."""
    target = path.resolve()
    partial = target.with_name(f".{uuid.uuid4().hex}.part{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise DataError(
            f"{path} cannot be written ({error.strerror}). Close it if it is open, or choose "
            "another place."
        ) from None


def check_output(
    path: Path, inputs: Iterable[Path], suffixes: Iterable[str] = TABLE_SUFFIXES
) -> None:
    """Refuse, before any work, an output of the wrong kind or one that is also an input."""
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise ParameterError(f"The output {path} is one of the inputs. Choose another name.")
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise ParameterError(f"The output {path} must be a file ending in {' or '.join(suffixes)}.")
    if path.suffix.lower() == ".parquet":
        require_pyarrow()


def write_table(
    table: pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    sheets: Mapping[str, pd.DataFrame] | None = None,
) -> None:
    """Write a table as CSV, TSV, an Excel workbook or Parquet.

    An earlier file of that name stays until the new one is whole. The index becomes the first
    column, unless it only counts the rows. Missing values are empty cells. Text is never written as
    a formula: in a text file it gets a leading apostrophe, which :func:`read_table` takes off.

    Parameters
    ----------
    table : pandas or polars DataFrame
        Features and covariates, or a long table. It must not hold recordings.
    path : str or Path
        Where to write. Its ending chooses the format: .csv, .tsv, .xlsx or .parquet. Parquet needs
        pyarrow, which ``pip install "sleeptransform[parquet]"`` installs.
    sheets : dict of DataFrame, default=None
        Further sheets for an .xlsx file, by name.

    Returns
    -------
    None

    See Also
    --------
    read_table : Read a table back.
    to_long : Turn recordings into a table that can be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pandas as pd
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "features.csv"
    >>> write_table(pd.DataFrame({"tst_min": [412.5, None]}, index=["P01", "P02"]), path)
    >>> path.read_text().splitlines()
    ['id,tst_min', 'P01,412.5', 'P02,']
    """
    target = Path(path).expanduser()
    check_output(target, [])
    is_workbook = target.suffix.lower() == ".xlsx"
    if sheets and not is_workbook:
        raise ParameterError("Only an .xlsx file can have further sheets.")
    with about(target):
        pages = {name: _flat(each) for name, each in {MAIN_SHEET: table, **(sheets or {})}.items()}
    with replacing(target) as partial:
        if is_workbook:
            _write_workbook(pages, partial)
        elif target.suffix.lower() == ".parquet":
            _write_parquet(pages[MAIN_SHEET], partial)
        else:
            with partial.open("wb") as file:
                _write_text(
                    pages[MAIN_SHEET], file, "\t" if target.suffix.lower() == ".tsv" else ","
                )


def as_csv(table: pd.DataFrame) -> bytes:
    """What :func:`write_table` would write to a .csv file."""
    content = io.BytesIO()
    _write_text(_flat(table), content, ",")
    return content.getvalue()


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its index as columns, unless that only counts the rows."""
    table = table.to_frame() if isinstance(table, pd.Series) else to_pandas(table)
    if recordings := recording_columns(table):
        raise DataError(
            f"Column {recordings[0]!r} holds recordings. Extract features, make a long table with "
            "to_long, or drop the column."
        )
    names = list(table.index.names)
    if (names == [None] and only_counts_rows(table.index)) or set(names) <= set(table):
        return table
    if names == [None]:
        table = table.rename_axis("index" if "id" in table else "id")
    return table.copy().reset_index()


def _write_text(table: pd.DataFrame, file: BinaryIO, separator: str) -> None:
    safe = table.rename(columns=escaped)
    is_ascii = "".join(map(str, safe.columns)).isascii()
    for at, kind in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            cells = [escaped(cell) for cell in table.iloc[:, at]]
            is_ascii &= "".join(map(str, cells)).isascii()
            safe.isetitem(at, cells)
    # Excel needs the byte-order mark to read other letters than ASCII.
    encoding = "utf-8" if is_ascii else "utf-8-sig"
    safe.to_csv(file, index=False, sep=separator, encoding=encoding, errors="backslashreplace")


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    """Parquet needs one type in each column, so a column that mixes types is written as text."""
    safe = table.rename(columns=str)
    safe.attrs = {}  # pandas would try to store them, and a list of problems is no JSON.
    if repeated := sorted(set(safe.columns[safe.columns.duplicated()])):
        raise DataError(f"Several columns are named {repeated}. Rename them.")
    for name in list(safe):
        if safe[name].dtype == object and pd.api.types.infer_dtype(safe[name]).startswith("mixed"):
            safe[name] = safe[name].map(str, na_action="ignore")
    safe.to_parquet(path, engine="pyarrow", index=False)


def _write_workbook(pages: Mapping[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    if any(np.greater(table.shape, _EXCEL_SHAPE).any() for table in pages.values()):
        raise DataError("The table is too large for a worksheet. Write it as .csv.")
    book = Workbook(write_only=True)

    def cell_for(page: Any, value: Any) -> Any:
        if pd.isna(value) is True:
            return None
        if isinstance(value, pd.Timestamp):
            return value.tz_localize(None)
        if isinstance(value, int | float | np.number | np.bool_) and np.isfinite(value):
            return value
        text = str(value).encode(errors="backslashreplace").decode()
        cell = WriteOnlyCell(page, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
        cell.data_type = "s"
        return cell

    for name, table in pages.items():
        page = book.create_sheet(name)
        page.freeze_panes = "B2"
        for at, (title, column) in enumerate(table.items(), 1):
            texts = [title, *(cell for cell in column.iloc[:200] if isinstance(cell, str))]
            width = min(max(10, *(len(str(text)) + 2 for text in texts)), 100)
            page.column_dimensions[get_column_letter(at)].width = width
        page.append([cell_for(page, title) for title in table.columns])
        for row in table.itertuples(index=False, name=None):
            page.append([cell_for(page, value) for value in row])
    book.save(path)
