"""Signs that rows which are taken for different people may be visits of the same."""

import re

import pandas as pd

from sleeptransform.errors import warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.tables.keys import find_column, id_key
from sleeptransform.messages import argument

_MAX_VISITS = 12


def warn_of_hidden_repeats(table: pd.DataFrame, visits: pd.Series | None) -> None:
    """Warn unless the rows of a table without a column of people look like one a person."""
    name = find_column(table, names.ID)
    if visits is not None:
        sign = "they are of several visits" * (visits.nunique() > 1)
    elif name is None and pd.api.types.is_integer_dtype(table.index):
        sign = "nothing says whose they are"
    else:
        ids = table.index if name is None else pd.Index(table[name])
        sign = "their ids begin alike" * _begin_alike(ids)
    if sign:
        warn(
            f"The {len(table)} rows are taken for as many people, but {sign}. "
            "Visits of one person would make p too small. Name the people with "
            + argument("groups")
            + ".",
            kind="people_not_named",
        )


def _begin_alike(ids: pd.Index) -> bool:
    """Whether ids are like 007_baseline and 007_6m: a few endings for each of many beginnings."""
    starts = [re.match(r"\D*\d+(?=\D)|[^\W_]+(?=[\W_])", str(each)) for each in ids]
    beginnings = {
        id_key(start[0] if start else each) for start, each in zip(starts, ids, strict=True)
    }
    return max(3, len(ids) / _MAX_VISITS) < len(beginnings) <= 0.9 * len(ids)
