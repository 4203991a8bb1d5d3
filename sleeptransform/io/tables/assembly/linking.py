"""Whose each row is: by a person's own id, or by another number that a link table gives them.

A link table is any table with both a person's id and another number, such as that of their PSG.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from sleeptransform.errors import DataError, list_some
from sleeptransform.io.tables.assembly.flow import LEFT_OUT, READ, Flow
from sleeptransform.io.tables.assembly.parts import RECORDING, Part, Setup
from sleeptransform.io.tables.keys import (
    id_key,
    id_text,
    id_texts,
    is_id_name,
    nearest,
    person_columns,
)
from sleeptransform.io.tables.missing import is_mark
from sleeptransform.io.vocabulary import key_of
from sleeptransform.messages import argument, name_of_argument

_OF_A_RECORDING = re.compile("psg|record|file|device|watch|serial|lab|night|exam")
_ENDING = re.compile(r"(?i)\.(csv|tsv|txt|xlsx|xml|json|edf|agd|awd|gt3x|cwa|bin|fit)(\.gz)?$")
_SUBJECT = argument("subject")

_Owner = tuple[str, str | None]  # A person, and the visit if the link table gives one.


class _Way(NamedTuple):
    """One way to tell whose a table's rows are."""

    column: str
    n_matched: int = 0
    link: str | None = None  # The link table's column, for messages. None for people's own ids.
    owners: Mapping[str, set[_Owner]] = {}  # Whom the link table gives each number to.
    is_named_alike: bool = False  # Whether the column has the same name in both tables.

    def merit(self) -> tuple[bool, int]:
        return self.is_named_alike, self.n_matched


def find_people(parts: list[Part], setup: Setup) -> list[Part]:
    """Set each table's ``key`` and ``person``. Gives the tables that could be joined."""
    _check_named_columns(parts, setup.subject)
    first = _start_with_one_table(parts, setup)
    _join_by_own_ids(parts, setup)
    linked = _join_through_links(parts, first, setup)
    for part in parts:
        if part.person is None:
            _refuse_or_leave_out(part, parts, first, setup.flow)
        elif not part.is_features and part not in linked:
            setup.flow.add(READ, part.where, f"Its people are those of column {part.key!r}.")
    return [part for part in parts if part.person is not None]


def _check_named_columns(parts: list[Part], subject: Sequence[str]) -> None:
    for name in subject:
        if not any(name in part.frame for part in parts):
            columns = [column for part in parts for column in part.frame if not part.is_features]
            raise DataError(f"No table has a column {name!r}. {nearest(name, columns)}")


def _start_with_one_table(parts: list[Part], setup: Setup) -> Part:
    """Choose the table whose ids the others must match: the features, unless they need a link."""
    named = [(part, name) for part in parts for name in setup.people_columns(part.frame)]
    clinical = [(part, name) for part, name in named if not part.is_features]
    known = {key for part, name in clinical for key in _keys(part.frame[name])}
    shared = [(p, name) for p, name in named if p.is_features and _keys(p.frame[name]) & known]
    if not named and RECORDING not in parts[0].frame:
        raise DataError("No table has a column of people. Name it with " + _SUBJECT + ".")
    part, name = (shared or clinical or named or [(parts[0], RECORDING)])[0]
    _apply(part, _Way(name))
    return part


def _join_by_own_ids(parts: list[Part], setup: Setup) -> None:
    """Each table that joins may bring people through whom another can, so try until none does."""
    has_grown = True
    while has_grown:
        has_grown = False
        for part in parts:
            if part.person is None and (way := _by_own_ids(part, parts, setup)):
                _apply(part, way)
                has_grown = True


def _join_through_links(parts: list[Part], first: Part, setup: Setup) -> list[Part]:
    """Gives the tables that were linked. All are tried, as even an "ID" may be a link's number."""
    linked: list[Part] = []
    has_grown = True
    while has_grown:
        has_grown = False
        for part in parts:
            if part is not first and part not in linked and (way := _by_link(part, parts, setup)):
                _apply(part, way)
                why = f"Its {way.column!r} leads to people through {way.link}."
                setup.flow.add(READ, part.where, why)
                linked.append(part)
                has_grown = True
    return linked


def _keys(column: pd.Series) -> set[str]:
    return set(filter(None, map(id_key, column.unique())))


def _apply(part: Part, way: _Way) -> None:
    part.key = way.column
    written = [id_text(value) if id_key(value) else None for value in part.frame[way.column]]
    if way.link is None:
        part.person = pd.Series(written, part.frame.index, dtype=object)
        return
    owners = [_owner_of(text, way) for text in written]
    part.person = pd.Series([person for person, _ in owners], part.frame.index, dtype=object)
    visits = pd.Series([visit for _, visit in owners], part.frame.index, dtype=object)
    if part.visit is None and not part.wide and visits.notna().any():
        part.visit = visits


def _owner_of(number: str | None, way: _Way) -> tuple[str | None, str | None]:
    owners = way.owners.get(id_key(number) or "")
    if not owners:
        return None, None
    if len({id_key(person) for person, _ in owners}) > 1:
        listed = sorted(" at ".join(filter(None, owner)) for owner in owners)
        raise DataError(f"{way.link} gives {number} to {list_some(listed)}. Correct it.")
    # A number that is repeated at several visits says nothing about the visit.
    visits = {visit for _, visit in owners}
    return min(person for person, _ in owners), visits.pop() if len(visits) == 1 else None


# By people's own ids


def _by_own_ids(part: Part, parts: list[Part], setup: Setup) -> _Way | None:
    """The column that holds the ids of people who are known from the other tables."""
    others = [other for other in parts if other is not part and other.person is not None]
    known = {key for other in others for key in _keys(other.person)}
    named = setup.people_columns(part.frame)
    ways = [way for name in named if (way := _overlap(part, name, known)).n_matched]
    if not ways and not set(named) & set(setup.subject):
        ways = _unnamed_ids(part, known, has_named=bool(named))
    if not ways:
        return None
    best = max(ways, key=_Way.merit)
    for other in ways:
        if other.merit() == best.merit() and not _agree(part.frame, best, other):
            raise DataError(
                f"{part.where}: both {best.column!r} and {other.column!r} hold ids of the study's "
                "people, and they differ. Name the right one with " + _SUBJECT + "."
            )
    return best


def _overlap(part: Part, name: str, known: set[str]) -> _Way:
    return _Way(name, len(_keys(part.frame[name]) & known))


def _unnamed_ids(part: Part, known: set[str], has_named: bool) -> list[_Way]:
    """Columns that are not named for people, but of which most values are known people.

    A table's only column of ids needs just one match, if its ids are codes such as control_1.
    """
    candidates = _candidates(part)
    is_alone = not has_named and len(candidates) == 1
    ways = []
    for name in candidates:
        column = part.frame[name]
        if name != RECORDING and _is_of_a_recording(name):
            continue
        if _counts_rows(column) and not is_alone:
            continue
        # A few small numbers, such as a code book has, match some people by chance.
        are_numbers = name != RECORDING and all(map(str.isdecimal, _keys(column)))
        n_possible = len(known) if are_numbers else min(len(known), column.nunique())
        way = _overlap(part, name, known)
        is_code = is_alone and is_id_name(name) and _are_codes(_keys(column) & known)
        if way.n_matched > n_possible / 2 or is_code:
            ways.append(way)
    return ways


def _agree(frame: pd.DataFrame, one: _Way, other: _Way) -> bool:
    pairs = zip(_people(frame, one), _people(frame, other), strict=True)
    return not any(a and b and a != b for a, b in pairs)


def _people(frame: pd.DataFrame, way: _Way) -> list[set[str | None]]:
    keys = [id_key(value) for value in frame[way.column]]
    if way.link is None:
        return [{key} - {None} for key in keys]
    return [{id_key(person) for person, _ in way.owners.get(key or "", ())} for key in keys]


def _counts_rows(column: pd.Series) -> bool:
    texts = [id_text(value) for value in column.dropna()]
    return any(texts == [str(at + first) for at in range(len(texts))] for first in (0, 1))


def _is_of_a_recording(name: str) -> bool:
    return bool(_OF_A_RECORDING.search(key_of(name)))


def _candidates(part: Part) -> list[str]:
    """The columns that are named like ids, and a clinical table's first column."""
    names = [name for name in part.frame if is_id_name(name) and name not in part.wide]
    if not part.is_features:
        names += list(part.frame.columns[:1])
    return list(dict.fromkeys(names))


# Through a link table


def _by_link(part: Part, parts: list[Part], setup: Setup) -> _Way | None:
    """The best way through another table's column, if it is better than people's own ids."""
    links = [p for p in parts if p is not part and p.person is not None and not p.is_features]
    ways = [way for link in links for way in _through(part, link)]
    if not ways:
        return None
    best = max(ways, key=_Way.merit)
    rivals = [way for way in ways if way.merit() == best.merit()]
    if own := _by_own_ids(part, parts, setup):
        is_named = own.column in setup.people_columns(part.frame)
        if is_named and (own.column != best.column or own.n_matched >= best.n_matched):
            return None
        if _is_a_rival(own, best, is_named):
            rivals.append(own)
    for other in rivals:
        if not _agree(part.frame, best, other):
            raise DataError(
                f"{part.where}: its {best.column!r} matches {best.link}, and its "
                f"{other.column!r} matches {other.link or 'the ids of people'}. Give it the name "
                "of the column that it means."
            )
    return best


def _is_a_rival(own: _Way, link: _Way, is_named: bool) -> bool:
    """Whether people's own ids match so well that they leave a link in doubt."""
    is_evident = link.is_named_alike or (not is_named and _is_of_a_recording(link.link or ""))
    return not is_evident and 2 * own.n_matched >= link.n_matched


def _through(part: Part, link: Part) -> Iterator[_Way]:
    """Each of a table's columns that shares numbers with a column of the link table."""
    own = {name: _keys(part.frame[name]) for name in _candidates(part)}
    for title, columns in _link_columns(link).items():
        offered = _keys(pd.concat([_link_values(link, column) for column in columns]))
        for name, keys in own.items():
            spelt = _as_spelt_in(keys, offered, name, title)
            matched = keys & set(spelt.values())
            if matched and (_are_codes(matched) or _names_go_together(part, name, title)):
                shown, owners = f"{title!r} of {link.where}", _owners(link, columns, spelt)
                yield _Way(name, len(matched), shown, owners, key_of(name) == key_of(title))


def _are_codes(keys: set[str]) -> bool:
    """Whether any key has letters and digits, as PE123 has. Those do not match by chance."""
    return any(re.search(r"\d", key) and not key.isdecimal() for key in keys)


def _names_go_together(part: Part, name: str, title: str) -> bool:
    """Whether the names of two columns suggest that their plain numbers mean the same."""
    if _is_of_a_recording(name) and _is_of_a_recording(title):
        return True
    if key_of(name) == key_of(title) and _is_key(name):
        return True
    return _is_key(title) and name in (RECORDING, *person_columns(part.frame))


def _link_values(link: Part, name: str) -> pd.Series:
    """A link column's values. A file's name stands for the recording that it holds."""
    return link.frame[name].astype(object).map(lambda cell: _ENDING.sub("", id_text(cell) or ""))


def _is_key(name: str) -> bool:
    return is_id_name(name) or _is_of_a_recording(name)


def _link_columns(link: Part) -> dict[str, list[Any]]:
    """The columns that may be other numbers for a person. "PSG 1" and "PSG 2" go under "PSG"."""
    found: dict[str, list[Any]] = {}
    for name, column in link.frame.items():
        measure = link.wide[name][0] if name in link.wide else name
        title = re.sub(r"(?<=[^\W\d])[\s_.#]*\d$", "", measure)
        is_code = not pd.api.types.is_numeric_dtype(column) and column.nunique() > len(column) / 4
        if name != link.key and column.dtype.kind != "M" and (_is_key(title) or is_code):
            found.setdefault(title, []).append(name)
    return found


def _as_spelt_in(wanted: set[str], offered: set[str], name: str, title: str) -> dict[str, str]:
    """Each key of the link as the other table writes it, where one has PE123 and the other 123."""
    if _is_key(title) and not offered & wanted:
        # Short numbers are too easily those of something else, unless both are of recordings.
        min_digits = 1 if _is_of_a_recording(name) and _is_of_a_recording(title) else 3
        if (pairs := _with_prefix(offered, wanted, min_digits)) is not None:
            return pairs
        if (pairs := _with_prefix(wanted, offered, min_digits)) is not None:
            return {full: bare for bare, full in pairs.items()}
    return {key: key for key in offered}


def _with_prefix(bare: set[str], lettered: set[str], min_digits: int) -> dict[str, str] | None:
    """Each bare number with the one prefix that all the lettered keys share, if they do."""
    prefixes = {key.rpartition(" ")[0] for key in lettered if key[-1].isdecimal()}
    numbers = {key for key in bare if key.isdecimal()}
    if len(prefixes) != 1 or prefixes == {""} or not numbers:
        return None
    return {key: f"{min(prefixes)} {key}" for key in numbers if len(key) >= min_digits}


def _owners(link: Part, columns: list[Any], spelt: dict[str, str]) -> dict[str, set[_Owner]]:
    owners: dict[str, set[_Owner]] = {}
    for name in columns:
        visits = link.wide[name][1] if name in link.wide else link.visit
        rows = pd.DataFrame({"key": _link_values(link, name), "who": link.person, "visit": visits})
        for key, person, visit in rows[~is_mark(rows["key"])].itertuples(index=False):
            if id_text(person) and (own := spelt.get(id_key(key) or "")):
                owners.setdefault(own, set()).add((person, id_text(visit)))
    return owners


# Tables that join in neither way


def _refuse_or_leave_out(part: Part, parts: list[Part], first: Part, flow: Flow) -> None:
    """A whole file that cannot be joined is an error. One sheet among others is left out."""
    ids = [name for name in _candidates(part) if is_id_name(name)]
    why = _why_not_joined(part, ids, parts, first)
    if not any(other.file == part.file and other.person is not None for other in parts):
        raise DataError(f"{part.where}: " + why)
    if part.is_features and ids:
        for record in part.frame[ids[0]]:
            why = "It names no person, and no link table has its number."
            flow.add(LEFT_OUT, part.where, why, recording=id_text(record))
    else:
        flow.add(LEFT_OUT, part.where, why)


def _why_not_joined(part: Part, ids: list[str], parts: list[Part], first: Part) -> str:
    people = _some_values(first.frame[first.key], 3)
    if ids:
        if part.is_features:
            cure = "extract with an " + name_of_argument("id_pattern") + " that finds the subject."
        else:
            cure = "name its column of people with " + _SUBJECT + "."
        return (
            f"Its {ids[0]!r} holds {_some_values(part.frame[ids[0]], 10)}, which match neither the "
            f"people of {first.where} ({people}) nor a link table. Add a table that has both, or "
            + cure
        )
    joined = {name for other in parts if other.person is not None for name in other.frame}
    if shared := [name for name in _candidates(part) if name in joined]:
        return (
            f"It has no column of people such as {people}. If {shared[0]!r} numbers them, name it "
            f"'{shared[0]} no' here and in the table that links it."
        )
    return f"It has no column of people such as {people}. If it has, name it with " + _SUBJECT + "."


def _some_values(column: pd.Series, most: int) -> str:
    return list_some(id_texts(column).dropna().unique().tolist(), most)
