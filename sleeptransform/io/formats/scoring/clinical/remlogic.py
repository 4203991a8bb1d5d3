"""RemLogic's event export, which may list stages too."""

import re
from collections.abc import Sequence

from sleeptransform.errors import DataError
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.column_roles import name_given_columns
from sleeptransform.io.formats.generic.table_rows import read_events
from sleeptransform.io.formats.scoring.core.annotations import annotated, with_breathing_scored
from sleeptransform.io.formats.scoring.core.legend import with_usual_coding
from sleeptransform.io.options import Recording
from sleeptransform.io.text.splitting import HEAD_ROWS
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import on_date, table_timeline
from sleeptransform.recordings import Events
from sleeptransform.recordings.event_labels import BREATHING, event_kind

_RECORDING_DATE = (
    "(?:Recording Date|Date (?:de l.|d.)enregistrement|Aufnahmedatum|Aufzeichnungsdatum"
    "|Fecha de (?:grabaci.n|registro)|Data (?:di )?registrazione|Opnamedatum)"
)
_CLOCK_UNIT = re.compile(r"\[hh?[:.]mm[:.]ss", re.IGNORECASE)
_STAGES = {"SLEEP-RE": "R"}  # As Wonambi writes it.


def read_remlogic(file: File) -> Recording:
    """Events and stages. The header's patient and scorer are not kept."""
    sheet, options = file.sheet, with_usual_coding(file.options, _STAGES)
    for at, row in enumerate(sheet.rows[:HEAD_ROWS]):
        if header := _header(row):
            table = Table(sheet, header, at + 1, options)
            break
    else:
        raise DataError("This RemLogic export has no Time and Event columns. Export it with them.")
    name_given_columns(table)
    timeline, label = table_timeline(table), table.find(names.LABEL)
    # The header lists the kinds of event that were exported, whether or not any were found.
    has_breathing = any(event_kind(line) in BREATHING for line in sheet.notes(at))
    if timeline is None or label is None:
        return {"events": Events([], [], [], breathing_scored=has_breathing)}
    if table.find(names.DURATION) is None and any(map(event_kind, label.distinct()[0])):
        raise DataError("This RemLogic export has no Duration column. Export it with one.")
    # The date is that of the recording's start. After midnight, that may be either of two days.
    if timeline.start is not None and timeline.start.hour >= 12:
        timeline = on_date(timeline, sheet.note(_RECORDING_DATE), options)
    # The "Sleep Stage" beside an event is not a hypnogram; only rows that are stages make one.
    recording = annotated(read_events(table, timeline, label), options, from_first_stage=True)
    return with_breathing_scored(recording) if has_breathing else recording


def _header(row: Sequence[str]) -> list[str] | None:
    """The row's names if it is the header. In any language, event and duration follow the time."""
    keys = {names.key_of(cell) for cell in row}
    if all(keys & set(each) for each in (names.CLOCK, names.LABEL, names.DURATION)):
        return list(row)
    at = next((at for at, cell in enumerate(row[:-2]) if _CLOCK_UNIT.search(cell)), None)
    if at is not None and names.unit_in_brackets(row[at + 2]) == "s":
        return [*row[:at], "time", "event", "duration", *row[at + 3 :]]
    return list(row) if keys & set(names.CLOCK) and keys & set(names.LABEL) else None


FORMAT = Format(
    name="RemLogic event export",
    gives=("events", "hypnogram"),
    notes="A hypnogram only if the stages were exported as events",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=lambda file: file.top.mentions("RemLogic") or file.top.mentions("Events Included"),
    read=read_remlogic,
)
