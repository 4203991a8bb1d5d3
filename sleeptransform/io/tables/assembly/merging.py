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
from sleeptransform.io.tables.assembly.flow import MERGED, READ, Flow
from sleeptransform.io.tables.assembly.parts import FEATURES, KEYS, RECORDING, Setup
from sleeptransform.io.tables.keys import id_text, is_id_name, look_alikes
from sleeptransform.io.tables.matching import Key, Policy, match_rows
from sleeptransform.io.vocabulary import key_of
from sleeptransform.messages import name_of_argument

JOINED_BY = " + "
_REMARK = re.compile("(notes?|comments?|remarks?|memo)$")
# Columns of which each table may have its own, so that two values are no contradiction.
_OWN_TO_A_TABLE = re.compile(
    r"""
    .* (date|datum|rater|examiner|status) .*
    | age | weight | height | bmi | time | start | end
    | total | score | sum | (item|q)? \d+   # The parts of a questionnaire
    """,
    re.VERBOSE,
)
# Columns that hold for all of a person's visits, though they are written at only some.
_OF_A_PERSON = re.compile(
    r"""
    (study|treatment)? (group|arm|allocation) | treatment | site
    | sex | gender | age(at.*)? | education.* | apoe.* | race | ethnicity
    """,
    re.VERBOSE,
)
_SEXES = {"m": "male", "man": "male", "f": "female", "woman": "female"}


class Block(NamedTuple):
    """Values by subject and visit, or by subject alone. ``ids`` name each row for a message."""

    where: str
    values: pd.DataFrame
    ids: Sequence[str]

    @property
    def is_by_visit(self) -> bool:
        return bool(self.values.index.nlevels == 2)

    def people(self) -> pd.Index:
        """Each row's person."""
        return self.values.index.get_level_values(0)


def one_row_each(block: Block, flow: Flow) -> Block:
    """Rows of one person and visit as one, if no two of them give a column different values."""
    values, ids = block.values, np.asarray(block.ids, dtype=object)
    if values.index.is_unique:
        return block
    merged = values[~values.index.duplicated()].astype(object)
    for key in values.index[values.index.duplicated()].unique():
        rows = values.index.isin([key])
        cells = {name: _distinct(column) for name, column in values[rows].items()}
        for name, distinct in cells.items():
            if len(distinct) > 1:
                raise _several_rows(block.where, key, ids[rows], name, distinct)
        merged.iloc[merged.index.get_loc(key)] = [
            each[0] if each else np.nan for each in cells.values()
        ]
        if block.where == FEATURES or values[rows].notna().sum().max() > 1:
            whose = dict(zip(KEYS, _as_tuple(key), strict=False))
            flow.add(MERGED, block.where, "Several rows that do not differ are one.", **whose)
    return Block(block.where, merged.infer_objects(), [])


def _distinct(column: pd.Series) -> list[Any]:
    """A column's different values. Remarks and the ids of recordings are joined into one."""
    distinct = list({_lower_words(cell): cell for cell in column.dropna()}.values())
    if len(distinct) > 1 and (column.name == RECORDING or is_remark(column.name)):
        return [JOINED_BY.join(map(str, distinct))]
    return distinct


def _several_rows(
    where: str, key: Any, ids: Iterable[str], name: str, values: list[Any]
) -> DataError:
    cure: str
    if where == FEATURES:
        cure = (
            "Keep one recording, or tell them apart by a visit, which "
            + name_of_argument("id_pattern")
            + " can find. A plan leaves one out under [exclude]."
        )
    else:
        cure = "Keep one row, or add a column of visits."
        if _sheet_in(where) != where:
            cure += " To read only some sheets, name each as in clinic.xlsx#Patients."
    spellings = list(dict.fromkeys(ids))
    written = f" (as {list_some(spellings)})" if len(spellings) > 1 else ""
    return DataError(
        f"{where} has several rows for {' at '.join(_as_tuple(key))}{written}, and their "
        f"{name!r} differs: {list_some([id_text(value) for value in values])}. " + cure
    )


def _sheet_in(where: str) -> str:
    """The sheet's name in "clinic.xlsx, sheet PSG"; the whole name of any other table."""
    return where.rpartition(", sheet ")[2]


def _as_tuple(key: Any) -> tuple[str, ...]:
    return key if isinstance(key, tuple) else (key,)


def _lower_words(cell: Any) -> str:
    return " ".join((id_text(cell) or "").casefold().split())


def side_by_side(blocks: Iterable[Block], rows: pd.MultiIndex, setup: Setup) -> pd.DataFrame:
    """Every block's columns on these rows. Columns of one name are one, if their values agree."""
    columns = _Columns(setup)
    wanted = [Key.of(person, visit=visit) for person, visit in rows]
    for block in blocks:
        pairs = map(_as_tuple, block.values.index)
        offered = [Key((pair[0],), *pair[1:]) for pair in pairs]
        match = match_rows(
            wanted, offered, Policy.MERGE, by_visit=block.is_by_visit, visits=setup.visits
        )
        positions = [own[0] if own else -1 for own in match.rows]  # No row is numbered -1.
        values = block.values.reset_index(drop=True).reindex(positions).set_axis(rows)
        for name, column in values.items():
            columns.add(name, column, block.where)
    return pd.DataFrame(columns.values, index=rows)


class _Columns:
    """The study's columns, as they are gathered from one table after another."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.values: dict[str, pd.Series] = {}
        self._firsts: dict[str, tuple[str, str]] = {}  # A column's first spelling, and its table.

    def add(self, name: str, column: pd.Series, where: str) -> None:
        first, first_where = self._firsts.setdefault(column_key(name), (name, where))
        if first not in self.values:
            self.values[first] = column
        elif first_where == FEATURES and where != FEATURES and self.setup.is_feature(first):
            why = f"{first!r} is also a feature, so this one is '{name}_table'."
            self.setup.flow.add(READ, where, why)
            self.add(f"{name}_table", column, where)
        else:
            self._combine(name, column, where)

    def _combine(self, name: str, column: pd.Series, where: str) -> None:
        """Fill the gaps of an earlier column of this name, or keep both, or refuse."""
        first, first_where = self._firsts[column_key(name)]
        earlier, flow = self.values[first], self.setup.flow
        differs = _differ(earlier, column, name)
        if not differs.any():
            self.values[first] = _either(earlier, column)
            if where != first_where and (earlier.notna() & column.notna()).any():
                flow.add(READ, where, f"Its {name!r} agrees with that of {first_where}.")
        elif name == RECORDING and where == FEATURES:
            both = earlier[differs] + JOINED_BY + column[differs]
            self.values[first] = _either(earlier, column).mask(differs, both)
        elif where != first_where and _is_own_to_a_table(name):
            name = f"{name} ({_sheet_in(where)})"
            if name not in self.values:
                flow.add(READ, where, f"{first_where} has another {first!r}; this is {name!r}.")
            self.values[name] = _either(self.values.get(name, column), column)
        else:
            at = int(np.argmax(differs))
            raise DataError(
                f"{first!r} of {' at '.join(column.index[at])} is {id_text(earlier.iloc[at])} in "
                f"{first_where} and {id_text(column.iloc[at])} in {where}; "
                f"{differs.sum()} in all differ. Correct one. If they are different things, "
                "or of different visits, say so in their names."
            )


def column_key(name: Any) -> str:
    """A text that the spellings of a column's name share. It keeps the unit."""
    return re.sub(r"[\s_.()\[\]-]", "", str(name).casefold())


def look_like_one(name: str, other: str) -> bool:
    """Whether two names may be one measure's, with a unit, a word such as "score", or a slip."""
    short, long = sorted((key_of(name), key_of(other)), key=len)
    is_within = len(short) > 2 and (long.startswith(short) or long.endswith(short))
    return is_within or SequenceMatcher(None, short, long).ratio() >= 0.75


def warn_of_split_measures(table: pd.DataFrame, names: Sequence[str]) -> None:
    """Point out two columns of like names that are filled at different visits, as a slip leaves."""
    filled = table[list(names)].notna().groupby(level="visit", sort=False).any()
    visits = {
        name: filled.index[at].tolist() for name, at in filled.items() if 0 < at.sum() < len(at)
    }
    for one, other in combinations(visits, 2):
        if set(visits[one]).isdisjoint(visits[other]) and look_like_one(one, other):
            warn(
                f"{one!r} has values only at {list_some(visits[one])}, and {other!r} only at "
                f"{list_some(visits[other])}. If they are one measure, name their columns alike.",
                kind="measure_in_two_columns",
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
    """The first column, with its gaps filled from the second."""
    if one.dtype == other.dtype and not isinstance(one.dtype, pd.CategoricalDtype):
        return one.where(one.notna(), other)
    cells = np.where(one.notna(), one.astype(object), other.astype(object))
    return pd.Series(cells, one.index, dtype=object).infer_objects()


def _category(cell: Any, name: str) -> str:
    """A text that the spellings of one category share, as "F", "female" and "Female." do."""
    text = unicodedata.normalize("NFKC", _lower_words(cell)).removesuffix(".")
    return _SEXES.get(text, text) if key_of(name) in ("sex", "gender") else text


def with_categories_merged(table: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """Words that differ only in case, spaces or a full stop, in their commonest spelling."""
    merged = {}
    for name, column in table.items():
        if pd.api.types.is_string_dtype(column.dropna().infer_objects()) and name != RECORDING:
            for usual, *others in look_alikes(column, partial(_category, name=name)):
                column = column.mask(column.str.strip().isin(others), usual)
                merged[name] = column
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
