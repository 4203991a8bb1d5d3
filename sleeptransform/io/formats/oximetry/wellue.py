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
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.vocabulary import key_of, signal_name

_TIME_THEN_DATE = re.compile(r"\d\d?:\d\d:\d\d.{0,6} .{3,20}\d\d")
_WITHOUT_YEAR = re.compile(r"\d\d?:\d\d:\d\d.{0,6} \D{3,10} \d\d?")
_VALUE = re.compile(r"\d{1,5}|-{0,2}")
_COLUMNS = ("time", "spo2", "heart_rate")


def _is_wellue(file: File) -> bool:
    """The app translates the header, so its rows tell: SpO2, pulse, motion and two alarms."""
    header, *rows = [[*filter(None, row)] for row in file.top.rows[:40] if any(row)] or [[]]
    if not rows or len(header) not in (4, 6):
        return False
    if [*map(signal_name, header[1:3]), key_of(header[3])] == [*_COLUMNS[1:], "motion"]:
        return looks_like_time(_rejoined(rows[0])[0])
    rows = list(map(_rejoined, rows))
    if not _TIME_THEN_DATE.fullmatch(rows[0][0]):
        return False
    if any(
        signal_name(name) not in (None, ours) for name, ours in zip(header, _COLUMNS, strict=False)
    ):
        return False
    if signal_name(header[1]) == "spo2":
        return True
    full = [row for row in rows if len(row) == len(header)]
    if not full or not all(_VALUE.fullmatch(cell) for row in full for cell in row[1:]):
        return False
    levels = [int(row[1]) for row in full if row[1].isdigit() and row[1] != "255"]
    has_alarms = len(header) == 6 and all(cell in ("0", "1") for row in full for cell in row[4:])
    is_saturation = len(header) == 4 and bool(levels) and statistics.median(levels) >= 88
    is_named = not header[1].isdigit()
    return (has_alarms or is_saturation) and is_named and max(levels, default=0) <= 100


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
    table.names = [
        name if name in given else (*_COLUMNS, f"other {at}")[min(at, len(_COLUMNS))]
        for at, name in enumerate(table.names)
    ]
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
