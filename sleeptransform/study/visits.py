"""A study's visits: their spellings, their names and their order."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, ParameterError, list_some, warn
from sleeptransform.io.tables.keys import (
    BASELINE,
    Visits,
    days_from_baseline,
    id_key,
    id_text,
    natural_order,
    nearest,
    visit_key,
)

_ONLY_VISITS = re.compile(r"(post|after|followup)( \d+)?|(pre|post)test")
_FIRST = (BASELINE, "pre", "before", "0m", "0d")
_MONTH_DAYS = 30.4
# In a visit's key: a running number before its time, or what it is before or after.
_DECORATION = re.compile(
    r"^\d+ (?=baseline$|\d+ [a-z]+$|[a-z]+ \d+$)|(?:(?<=pre)|(?<=post)) ?(treatment|test|tx)$"
)


class Calendar:
    """The visits that the user listed, and those that the tables' columns of visits hold."""

    def __init__(self, listed: Visits) -> None:
        self.listed = listed
        self._spellings: dict[str, list[str]] = {name: [name] for name in listed.names}
        self._same: dict[str | None, str | None] = {}

    def key_of(self, visit: Any) -> str | None:
        key = self.listed.key_of(visit)
        return self._same.get(key, key)

    def merge_first_visits(self, people: pd.Series, visits: pd.Series) -> None:
        """Take a few "pre" among many baselines for baselines, if nobody has both."""
        keys, first = visits.map(self.key_of), self.key_of(BASELINE)
        usual = set(people[keys == first].map(id_key))
        for key in _FIRST[1:]:
            early = set(people[keys == key].map(id_key))
            if key not in self.listed.names and 0 < len(early) < len(usual) and not early & usual:
                self._same[key] = first
                usual |= early

    def learn(self, visits: Iterable[Any]) -> None:
        for text in filter(None, map(id_text, visits)):
            if (key := self.key_of(text)) is not None:
                self._spellings.setdefault(key, []).append(text)

    def knows(self, text: str) -> bool:
        return self.key_of(text) in self._spellings

    def __len__(self) -> int:
        return len(self._spellings)

    def is_visit(self, text: str) -> bool:
        """Whether a text is a known visit, or could be nothing else."""
        return (
            self.knows(text)
            or days_from_baseline(text) is not None
            or bool(_ONLY_VISITS.fullmatch(visit_key(text) or ""))
            or bool(re.fullmatch(r"(?i)visit\W*\d+", text))
        )

    def name_of(self, key: str) -> str:
        """The listed name; else the plainest spelling, such as 6m, or the commonest."""
        spellings = self._spellings[key]
        if key in self.listed.names:
            return key
        plain = [text for text in spellings if text.casefold() == key] or spellings
        return max(dict.fromkeys(plain), key=plain.count)

    def spellings_of(self, key: str) -> list[str]:
        return list(dict.fromkeys(self._spellings[key]))

    def is_in_doubt(self, keys: Sequence[str]) -> bool:
        """Whether nothing but the alphabet orders some of these visits."""
        unplaced = [key for key in keys if days_from_baseline(key) is None]
        return not self.listed.names and len({re.sub(r"[\d. ]", "", key) for key in unplaced}) > 1

    def in_order(self, keys: Iterable[str]) -> list[str]:
        """The listed visits; without any, these by what their names say of their time."""

        def place(key: str) -> tuple[bool, float, list[Any]]:
            days = days_from_baseline(self.name_of(key))
            return days is None, days or 0, natural_order(key)

        return self.listed.names or sorted(set(keys), key=place)

    def first(self) -> str | None:
        """The key of the baseline, or else of the earliest visit."""
        keys = self.in_order(self._spellings)
        return self._among(_FIRST, keys) or next(iter(keys), None)

    def is_later(self, visit: str) -> bool:
        """Whether a visit may follow the first."""
        days = days_from_baseline(visit)
        return self.key_of(visit) != self.first() and (days is None or days > 0)

    def as_visits(self) -> Visits:
        """Every visit with the spellings that were seen."""
        return Visits({self.name_of(key): self.spellings_of(key) for key in self._spellings})

    def by_number(self, numbers: Collection[str], keys: Iterable[str] = ()) -> dict[str, str]:
        """The visits that 0, 6 and 12 stand for, in months or in weeks. 1, 2 and 3 only count."""
        known = list(keys or self._spellings)
        for factor, unit in ((1, "m"), (7, "d")) if "1" not in numbers else ():
            names = {n: [f"{int(n) * factor}{unit}"] if int(n) else _FIRST for n in numbers}
            found = {n: key for n in numbers if (key := self._among(names[n], known))}
            if len(found) == len(numbers) > 1:
                return found
        return {}

    def reconcile(self, recorded: Iterable[str], written: Mapping[str, list[str]]) -> None:
        """Hold each file's visits to those of the recordings, or refuse a file that meets none."""
        attended = set(filter(None, map(self.key_of, recorded)))
        files = [set(filter(None, map(self.key_of, visits))) for visits in written.values()]
        for key in sorted(attended.difference(self.listed.names)):
            if meant := self._alike(key, self.listed.names):
                self._merge(key, meant, [attended, *files])
        known = {*self.listed.names, *(self._same.get(key) or key for key in attended)}
        files = [{self._same.get(key) or key for key in keys} for keys in files]
        for keys, (file, visits) in zip(files, written.items(), strict=True):
            same = self.by_number([key for key in keys - known if key.isdecimal()], known)
            same |= {key: meant for key in keys - known if (meant := self._alike(key, known))}
            # A "pre" that is the baseline says nothing of which visit "post" is.
            unsure = {self._among(_FIRST, known)} if len(known) > 1 else set()
            meets = keys & known or set(same.values()) - unsure
            if known and len(keys) > 1 and not meets:
                raise DataError(
                    f"{file} has the visits {list_some(list(dict.fromkeys(visits)))}, and the "
                    f"study has {list_some([self.name_of(key) for key in self.in_order(known)])}. "
                    "Give each visit its other spellings in visits."
                )
            for key, meant in same.items():
                self._merge(key, meant, files)

    def _merge(self, key: str, meant: str, files: Iterable[set[str]]) -> None:
        """Take one visit for another, unless a file has both."""
        if not any({key, meant} <= set(map(self._same.get, own, own)) for own in files):
            self._same[key] = meant
            self._spellings[meant] += dict.fromkeys(self._spellings.pop(key, ()))

    def check_listed(self, recorded: Collection[str], others: Collection[str]) -> None:
        """A listed visit that nobody has is a slip, if recordings are lost in its place."""
        used = set(map(self.key_of, [*recorded, *others]))
        lost = [text for text in recorded if self.key_of(text) not in self.listed.names]
        for name in self.listed.names if lost else ():
            if name not in used:
                message = f"visits names {name!r}, which no recording or table has."
                if name == self.listed.names[0] or get_close_matches(name, lost, 1, 0.8):
                    raise ParameterError(f"{message} {nearest(name, lost)}")
                warn(message)

    def _alike(self, key: str, known: Collection[str]) -> str | None:
        """The baseline for "pre" or "week 0", and 6m for week 26 or "Visit 2 (month 6)"."""
        if (plain := _DECORATION.sub("", key)) != key:
            key = visit_key(plain) or key
            return self._among([key], known) or self._alike(key, known)
        if key in _FIRST:
            return self._among(_FIRST, known)
        days = days_from_baseline(key) or 0
        months = round(days / _MONTH_DAYS)
        is_whole = months > 1 and days % 7 == 0 and abs(days - months * _MONTH_DAYS) < 2
        return self._among([f"{months}m"], known) if is_whole else None

    def _among(self, plain_names: Sequence[str], keys: Iterable[str]) -> str | None:
        """The visit that has the earliest of these names among its spellings."""
        found = {visit_key(text): key for key in keys for text in self.spellings_of(key)}
        return next((found[name] for name in plain_names if name in found), None)
