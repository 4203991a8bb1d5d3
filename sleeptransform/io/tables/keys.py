"""When two ids, two visits or two column names mean the same, and which columns hold them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

import pandas as pd

from sleeptransform.errors import ParameterError
from sleeptransform.io import vocabulary as names

BASELINE = "baseline"
_ID_PREFIXES = ("sub", "subj", "subject", "participant", "patient")
_VISIT_WORDS = {"bl": BASELINE, "base": BASELINE, "bsl": BASELINE, "fu": "followup"}
_SPANS = {
    word: span
    for words, span in {
        "d day days": (1, "d"),
        "w wk wks week weeks": (7, "d"),
        "m mo mos mon mth mths month months": (1, "m"),
        "y yr yrs year years": (12, "m"),
    }.items()
    for word in words.split()
}
_EARLY_VISITS = {"screening": -2.0, "pre": -1.0, "before": -1.0, BASELINE: -0.5}


def id_text(value: Any) -> str | None:
    """An id as text, so that 7, 7.0 and "7" are alike. "007" keeps its zeros."""
    if pd.isna(value):
        return None
    return (
        str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
    )


def id_key(value: Any) -> str | None:
    """What the spellings of an id share: it has no case, separators or leading zeros.

    Examples
    --------
    >>> id_key("007"), id_key(7.0), id_key("sub-07"), id_key("LEC_007"), id_key("1-11")
    ('7', '7', '7', 'lec 7', '1 11')
    """
    text = re.sub(r"^(\d+)\.0$", r"\1", _folded(value))
    parts = [re.sub(r"^0+(?=\d)", "", part) for part in re.findall(r"\d+|[^\W\d_]+", text)]
    return " ".join(parts[parts[0] in _ID_PREFIXES and len(parts) > 1 :]) if parts else None


def visit_key(value: Any) -> str | None:
    """What the usual spellings of a visit share.

    Examples
    --------
    >>> [visit_key(each) for each in ("BL", "6M", "Month 06", "1y", "Visit 2", "day -1")]
    ['baseline', '6m', '6m', '12m', '2', '-1d']
    """
    return _visit_key(_folded(value))


@lru_cache(maxsize=4096)
def _visit_key(text: str) -> str | None:
    text = re.sub(r"^ses-|_arm_\d+$", "", text)
    text = re.sub(r"follow[\W_]*up", "fu", re.sub(r"base[\W_]*line", "bl", text))
    words = re.findall(r"(?:(?<!\S)-)?\d+(?:\.\d+)?|[^\W\d_]+", text)
    words = [word for word in words if word not in ("visit", "v", "session")] or words
    numbers = [float(word) for word in words if word[-1].isdecimal()]
    others = [word for word in words if not word[-1].isdecimal() and word != "fu"]
    if len(numbers) == len(others) == 1 and others[0] in _SPANS:
        factor, unit = _SPANS[others[0]]
        return f"{numbers[0] * factor:.12g}{unit}"
    plain = (f"{float(w):.12g}" if w[-1].isdecimal() else _VISIT_WORDS.get(w, w) for w in words)
    return " ".join(plain) or None


def days_from_baseline(visit: Any) -> float | None:
    """About when a visit is, if its name says so. Enough to put visits in order."""
    key = visit_key(visit) or ""
    if span := re.fullmatch(r"(-?[\d.]+)([dm])", key):
        return float(span[1]) * (30.4 if span[2] == "m" else 1)
    return _EARLY_VISITS.get(key)


def natural_order(text: Any) -> list[Any]:
    """A sort key that puts 2 before 10."""
    parts = re.split(r"(\d+)", _folded(text))
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]


def _folded(value: Any) -> str:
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
    """Ids, or with ``key=visit_key`` visits, as text in the commonest spelling of each."""
    usual = {text: group[0] for group in look_alikes(values, key) for text in group}
    texts = [usual.get(text or "", text) for text in map(id_text, values)]
    return pd.Series(texts, values.index, dtype=object, name=values.name)


class Visits:
    """A study's visits in order, from their names, or from each name with its other spellings."""

    def __init__(self, given: Sequence[Any] | Mapping[Any, Any] | None = None) -> None:
        if isinstance(given, str) or not isinstance(given, Iterable | None):
            raise ParameterError(
                "visits must be a list of names, or a dict from each name to its other "
                f"spellings, not {given!r}."
            )
        others = given if isinstance(given, Mapping) else {}
        self.names = [str(id_text(name)) for name in (() if given is None else given)]
        self._spelt: dict[str, str] = {}
        self._alike: dict[str | None, set[str]] = {}
        for name, listed in zip(self.names, others.values() or [()] * len(self.names), strict=True):
            is_many = isinstance(listed, Iterable) and not isinstance(listed, str)
            for spelling in (name, *(listed if is_many else [listed] * (listed is not None))):
                if self._spelt.setdefault(_folded(spelling), name) != name:
                    raise ParameterError(
                        f"{spelling!r} is given for both the visits "
                        f"{self._spelt[_folded(spelling)]!r} and {name!r}. Keep it for one."
                    )
                self._alike.setdefault(visit_key(spelling), set()).add(name)

    def name_of(self, value: Any) -> str | None:
        """The visit that a spelling means; None if it is none of them, or could be two."""
        alike = self._alike.get(visit_key(value), set())
        return self._spelt.get(_folded(value)) or (min(alike) if len(alike) == 1 else None)

    def key_of(self, value: Any) -> str | None:
        """Equal for any two spellings of one visit, whether it is listed or not."""
        return self.name_of(value) or visit_key(value)


def find_column(table: pd.DataFrame, keys: Sequence[str]) -> Any:
    """The table's own name for the first of these columns that it has, or None."""
    present = {names.key_of(str(name)): name for name in reversed(table.columns)}
    return next((present[key] for key in keys if key in present), None)


def person_columns(table: pd.DataFrame) -> list[Any]:
    """The columns that are named as a person's id is, the likeliest first.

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
    """The column that is named as a visit is, or None."""
    found = (name for name in table.columns if names.role_of(name) == "visit")
    in_words_first = sorted(found, key=lambda name: pd.api.types.is_numeric_dtype(table[name]))
    usual = find_column(table, names.VISIT)
    return next(iter(in_words_first), None) if usual is None else usual


def is_id_name(name: Any) -> bool:
    """Whether a column is named as an id of any kind is: of a person, a recording or a device."""
    return names.role_of(name) in ("person", "recording") or names.is_numbered(name)


def is_key_name(name: Any) -> bool:
    """Whether a column is named for a person, a recording or a visit, and so measures nothing."""
    return names.role_of(name) in ("person", "recording", "visit")


def nearest(name: Any, choices: Iterable[Any]) -> str:
    """A sentence that offers the right name nearest to a wrong one, or else some of the choices."""
    folded = {_folded(choice): choice for choice in choices}
    close = get_close_matches(_folded(name), folded, 1, 0.6)
    close = close or [each for each in folded if each.startswith(_folded(name))]
    if close:
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Choose from {', '.join(map(str, list(folded.values())[:30]))}."
