"""RemLogic's event export, which may list stages too."""

from sleeptransform.errors import DataError
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.formats.scoring.annotations import annotated
from sleeptransform.io.formats.table_rows import read_events
from sleeptransform.io.options import Recording
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.splitting import HEAD_ROWS
from sleeptransform.io.text.timeline import on_date, table_timeline
from sleeptransform.recordings import Events


def read_remlogic(file: File) -> Recording:
    """Events and stages. The header's patient and scorer are not kept."""
    sheet, options = file.sheet, file.options
    for at, row in enumerate(sheet.rows[:HEAD_ROWS]):
        keys = {names.key_of(cell) for cell in row}
        if keys & set(names.LABEL) and keys & set(names.CLOCK):
            table = Table(sheet, row, at + 1, options)
            break
    else:
        raise DataError("This RemLogic export has no Time and Event columns. Export it with them.")
    timeline, label = table_timeline(table), table.find(names.LABEL)
    if timeline is None or label is None:
        return {"events": Events([], [], [])}
    if table.find(names.DURATION) is None:
        raise DataError("This RemLogic export has no Duration column. Export it with one.")
    # The date is that of the recording's start. After midnight, that may be either of two days.
    if timeline.start is not None and timeline.start.hour >= 12:
        timeline = on_date(timeline, sheet.note("Recording Date"), options)
    # The "Sleep Stage" beside an event is not a hypnogram; only rows that are stages make one.
    recording = annotated(read_events(table, timeline, label), options)
    if any("pnea" in line.casefold() or "pnoea" in line.casefold() for line in sheet.notes(at)):
        recording.setdefault("events", Events([], [], []))
    return recording


FORMAT = Format(
    name="RemLogic event export",
    gives=("events", "hypnogram"),
    notes="A hypnogram only if the stages were exported as events",
    tested_on_real_output=False,
    evidence=Evidence.TITLE,
    recognises=lambda file: file.top.mentions("RemLogic") or file.top.mentions("Events Included"),
    read=read_remlogic,
)
