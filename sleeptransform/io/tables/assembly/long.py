"""Long tables, which have a row for each visit, or for each test at each visit."""

import re
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.io.tables.assembly.flow import READ, Flow
from sleeptransform.io.tables.assembly.parts import Part, Setup
from sleeptransform.io.tables.keys import (
    find_column,
    id_text,
    id_texts,
    is_id_name,
    person_columns,
    visit_column,
)
from sleeptransform.io.tables.visits import Visits
from sleeptransform.io.vocabulary import key_of

_TIME_UNIT = re.compile("(?:study|visit|followup)?(month|week|year)s?")
_MEASURE = (
    *("measure", "test", "instrument", "scale", "assessment", "variable"),
    *("paramcd", "param", "qstestcd", "fttestcd"),
)
_VALUE = ("value", "score", "result", "aval", "qsstresn", "ftstresn")


def find_visit_column(part: Part, setup: Setup) -> None:
    """Move a table's column of visits to ``part.visit``, and give each test its own column."""
    name = visit_column(part.frame)
    if name is None and not part.is_features and _repeats_people(part.frame):
        name = _visits_by_their_values(part, setup.visits)
    people = setup.people_columns(part.frame)
    if people and not part.is_features:
        if name is not None:
            _fill_merged_cells(part, people[0], name, setup.flow)
        _spread_tests(part, [people[0]] if name is None else [people[0], name])
    if name is None:
        return
    if part.frame[name].notna().any():
        part.visit = id_texts(part.frame[name])
        if people and part.is_features:
            setup.visits.merge_first_visits(part.frame[people[0]], part.visit)
        setup.visits.learn(part.visit)
    part.frame = part.frame.drop(columns=name)


def with_unit_of_time(column: pd.Series) -> pd.Series | None:
    """A column "Month" of 0, 6 and 12 as "month 0" and so on. None under any other name."""
    unit = _TIME_UNIT.fullmatch(key_of(column.name))
    if unit is None:
        return None
    return id_texts(column).replace(r"^(\d{1,3})$", rf"{unit[1]} \1", regex=True)


def _repeats_people(frame: pd.DataFrame) -> bool:
    return bool(frame[person_columns(frame)[:1] or frame.columns[:1]].duplicated().any())


def _visits_by_their_values(part: Part, visits: Visits) -> Any:
    """A column of visits under another name, such as "Time" or "Month"."""
    frame = part.frame
    for name in frame:
        if (spans := with_unit_of_time(frame[name])) is not None:
            frame[name] = spans
    worded = (name for name in frame if not pd.api.types.is_numeric_dtype(frame[name]))
    return next((name for name in worded if _holds_visits(frame[name], visits)), None)


def _holds_visits(column: pd.Series, visits: Visits) -> bool:
    texts = {text for text in map(id_text, column.unique()) if text and not text.isdecimal()}
    are_mostly_visits = 2 * sum(map(visits.is_visit, texts)) > len(texts)
    return not is_id_name(column.name) and any(map(visits.knows, texts)) and are_mostly_visits


def _fill_merged_cells(part: Part, person: str, visit: str, flow: Flow) -> None:
    """An id that is written once, beside a person's first visit, also holds for the rows below."""
    ids, visits = part.frame[person], part.frame[visit]
    blank = ids.isna() & visits.notna()
    if not blank.any() or not ids.dropna().is_unique:
        return
    filled = ids.ffill().where(blank, ids)
    gives_a_visit_twice = pd.concat([filled, visits], axis=1).dropna().duplicated().any()
    if gives_a_visit_twice or visits[ids.notna()].nunique() > visits[blank].nunique():
        return
    flow.add(READ, part.where, f"An empty {person!r} is taken for the one above it.")
    part.frame = part.frame.assign(**{person: filled})


def _spread_tests(part: Part, keys: list[str]) -> None:
    """Where each test and its score have a row of their own, give each test a column."""
    frame = part.frame
    measure, value = find_column(frame, _MEASURE), find_column(frame, _VALUE)
    if measure is None or value is None or not frame.duplicated(keys).any():
        return
    tests = id_texts(frame[measure])
    if (unnamed := tests.isna() & frame[value].notna()).any():
        raise DataError(
            f"{part.where}: a {value!r} of {frame.loc[unnamed, keys[0]].iloc[0]} has no "
            f"{measure!r}. Fill it in."
        )
    rest = frame.drop(columns=[measure, value])
    varies = rest.groupby(keys, dropna=False).nunique().gt(1).any()
    columns = {name: rest[name] for name in rest if not varies.get(name, False)}
    for test in tests.dropna().unique():
        columns[test] = frame[value].where(tests == test)
        for name in varies.index[varies]:
            columns[f"{test} {name}"] = rest[name].where(tests == test)
    part.frame = pd.DataFrame(columns)
