"""Tables of covariates, clinical scores or features."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, about, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import AnyPath, as_path, reading
from sleeptransform.io.text.dates import (
    EXCEL_SERIALS,
    AmbiguousDates,
    looks_like_time,
    parse_stamps,
)
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.text.timeline import read_days
from sleeptransform.io.text.workbook import duration_text, worksheets
from sleeptransform.io.write import unescaped


def read_table(path: AnyPath, *, text: tuple[str, ...] = (), **options: Any) -> pd.DataFrame:
    """A CSV or .xlsx table, however it was saved, with ids kept as text.

    Columns named like an id, subject or visit stay text, so ``007`` and ``NA`` survive, as do those
    named in ``text``. Others become numbers or dates where all their cells are. The options
    ``date_order``, ``decimal``, ``encoding`` and ``sheet`` are those of
    :func:`read_recording`.
    """
    with about(path), reading():
        settings = ReadOptions.of(options)
        return table_of(File(as_path(path), settings).sheet, settings, text)


def sheets_of(path: AnyPath, options: ReadOptions) -> dict[str, Sheet]:
    """A workbook's visible sheets by name, or a text file's one under the name ""."""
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
    table = Table.found_in(sheet, options, of_records=True)
    if not table.has_header or not table.rows:
        raise DataError("A table needs a header that names its columns, and rows under it.")
    if repeated := [name for name, n in Counter(table.names).items() if n > 1]:
        raise DataError(f"Several columns are named {sorted(repeated)}. Rename them.")
    kept_as_text = {*names.RECORDING, *names.SUBJECT, *names.VISIT, *map(names.key_of, text)}
    columns = [each for each in table.columns() if not each.name.isdigit() or any(each.cells)]
    has_id = any(names.key_of(column.name) in kept_as_text for column in columns)
    return pd.DataFrame(
        {
            column.name: (
                _as_text(column, column.map(lambda cell: not cell, bool))
                if names.key_of(column.name) in kept_as_text
                or (at == 0 and not has_id and not column.is_numeric())
                else typed(column, options)
            )
            for at, column in enumerate(columns)
        }
    )


def _as_text(column: Column, missing: np.ndarray) -> pd.Series:
    return pd.Series(list(column.cells)).mask(missing)


def typed(column: Column, options: ReadOptions) -> pd.Series:
    """Numbers or dates where all the filled cells are, and otherwise text."""
    missing = column.missing()
    if missing.all():
        return pd.Series(np.nan, range(missing.size))
    if column.is_numeric() and not column.has_leading_zeros():
        numbers = column.numbers()
        is_serial = np.nanmin(numbers) > EXCEL_SERIALS[0] and np.nanmax(numbers) < EXCEL_SERIALS[1]
        if is_serial and re.search(r"date|datum", column.name, re.IGNORECASE):
            return _as_dates(read_days(column, options), np.round(numbers % 1 * 86_400))
        whole = np.abs(numbers).max() < 2**53 and (numbers % 1 == 0).all()
        return pd.Series(numbers.astype(np.int64) if whole else numbers)
    filled = column.select(~missing).distinct()[0]
    if all(map(looks_like_time, filled)):
        try:
            day, time_s, offset_s = parse_stamps(
                column, options.date_order, dates=":" not in filled[0]
            )
        except AmbiguousDates as error:
            warn(f"Column {column.name!r} is left as text. " + error.reason, kind="dates_as_text")
        except DataError:
            pass  # Codes such as 12-34-56 only look like dates.
        else:
            if not np.isnan(offset_s).all():
                return _as_text(column, missing)
            if np.isnan(day).all():
                return pd.Series(np.floor(time_s)).map(duration_text, na_action="ignore")
            if np.nanmax(np.abs(day)) < 84_000:
                return _as_dates(day, np.nan_to_num(time_s))
    # Among words, "none" and "-" are answers, not gaps.
    is_answer = column.map(lambda cell: cell.lower() in ("none", "-", "kz"), bool)
    return _as_text(column, missing & ~is_answer)


def _as_dates(day: np.ndarray, time_s: np.ndarray) -> pd.Series:
    return pd.Series(pd.to_datetime(day * 86_400 + time_s, unit="s")).dt.as_unit("us")
