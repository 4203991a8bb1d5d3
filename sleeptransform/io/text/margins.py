"""Rows of a table that are not data: comments, units under the header, notes and totals below."""

import re
from collections.abc import Sequence

from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.numbers import NUMBER
from sleeptransform.io.vocabulary import MISSING, TOTALS, key_of

_UNIT = re.compile(
    r"""
    \[ [^\]]* \] | \( [^)]* \)                                 # anything in brackets
    | [%°-] | °\s?[cf] | deg(rees?)? | percent
    | [mµμu]?s | m?secs? | (milli)?seconds? | mins? | minutes? | h | hrs? | hours?
    | d | days? | weeks? | months? | y | yrs? | years?
    | bpm | hz | [mkµμ]?g | [cm]?m | [mµμu]v | lux | lx | mmhg
    | counts? | cpm | steps | points? | pts | score | a\.?u\.? | n | \#
    | text | utc | local
    | [\w%µμ]{1,7} / [a-zµμ]{1,6} \^? [²2]?                    # a rate, such as kg/m2
    | [ymdhs]{1,4} ([-/.:\x20t] [ymdhsf0]{1,6})+               # a layout, such as hh:mm:ss
    | 초 | 분 | 회 | 세 | 점
    """,
    re.IGNORECASE | re.VERBOSE,
)


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time."""
    return bool(NUMBER.fullmatch(cell)) or looks_like_time(cell)


def is_comment(row: Sequence[str]) -> bool:
    """Whether a row is a remark that begins with "#". A failed formula, such as #N/A, is not."""
    if not row[0].startswith("#") or row[0].casefold() in MISSING:
        return False
    return row[0].startswith("# ") or not any(row[1:])


def is_units_row(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row holds nothing but units, one of them above a number or a time."""
    if not all(_UNIT.fullmatch(cell) for cell in row if cell.casefold() not in MISSING):
        return False
    pairs = zip(row, below, strict=False)
    return any(unit.casefold() not in MISSING and is_value(cell) for unit, cell in pairs)


def with_unit(name: str, unit: str) -> str:
    """A column's name with its unit in brackets, where the readers look for one."""
    unit = unit.strip("[]()")
    is_stated = unit.casefold() in MISSING or not name or name.endswith((")", "]"))
    return name if is_stated else f"{name} [{unit}]"


def is_summary_row(row: Sequence[str]) -> bool:
    """Whether a row is headed "Total", "Mean" or the like, and has only figures after that."""
    label, *rest = (cell for cell in row if cell)
    are_figures = all(
        cell.casefold() in MISSING or is_value(cell) or NUMBER.match(cell) for cell in rest
    )
    return are_figures and key_of(label) in TOTALS
