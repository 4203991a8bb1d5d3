"""A header of two rows, with visits over measures or measures over visits."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from sleeptransform.io.tables.keys import is_id_name
from sleeptransform.io.text.numbers import NUMBER
from sleeptransform.io.text.splitting import Sheet

HEAD_ROWS = 10  # A header is looked for among a sheet's first rows.


class _Heading(NamedTuple):
    """What stands over one column."""

    top: str
    span: str  # The top cell, or the nearest filled one to its left, as in a merged cell.
    bottom: str


def with_one_header(sheet: Sheet, is_visit: Callable[[str], bool]) -> Sheet:
    """The sheet with a header of two rows written as one, in names like "MMSE 6m"."""
    head = sheet.rows[:HEAD_ROWS]
    with_ids = next((at for at, row in enumerate(head) if any(map(is_id_name, row))), 0)
    for at, (top, bottom) in enumerate(pairwise(head)):
        is_title = at + 1 < with_ids and not any(map(NUMBER.fullmatch, head[with_ids]))
        if is_title:
            continue
        headings = _headings(top, bottom)
        if _is_first_person(headings):
            break
        if any(NUMBER.fullmatch(cell) and not is_visit(cell) for cell in bottom):
            continue
        names = _measures_over_visits(headings, is_visit)
        if names := names or _visits_over_measures(headings, is_visit):
            # Empty rows keep each line's number for messages.
            return Sheet([*[[]] * (at + 1), names, *sheet.rows[at + 2 :]], sheet.delimiter)
    return sheet


def _headings(top: list[str], bottom: list[str]) -> list[_Heading]:
    width = max(len(top), len(bottom))
    top, bottom = (row + [""] * (width - len(row)) for row in (list(top), list(bottom)))
    headings, span = [], ""
    for upper, lower in zip(top, bottom, strict=True):
        span = upper or span
        headings.append(_Heading(upper, span, lower))
    return headings


def _is_first_person(headings: list[_Heading]) -> bool:
    """Whether the lower row has someone's id under a full header's "ID"."""
    under_ids = [each.bottom for each in headings if is_id_name(each.top)]
    has_id = any(cell and not is_id_name(cell) for cell in under_ids)
    return has_id and sum(bool(each.top) for each in headings) > 2


def _over_repeated_names(headings: list[_Heading]) -> set[str]:
    """The top cells that stand over a name which the lower row has more than once."""
    lower = [each.bottom for each in headings]
    return {each.span for each in headings if each.bottom and lower.count(each.bottom) > 1}


def _measures_over_visits(
    headings: list[_Heading], is_visit: Callable[[str], bool]
) -> list[str] | None:
    """MMSE over "Baseline" and "6m". Bare numbers count only if they come again under another."""
    visits = [each for each in headings if each.bottom and is_visit(each.bottom)]
    if len(visits) < 2 or not visits[0].top or all(each.top for each in headings):
        return None
    if all(each.bottom.isdecimal() for each in visits) and not _over_repeated_names(headings):
        return None
    return _names(headings, {each.span for each in visits}, "{span} {bottom}")


def _visits_over_measures(
    headings: list[_Heading], is_visit: Callable[[str], bool]
) -> list[str] | None:
    """Baseline over "MMSE" and "CDR", and 6m over the same again."""
    visits = {each.span for each in headings if each.span and is_visit(each.span)}
    repeated = _over_repeated_names(headings)
    if not repeated or len(visits) < 2:
        return None
    return _names(headings, visits | repeated, "{bottom} {span}")


def _names(headings: list[_Heading], spans: set[str], form: str) -> list[str]:
    """Each column's name: both its cells if it is under one of ``spans``, else one of them."""
    return [
        form.format(span=span, bottom=bottom).strip() if bottom and span in spans else bottom or top
        for top, span, bottom in headings
    ]
