"""The .ids of U-Time and U-Sleep: onset, duration and stage of each bout."""

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.any_table import read_any_table
from sleeptransform.io.options import Recording
from sleeptransform.io.text.table import Table

_COLUMNS = ["onset_s", "duration_s", "stage"]


def read_ids(file: File) -> Recording:
    table = Table.found_in(file.sheet, file.options)
    if not table.has_header and not file.options.columns:
        if len(table.names) != len(_COLUMNS):
            raise DataError("An .ids has an onset, a duration and a stage on each row. Correct it.")
        table.names = list(_COLUMNS)
    return read_any_table(table)


FORMAT = Format(
    name="U-Time or U-Sleep .ids",
    gives=("hypnogram",),
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    suffixes=(".ids",),
    recognises=lambda file: file.name.casefold().endswith(".ids") and bool(file.top.rows),
    read=read_ids,
)
