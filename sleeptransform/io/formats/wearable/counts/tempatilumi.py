"""The text export of the Tempatilumi, which is in Portuguese."""

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.counts.epoch_table import (
    day_first_timeline,
    epoch_table,
    read_epochs,
)
from sleeptransform.io.options import Recording
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.vocabulary import key_of

_HEAD_ROWS = 40
_CHANNELS = {"activity": "atividade", "light": "luminosidade", "temperature": "temperatura"}


def _header_row(sheet: Sheet) -> int | None:
    for at, row in sheet.head_rows_with("hora"):
        if at < _HEAD_ROWS and any(cell.casefold() == "hora" for cell in row):
            keys = set(map(key_of, row))
            if {"data", "atividade"} <= keys and keys & {"evento", "luminosidade"}:
                return at
    return None


def read_tempatilumi(file: File) -> Recording:
    """Activity, light and, where it was recorded, temperature."""
    at = _header_row(file.top) or 0
    table = epoch_table(file, file.top.rows[at], at + 1, "Tempatilumi")
    if (time := table.find(["hora"])) is None:
        raise DataError("This Tempatilumi export has no Hora column. Export it again.")
    timeline = day_first_timeline(time, table.find(["data"]), file.options)
    usual = {ours: table.find([name]) for ours, name in _CHANNELS.items()}
    return read_epochs(table, timeline, usual, {"activity": "tempatilumi_counts"})


FORMAT = Format(
    name="Tempatilumi",
    gives=("activity", "light", "temperature"),
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=lambda file: _header_row(file.top) is not None,
    read=read_tempatilumi,
)
