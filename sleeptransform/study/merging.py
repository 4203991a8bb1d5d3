"""Putting the values of many tables in one row a person and visit, where they agree."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.tables.keys import id_text, is_id_name, look_alikes
from sleeptransform.io.vocabulary import key_of
from sleeptransform.standard.dictionary import unit_of
from sleeptransform.study.flow import MERGED, READ, Flow
from sleeptransform.study.sheets import FEATURES, RECORDING

JOINED_BY = " + "
_REMARK = re.compile("(notes?|comments?|remarks?|memo)$")
# What each table has its own of, so that two values are no contradiction.
_OWN_TO_A_TABLE = re.compile(
    r".*(date|datum|rater|examiner|status).*|age|weight|height|bmi|total|score|sum|time|start|end"
    r"|(item|q)?\d+"
)
_OF_A_PERSON = re.compile(
    "(study|treatment)?(group|arm|allocation)|treatment|sex|gender|age(at.*)?|education.*|apoe.*"
    "|site|race|ethnicity"
)
_SEXES = {"m": "male", "man": "male", "f": "female", "woman": "female"}


class Block(NamedTuple):
    """Values by subject and visit, or by subject alone. ``ids`` name each row for a message."""

    where: str
    values: pd.DataFrame
    ids: Sequence[str]


def one_row_each(block: Block, flow: Flow) -> Block:
    """Rows of one person and visit as one, if no two of them give a column different values."""
    values, ids = block.values, np.asarray(block.ids, dtype=object)
    if values.index.is_unique:
        return block
    repeated = values.index.duplicated(keep=False)
    merged = values[~values.index.duplicated()].astype(object)
    for key in values.index[repeated].unique():
        rows = values.index.isin([key])
        whose = dict(zip(("subject", "visit"), _as_tuple(key), strict=False))
        joined = []
        for name, column in values[rows].items():
            distinct = list({_folded(cell): cell for cell in column.dropna()}.values())
            if distinct[1:] and (name == RECORDING or is_remark(name)):
                distinct = [JOINED_BY.join(map(str, distinct))]
            if distinct[1:]:
                raise DataError(_several_rows(block.where, key, ids[rows], name, distinct))
            joined.append(distinct[0] if distinct else np.nan)
        merged.iloc[merged.index.get_loc(key)] = joined
        if block.where == FEATURES or values[rows].notna().sum().max() > 1:
            flow.add(MERGED, block.where, "Several rows that do not differ are one.", **whose)
    return Block(block.where, merged.infer_objects(), [])


def _several_rows(where: str, key: Any, ids: Iterable[str], name: str, values: list[Any]) -> str:
    if where == FEATURES:
        cure = (
            "Keep one recording, or tell them apart by a visit, which id_pattern can find. A plan "
            "leaves one out under [exclude]."
        )
    else:
        cure = "Keep one row, or add a column of visits."
        cure += " To read only some sheets, name each as in clinic.xlsx#Patients." * (
            ", sheet " in where
        )
    spellings = list(dict.fromkeys(ids))
    written = f" (as {list_some(spellings)})" if spellings[1:] else ""
    return (
        f"{where} has several rows for {' at '.join(_as_tuple(key))}{written}, and their "
        f"{name!r} differs: {list_some([id_text(value) for value in values])}. {cure}"
    )


def _as_tuple(key: Any) -> tuple[str, ...]:
    return key if isinstance(key, tuple) else (key,)


def _folded(cell: Any) -> str:
    return " ".join((id_text(cell) or "").casefold().split())


def side_by_side(blocks: Iterable[Block], rows: pd.MultiIndex, flow: Flow) -> pd.DataFrame:
    """Every block's columns on these rows. Columns of one name are one, if their values agree."""
    columns: dict[str, pd.Series] = {}
    known: dict[str, tuple[str, str]] = {}
    for where, values, _ in blocks:
        index = rows if values.index.nlevels == 2 else rows.get_level_values(0)
        for name, column in values.reindex(index).set_axis(rows).items():
            first, first_where = known.setdefault(column_key(name), (name, where))
            if first in columns and first_where == FEATURES != where and unit_of(first):
                name = f"{name}_table"
                flow.add(READ, where, f"{first!r} is also a feature, so this one is {name!r}.")
                first, first_where = known.setdefault(column_key(name), (name, where))
            if first not in columns:
                columns[first] = column
                continue
            earlier = columns[first]
            differs = _differ(earlier, column, name)
            if not differs.any():
                columns[first] = _either(earlier, column)
                if where != first_where and (earlier.notna() & column.notna()).any():
                    flow.add(READ, where, f"Its {name!r} agrees with that of {first_where}.")
            elif name == RECORDING and where == FEATURES:
                both = earlier[differs] + JOINED_BY + column[differs]
                columns[first] = _either(earlier, column).mask(differs, both)
            elif where != first_where and _is_own_to_a_table(name):
                name = f"{name} ({where.rpartition(', sheet ')[2]})"
                if name not in columns:
                    flow.add(READ, where, f"{first_where} has another {first!r}; this is {name!r}.")
                columns[name] = _either(columns.get(name, column), column)
            else:
                at = int(np.argmax(differs))
                raise DataError(
                    f"{first!r} of {' at '.join(rows[at])} is {id_text(earlier.iloc[at])} in "
                    f"{first_where} and {id_text(column.iloc[at])} in {where}; "
                    f"{differs.sum()} in all differ. Correct one. If they are different things, "
                    "or of different visits, say so in their names."
                )
    return pd.DataFrame(columns, index=rows)


def column_key(name: Any) -> str:
    """What the spellings of a column's name share. Its unit is part of it."""
    return re.sub(r"[\s_.()\[\]-]", "", str(name).casefold())


def look_like_one(name: str, other: str) -> bool:
    """Whether two names may be one measure's, with a unit, a word such as "score", or a slip."""
    short, long = sorted((key_of(name), key_of(other)), key=len)
    is_within = len(short) > 2 and (long.startswith(short) or long.endswith(short))
    return is_within or SequenceMatcher(None, short, long).ratio() >= 0.75


def warn_of_split_measures(table: pd.DataFrame, names: Sequence[str]) -> None:
    """A header that was typed otherwise at one visit leaves two columns, each with a hole."""
    filled = table[list(names)].notna().groupby(level="visit", sort=False).any()
    visits = {
        name: filled.index[at].tolist() for name, at in filled.items() if 0 < at.sum() < len(at)
    }
    for one, other in combinations(visits, 2):
        if set(visits[one]).isdisjoint(visits[other]) and look_like_one(one, other):
            warn(
                f"{one!r} has values only at {list_some(visits[one])}, and {other!r} only at "
                f"{list_some(visits[other])}. If they are one measure, name their columns alike."
            )


def is_remark(name: str) -> bool:
    return bool(_REMARK.search(key_of(name)))


def _is_own_to_a_table(name: str) -> bool:
    return is_id_name(name) or is_remark(name) or bool(_OWN_TO_A_TABLE.fullmatch(key_of(name)))


def _differ(one: pd.Series, other: pd.Series, name: str) -> np.ndarray:
    differs = (one.notna() & other.notna()).to_numpy(copy=True)
    if pd.api.types.is_numeric_dtype(one) and pd.api.types.is_numeric_dtype(other):
        differs[differs] = ~np.isclose(one[differs].to_numpy(float), other[differs].to_numpy(float))
    else:
        pairs = zip(one[differs], other[differs], strict=True)
        differs[differs] = [_category(a, name) != _category(b, name) for a, b in pairs]
    return differs


def _either(one: pd.Series, other: pd.Series) -> pd.Series:
    if one.dtype == other.dtype and not isinstance(one.dtype, pd.CategoricalDtype):
        return one.where(one.notna(), other)
    cells = np.where(one.notna(), one.astype(object), other.astype(object))
    return pd.Series(cells, one.index, dtype=object).infer_objects()


def _category(cell: Any, name: str) -> str:
    text = unicodedata.normalize("NFKC", _folded(cell)).removesuffix(".")
    return _SEXES.get(text, text) if key_of(name) in ("sex", "gender") else text


def with_categories_merged(table: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """Words that differ only in case, spaces or a full stop, in their commonest spelling."""
    merged = {}
    for name, column in table.items():
        if pd.api.types.is_string_dtype(column.dropna().infer_objects()) and name != RECORDING:
            for usual, *others in look_alikes(column, partial(_category, name=name)):
                column = merged[name] = column.mask(column.str.strip().isin(others), usual)
                flow.add(MERGED, f"column {name!r}", f"{list_some(others)} is taken for {usual}.")
    return table.assign(**merged)


def with_traits_at_every_visit(table: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """An arm or a sex that is written at some of a person's visits holds for them all."""
    filled = {}
    for name in table:
        people = table[name].groupby(level=0, sort=False)
        if _OF_A_PERSON.fullmatch(key_of(name)) and people.nunique().max() == 1:
            whole = people.transform("first")
            if whole.count() > table[name].count():
                filled[name] = whole
                flow.add(
                    READ, f"column {name!r}", "A person's one value holds at all their visits."
                )
    return table.assign(**filled)
