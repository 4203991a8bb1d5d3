"""The CSV of Wellue (Viatom) oximeters, from the ViHealth app or from O2 Insight."""

import re
import statistics
from collections.abc import Sequence

from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.any_table import read_any_table
from sleeptransform.io.formats.oximetry.named_date import with_named_order
from sleeptransform.io.options import Recording
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.text.table import Table
from sleeptransform.io.vocabulary import key_of, signal_name

_TIME_THEN_DATE = re.compile(r"\d\d?:\d\d:\d\d.{0,6} .{3,20}\d\d")
_WITHOUT_YEAR = re.compile(r"\d\d?:\d\d:\d\d.{0,6} \D{3,10} \d\d?")
_VALUE = re.compile(r"\d{1,5}|-{0,2}")
_NO_READING = "255"
_LOWEST_USUAL_SPO2 = 88
_COLUMNS = ("time", "spo2", "heart_rate")


def _is_wellue(file: File) -> bool:
    """Time, SpO2, pulse, motion and perhaps two alarms. The app translates the header."""
    filled = [list(filter(None, row)) for row in file.top.rows[:40] if any(row)]
    if len(filled) < 2 or len(filled[0]) not in (4, 6):
        return False
    header, rows = filled[0], list(map(_rejoined, filled[1:]))
    if _is_english_header(header):
        return looks_like_time(rows[0][0])
    if not _TIME_THEN_DATE.fullmatch(rows[0][0]) or _names_other_signals(header):
        return False
    return signal_name(header[1]) == "spo2" or _has_oximeter_values(header, rows)


def _is_english_header(header: Sequence[str]) -> bool:
    """As in ``Time,Oxygen Level,Pulse Rate,Motion``."""
    signals = [signal_name(name) for name in header[1:3]]
    return signals == ["spo2", "heart_rate"] and key_of(header[3]) == "motion"


def _names_other_signals(header: Sequence[str]) -> bool:
    """As in ``Time,Steps,Pulse,Light``, which is some other device's."""
    pairs = zip(header, _COLUMNS, strict=False)
    return any(signal_name(name) not in (None, ours) for name, ours in pairs)


def _has_oximeter_values(header: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Under a header in an unknown language, rows such as ``23:04:37 07/10/2025,96,58,0,0,0``."""
    full = [row for row in rows if len(row) == len(header)]
    are_numbers = all(_VALUE.fullmatch(cell) for row in full for cell in row[1:])
    if not full or not are_numbers or header[1].isdigit():
        return False
    levels = [int(row[1]) for row in full if row[1].isdigit() and row[1] != _NO_READING]
    if max(levels, default=0) > 100:
        return False
    if len(header) == 6:
        return all(alarm in ("0", "1") for row in full for alarm in row[4:])
    return bool(levels) and statistics.median(levels) >= _LOWEST_USUAL_SPO2


def _rejoined(row: Sequence[str]) -> list[str]:
    """Without its quotes, "10:58:02PM Mar 10, 2025" falls into two cells."""
    is_split = len(row) > 1 and _WITHOUT_YEAR.fullmatch(row[0]) and re.fullmatch(r"20\d\d", row[1])
    return [f"{row[0]}, {row[1]}", *row[2:]] if is_split else list(row)


def read_wellue(file: File) -> Recording:
    """SpO2 and pulse. The motion column is no activity count, and is not read."""
    at, first = [at for at, row in enumerate(file.top.rows[:40]) if any(row)][:2]
    options = with_named_order(file, " ".join(file.top.rows[first]))
    sheet = file.sheet
    if len(_rejoined(sheet.rows[first])) < len(sheet.rows[first]):
        sheet = Sheet(list(map(_rejoined, sheet.rows)), sheet.delimiter)
    table = Table(sheet, sheet.rows[at], at + 1, options)
    given = options.columns or {}
    for at, name in enumerate(list(table.names)):
        if name not in given:
            table.names[at] = _COLUMNS[at] if at < len(_COLUMNS) else f"other {at}"
    return read_any_table(table)


FORMAT = Format(
    name="Wellue (Viatom) oximeter CSV",
    gives=("spo2", "heart_rate"),
    notes="In any language. A date in the file's name settles the order of day and month",
    tested_on_real_output=True,
    evidence=Evidence.SHAPE,
    recognises=_is_wellue,
    read=read_wellue,
)
