"""Annotations as MNE saves them in text."""

import re

import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.table_rows import read_events
from sleeptransform.io.formats.scoring.core.annotations import annotated
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, read_timeline
from sleeptransform.recordings import Events

_COLUMNS = ["onset", "duration", "description"]
# Annotations without a start are written to CSV as if they began with the Unix epoch.
_NO_START = re.compile(r"1970-01-0[1-9](?:[ T]|$)")
_UNIX_EPOCH = pd.Timestamp("1970-01-01")


def _is_mne(file: File) -> bool:
    rows = [[cell.strip("# ") for cell in row] for row in file.top.rows[:4]]
    if any(row[:1] == ["MNE-Annotations"] for row in rows):
        return True
    return len(rows) > 1 and rows[0][:3] == _COLUMNS and bool(_NO_START.match("".join(rows[1][:1])))


def read_mne(file: File) -> Recording:
    """Onset, duration and description; in a .txt, the onsets count from its ``orig_time``."""
    sheet, options = file.sheet, file.options
    head = enumerate(sheet.rows[:20])
    first = next((at for at, row in head if row and re.match(r"-?\d", row[0])), None)
    if first is None:
        if any("#" not in line for line in sheet.notes(20)):
            raise DataError("MNE's annotations must begin with their onset. Save them again.")
        return {"events": Events([], [], [])}
    table = Table(sheet, None, first, options)
    if len(table.names) < len(_COLUMNS):
        raise DataError("MNE's annotations lack a duration or a description. Save them again.")
    table.names[: len(_COLUMNS)] = _COLUMNS
    onset = table.column(0)
    if onset.is_numeric():
        start = _origin(sheet.note(r"#\s*orig_time"), options)
        timeline = Timeline(start, onset.numbers(required=True), table.lines)
    else:
        timeline = read_timeline(onset, None, ReadOptions())
        lead_s = ((timeline.start or _UNIX_EPOCH).tz_localize(None) - _UNIX_EPOCH).total_seconds()
        timeline = Timeline(None, timeline.seconds + lead_s, table.lines)
    return annotated(read_events(table, timeline, table.column(2)), options)


def _origin(text: str | None, options: ReadOptions) -> pd.Timestamp | None:
    if text is None or text == "None" or _NO_START.match(text):
        return None
    # MNE calls every start UTC, though it is the clock of the recording's header.
    clock = text.removesuffix("+00:00")
    return read_timeline(Column("orig_time", [clock], [2]), None, options).start


FORMAT = Format(
    name="MNE annotations",
    gives=("hypnogram", "events"),
    notes="`orig_time` is the start, by the recording's own clock",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=_is_mne,
    read=read_mne,
)
