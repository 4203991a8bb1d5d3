"""Ids: when two spellings mean the same, and which columns of a table hold ids and visits."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

import pandas as pd

from sleeptransform.io import vocabulary as names

_ID_PREFIXES = ("sub", "subj", "subject", "participant", "patient")


def id_text(value: Any) -> str | None:
    """An id as text, so that 7, 7.0 and "7" are alike. "007" keeps its zeros."""
    if pd.isna(value):
        return None
    return (
        str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
    )


def id_key(value: Any) -> str | None:
    """A text that the spellings of one id share. It has no case, separators or leading zeros.

    Examples
    --------
    >>> id_key("007"), id_key(7.0), id_key("sub-07"), id_key("LEC_007"), id_key("1-11")
    ('7', '7', '7', 'lec 7', '1 11')
    """
    return _id_key(lower_text(value))


@lru_cache(maxsize=16_384)
def _id_key(text: str) -> str | None:
    text = re.sub(r"^(\d+)\.0$", r"\1", text)
    parts = [re.sub(r"^0+(?=\d)", "", part) for part in re.findall(r"\d+|[^\W\d_]+", text)]
    if len(parts) > 1 and parts[0] in _ID_PREFIXES:
        del parts[0]
    return " ".join(parts) or None


def id_texts(column: pd.Series) -> pd.Series:
    """A column of ids or visits as text, with None where there is none."""
    return pd.Series(list(map(id_text, column)), column.index, dtype=object, name=column.name)


def natural_order(text: Any) -> list[Any]:
    """A sort key that puts 2 before 10."""
    parts = re.split(r"(\d+)", lower_text(text))
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]


def lower_text(value: Any) -> str:
    """A cell as text in lower case, with wide letters and digits made plain."""
    return unicodedata.normalize("NFKC", id_text(value) or "").casefold()


def look_alikes(values: Iterable[Any], key: Callable[[Any], Any] = id_key) -> list[list[str]]:
    """The groups of spellings that mean the same, each with its commonest first.

    Examples
    --------
    >>> look_alikes(["7", "007", "007", "8"])
    [['007', '7']]
    """
    groups: dict[Any, list[str]] = {}
    for text, _ in Counter(filter(None, map(id_text, values))).most_common():
        groups.setdefault(key(text), []).append(text)
    return [group for shared, group in groups.items() if shared is not None and len(group) > 1]


def unified(values: pd.Series, key: Callable[[Any], Any] = id_key) -> pd.Series:
    """Ids or visits as text, each in its commonest spelling. ``key`` says which are alike."""
    usual = {text: group[0] for group in look_alikes(values, key) for text in group}
    texts = [usual.get(text or "", text) for text in map(id_text, values)]
    return pd.Series(texts, values.index, dtype=object, name=values.name)


def find_column(table: pd.DataFrame, keys: Sequence[str]) -> Any:
    """The table's own name for the first of these columns that it has, or None."""
    present = {names.key_of(str(name)): name for name in reversed(table.columns)}
    return next((present[key] for key in keys if key in present), None)


def person_columns(table: pd.DataFrame) -> list[Any]:
    """The columns whose names say that they hold people, the likeliest first.

    Examples
    --------
    >>> person_columns(pd.DataFrame({"ID": [1], "Age": [70], "Study ID": ["A1"], "PSG no": [9]}))
    ['Study ID', 'ID']
    """
    found = [
        name
        for keys in names.PERSON_BY_RANK
        for name in table.columns
        if names.key_of(str(name)) in keys
    ]
    found = list(dict.fromkeys(found))
    # A trial's STUDYID is the same in every row.
    return [name for name in found if table[name].nunique() > 1] or found


def visit_column(table: pd.DataFrame) -> Any:
    """The column of visits, or None. Of VISIT and VISITNUM, the one in words is preferred."""
    found = (name for name in table.columns if names.role_of(name) == "visit")
    in_words_first = sorted(found, key=lambda name: pd.api.types.is_numeric_dtype(table[name]))
    usual = find_column(table, names.VISIT)
    return next(iter(in_words_first), None) if usual is None else usual


def is_id_name(name: Any) -> bool:
    """Whether a column is named like an id of any kind: of a person, a recording or a device."""
    return names.role_of(name) in ("person", "recording") or names.is_numbered(name)


def is_key_name(name: Any) -> bool:
    """Whether a column is named for a person, a recording or a visit, and so measures nothing."""
    return names.role_of(name) in ("person", "recording", "visit")


def closest(name: Any, choices: Iterable[Any]) -> Any:
    """The choice that a mistyped or shortened name probably means, or None."""
    by_text = {lower_text(choice): choice for choice in choices}
    close = get_close_matches(lower_text(name), by_text, 1, 0.6)
    close = close or [each for each in by_text if each.startswith(lower_text(name))]
    return by_text[close[0]] if close else None


def nearest(name: Any, choices: Iterable[Any]) -> str:
    """A sentence that offers the closest choice for a wrong name, or else lists some choices."""
    choices = list(dict.fromkeys(choices))
    if (meant := closest(name, choices)) is not None:
        return f"Did you mean {meant!r}?"
    return f"Choose from {', '.join(map(str, choices[:30]))}."
