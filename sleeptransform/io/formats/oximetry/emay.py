"""The CSV of EMAY oximeters."""

from sleeptransform.io.formats.any_table import read_any_table
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.formats.oximetry.named_date import with_named_order
from sleeptransform.io.options import Recording
from sleeptransform.io.text.header import Table

_HEADER = ["date", "time", "spo2(%)", "pr(bpm)"]


def read_emay(file: File) -> Recording:
    """A row a second. The dates follow the phone's settings."""
    options = with_named_order(file, " ".join(list(file.top.notes(3))[1:]))
    return read_any_table(Table.found_in(file.sheet, options))


FORMAT = Format(
    name="EMAY oximeter CSV",
    gives=("spo2", "heart_rate"),
    notes="A date in the file's name settles the order of day and month",
    tested_on_real_output=False,
    evidence=Evidence.TITLE,
    recognises=lambda file: any(
        [cell.casefold() for cell in row[:4]] == _HEADER for row in file.top.rows[:1]
    ),
    read=read_emay,
)
