"""Philips Actiware exports, in English, French and German."""

from dataclasses import replace

from sleeptransform.errors import DataError
from sleeptransform.io.formats.any_table import read_any_table
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.formats.signals import with_units
from sleeptransform.io.options import Recording
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.splitting import HEAD_ROWS, Sheet
from sleeptransform.io.vocabulary import CLOCK, INTERVAL_STATUS, SIGNALS, key_of
from sleeptransform.recordings.units import ACTIWATCH_COUNTS

_TITLES = ("actiwareexport", "fichierdexportationactiware")
_DAY_FIRST = {"heure", "zeit"}  # French and German exports


def _is_titled(sheet: Sheet) -> bool:
    return any(key_of(line).startswith(_TITLES) for line in sheet.notes(8))


def _header_row(sheet: Sheet) -> int | None:
    is_titled = _is_titled(sheet)
    for at, row in enumerate(sheet.rows if is_titled else sheet.rows[:HEAD_ROWS]):
        keys = {key_of(cell) for cell in row if cell[:1].isalpha()}
        is_header = keys & set(SIGNALS["activity"]) and keys & set(CLOCK)
        if is_header and (is_titled or keys & set(INTERVAL_STATUS)):
            return at
    return None


def read_actiware(file: File) -> Recording:
    """The epoch-by-epoch table, which follows the statistics and the list of markers."""
    sheet, options = file.sheet, file.options
    if (at := _header_row(sheet)) is None:
        raise DataError("This Actiware export has no epoch-by-epoch data. Export it with them.")
    row = sheet.rows[at]
    order = options.date_order or ("dmy" if _DAY_FIRST & set(map(key_of, row)) else None)
    own = replace(options, coding={0: "S", 1: "W"}, column=None, epoch_s=None, date_order=order)
    recording = read_any_table(Table(sheet, row, at + 1, own))
    return with_units(recording, {"activity": ACTIWATCH_COUNTS, "light": "lux"})


FORMAT = Format(
    name="Actiware CSV",
    gives=("activity", "sleep_wake", "light"),
    notes="English, French and German. Excluded and off-wrist epochs are missing",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=lambda file: _is_titled(file.top) or _header_row(file.top) is not None,
    read=read_actiware,
)
