"""Joining a clinical table to a table of features."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from sleeptransform.errors import DataError, list_some, one_warning_per_kind, warn
from sleeptransform.frames import require_columns, to_pandas
from sleeptransform.io import vocabulary as names
from sleeptransform.io.tables.keys import (
    find_column,
    id_text,
    is_id_name,
    is_key_name,
    person_columns,
    visit_column,
)
from sleeptransform.io.tables.matching import (
    Key,
    Match,
    Policy,
    is_complete,
    keys_of,
    match_rows,
)
from sleeptransform.io.tables.missing import clean_table
from sleeptransform.messages import argument
from sleeptransform.parameters import as_list

_NAME_THE_KEYS = "Name each table's key with " + argument("on", {"subject": "Study ID"}) + "."
_MOST_LISTED = 200


class _Side(NamedTuple):
    """One table with its key columns."""

    table: pd.DataFrame
    ids: list[Any]
    visit: Any = None

    @property
    def columns(self) -> list[Any]:
        return self.ids if self.visit is None else [*self.ids, self.visit]

    def keys(self) -> list[Key]:
        return keys_of(self.table, self.ids, self.visit)

    def repeated_keys(self) -> list[Key]:
        keys = pd.Series([key for key in self.keys() if is_complete(key, self.visit is not None)])
        return list(keys[keys.duplicated()])


@one_warning_per_kind()
def join_clinical(
    features: pd.DataFrame,
    clinical: pd.DataFrame,
    on: Sequence[str] | Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Add clinical columns to a feature table, and keep the rows that both tables have.

    An id or visit without an exact partner joins its one look-alike: 007 joins 7, "pre" joins
    baseline, and week 26 joins 6m. Marks such as ND among numbers become missing values.

    Parameters
    ----------
    features : DataFrame
        One row a recording, as from :func:`extract_features`.
    clinical : DataFrame
        One row for each key, as from :func:`read_table`.
    on : list or dict of column names, default=None
        The columns to match. ``{"subject": "Study ID"}`` pairs two columns of different names.
        None tries the recording's id, then the person and the visit, then the person.

    Returns
    -------
    DataFrame
        The matched rows of ``features``, with their index, and the clinical columns after their
        own. Of a column in both tables, the clinical values are taken. Ids and visits are never
        overwritten: a clinical one that differs is kept, with ``_clinical`` after its name.

    Raises
    ------
    DataError
        If the clinical table has a key twice, or no row matches.

    Warns
    -----
    DataWarning
        For the ids that only one table has, and for keys that are joined though spelt differently.

    See Also
    --------
    read_study : Joins many tables, and reads wide ones with columns such as ``MMSE_6m``.
    read_cohort : Its ``table`` joins a table as the recordings are read.

    Examples
    --------
    >>> features = pd.DataFrame({"subject": ["A1", "A2"], "sri": [70, 82]})
    >>> clinical = pd.DataFrame({"Study ID": ["A2", "A1"], "mmse": [27, 21]})
    >>> join_clinical(features, clinical)
      subject  sri  mmse
    0      A1   70    21
    1      A2   82    27
    """
    features, clinical = to_pandas(features), to_pandas(clinical)
    pairs = list(on.items()) if isinstance(on, Mapping) else [(name, name) for name in as_list(on)]
    if pairs:
        left, right = _named_sides(features, clinical, pairs)
    else:
        left, right = _guessed_sides(features, clinical)
    if repeated := right.repeated_keys():
        raise DataError(
            f"The clinical table has several rows for {_shown(repeated)} in "
            f"{list_some(right.columns)}. Keep one for each, or name more keys with "
            + argument("on")
            + "."
        )
    match = _match(left, right)
    _report(left, right, match)
    matched = features[[bool(rows) for rows in match.rows]]
    added = clean_table(clinical.drop(columns=right.columns))
    added = added.iloc[[rows[0] for rows in match.rows if rows]].set_axis(matched.index)
    return _side_by_side(matched, added, left.columns)


def _match(left: _Side, right: _Side) -> Match:
    # Even where the visits are no key, they show whether 7 and 007 are two people.
    own = keys_of(left.table, left.ids, left.visit or visit_column(left.table))
    return match_rows(own, right.keys(), Policy.KEEP_APART, by_visit=right.visit is not None)


def _report(left: _Side, right: _Side, match: Match) -> None:
    """Refuse tables that share no key. Warn of loose matches, and of rows that are left out."""
    own, other = left.keys(), right.keys()
    if not any(match.rows):
        raise DataError(
            f"The tables share no id: one has {_shown(own, 3)} in {list_some(left.columns)}, "
            f"the other {_shown(other, 3)} in {list_some(right.columns)}. Name the keys with "
            + argument("on")
            + "."
        )
    if match.respelt:
        pairs = list_some([f"{one} with {two}" for one, two in match.respelt], _MOST_LISTED)
        warn(f"Joined, though spelt differently: {pairs}.", kind="joined_look_alikes")
    used = {at for rows in match.rows for at in rows}
    left_out = {
        "feature": [key for key, rows in zip(own, match.rows, strict=True) if not rows],
        "clinical": [key for at, key in enumerate(other) if at not in used],
    }
    for side, keys in left_out.items():
        if keys:
            listed = _shown(keys, _MOST_LISTED)
            warn(f"Only in the {side} table, and left out: {listed}.", kind=f"only_in_{side}_table")


def _shown(keys: list[Key], most: int = 20) -> str:
    return list_some(list(dict.fromkeys(map(str, keys))), most)


def _named_sides(
    features: pd.DataFrame, clinical: pd.DataFrame, pairs: list[tuple[Any, Any]]
) -> tuple[_Side, _Side]:
    """The keys that the user named. The visits are added if the clinical rows differ by them."""
    left = _Side(features, [own for own, _ in pairs])
    right = _Side(clinical, [other for _, other in pairs])
    for side in (left, right):
        require_columns(side.table, side.ids, _NAME_THE_KEYS)
    own_visit, other_visit = visit_column(features), visit_column(clinical)
    for at, (own, other) in enumerate(pairs):
        if own == own_visit or other == other_visit:
            del left.ids[at], right.ids[at]
            return left._replace(visit=own), right._replace(visit=other)
    if own_visit is None or other_visit is None:
        return left, right
    if right.repeated_keys():
        return left._replace(visit=own_visit), right._replace(visit=other_visit)
    if left.repeated_keys():
        warn(
            f"The clinical table's {other_visit!r} is not among the keys, so its values go to all "
            "of a person's visits. To match the visits, add it to " + argument("on") + ".",
            kind="visit_not_a_key",
        )
    return left, right


def _guessed_sides(features: pd.DataFrame, clinical: pd.DataFrame) -> tuple[_Side, _Side]:
    """The likeliest keys that match some row, and that the clinical table does not repeat."""
    own_visit, other_visit = visit_column(features), visit_column(clinical)
    people = [name for name in person_columns(features) if name != "id"]
    tries = []
    for own, other in dict.fromkeys(_possible_ids(features, clinical)):
        is_person = own in people or features[own].dropna().duplicated().any()
        # Where both tables have visits, a person alone would give one visit's values to another.
        if is_person and own_visit is not None and other_visit is not None:
            tries.append((_Side(features, [own], own_visit), _Side(clinical, [other], other_visit)))
        else:
            tries.append((_Side(features, [own]), _Side(clinical, [other])))
    if not tries:
        raise DataError("The tables have no id or subject column in common. " + _NAME_THE_KEYS)
    return max(tries, key=lambda sides: (any(_match(*sides).rows), not sides[1].repeated_keys()))


def _possible_ids(features: pd.DataFrame, clinical: pd.DataFrame) -> Iterator[tuple[Any, Any]]:
    """Each feature column and clinical column that may hold the same ids, likeliest first."""
    own_id, other_id = find_column(features, names.ID), find_column(clinical, names.ID)
    have_ids = own_id is not None and other_id is not None
    # Recordings that are only numbered would match a clinic's numbered people by accident.
    if have_ids and (own_id == other_id or not _are_numbers(features[own_id])):
        yield own_id, other_id
    for own in person_columns(features):
        for other in (*person_columns(clinical), other_id):
            if other is not None:
                yield own, other
    if have_ids:
        yield own_id, other_id
    for name in features.columns.intersection(clinical.columns):
        if is_id_name(name):
            yield name, name
    # A column such as "number" will do if it holds codes like control_1, which count no rows.
    for other in clinical.columns:
        if other_id is None and is_id_name(other) and not _are_numbers(clinical[other]):
            for own in (*person_columns(features), own_id):
                if own is not None:
                    yield own, other


def _are_numbers(column: pd.Series) -> bool:
    return bool(pd.to_numeric(column, "coerce").notna().all())


def _side_by_side(features: pd.DataFrame, added: pd.DataFrame, keys: list[Any]) -> pd.DataFrame:
    """The columns of both tables. One that both have is kept once, unless it is an id or visit."""
    for name in features.columns.intersection(added.columns):
        differs = list(map(id_text, features[name])) != list(map(id_text, added[name]))
        if name not in keys and not is_key_name(name):
            features = features.drop(columns=name)
            if differs:
                warn(
                    f"Column {name!r} differs between the tables. The clinical one's is used.",
                    kind="clinical_column_used",
                )
        elif differs:
            added = added.rename(columns={name: f"{name}_clinical"})
            warn(
                f"The clinical table's {name!r} differs, and is kept as '{name}_clinical'.",
                kind="clinical_key_renamed",
            )
        else:
            added = added.drop(columns=name)
    return pd.concat([features, added], axis=1)
