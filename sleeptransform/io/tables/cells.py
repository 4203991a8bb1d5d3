"""A clinic's table from its text: which columns are numbers, which dates, and which stay text."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.dates import (
    LAST_DAY,
    AmbiguousDates,
    excel_stamps,
    is_excel_serial,
    looks_like_time,
    parse_stamps,
)
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.workbook import duration_text
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S

_ALWAYS_TEXT = (*names.RECORDING, *names.SUBJECT, *names.VISIT)


def typed_table(table: Table, text: Iterable[str] = ()) -> pd.DataFrame:
    """A table's columns as numbers, dates or text. Ids, visits and those in ``text`` stay text."""
    if not table.has_header or not table.rows:
        raise DataError("A table needs a header that names its columns, and rows under it.")
    if repeated := [name for name, n in Counter(table.names).items() if n > 1]:
        raise DataError(f"Several columns are named {sorted(repeated)}. Rename them.")
    # A column without a name is known by its number.
    columns = [each for each in table.columns() if not each.name.isdigit() or any(each.cells)]
    kept = _kept_as_text(columns, text)
    return pd.DataFrame(
        {
            each.name: _as_written(each) if each.name in kept else typed(each, table.options)
            for each in columns
        }
    )


def _kept_as_text(columns: list[Column], text: Iterable[str]) -> set[str]:
    keys = {*_ALWAYS_TEXT, *map(names.key_of, text)}
    kept = {column.name for column in columns if names.key_of(column.name) in keys}
    if columns and not kept and not columns[0].is_numeric():
        kept = {columns[0].name}  # The first column of words may hold the ids.
    for column in columns:
        # As numbers, the people 1.1 and 1.10 would be one.
        if names.role_of(column.name) == "person" and any("." in each for each in column.cells):
            kept.add(column.name)
    return kept


def _as_written(column: Column) -> pd.Series:
    return _as_text(column, column.map(lambda cell: not cell, bool))


def _as_text(column: Column, missing: np.ndarray) -> pd.Series:
    return pd.Series(list(column.cells)).mask(missing)


def typed(column: Column, options: ReadOptions) -> pd.Series:
    """A column as numbers or dates if all its filled cells are such, and otherwise as text."""
    missing = column.missing()
    if missing.all():
        return pd.Series(np.nan, range(missing.size))
    if column.is_numeric() and not column.has_leading_zeros():
        return _from_numbers(column)
    if (times := _from_times(column, missing, options)) is not None:
        return times
    is_answer = column.map(lambda cell: cell.lower() in names.MAYBE_ANSWERS, bool)
    return _as_text(column, missing & ~is_answer)


def _from_numbers(column: Column) -> pd.Series:
    """Whole numbers, floats, or a spreadsheet's dates if the name speaks of dates."""
    numbers = column.numbers()
    are_serials = is_excel_serial(numbers[~np.isnan(numbers)]).all()
    if are_serials and re.search(r"date|datum", column.name, re.IGNORECASE):
        day, time_s, _ = excel_stamps(numbers)
        return _as_dates(day, time_s)
    are_whole = np.abs(numbers).max() < 2**53 and (numbers % 1 == 0).all()
    return pd.Series(numbers.astype(np.int64) if are_whole else numbers)


def _from_times(column: Column, missing: np.ndarray, options: ReadOptions) -> pd.Series | None:
    """Dates, or times of day as text like 23:05:00. None if the cells are neither."""
    filled = column.select(~missing).distinct()[0]
    if not all(map(looks_like_time, filled)):
        return None
    try:
        day, time_s, offset_s = parse_stamps(column, options.date_order, dates=":" not in filled[0])
    except AmbiguousDates as error:
        warn(f"Column {column.name!r} is left as text. " + error.reason, kind="dates_as_text")
        return None
    except DataError:
        return None  # Codes such as 12-34-56 only look like dates.
    if not np.isnan(offset_s).all():
        return _as_text(column, missing)
    if np.isnan(day).all():
        return pd.Series(np.floor(time_s)).map(duration_text, na_action="ignore")
    return _as_dates(day, np.nan_to_num(time_s)) if np.nanmax(np.abs(day)) < LAST_DAY else None


def _as_dates(day: Floats, time_s: Floats) -> pd.Series:
    return pd.Series(pd.to_datetime(day * DAY_S + time_s, unit="s")).dt.as_unit("us")
