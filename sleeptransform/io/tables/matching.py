"""Which rows of two tables belong together. Every join asks :func:`match_rows`."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from enum import Enum, auto
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from sleeptransform.errors import list_some, warn
from sleeptransform.io.tables.keys import id_key, id_text, look_alikes, unified
from sleeptransform.io.tables.visits import Visits, visit_likeness


class Key(NamedTuple):
    """What says whose a row is, as it is written: one or more ids, and perhaps a visit."""

    ids: tuple[str | None, ...]
    visit: str | None = None

    @classmethod
    def of(cls, *ids: Any, visit: Any = None) -> "Key":
        return cls(tuple(id_text(each) or None for each in ids), id_text(visit) or None)

    def __str__(self) -> str:
        return " / ".join(filter(None, (*self.ids, self.visit)))


class Policy(Enum):
    """What to do where a table spells one id in two ways, such as 7 and 007."""

    # They are one person. For read_study, which then checks that their rows agree.
    MERGE = auto()
    # An id takes the rows that are spelt as it is. If there are none, it takes the rows of every
    # spelling that no other id has. For table=, where a wear log may have several rows a recording.
    EXACT_FIRST = auto()
    # They are two people, so an id without an exact partner needs a single look-alike, and must be
    # that one's only look-alike too. For join_clinical.
    KEEP_APART = auto()


class Match(NamedTuple):
    """For each left key, the positions of its right keys; and the pairs that are spelt unlike."""

    rows: list[list[int]]
    respelt: list[tuple[Key, Key]]


def keys_of(table: pd.DataFrame, ids: Sequence[Any], visit: Any = None) -> list[Key]:
    """Each row's key, from the columns of ids and the column of visits."""
    visits = [None] * len(table) if visit is None else table[visit]
    rows = zip(visits, *(table[name] for name in ids), strict=True)
    return [Key.of(*own, visit=at) for at, *own in rows]


def is_complete(key: Key, by_visit: bool) -> bool:
    return all(key.ids) and (key.visit is not None or not by_visit)


def match_rows(
    left: Sequence[Key],
    right: Sequence[Key],
    policy: Policy,
    *,
    by_visit: bool = False,
    visits: Visits | None = None,
) -> Match:
    """Find the right keys that go with each left key.

    Parameters
    ----------
    left, right : list of Key
        The keys of the recordings, and those of a table. A key with an empty part matches nothing.
    policy : Policy
    by_visit : bool, default=False
        Whether the visits must match too.
    visits : Visits, optional
        The visits that the user listed, with their spellings.

    Examples
    --------
    >>> recordings = [Key.of("007", visit="baseline"), Key.of("007", visit="6m")]
    >>> clinic = [Key.of(7, visit="week 26"), Key.of(7, visit="pre")]
    >>> match_rows(recordings, clinic, Policy.EXACT_FIRST, by_visit=True).rows
    [[1], [0]]
    """
    visits = _reconciled(visits or Visits(), left, right if by_visit else [])

    visit_of = cache(visits.key_of)

    @cache
    def likeness(key: Key) -> Hashable:
        return _plain_ids(key), visit_of(key.visit) if by_visit else None

    def spelling(key: Key) -> Hashable:
        return key if by_visit and policy is Policy.KEEP_APART else key.ids

    offered: dict[Hashable, dict[Hashable, list[int]]] = defaultdict(dict)
    for at, key in enumerate(right):
        if is_complete(key, by_visit):
            offered[likeness(key)].setdefault(spelling(key), []).append(at)
    wanted: dict[Hashable, set[Hashable]] = defaultdict(set)
    at_one_visit: dict[tuple[Hashable, str | None], set[Hashable]] = defaultdict(set)
    for key in left:
        wanted[likeness(key)].add(spelling(key))
        at_one_visit[likeness(key), visit_of(key.visit)].add(spelling(key))
    two_people = {alike for (alike, _), spellings in at_one_visit.items() if len(spellings) > 1}

    rows = []
    for key in left:
        alike = likeness(key)
        choices = offered[alike] if is_complete(key, by_visit) else {}
        taken = _accepted(policy, spelling(key), list(choices), wanted[alike], alike in two_people)
        rows.append(sorted(at for each in taken for at in choices[each]))
    return Match(rows, _respelt(left, right, rows, by_visit))


def _plain_ids(key: Key) -> tuple[str | None, ...]:
    return tuple(id_key(text) or text for text in key.ids)


def _reconciled(listed: Visits, left: Sequence[Key], right: Sequence[Key]) -> Visits:
    """The visits, with what these two tables show of their spellings."""
    visits = listed.copy()
    visits.merge_first_visits([str(Key(key.ids)) for key in left], [key.visit for key in left])
    recorded = list(dict.fromkeys(key.visit for key in left if key.visit))
    written = list(dict.fromkeys(key.visit for key in right if key.visit))
    visits.reconcile(recorded, {"the table": written})
    return visits


def _accepted(
    policy: Policy, own: Hashable, offered: list[Hashable], wanted: set[Hashable], has_twin: bool
) -> list[Hashable]:
    """Of the look-alike spellings that a table offers, those that a key joins.

    ``wanted`` has the spellings of all the left keys that look alike. ``has_twin`` says that two
    of them are at one visit.
    """
    if policy is Policy.MERGE:
        return offered
    if own in offered:
        return [own]
    if policy is Policy.EXACT_FIRST:
        return [each for each in offered if each not in wanted]
    return offered if len(offered) == 1 and not has_twin else []


def _respelt(
    left: Sequence[Key], right: Sequence[Key], rows: list[list[int]], by_visit: bool
) -> list[tuple[Key, Key]]:
    pairs = []
    for key, positions in zip(left, rows, strict=True):
        own = key if by_visit else Key(key.ids)
        others = (right[at] if by_visit else Key(right[at].ids) for at in positions)
        pairs += [(own, other) for other in others if other != own]
    return list(dict.fromkeys(pairs))


def with_spellings_merged(table: pd.DataFrame, person: Any, visit: Any) -> pd.DataFrame:
    """Look-alike visits and ids in one spelling, unless someone would then have a visit twice."""
    keys = [person, visit]
    for name, likeness in ((visit, visit_likeness), (person, id_key)):
        if groups := look_alikes(table[name], likeness):
            merged = table.assign(**{str(name): unified(table[name], likeness)})
            if merged.duplicated(keys).sum() == table.duplicated(keys).sum():
                spellings = list_some([" and ".join(group) for group in groups], 50)
                warn(f"Taken for the same {name}: {spellings}.", kind="spellings_merged")
                table = merged
    return table
