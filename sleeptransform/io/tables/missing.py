"""Which cells of a clinic's table have no value. The marks are listed in ``io.vocabulary``."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import list_some, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.tables.cells import typed
from sleeptransform.io.tables.keys import id_text, is_key_name
from sleeptransform.io.text.numbers import NUMBER, Column
from sleeptransform.messages import argument

_MARKS = ((names.MISSING | names.TYPED_MISSING) - names.MAYBE_ANSWERS) | {"-"}
_CODES_AMONG_WORDS = ("99", "999", "-9")


class CleanColumn(NamedTuple):
    """A column without its missing marks, and how often each mark was found."""

    values: pd.Series
    marks: Counter[str]


def is_mark(column: pd.Series, missing: Iterable[Any] = ()) -> pd.Series:
    """Which cells hold a usual mark of a missing value, or one of the user's own."""
    own = {str(id_text(mark)).casefold() for mark in missing}
    own |= {f"{mark}.0" for mark in own if mark.lstrip("-").isdecimal()}
    if not own and column.dtype.kind in "fiubmM":  # Only text can hold a usual mark.
        return pd.Series(False, column.index, name=column.name)
    texts = column.astype(object).map(lambda cell: str(id_text(cell)).casefold())
    # Beside "+", a "-" is a negative test.
    usual = _MARKS - {"-"} if texts.eq("+").any() else _MARKS
    return texts.isin(usual | own) & column.notna()


def clean_column(
    column: pd.Series, missing: Collection[Any] = (), options: ReadOptions | None = None
) -> CleanColumn:
    """Empty a column's missing marks. Text that is left becomes numbers or dates, if it all is.

    ``missing`` has the user's own marks. One that could be a real value here gives a warning.

    Examples
    --------
    >>> values, marks = clean_column(pd.Series(["24", "ND", "-", "999"]), missing=[999])
    >>> values.tolist(), dict(marks)
    ([24.0, nan, nan, nan], {'ND': 1, '-': 1, '999': 1})
    """
    marked = is_mark(column, missing)
    if not marked.any():
        return CleanColumn(_retyped(column, options), Counter())
    if missing:
        _warn_of_plausible_marks(column, marked)
    marks = Counter(filter(None, map(id_text, column[marked])))
    return CleanColumn(_retyped(column.mask(marked), options), marks)


def clean_table(
    table: pd.DataFrame,
    missing: Collection[Any] = (),
    *,
    text: Collection[Any] = (),
    options: ReadOptions | None = None,
) -> pd.DataFrame:
    """Empty the missing marks of a table that is to be joined, with a warning.

    Ids and visits are left alone, and the columns in ``text`` stay text. Among words a usual mark
    may be an answer, so it stays unless the user gave marks too. An analysis then tells of it.
    """
    cleaned = table.copy()
    for at, (name, column) in enumerate(table.items()):
        if is_key_name(name) or not (marked := is_mark(column, missing)).any():
            continue
        values, marks = clean_column(column, missing, options)
        if name in text:
            values = column.mask(marked)
        if missing or values.dtype.kind in "ifM":
            cleaned.isetitem(at, values.array)
            if not missing:
                warn_of_marks(name, marks)
    return cleaned


def _retyped(column: pd.Series, options: ReadOptions | None) -> pd.Series:
    if not (column.dtype == object or isinstance(column.dtype, pd.StringDtype)):
        return column
    if not any(isinstance(cell, str) for cell in column):
        return column.infer_objects() if column.notna().any() else column.astype(float)
    texts = [id_text(cell) or "" for cell in column]
    cells = Column(str(column.name), texts, range(2, len(column) + 2))
    return typed(cells, options or ReadOptions()).set_axis(column.index).rename(column.name)


def warn_of_marks(name: Any, marks: Collection[str]) -> None:
    """Say which marks were emptied in a column."""
    if marks:
        listed = list_some(list(map(repr, marks)))
        warn(f"In column {name!r}, taken as missing: {listed}.", kind="marks_taken_as_missing")


def _warn_of_plausible_marks(column: pd.Series, marked: pd.Series) -> None:
    """The user's marks hold in every column, so 88 would also empty the age of someone of 88."""
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    others = numbers[~marked].dropna()
    if others.empty:
        return
    low, high = others.min(), others.max()
    is_near = numbers.between(2 * low - high, 2 * high - low) & ((numbers >= 0) | (low < 0))
    for code, count in numbers[marked & is_near].value_counts().items():
        warn(
            f"In column {column.name!r}, {code:g} is taken for missing ({count}), though the other "
            f"values run from {low:g} to {high:g}. If it is a real value here, take it off the "
            "list of missing marks, and empty the cells in which it means missing.",
            kind="mark_may_be_a_value",
        )


def warn_of_missing_codes(column: pd.Series, is_feature: bool) -> None:
    """Point out numbers such as 999 or -9 that lie far from a column's other values."""
    values = column.to_numpy(float, na_value=np.nan)
    coded = np.isin(values, names.MISSING_CODES)
    if is_feature:  # For a sleep feature, 99 is an ordinary share or count.
        coded &= (values < -1) | (values > 100)
    others = values[~coded & np.isfinite(values)]
    if others.size < 2:
        return
    for code in np.unique(values[coded]):
        if _stands_out(code, others):
            _warn_of_code(column.name, f"{code:g}", "a value")


def _stands_out(code: float, others: np.ndarray) -> bool:
    low, lower, upper, high = np.quantile(others, [0, 0.25, 0.75, 1])
    is_the_only_negative = code < 0 <= low and others.size >= 8
    if code == -1:  # It is an ordinary value of a change, or of a score from -1 to 1.
        return bool(is_the_only_negative and low >= 1)
    gap = max(low - code, code - high)
    is_far = gap > 0 and abs(code - (lower + upper) / 2) > 5 * (upper - lower)
    return bool(is_far or is_the_only_negative or (gap > high - low and code > 100))


def warn_of_codes_among_words(column: pd.Series) -> None:
    """Point out a 99 in a column of words, where it would be a category."""
    codes = column[column.astype(str).isin(_CODES_AMONG_WORDS)]
    if len(codes):
        _warn_of_code(column.name, codes.iloc[0], "a category")


def _warn_of_code(name: Any, code: str, used_as: str) -> None:
    warn(
        f"Column {name!r} holds {code}, which is used as {used_as}. If it means missing, empty it. "
        "A study or a command also takes a list of such marks, as " + argument("missing") + ".",
        kind="value_may_mean_missing",
    )


def words_among_numbers(column: pd.Series) -> list[str]:
    """The words in a column that is mostly numbers."""
    if pd.api.types.is_numeric_dtype(column) or column.dtype.kind in "mM":
        return []
    texts = [text for text in map(id_text, column) if text]
    words = [text for text in texts if not NUMBER.fullmatch(text)]
    return list(dict.fromkeys(words)) if 2 * len(words) < len(texts) else []


def is_total(text: str) -> bool:
    """Whether a cell in a column of ids heads a row of totals, as "Mean" and "Mean (SD)" do."""
    word, totals = names.key_of(text), (*names.TOTALS, *names.SHORT_TOTALS)
    return word in totals or word.removesuffix("sd") in totals
