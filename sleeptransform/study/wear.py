"""A plan's wear log, joined to its recordings before they are read."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from sleeptransform.errors import DataError, about, list_some
from sleeptransform.io.cohort.clinical_table import file_and_sheet
from sleeptransform.io.cohort.covariates import join_rows
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.io.tables.assembly.flow import READ, Flow
from sleeptransform.io.tables.assembly.long import find_visit_column
from sleeptransform.io.tables.assembly.parts import FEATURES, Part
from sleeptransform.io.tables.assembly.wear_sheets import wear_periods
from sleeptransform.io.tables.assembly.wide import find_named_visits
from sleeptransform.io.tables.keys import is_id_name
from sleeptransform.io.tables.wear_log import edge_in, with_wear_times
from sleeptransform.messages import name_of_argument
from sleeptransform.recordings.wear import PERIOD_SEPARATOR, WEAR_COLUMNS, WEAR_START
from sleeptransform.study.assembly import setup_of
from sleeptransform.study.plan import Plan
from sleeptransform.study.sheets import parts_in_file


def with_wear_log(sources: list[Source], log: Path, plan: Plan, flow: Flow) -> list[Source]:
    """The sources with their wear times."""
    setup = setup_of(plan.subject, plan.visits, plan.missing, plan.options, flow)
    recordings = Part(FEATURES, pd.DataFrame([s.covariates for s in sources]), is_features=True)
    find_visit_column(recordings, setup)
    parts = list(parts_in_file(log, setup, _is_text))
    for part in parts:
        find_visit_column(part, setup)
    find_named_visits([recordings, *parts], setup)
    name = file_and_sheet(log)[0].name
    with about(name):
        table, found = wear_periods(parts, flow)
        if "subject" not in table and (own := [each for each in plan.subject if each in table]):
            table = table.rename(columns={own[0]: "subject"})
        table = with_wear_times(table, found._replace(is_certain=True), plan.options, plan.missing)
        table = table.drop(columns=list({*found.names} - {*WEAR_COLUMNS}))
        logged = join_rows(sources, table, setup.visits)
        if several := [source.id for source in logged if _spans_visits(source)]:
            raise DataError(
                "Nothing says which of its visits these recordings are of: "
                f"{list_some(several, 3)}. Give the log a column of file names, or "
                + name_of_argument("id_pattern")
                + " a group (?P<visit>...)."
            )
    flow.add(READ, name, f"The wear times are those of {list_some(found.names)}.")
    return list(map(_with_times, sources, logged))


def _spans_visits(source: Source) -> bool:
    """Whether it was given several rows of the log, which name different visits."""
    periods = str(source.covariates.get(WEAR_START))
    return source.covariates.get("visit", "") is None and PERIOD_SEPARATOR in periods


def _is_text(name: str) -> bool:
    """As text, the dates of the starts and the ends can settle their order together."""
    return is_id_name(name) or edge_in(name) is not None


def _with_times(source: Source, logged: Source) -> Source:
    """Add the log's times, and its other columns if the file's name lacks a person or a visit."""
    if not {"subject", "visit"} <= set(source.covariates):
        return logged
    times = {name: value for name, value in logged.covariates.items() if name in WEAR_COLUMNS}
    return replace(source, covariates={**source.covariates, **times})
