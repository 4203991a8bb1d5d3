"""Which visit a value is of: by a column of visits, by its column's name or by its sheet's."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.tables.keys import (
    days_from_baseline,
    find_column,
    id_text,
    is_id_name,
    person_columns,
    visit_column,
)
from sleeptransform.io.vocabulary import key_of
from sleeptransform.standard.dictionary import unit_of
from sleeptransform.study.flow import MERGED, READ, Flow
from sleeptransform.study.merging import look_like_one
from sleeptransform.study.sheets import Part
from sleeptransform.study.visits import Calendar

_TOKEN = re.compile(r"\d+(?:\.\d+)?|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\d_]+")
_LONGEST_VISIT = 5  # In tokens, as "month_6_arm_1" has.
_RUN_TOGETHER = re.compile(r"(?i)([^\W\d_]{3,}?)(baseline|bl|pre|post)")
_LIKE_A_VISIT = re.compile(r"(?i)(.+?)[\W_]+((?:v|t|tp|wave)[\W_]*\d+)\W*")
_UNNAMED_SHEET = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|foglio|blad|시트)?\s*\d*")
_TIME_UNIT = re.compile("(?:study|visit|followup)?(month|week|year)s?")
# Before a span of time, as in "Falls in the last 12 months".
_LOOKS_BACK = re.compile(r"(?i)(^|[\W_])(last|past|previous|preceding|within)[\W_]*$")
_NUMBERS_ITSELF = re.compile(r"(?i)(^|[\W_])([a-z]|odi|item|stage|apoe|cycle|night|day)$")
_MEASURE = (
    *("measure", "test", "instrument", "scale", "assessment", "variable"),
    *("paramcd", "param", "qstestcd", "fttestcd"),
)
_VALUE = ("value", "score", "result", "aval", "qsstresn", "ftstresn")


def find_all_visits(
    parts: Sequence[Part], calendar: Calendar, flow: Flow
) -> tuple[list[str], list[str]]:
    """After :func:`find_visits`, find those in the names of columns and of sheets.

    Gives the visits of the recordings and those of the other tables, as they are written.
    """
    _find_wide_columns(parts, calendar, flow)
    written: dict[str, list[str]] = {}
    for part in parts:
        if part.visit is None and not part.wide and (named := _visit_in(part.titles, calendar)):
            part.visit = pd.Series(named, part.frame.index, dtype=object)
            calendar.learn([named])
            flow.add(MERGED, part.where, f"By its name, its values are those of {named}.")
        if part.visit is None and not part.wide and not part.is_features:
            _warn_of_unused_visits(part, calendar)
        own = () if part.visit is None else part.visit.dropna().unique()
        written.setdefault(part.file, []).extend([*own, *(v for _, v in part.wide.values())])
    recorded = written.pop("")
    calendar.reconcile(recorded, written)
    return recorded, [visit for own in written.values() for visit in own]


def find_visits(part: Part, calendar: Calendar, subject: Sequence[str], flow: Flow) -> None:
    """Take a long table's column of visits out of its frame, and give it a column a measure."""
    frame = part.frame
    name = visit_column(frame)
    if name is None and not part.is_features and _is_long(frame):
        for column in frame:
            if unit := _TIME_UNIT.fullmatch(key_of(column)):  # A column "Month" of 0, 6 and 12.
                texts = frame[column].astype(object).map(id_text).astype(object)
                frame[column] = texts.replace(r"^(\d{1,3})$", rf"{unit[1]} \1", regex=True)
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


def _is_long(frame: pd.DataFrame) -> bool:
    return bool(frame[person_columns(frame)[:1] or frame.columns[:1]].duplicated().any())


def _holds_visits(frame: pd.DataFrame, name: str, calendar: Calendar) -> bool:
    texts = {text for text in map(id_text, frame[name].unique()) if text and not text.isdecimal()}
    n_visits = sum(map(calendar.is_visit, texts))
    return not is_id_name(name) and any(map(calendar.knows, texts)) and 2 * n_visits > len(texts)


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


def _find_wide_columns(parts: Sequence[Part], calendar: Calendar, flow: Flow) -> None:
    """Find the visits in the names of columns, such as MMSE_6m."""
    unplaced = [part for part in parts if part.visit is None]
    for part in unplaced:
        _name_bare_visits(part, calendar, flow)
    found = [
        (part, name, *split)
        for part in unplaced
        for name in part.frame
        if name not in part.wide
        and not (part.is_features and unit_of(name))
        and (split := split_name(name, calendar))
    ]
    seen = defaultdict(set)
    for _, _, measure, visit, _ in found:
        seen[measure.casefold()].add(calendar.key_of(visit))
    has_several = any(len(visits) > 1 for visits in seen.values())
    for part, name, measure, visit, is_last in found:
        is_repeated = len(seen[measure.casefold()]) > 1
        if visit.isdecimal():
            is_wide = is_repeated and _counts_visits(measure, part, calendar)
        else:
            is_evident = calendar.knows(visit) or (has_several and not calendar)
            is_twin = measure in part.frame and not calendar.is_later(visit)
            fills_a_hole = any(
                len(visits) > 1
                and calendar.key_of(visit) not in visits
                and look_like_one(measure, other)
                for other, visits in seen.items()
            )
            is_wide = is_repeated or ((is_last or fills_a_hole) and is_evident and not is_twin)
        if is_wide:
            part.wide[name] = measure, visit
    n_visits = len(calendar)
    for part in unplaced:
        calendar.learn(visit for _, visit in part.wide.values())
    for part in unplaced:
        _place_unmarked(part, calendar, flow)
        _warn_of_unplaced(part, n_visits)


def _name_bare_visits(part: Part, calendar: Calendar, flow: Flow) -> None:
    """Columns named only Baseline and 6m hold what their sheet, or else their file, is named."""
    bare = [name for name in part.frame if calendar.is_visit(name) and not name.isdecimal()]
    measure = next((title for title in part.titles if not _UNNAMED_SHEET.fullmatch(title)), None)
    if bare[1:] and measure:
        part.wide |= {name: (measure, name) for name in bare}
        flow.add(MERGED, part.where, f"Its columns {list_some(bare)} are taken for {measure!r}.")


def _place_unmarked(part: Part, calendar: Calendar, flow: Flow) -> None:
    """Beside MMSE_6m and MMSE_12m, a plain MMSE is the baseline's."""
    for name in part.frame.columns.difference(list(part.wide), sort=False):
        visits = [visit for measure, visit in part.wide.values() if key_of(measure) == key_of(name)]
        if (first := calendar.first()) and visits and all(map(calendar.is_later, visits)):
            part.wide = {name: (name, calendar.name_of(first))} | part.wide
            flow.add(MERGED, part.where, f"{name!r} is taken for that of {part.wide[name][1]}.")


def _warn_of_unplaced(part: Part, n_visits: int) -> None:
    """MMSE_final beside MMSE_baseline, or MMSE_T1 and MMSE_T2, would pass for lasting traits."""
    rest = [name for name in part.frame if name not in part.wide and not part.is_features]
    counts = Counter(measure.casefold() for measure, _ in part.wide.values())
    stems = {name: match[1] for name in rest if (match := _LIKE_A_VISIT.fullmatch(name))}
    names = [name for name, stem in stems.items() if list(stems.values()).count(stem) > 1]
    for measure in (measure for measure, count in counts.items() if count < n_visits):
        sibling = re.compile(rf"(?i){re.escape(measure)}[\W_]+[^\W_]+\W*")
        names += filter(sibling.fullmatch, rest)
    if names and n_visits > 1:
        warn(
            f"{part.where}: no visit of the study is named in "
            f"{list_some(list(dict.fromkeys(names)))}, so each holds at all visits. If it is of "
            "one visit, give that spelling in visits."
        )


def _warn_of_unused_visits(part: Part, calendar: Calendar) -> None:
    """With one row a person, a column "Month" may be their visit, or how long they stayed."""
    for name in part.frame if len(calendar) > 1 else ():
        unit = _TIME_UNIT.fullmatch(key_of(name))
        if unit or key_of(name) == "time":
            texts = list(dict.fromkeys(filter(None, map(id_text, part.frame[name]))))
            spans = [f"{unit[1]} {t}" if unit and t.isdecimal() else t for t in texts]
            if texts and all(map(calendar.is_visit, spans)):
                warn(
                    f"{part.where} has one row a person, so its values hold at all visits. If "
                    f"{name!r} ({list_some(texts, 3)}) says which visit they are of, name it "
                    "Visit, and give its spellings in visits."
                )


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
    are_visits = all(map(calendar.knows, numbers)) or bool(calendar.by_number(numbers))
    return bool(numbers) and are_visits and not _NUMBERS_ITSELF.search(measure)


def split_name(name: str, calendar: Calendar) -> tuple[str, str, bool] | None:
    """A name's measure and visit, and whether the visit comes last."""
    tokens = list(_TOKEN.finditer(name))
    spans = [
        (first, last)
        for size in range(min(_LONGEST_VISIT, len(tokens) - 1), 0, -1)
        for first in range(len(tokens) - size, -1, -1)
        for last in [first + size - 1]
    ]
    for accepts in (calendar.knows, calendar.is_visit, str.isdecimal):
        for first, last in spans:
            visit = name[tokens[first].start() : tokens[last].end()]
            is_part_of_span = visit.isdecimal() and any(
                days_from_baseline(name[tokens[a].start() : tokens[b].end()]) is not None
                for a, b in spans
                if a <= first <= b
            )
            is_recall = _LOOKS_BACK.search(name[: tokens[first].start()])
            if accepts(visit) and not is_part_of_span and not is_recall:
                left = re.sub(r"(?i)([\W_]+at)?[\s_.,:@/(\[-]*$", "", name[: tokens[first].start()])
                right = re.sub(r"^[\s_.,:/)\]-]*", "", name[tokens[last].end() :])
                between = "_" if "_" in name and right[:1].isalnum() else " "
                return between.join(filter(None, (left, right))), visit, not right[:1].isalnum()
    together = _RUN_TOGETHER.fullmatch(name)
    return (together[1], together[2], False) if together else None
