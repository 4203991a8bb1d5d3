"""Which visit a value is of: by a column of visits, by its column's name or by its sheet's."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.io.cohort.keys import (
    BASELINE,
    Visits,
    days_from_baseline,
    find_column,
    id_key,
    id_text,
    is_id_name,
    natural_order,
    person_columns,
    visit_column,
    visit_key,
)
from sleeptransform.standard.dictionary import unit_of
from sleeptransform.study.flow import MERGED, READ, Flow
from sleeptransform.study.sheets import Part

_TOKEN = re.compile(r"\d+(?:\.\d+)?|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\d_]+")
_LONGEST_VISIT = 5  # In tokens, as "month_6_arm_1" has.
_LATER = re.compile(r"(post|after|followup)( \d+)?")
_NUMBERS_ITSELF = re.compile(r"(?i)(^|[\W_])([a-z]|odi|item|stage|apoe|cycle|night|day)$")
_MEASURE = ("measure", "test", "instrument", "scale", "assessment", "paramcd", "param", "variable")
_VALUE = ("value", "score", "result", "aval")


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
        early, usual = (set(people[keys == key].map(id_key)) for key in ("pre", first))
        if "pre" not in self.listed.names and 0 < len(early) < len(usual) and not early & usual:
            self._same["pre"] = first

    def learn(self, visits: Iterable[Any]) -> None:
        for text in filter(None, map(id_text, visits)):
            if (key := self.key_of(text)) is not None:
                self._spellings.setdefault(key, []).append(text)

    def knows(self, text: str) -> bool:
        return self.key_of(text) in self._spellings

    def is_empty(self) -> bool:
        return not self._spellings

    def is_visit(self, text: str) -> bool:
        """Whether a text is a known visit, or could be nothing else."""
        return (
            self.knows(text)
            or days_from_baseline(text) is not None
            or bool(_LATER.fullmatch(visit_key(text) or ""))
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


def find_visits(part: Part, calendar: Calendar, subject: Sequence[str], flow: Flow) -> None:
    """Take a long table's column of visits out of its frame, and give it a column a measure."""
    frame = part.frame
    name = visit_column(frame)
    if name is None and not part.is_features:
        # Under any other name, such as "Time", its values give it away.
        worded = (n for n in frame if not pd.api.types.is_numeric_dtype(frame[n]))
        name = next((n for n in worded if _holds_visits(frame, n, calendar)), None)
    people = [each for each in subject if each in frame] or person_columns(frame)
    if not part.is_features and people:
        frame = _with_merged_cells_filled(part, people[0], name, flow)
        frame = _by_measure(frame, [people[0], *filter(None, [name])], part.where)
    if name is not None:
        if frame[name].notna().any():
            part.visit = frame[name].astype(object).map(id_text).astype(object)
            if part.is_features and people:
                calendar.merge_first_visits(frame[people[0]], part.visit)
            calendar.learn(part.visit)
        frame = frame.drop(columns=name)
    part.frame = frame


def _holds_visits(frame: pd.DataFrame, name: str, calendar: Calendar) -> bool:
    texts = {text for text in map(id_text, frame[name].unique()) if text and not text.isdecimal()}
    keys = frame[person_columns(frame)[:1] or frame.columns[:1]]
    is_long = bool(keys.duplicated().any())
    return is_long and not is_id_name(name) and 2 * sum(map(calendar.knows, texts)) > len(texts)


def _with_merged_cells_filled(part: Part, person: str, visit: Any, flow: Flow) -> pd.DataFrame:
    """An id that is written once, beside the first of a person's visits, is that of them all."""
    frame = part.frame
    if visit is None:
        return frame
    blank = frame[person].isna() & frame[visit].notna()
    filled = frame[person].ffill().where(blank, frame[person])
    pairs = pd.DataFrame({"person": filled, "visit": frame[visit]}).dropna()
    if not blank.any() or not frame[person].dropna().is_unique or pairs.duplicated().any():
        return frame
    if frame.loc[frame[person].notna(), visit].nunique() > frame.loc[blank, visit].nunique():
        return frame
    flow.add(READ, part.where, f"An empty {person!r} is taken for the one above it.")
    return frame.assign(**{person: filled})


def _by_measure(frame: pd.DataFrame, keys: list[str], where: str) -> pd.DataFrame:
    """A table with a row for each test and its score, given a column for each test."""
    measure, value = find_column(frame, _MEASURE), find_column(frame, _VALUE)
    if measure is None or value is None or not frame.duplicated(keys).any():
        return frame
    tests = frame[measure].astype(object).map(id_text)
    if (unnamed := tests.isna() & frame[value].notna()).any():
        raise DataError(
            f"{where}: a {value!r} of {frame.loc[unnamed, keys[0]].iloc[0]} has no {measure!r}. "
            "Fill it in."
        )
    rest = frame.drop(columns=[measure, value])
    varies = rest.groupby(keys, dropna=False).nunique().gt(1).any()
    columns = {name: rest[name] for name in rest if not varies.get(name, False)}
    for test in tests.dropna().unique():
        columns[test] = frame[value].where(tests == test)
        for name in varies.index[varies]:
            columns[f"{test} {name}"] = rest[name].where(tests == test)
    return pd.DataFrame(columns)


def find_named_visits(parts: Sequence[Part], calendar: Calendar, flow: Flow) -> None:
    """Find the visits in the names of columns, such as MMSE_6m, and else in those of sheets."""
    found = [
        (part, name, *split)
        for part in parts
        if part.visit is None
        for name in part.frame
        if not (part.is_features and unit_of(name)) and (split := split_name(name, calendar))
    ]
    seen = defaultdict(set)
    for _, _, measure, visit, _ in found:
        seen[measure.casefold()].add(calendar.key_of(visit))
    has_several = any(len(visits) > 1 for visits in seen.values())
    for part, name, measure, visit, is_last in found:
        if visit.isdecimal():
            is_wide = len(seen[measure.casefold()]) > 1 and _counts_visits(measure, part, calendar)
        else:
            is_evident = calendar.knows(visit) or (has_several and calendar.is_empty())
            is_lone = is_last and is_evident and measure not in part.frame
            is_wide = len(seen[measure.casefold()]) > 1 or is_lone
        if is_wide:
            part.wide[name] = measure, visit
    for part in parts:
        calendar.learn(visit for _, visit in part.wide.values())
    for part in parts:
        if part.visit is None and not part.wide and (named := _visit_in(part.titles, calendar)):
            part.visit = pd.Series(named, part.frame.index, dtype=object)
            calendar.learn([named])
            flow.add(MERGED, part.where, f"By its name, its values are those of {named}.")


def _visit_in(titles: Sequence[str], calendar: Calendar) -> str | None:
    for title in filter(None, titles):
        split = split_name(f"sheet {title}", calendar)
        if split and not split[1].isdecimal() and (split[0] == "sheet" or calendar.knows(split[1])):
            return split[1]
    return None


def _counts_visits(measure: str, part: Part, calendar: Calendar) -> bool:
    """MMSE_1 and MMSE_2 are of visits 1 and 2. N1, ODI3 and the items 1 to 9 of a scale are not."""
    numbered = (re.fullmatch(rf"{re.escape(measure)}[\W_]*(\d+)", name) for name in part.frame)
    numbers = [match[1] for match in numbered if match]
    return (
        bool(numbers) and not _NUMBERS_ITSELF.search(measure) and all(map(calendar.knows, numbers))
    )


def split_name(name: str, calendar: Calendar) -> tuple[str, str, bool] | None:
    """A name's measure and visit, and whether the visit comes last."""
    tokens = list(_TOKEN.finditer(name))
    spans = [
        (first, last)
        for size in range(min(_LONGEST_VISIT, len(tokens) - 1), 0, -1)
        for first in range(len(tokens) - size, -1, -1)
        for last in [first + size - 1]
    ]
    for accepts in (calendar.knows, calendar.is_visit):
        for first, last in spans:
            visit = name[tokens[first].start() : tokens[last].end()]
            is_part_of_span = visit.isdecimal() and any(
                days_from_baseline(name[tokens[a].start() : tokens[b].end()]) is not None
                for a, b in spans
                if a <= first <= b
            )
            if accepts(visit) and not is_part_of_span:
                left = re.sub(r"(?i)([\W_]+at)?[\s_.,:@/(\[-]*$", "", name[: tokens[first].start()])
                right = re.sub(r"^[\s_.,:/)\]-]*", "", name[tokens[last].end() :])
                between = "_" if "_" in name and right[:1].isalnum() else " "
                return between.join(filter(None, (left, right))), visit, not right[:1].isalnum()
    return None
