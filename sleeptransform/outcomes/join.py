"""Joining a clinical table to a table of features."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.frames import require_columns
from sleeptransform.io import vocabulary as names
from sleeptransform.io.tables.keys import (
    find_column,
    id_key,
    id_text,
    is_id_name,
    person_columns,
    visit_column,
    visit_key,
)
from sleeptransform.outcomes.columns import as_names, is_key_name

# Each key's name in the feature table and in the clinical one.
Pairs: TypeAlias = list[tuple[Any, Any]]


def join_clinical(
    features: pd.DataFrame,
    clinical: pd.DataFrame,
    on: Sequence[str] | Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """The rows that both tables have. Ids on one side only are listed in warnings.

    An id or visit without an exact partner joins its one look-alike, as 007 does 7 and BL does
    baseline, with a warning. Of a column in both tables the clinical one's values are taken, but
    ids and visits are never overwritten. For wide sheets, use :func:`read_study`.

    Parameters
    ----------
    features, clinical : DataFrame
    on : list or dict of column names, optional
        The keys; ``{"subject": "Study ID"}`` pairs two of different names. By default the
        recording's id, else person and visit, else the person.
    """
    pairs = list(on.items()) if isinstance(on, Mapping) else [(key, key) for key in as_names(on)]
    pairs = _completed(features, clinical, pairs) if pairs else _shared_keys(features, clinical)
    left, right = map(list, zip(*pairs, strict=True))
    spelt, other = _keys(features, left), _keys(clinical, right)
    if repeated := other[other.duplicated()].dropna().unique().tolist():
        raise DataError(
            f"The clinical table has several rows for {list_some(repeated)} in {list_some(right)}. "
            "Keep one for each, or name more keys with on=."
        )
    own = _partners(features, clinical, pairs)
    matched = own.notna().to_numpy()
    if not matched.any():
        raise DataError(
            f"The tables share no id: one has {list_some(spelt.tolist(), 3)} in {list_some(left)}, "
            f"the other {list_some(other.tolist(), 3)} in {list_some(right)}. Name the keys with "
            "on=."
        )
    if alike := {f"{a} with {b}": 0 for a, b in zip(spelt, own, strict=True) if b and a != b}:
        warn(f"Joined, though spelt differently: {list_some(list(alike), 200)}.")
    for side, ids in (("feature", spelt[~matched]), ("clinical", other[~other.isin(own.dropna())])):
        if len(ids):
            warn(
                f"Only in the {side} table, and left out: {list_some(ids.unique().tolist(), 200)}."
            )
    added = clinical.drop(columns=right).set_axis(other)[other.notna().to_numpy()].loc[own[matched]]
    return _side_by_side(features[matched], added.set_axis(features.index[matched]), left)


def _completed(features: pd.DataFrame, clinical: pd.DataFrame, pairs: Pairs) -> Pairs:
    """The keys that were named, with the visits if the clinical rows differ by them."""
    left, right = map(list, zip(*pairs, strict=True))
    for table, columns in ((features, left), (clinical, right)):
        require_columns(table, columns, "Name each table's key with on={'subject': 'Study ID'}.")
    visits = visit_column(features), visit_column(clinical)
    if None in visits or visits[0] in left or visits[1] in right:
        return pairs
    if not _keys(clinical, right).dropna().is_unique:
        return [*pairs, visits]
    if not _keys(features, left).dropna().is_unique:
        warn(
            f"The clinical table's {visits[1]!r} is not among the keys, so its values go to all "
            "of a person's visits. To match the visits, add it to on=."
        )
    return pairs


def _side_by_side(features: pd.DataFrame, added: pd.DataFrame, keys: list[Any]) -> pd.DataFrame:
    in_both = features.columns.intersection(added.columns)
    for name in in_both:
        differs = not _keys(features, [name]).equals(_keys(added, [name]))
        if name not in keys and not is_key_name(name):
            features = features.drop(columns=name)
            if differs:
                warn(f"Column {name!r} differs between the tables. The clinical one's is used.")
        elif differs:
            added = added.rename(columns={name: f"{name}_clinical"})
            warn(f"The clinical table's {name!r} differs, and is kept as '{name}_clinical'.")
        else:
            added = added.drop(columns=name)
    return pd.concat([features, added], axis=1)


def _keys(
    table: pd.DataFrame, columns: Sequence[Any], spellings: Sequence[Callable[[Any], Any]] = ()
) -> pd.Series:
    spellings = spellings or [id_text] * len(columns)
    parts = [map(spell, table[name]) for name, spell in zip(columns, spellings, strict=True)]
    keys = [" / ".join(row) if all(row) else None for row in zip(*parts, strict=True)]
    return pd.Series(keys, table.index, dtype=object)


def _partners(features: pd.DataFrame, clinical: pd.DataFrame, pairs: Pairs) -> pd.Series:
    """For each row of features, the key of its clinical row, or None."""
    left, right = map(list, zip(*pairs, strict=True))
    visits = visit_column(features), visit_column(clinical)
    loosely = [visit_key if a == visits[0] or b == visits[1] else id_key for a, b in pairs]
    own, other = _keys(features, left), _keys(clinical, right)
    own_alike, other_alike = _keys(features, left, loosely), _keys(clinical, right, loosely)
    # Two spellings at one visit, or in the clinical table, are two people.
    at_visit = _keys(features, [visits[0]], [visit_key]).array if visits[0] else [""] * len(own)
    spellings = pd.DataFrame({"alike": own_alike.array, "visit": at_visit, "own": own.array})
    spellings = spellings.drop_duplicates()
    doubtful = {*spellings["alike"][spellings.duplicated(["alike", "visit"])]}
    doubtful |= {*other_alike[other_alike.duplicated()], None}
    by_likeness = {a: b for a, b in zip(other_alike, other, strict=True) if a not in doubtful}
    exact = set(other.dropna())
    found = [a if a in exact else by_likeness.get(b) for a, b in zip(own, own_alike, strict=True)]
    return pd.Series(found, features.index, dtype=object)


def _shared_keys(features: pd.DataFrame, clinical: pd.DataFrame) -> Pairs:
    tries = list(_possible_keys(features, clinical))
    if not tries:
        raise DataError(
            "The tables have no id or subject column in common. "
            "Name each table's key with on={'subject': 'Study ID'}."
        )

    def merit(pairs: Pairs) -> tuple[bool, bool]:
        is_unique = _keys(clinical, [name for _, name in pairs]).dropna().is_unique
        return bool(_partners(features, clinical, pairs).notna().any()), is_unique

    return max(tries, key=merit)


def _possible_keys(features: pd.DataFrame, clinical: pd.DataFrame) -> Iterator[Pairs]:
    """From the likeliest on."""
    visits = visit_column(features), visit_column(clinical)
    own, other = person_columns(features), person_columns(clinical)
    recording, record = find_column(features, names.ID), find_column(clinical, names.ID)
    is_numbered = (
        recording is not None and pd.to_numeric(features[recording], "coerce").notna().all()
    )
    by_person = [(a, b) for a in own for b in [*other, record]]
    # Recordings that are merely numbered would match a clinic's numbered people by accident.
    by_name = [(recording, record)] if recording == record or not is_numbered else []
    named_alike = [(a, a) for a in features.columns.intersection(clinical.columns) if is_id_name(a)]
    for a, b in dict.fromkeys([*by_name, *by_person, (recording, record), *named_alike]):
        if a is None or b is None:
            continue
        # Where both tables have visits, a person alone would give one visit's values to another.
        is_person = (a in own and a != "id") or features[a].dropna().duplicated().any()
        yield [(a, b), visits] if is_person and None not in visits else [(a, b)]
