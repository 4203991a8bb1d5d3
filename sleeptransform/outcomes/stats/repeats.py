"""Signs that rows which are taken for different people may be visits of the same."""

import re

import pandas as pd

from sleeptransform.errors import warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.tables.keys import find_column, id_key
from sleeptransform.messages import argument

_MAX_VISITS = 12
_BEGINNING = re.compile(
    r"""
      \D*\d+ (?=\D)         # Up to the end of the first number: P007 of P007baseline.
    | [^\W_]+ (?=[\W_])     # Or the first word: smith of smith_baseline.
    """,
    re.VERBOSE,
)


def warn_of_hidden_repeats(table: pd.DataFrame, visits: pd.Series | None) -> None:
    """Warn unless the rows of a table without a column of people look like one a person."""
    if sign := _sign_of_repeats(table, visits):
        warn(
            f"The {len(table)} rows are taken for as many people, but {sign}. "
            "Visits of one person would make p too small. Name the people with "
            + argument("groups")
            + ".",
            kind="people_not_named",
        )


def _sign_of_repeats(table: pd.DataFrame, visits: pd.Series | None) -> str | None:
    if visits is not None:
        return "they are of several visits" if visits.nunique() > 1 else None
    name = find_column(table, names.ID)
    if name is None and pd.api.types.is_integer_dtype(table.index):
        return "nothing says whose they are"
    ids = table.index if name is None else pd.Index(table[name])
    return "their ids begin alike" if _begin_alike(ids) else None


def _begin_alike(ids: pd.Index) -> bool:
    """Whether ids are like 007_baseline and 007_6m: a few endings for each of many beginnings."""
    starts = [_BEGINNING.match(str(each)) for each in ids]
    beginnings = {
        id_key(start[0] if start else each) for start, each in zip(starts, ids, strict=True)
    }
    return max(3, len(ids) / _MAX_VISITS) < len(beginnings) <= 0.9 * len(ids)
