"""A Parquet file, read as any other table is."""

from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.any_table import read_table_file, shares_in
from sleeptransform.io.text.frame import FrameTable


def _table(file: File) -> FrameTable:
    return FrameTable(file.frame, file.options)


FORMAT = Format(
    name="Any table, as Parquet",
    gives=("hypnogram", "events", "diary"),
    notes="As for text. It needs pyarrow: install `sleeptransform[parquet]`",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
    recognises=lambda file: file.is_parquet,
    read=lambda file: read_table_file(_table(file), file.name),
    people=lambda file: shares_in(_table(file), file.name),
    suffixes=(".parquet",),
)
