"""The CSV of EMAY oximeters."""

import re

from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.any_table import read_any_table
from sleeptransform.io.formats.oximetry.named_date import with_named_order
from sleeptransform.io.options import Recording
from sleeptransform.io.text.table import Table

_VALUES = re.compile(r"(?i)spo2 ?\(%\) \w{1,12} ?\([bl]pm\)")


def _is_emay(file: File) -> bool:
    """Date, time, SpO2 and pulse, of which the app translates all but the units."""
    return any(_VALUES.fullmatch(" ".join(row[2:]).strip()) for row in file.top.rows[:1])


def read_emay(file: File) -> Recording:
    """A row a second. The dates follow the phone's settings."""
    options = with_named_order(file, " ".join(list(file.top.notes(3))[1:]))
    table = Table.found_in(file.sheet, options)
    if not options.columns and len(table.names) == 4:
        table.names[3] = "heart_rate"
    return read_any_table(table)


FORMAT = Format(
    name="EMAY oximeter CSV",
    gives=("spo2", "heart_rate"),
    notes="A date in the file's name settles the order of day and month",
    tested_on_real_output=False,
    evidence=Evidence.TITLE,
    recognises=_is_emay,
    read=read_emay,
)
