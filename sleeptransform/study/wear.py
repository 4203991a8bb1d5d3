"""A plan's wear log, which may be laid out in any way that a clinical table may."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sleeptransform.errors import DataError, about, list_some
from sleeptransform.io.cohort.covariates import join_rows
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.io.tables.keys import is_id_name
from sleeptransform.io.tables.wear_log import (
    WearColumns,
    edge_in,
    loose_wear_columns,
    wear_columns,
    with_wear_times,
)
from sleeptransform.recordings.wear import PERIOD_SEPARATOR, WEAR_COLUMNS, WEAR_START
from sleeptransform.study.flow import READ, Flow
from sleeptransform.study.layouts import find_all_visits, find_visits
from sleeptransform.study.plan import Plan
from sleeptransform.study.sheets import FEATURES, Part, file_and_sheet, parts_in_file
from sleeptransform.study.visits import Calendar


def with_wear_log(sources: list[Source], log: Path, plan: Plan, flow: Flow) -> list[Source]:
    """The sources with their wear times."""
    calendar, name = Calendar(plan.visits), file_and_sheet(log)[0].name
    recordings = Part(FEATURES, pd.DataFrame([s.covariates for s in sources]), is_features=True)
    find_visits(recordings, calendar, (), flow)
    parts = list(parts_in_file(log, plan.subject, calendar.is_visit, plan.options, flow, _is_text))
    for part in parts:
        find_visits(part, calendar, plan.subject, flow)
    find_all_visits([recordings, *parts], calendar, flow)
    with about(name):
        table, found = _one_table(parts, flow)
        if "subject" not in table and (own := [each for each in plan.subject if each in table]):
            table = table.rename(columns={own[0]: "subject"})
        table = with_wear_times(table, found._replace(is_certain=True), plan.options, plan.missing)
        table = table.drop(columns=list({*found.start, *found.end} - {*WEAR_COLUMNS}))
        logged = join_rows(sources, table, calendar.as_visits())
        if several := [s.id for s in logged if _spans_visits(s)]:
            raise DataError(
                "Nothing says which of its visits these recordings are of: "
                f"{list_some(several, 3)}. Give the log a column of file names, or id_pattern a "
                "group (?P<visit>...)."
            )
    flow.add(READ, name, f"The wear times are those of {list_some(found.start + found.end)}.")
    return list(map(_with_times, sources, logged))


def _spans_visits(source: Source) -> bool:
    """Whether it was given several rows of the log, which name different visits."""
    periods = str(source.covariates.get(WEAR_START))
    return source.covariates.get("visit", "") is None and PERIOD_SEPARATOR in periods


def _is_text(name: str) -> bool:
    """As text, the dates of the starts and the ends can settle their order together."""
    return is_id_name(name) or edge_in(name) is not None


def _one_table(parts: list[Part], flow: Flow) -> tuple[pd.DataFrame, WearColumns]:
    """A row for each period of wear, from the sheets that have any."""
    tables = {part.where: pd.concat(_by_visit(part), ignore_index=True) for part in parts}
    for find in (wear_columns, loose_wear_columns):
        if logs := {where: found for where, table in tables.items() if (found := find(table))}:
            break
    else:
        raise DataError(
            "A wear log needs the dates and times at which each device was put on and taken off, "
            "in columns named like start and end. Its columns are "
            f"{list_some([name for part in parts for name in part.frame])}."
        )
    if len({frozenset(tables[where]) for where in logs}) > 1:
        raise DataError(
            f"{list_some(list(logs))} have start and end times, among different columns. Name the "
            "one that is the log, as in wear.xlsx#Log, or give them the same columns."
        )
    for where in tables:
        if where not in logs:
            flow.add(READ, where, "It has no wear times.")
    return pd.concat([tables[where] for where in logs], ignore_index=True), logs.popitem()[1]


def _by_visit(part: Part) -> Iterator[pd.DataFrame]:
    lasting = part.frame.drop(columns=list(part.wide))
    if not part.wide:
        yield lasting if part.visit is None else lasting.assign(visit=part.visit)
    for visit in dict.fromkeys(visit for _, visit in part.wide.values()):
        own = {measure: part.frame[n] for n, (measure, at) in part.wide.items() if at == visit}
        yield lasting.assign(**own, visit=visit)[pd.DataFrame(own).notna().any(axis=1)]


def _with_times(source: Source, logged: Source) -> Source:
    """Of a log's columns, only the times; the rest too where it must also say whose file it is."""
    if not {"subject", "visit"} <= set(source.covariates):
        return logged
    times = {name: value for name, value in logged.covariates.items() if name in WEAR_COLUMNS}
    return replace(source, covariates={**source.covariates, **times})
