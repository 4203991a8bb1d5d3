"""Ages that are given in bands, such as 35-39."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import list_some, warn
from sleeptransform.io.tables.keys import lower_text
from sleeptransform.io.tables.missing import is_mark

_AGE = re.compile(
    r"""
    (?<![a-z]) (ages?|âge|alters?|edad|età|idade|leeftijd|ålder)  # Not the end of "stage".
    (group|grp|gr\d|gruppe|band|range|cat|category|class|years?|yrs?)? (?![a-z])
    | 나이 | 연령 | 年齢 | 年龄
    """,
    re.VERBOSE,
)
_YEARS = re.compile(r"\s*(years?|yrs?|y|jahre|ans|años|세|歳|岁)\.?$")
_EXACT = re.compile(r"\d{1,3}(\.\d+)?")
_CLOSED = re.compile(
    r"""
    [(\[]? (\d{1,3}(?:\.\d+)?) \s* (?:[-–—~,]|to|bis) \s*  # 35-39, or (35, 40] from pandas.cut
    (\d{1,3}(?:\.\d+)?) [)\]]?
    """,
    re.VERBOSE,
)
_OPEN_ABOVE = re.compile(r"(?:>=?|≥|over|above)\s*(\d+)|(\d+)\s*(?:\+|(?:and|or) (?:over|older))")
_OPEN_BELOW = re.compile(r"(?:<=?|≤|under|below)\s*(\d+)|(\d+)\s*(?:and|or) (?:under|younger)")


def band_middles(column: pd.Series) -> pd.Series | None:
    """A column of age bands as the middle of each band, with a warning. None for any other column.

    An open band such as "65+" is taken to be as wide as the median of the others.

    Examples
    --------
    >>> band_middles(pd.Series(["35-39", "40-44", "45+", None], name="age")).tolist()
    [37.0, 42.0, 47.0, nan]
    """
    if column.dtype.kind != "O" or not _AGE.search(lower_text(column.name)):
        return None
    cells = column.astype(object).mask(is_mark(column))
    bounds = {}
    for cell in cells.dropna().unique():
        if (found := _bounds(cell)) is None:
            return None
        bounds[cell] = found
    widths = [high - low for low, high in bounds.values() if 0 < high - low < np.inf]
    if not widths:
        return None
    middles = {cell: _middle(*each, float(np.median(widths))) for cell, each in bounds.items()}
    examples = [f"{cell} as {middles[cell]:g}" for cell in sorted(middles, key=middles.__getitem__)]
    warn(
        f"Column {column.name!r} holds bands, and each is taken as its middle: "
        f"{list_some(examples, 3)}. To keep them as categories, write them in words.",
        kind="age_bands",
    )
    return cells.map(middles).astype(float)


def _bounds(cell: Any) -> tuple[float, float] | None:
    text = _YEARS.sub("", lower_text(cell))
    if _EXACT.fullmatch(text):
        return float(text), float(text)
    if band := _OPEN_ABOVE.fullmatch(text):
        return float(band[1] or band[2]), np.inf
    if band := _OPEN_BELOW.fullmatch(text):
        return -np.inf, float(band[1] or band[2])
    band = _CLOSED.fullmatch(text)
    # Without brackets, 70,5 is a number with a decimal comma.
    if band is None or ("," in text and text[0].isdigit()) or float(band[1]) >= float(band[2]):
        return None
    return float(band[1]), float(band[2])


def _middle(low: float, high: float, usual_width: float) -> float:
    if np.isinf(high):
        high = low + usual_width
    elif np.isinf(low):
        low = max(high - usual_width, 0)
    return (low + high) / 2
