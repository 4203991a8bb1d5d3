"""The sleep profile that Somnomedics Domino exports."""

from dataclasses import replace

from sleeptransform.errors import DataError
from sleeptransform.io.formats.any_table import read_any_table
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.options import Recording
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.timeline import on_date, read_timeline

_STAGES = {"A": "?", "Artefakt": "?", "Bewegung": "MT", **{f"Stadium {n}": f"N{n}" for n in "1234"}}


def read_domino(file: File) -> Recording:
    """A time and a stage on each row, under a header that gives the date."""
    sheet, options = file.sheet, file.options
    given = {} if isinstance(options.coding, str | None) else options.coding
    options = replace(options, coding={**_STAGES, **given}, column=None)
    table = Table(sheet, None, sheet.first_timed_row(), options)
    if len(table.names) != 2:
        raise DataError("This Domino export is not a sleep profile. Export the sleep profile.")
    table.names = ["time", "stage"]
    timeline = read_timeline(table.column(0), None, options)
    date, _, time = (sheet.note("Start Time") or "").partition(" ")
    # A start just before midnight does not date a first epoch just after it.
    if timeline.start is not None and not (timeline.start.hour == 0 and time.startswith("23")):
        timeline = on_date(timeline, date or None, options)
    return read_any_table(table, timeline)


FORMAT = Format(
    name="Domino sleep profile",
    gives=("hypnogram",),
    tested_on_real_output=False,
    evidence=Evidence.TITLE,
    recognises=lambda file: file.top.note("Signal ID") is not None,
    read=read_domino,
)
