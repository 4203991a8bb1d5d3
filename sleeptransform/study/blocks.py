"""A table's values under the study's own names for people and visits."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, about, list_some
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.tables.keys import id_key, id_text
from sleeptransform.io.tables.missing import is_mark, without_marks
from sleeptransform.outcomes.cleaning import warn_of_ordinary_marks
from sleeptransform.standard.dictionary import unit_of
from sleeptransform.study.flow import LEFT_OUT, MERGED, READ, Flow
from sleeptransform.study.merging import Block
from sleeptransform.study.sheets import RECORDING, Part
from sleeptransform.study.visits import Calendar

KEYS = ["subject", "visit"]


def blocks_of(
    part: Part,
    people: Mapping[str | None, str],
    calendar: Calendar,
    marks: list[Any],
    options: ReadOptions,
    flow: Flow,
) -> Iterator[Block]:
    """A table's values: those of the person, then those of each visit."""
    frame = _without_marks(part, marks, options, flow)
    keys = pd.DataFrame({"subject": pd.Series(part.person).map(id_key).map(people)}, dtype=object)
    written = part.frame[RECORDING if RECORDING in frame and part.is_features else part.key]
    written = written.astype(object).map(id_text).astype(object)
    has_values = frame.notna().any(axis=1) | part.is_features

    def leave_out(rows: pd.Series, why: str, visit: Any = None) -> None:
        for at in frame.index[rows]:
            whose = {"subject": id_text(keys.at[at, "subject"]), "visit": id_text(visit)}
            if part.is_features or whose["subject"] is None:
                whose[RECORDING] = id_text(written[at]) or f"row {at + 1}"
            flow.add(LEFT_OUT, part.where, why, **whose)

    def of_visit(values: pd.DataFrame, visits: pd.Series) -> Block:
        filled = (values.notna().any(axis=1) | part.is_features) & keys["subject"].notna()
        names = pd.Series(None, visits.index, dtype=object)
        for text in visits.dropna().unique():
            key = calendar.key_of(text)
            if key is not None and (key in calendar.listed.names or not calendar.listed.names):
                calendar.learn([] if calendar.knows(text) else [text])
                names[visits == text] = calendar.name_of(key)
            else:
                why = "Its visit is not listed. If it is another spelling, add it to visits."
                leave_out(filled & (visits == text), why, text)
        leave_out(filled & visits.isna(), "It has no visit.")
        kept = filled & names.notna()
        index = pd.MultiIndex.from_arrays([keys["subject"][kept], names[kept]], names=KEYS)
        return Block(part.where, values[kept].set_axis(index), written[kept].tolist())

    nobodys = keys["subject"].isna() & has_values
    leave_out(nobodys & part.frame[part.key].isna(), f"The row has no {part.key!r}.")
    leave_out(nobodys & part.frame[part.key].notna(), f"No table links its {part.key!r} to anyone.")
    by_visit: dict[str, dict[Any, Any]] = {}
    for name, (measure, visit) in part.wide.items():
        by_visit.setdefault(visit, {})[name] = measure
    named, own = keys["subject"].notna(), frame.drop(columns=list(part.wide), errors="ignore")
    if part.visit is not None:
        yield of_visit(own, part.visit)
        own = own.iloc[:, :0]
    if part.visit is None or not part.is_features:
        index = pd.Index(keys["subject"][named], name="subject")
        yield Block(part.where, own[named].set_axis(index), written[named].tolist())
    for visit, measures in by_visit.items():
        values = frame[list(measures)].rename(columns=measures)
        for twice in values.columns[values.columns.duplicated()]:
            raise DataError(f"{part.where} has {twice!r} twice at {visit}. Remove one column.")
        yield of_visit(values, pd.Series(visit, frame.index, dtype=object))
    if part.wide:
        shown = dict.fromkeys(repr(measure) for measure, _ in part.wide.values())
        why = f"{list_some(list(shown))}: the visit is taken from each column's name."
        is_guessed = any(visit.isdecimal() for visit in by_visit)
        flow.add(MERGED if is_guessed else READ, part.where, why)


def _without_marks(part: Part, marks: list[Any], options: ReadOptions, flow: Flow) -> pd.DataFrame:
    frame = part.frame if part.key == RECORDING else part.frame.drop(columns=part.key)
    cleaned = {}
    for name, column in frame.items():
        if part.is_features and (name == RECORDING or unit_of(name)):
            continue
        with about(part.where):
            cleaned[name] = without_marks(column, marks, options)
            if marks:
                warn_of_ordinary_marks(column, marks)
        if len(found := column[is_mark(column, marks)]):
            counts = Counter(map(id_text, found))
            listed = list_some([f"{mark} ({n})" for mark, n in counts.items()])
            flow.add(READ, part.where, f"In {name!r}, these are taken for missing: {listed}.")
    return pd.DataFrame(dict(frame.items()) | cleaned, index=frame.index)
