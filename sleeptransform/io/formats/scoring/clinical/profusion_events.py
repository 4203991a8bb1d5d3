"""The list of scored events that Compumedics Profusion exports as text, without a header."""

import re

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.table_rows import from_first_epoch, read_events
from sleeptransform.io.formats.scoring.core.annotations import scored
from sleeptransform.io.options import Recording
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import read_timeline

_COLUMNS = ["time", "epoch", "stage", "event", "duration (m:ss)"]
_ROW = re.compile(
    r"""
    \d\d?:\d\d:\d\d[^|]{0,10}   # the time; cells are joined by bars
    \|\d+                       # the epoch
    \|[^|]*                     # its stage
    \|[^|\d][^|]*               # the event
    \|\d+:\d\d(?:[.,]\d+)?      # minutes and seconds
    """,
    re.VERBOSE,
)


def _first_row(file: File) -> int | None:
    """The first row with a time, if it is an event and has no header above it."""
    for at, row in enumerate(file.top.rows[:10]):
        if sum(map(bool, row)) >= len(_COLUMNS):
            return at if _ROW.fullmatch("|".join(row[: len(_COLUMNS)])) else None
    return None


def read_scored_events(file: File) -> Recording:
    """The events alone: the stage beside each makes no hypnogram."""
    table = Table(file.sheet, None, _first_row(file) or 0, file.options)
    if len(table.names) < len(_COLUMNS):
        raise DataError("The events lack a time, an epoch or a duration. Export them again.")
    table.names[: len(_COLUMNS)] = _COLUMNS
    timeline = from_first_epoch(table, read_timeline(table.column(0), None, file.options))
    return scored(None, read_events(table, timeline, table.column(3)), file.options)


FORMAT = Format(
    name="Compumedics Profusion scored events",
    gives=("events",),
    notes="Time, epoch, stage, event and duration, without a header",
    tested_on_real_output=False,
    evidence=Evidence.SHAPE,
    recognises=lambda file: _first_row(file) is not None,
    read=read_scored_events,
)
