"""Whose each row is: by a person's own id, or by another number that a link table gives them."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from sleeptransform.errors import DataError, list_some
from sleeptransform.io.tables.keys import id_key, id_text, is_id_name, nearest, person_columns
from sleeptransform.io.tables.missing import is_mark
from sleeptransform.io.vocabulary import key_of
from sleeptransform.study.flow import LEFT_OUT, READ, Flow
from sleeptransform.study.sheets import RECORDING, Part

_OF_A_RECORDING = re.compile("psg|record|file|device|watch|serial|lab|night|exam")
_ENDING = re.compile(r"(?i)\.(csv|tsv|txt|xlsx|xml|json|edf|agd|awd|gt3x|cwa|bin|fit)(\.gz)?$")


class _Reading(NamedTuple):
    """One way to tell a table's people: its key column, and what each key stands for."""

    column: str
    meanings: dict[str, set[tuple[str, str | None]]]  # The people and visits of each key.
    n_matched: int
    is_by_name: bool = False
    link: str | None = None


def find_people(parts: list[Part], subject: Sequence[str], flow: Flow) -> list[Part]:
    """Set each table's ``key`` and ``person``. Gives the tables that could be joined."""
    for name in subject:
        if not any(name in part.frame for part in parts):
            columns = [column for part in parts for column in part.frame if not part.is_features]
            raise DataError(f"No table has a column {name!r}. {nearest(name, columns)}")
    first = _first(parts, subject)
    while True:
        waiting = [part for part in parts if part.person is None]
        for part in waiting:
            if reading := _own_ids(part, parts, subject):
                _apply(part, reading)
        if all(part.person is None for part in waiting):
            break
    # A column named ID may still hold the numbers of a link table, so those are tried for all.
    waiting = [part for part in parts if part is not first]
    while linked := [part for part in waiting if _link(part, parts, subject, flow)]:
        waiting = [part for part in waiting if not any(part is other for other in linked)]
    for part in parts:
        if part.person is None:
            _refuse_or_leave_out(part, parts, first, flow)
        elif not part.is_features and any(part is other for other in [first, *waiting]):
            flow.add(READ, part.where, f"Its people are those of column {part.key!r}.")
    return [part for part in parts if part.person is not None]


def _named(part: Part, subject: Sequence[str]) -> list[str]:
    return [name for name in subject if name in part.frame] or person_columns(part.frame)


def _keys(column: pd.Series) -> set[str]:
    return set(filter(None, map(id_key, column.unique())))


def _first(parts: list[Part], subject: Sequence[str]) -> Part:
    """The table whose ids the others are held to: the features, unless theirs need a link."""
    named = [(part, name) for part in parts for name in _named(part, subject)]
    clinical = [(part, name) for part, name in named if not part.is_features]
    known = {key for part, name in clinical for key in _keys(part.frame[name])}
    shared = [(p, name) for p, name in named if p.is_features and _keys(p.frame[name]) & known]
    if not named and RECORDING not in parts[0].frame:
        raise DataError("No table has a column of people. Name it with subject=.")
    part, name = (shared or clinical or named or [(parts[0], RECORDING)])[0]
    _apply(part, _Reading(name, {}, 0))
    return part


def _apply(part: Part, reading: _Reading) -> None:
    part.key = reading.column
    written = [id_text(value) if id_key(value) else None for value in part.frame[reading.column]]
    if reading.link is None:
        part.person = pd.Series(written, part.frame.index, dtype=object)
        return
    meant = []
    for text in written:
        options = reading.meanings.get(id_key(text) or "", set())
        if len({(id_key(person), visit) for person, visit in options}) > 1:
            owners = sorted(" at ".join(filter(None, option)) for option in options)
            if len({id_key(person) for person, _ in options}) > 1:
                raise DataError(f"{reading.link} gives {text} to {list_some(owners)}. Correct it.")
            options = {(min(options)[0], None)}  # Repeated at every visit, so it is of none.
        meant.append(min(options, default=(None, None)))
    people, visits = (
        pd.Series(each, part.frame.index, object) for each in zip(*meant, strict=True)
    )
    part.person = people
    if part.visit is None and not part.wide and visits.notna().any():
        part.visit = visits


def _own_ids(part: Part, parts: list[Part], subject: Sequence[str]) -> _Reading | None:
    """The column that holds the ids of people who are known from the other tables."""
    others = [other for other in parts if other is not part and other.person is not None]
    known = {key for other in others for key in _keys(other.person)}
    frame, named = part.frame, _named(part, subject)

    def is_numbers(name: str) -> bool:
        """A few small numbers, such as a code book has, match some people by chance."""
        return name != RECORDING and all(map(str.isdecimal, _keys(frame[name])))

    def readings(names: Sequence[str], least: float) -> list[_Reading]:
        counts = {name: len(_keys(frame[name]) & known) for name in names}
        return [
            _Reading(name, {}, count)
            for name, count in counts.items()
            if count
            > least * min(len(known), len(known) if is_numbers(name) else frame[name].nunique())
        ]

    found = readings(named, 0)
    if not found and not set(named) & set(subject):
        unnamed = [n for n in _candidates(part) if n == RECORDING or not _is_of_a_recording(n)]
        # Beside a column that is named for people, or any other id, 1, 2, 3 only counts the rows.
        is_alone = not named and len(_candidates(part)) == 1
        found = readings([n for n in unnamed if is_alone or not _counts_rows(frame[n])], 0.5)
    best = max(found, key=lambda reading: reading.n_matched, default=None)
    for other in found:
        if best and other.n_matched == best.n_matched and not _agree(frame, best, other):
            raise DataError(
                f"{part.where}: both {best.column!r} and {other.column!r} hold ids of the study's "
                "people, and they differ. Name the right one with subject=."
            )
    return best


def _agree(frame: pd.DataFrame, one: _Reading, other: _Reading) -> bool:
    pairs = zip(_people(frame, one), _people(frame, other), strict=True)
    return not any(a and b and a != b for a, b in pairs)


def _people(frame: pd.DataFrame, reading: _Reading) -> list[set[str | None]]:
    keys = [id_key(value) for value in frame[reading.column]]
    if reading.link is None:
        return [{key} - {None} for key in keys]
    return [{id_key(person) for person, _ in reading.meanings.get(key or "", ())} for key in keys]


def _counts_rows(column: pd.Series) -> bool:
    texts = [id_text(value) for value in column.dropna()]
    return any(texts == [str(at + first) for at in range(len(texts))] for first in (0, 1))


def _is_of_a_recording(name: str) -> bool:
    return bool(_OF_A_RECORDING.search(key_of(name)))


def _candidates(part: Part) -> list[str]:
    names = [name for name in part.frame if is_id_name(name) and name not in part.wide]
    return list(dict.fromkeys([*names, *part.frame.columns[: not part.is_features]]))


def _link(part: Part, parts: list[Part], subject: Sequence[str], flow: Flow) -> bool:
    """Join a table through another's column, if that matches better than people's own ids do."""
    found = [
        reading
        for other in parts
        if other is not part and other.person is not None and not other.is_features
        for reading in _through(part, other)
    ]
    best = max(found, key=lambda each: (each.is_by_name, each.n_matched), default=None)
    if best is None:
        return False
    rivals = [each for each in found if each[2:4] == best[2:4]]
    if own := _own_ids(part, parts, subject):
        is_named = own.column in _named(part, subject)
        if is_named and (own.column != best.column or own.n_matched >= best.n_matched):
            return False
        is_plain = best.is_by_name or (not is_named and _is_of_a_recording(best.link or ""))
        if not is_plain and 2 * own.n_matched >= best.n_matched:
            rivals.append(own)
    for other in rivals:
        if not _agree(part.frame, best, other):
            raise DataError(
                f"{part.where}: its {best.column!r} matches {best.link}, and its "
                f"{other.column!r} matches {other.link or 'the ids of people'}. Give it the name "
                "of the column that it means."
            )
    _apply(part, best)
    flow.add(READ, part.where, f"Its {best.column!r} leads to people through {best.link}.")
    return True


def _through(part: Part, link: Part) -> Iterator[_Reading]:
    own = {name: _keys(part.frame[name]) for name in _candidates(part)}
    for title, columns in _link_columns(link).items():
        values = pd.concat([_linked(link, column) for column in columns])
        offered = _keys(values)
        for name, keys in own.items():
            is_by_name = key_of(name) == key_of(title)
            are_recordings = _is_of_a_recording(name) and _is_of_a_recording(title)
            # Small numbers are too easily those of something else.
            spelt = _with_prefixes(offered, keys, 1 if are_recordings else 3)
            spelt = spelt if _is_key(title) else {key: key for key in offered}
            matched = keys & set(spelt.values())
            is_code = any(re.search(r"\d", key) and not key.isdecimal() for key in matched)
            is_alike = are_recordings or (
                _is_key(title) and name in (RECORDING, *person_columns(part.frame))
            )
            if matched and (is_code or is_alike or (is_by_name and _is_key(name))):
                meanings = _meanings(link, columns, spelt)
                shown = f"{title!r} of {link.where}"
                yield _Reading(name, meanings, len(matched), is_by_name, shown)


def _linked(link: Part, name: str) -> pd.Series:
    """A link column's values; a file's name stands for the recording that it holds."""
    return link.frame[name].astype(object).map(lambda cell: _ENDING.sub("", id_text(cell) or ""))


def _is_key(name: str) -> bool:
    return is_id_name(name) or _is_of_a_recording(name)


def _link_columns(link: Part) -> dict[str, list[Any]]:
    """The columns that may be other numbers for a person; PSG 1 and PSG 2 go together."""
    found: dict[str, list[Any]] = {}
    for name in link.frame:
        title = re.sub(r"(?<=[^\W\d])[\s_.#]*\d$", "", link.wide.get(name, (name,))[0])
        column = link.frame[name]
        is_code = not pd.api.types.is_numeric_dtype(column) and column.nunique() > len(column) / 4
        if name != link.key and column.dtype.kind != "M" and (_is_key(title) or is_code):
            found.setdefault(title, []).append(name)
    return found


def _with_prefixes(offered: set[str], wanted: set[str], min_digits: int) -> dict[str, str]:
    """Each key as the other table writes it, where one has PE123 and the other 123."""
    for bare, lettered in ((offered, wanted), (wanted, offered)):
        prefixes = {key.rpartition(" ")[0] for key in lettered if key[-1].isdecimal()}
        numbers = {key for key in bare if key.isdecimal()}
        if len(prefixes) == 1 and (prefix := min(prefixes)) and numbers and not offered & wanted:
            pairs = {key: f"{prefix} {key}" for key in numbers if len(key) >= min_digits}
            return pairs if bare is offered else {full: key for key, full in pairs.items()}
    return {key: key for key in offered}


def _meanings(link: Part, columns: list[Any], spelt: dict[str, str]) -> dict[str, set[Any]]:
    meanings: dict[str, set[Any]] = {}
    for name in columns:
        rows = pd.DataFrame(
            {"key": _linked(link, name), "person": link.person, "visit": link.visit}
        )
        if name in link.wide:
            rows["visit"] = link.wide[name][1]
        for key, person, visit in rows[~is_mark(rows["key"])].itertuples(index=False):
            if id_text(person) and (own := spelt.get(id_key(key) or "")):
                meanings.setdefault(own, set()).add((person, id_text(visit)))
    return meanings


def _refuse_or_leave_out(part: Part, parts: list[Part], first: Part, flow: Flow) -> None:
    ids = [name for name in _candidates(part) if is_id_name(name)]
    people = list_some(
        first.frame[first.key].dropna().astype(object).map(id_text).unique().tolist(), 3
    )
    if ids:
        own = part.frame[ids[0]].dropna().astype(object).map(id_text).unique().tolist()
        why = (
            f"Its {ids[0]!r} holds {list_some(own, 10)}, which match neither the people of "
            f"{first.where} ({people}) nor a link table. Add a table that has both, or "
            + (
                "extract with an id_pattern that finds the subject."
                if part.is_features
                else "name its column of people with subject=."
            )
        )
    elif shared := [
        n for n in _candidates(part) if any(n in p.frame for p in parts if p.person is not None)
    ]:
        why = (
            f"It has no column of people such as {people}. If {shared[0]!r} numbers them, name it "
            f"'{shared[0]} no' here and in the table that links it."
        )
    else:
        why = f"It has no column of people such as {people}. If it has, name it with subject=."
    fellows = [other for other in parts if other.file == part.file and other.person is not None]
    if not fellows:
        raise DataError(f"{part.where}: {why}")
    if part.is_features and ids:
        for record in part.frame[ids[0]]:
            why = "It names no person, and no link table has its number."
            flow.add(LEFT_OUT, part.where, why, recording=id_text(record))
    else:
        flow.add(LEFT_OUT, part.where, why)
