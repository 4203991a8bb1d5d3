"""What people write in a cell that has no value."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from sleeptransform.io.cohort.clinical_table import typed
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.tables.keys import id_text
from sleeptransform.io.text.numbers import MISSING, Column

# Among words, these are answers: no medication, or a negative test beside "+".
_ANSWERS = frozenset(["none", "kz"])
_USUAL = (MISSING - _ANSWERS) | {
    *("nd", "n.d.", "n/d", "n.a.", "not done", "missing", "?", "–", "—", "---"),
    *("#div/0!", "#value!", "#ref!", "#null!", "#num!"),
}


def is_mark(column: pd.Series, missing: Iterable[Any] = ()) -> pd.Series:
    """Mark the cells that hold a usual sign for "no value", or one of the user's own."""
    own = {str(id_text(mark)).casefold() for mark in missing}
    own |= {f"{mark}.0" for mark in own if mark.lstrip("-").isdecimal()}
    texts = column.astype(object).map(lambda cell: str(id_text(cell)).casefold())
    usual = _USUAL - {"-"} if texts.eq("+").any() else _USUAL
    return texts.isin(usual | own) & column.notna()


def without_marks(
    column: pd.Series, missing: Iterable[Any] = (), options: ReadOptions | None = None
) -> pd.Series:
    """A column with its missing marks emptied; as numbers or dates, if the rest then are.

    Examples
    --------
    >>> without_marks(pd.Series(["24", "ND", "-", "999"]), missing=[999]).tolist()
    [24.0, nan, nan, nan]
    """
    marked = is_mark(column, missing)
    kept = column.mask(marked) if marked.any() else column
    if not (kept.dtype == object or isinstance(kept.dtype, pd.StringDtype)):
        return kept
    if not any(isinstance(cell, str) for cell in kept):
        return kept.infer_objects() if kept.notna().any() else kept.astype(float)
    cells = Column(
        str(column.name), [id_text(cell) or "" for cell in kept], range(2, len(kept) + 2)
    )
    return typed(cells, options or ReadOptions()).set_axis(column.index).rename(column.name)
