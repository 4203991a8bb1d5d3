"""A wear log that is laid out as a clinical table may be: wide, or with a sheet for each visit."""

from collections.abc import Iterator

import pandas as pd

from sleeptransform.errors import DataError, list_some
from sleeptransform.io.tables.assembly.flow import READ, Flow
from sleeptransform.io.tables.assembly.parts import Part
from sleeptransform.io.tables.wear_log import WearColumns, loose_wear_columns, wear_columns


def wear_periods(parts: list[Part], flow: Flow) -> tuple[pd.DataFrame, WearColumns]:
    """A row for each period of wear, from the sheets that have any. Their visits must be known."""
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
    """The table with a column ``visit``. A wide one comes as a table for each visit."""
    lasting = part.frame.drop(columns=list(part.wide))
    if not part.wide:
        yield lasting if part.visit is None else lasting.assign(visit=part.visit)
    for visit in dict.fromkeys(visit for _, visit in part.wide.values()):
        own = {measure: part.frame[n] for n, (measure, at) in part.wide.items() if at == visit}
        yield lasting.assign(**own, visit=visit)[pd.DataFrame(own).notna().any(axis=1)]
