"""Philips Actiware exports, in English, French, German, Dutch and Italian."""

import datetime as dt
import re
from functools import partial
from itertools import pairwise

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.people import rows_of_person
from sleeptransform.io.formats.generic.table_rows import not_worn
from sleeptransform.io.formats.wearable.counts.epoch_table import (
    day_first_timeline,
    epoch_table,
    read_epochs,
)
from sleeptransform.io.formats.wearable.counts.stated_zone import (
    in_stated_zone,
    zone_of_windows_name,
)
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.splitting import HEAD_ROWS, Sheet
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, table_timeline
from sleeptransform.io.text.zones import zone_from_text
from sleeptransform.io.vocabulary import MISSING, key_of
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.stages import IS_SCORED, IS_SLEEP, encode
from sleeptransform.recordings.units import ACTIWATCH_COUNTS

_DAY_FIRST_TIME = ("heure", "zeit", "tijd", "ora", "hora")
_TIME = frozenset(names.CLOCK)
_ACTIVITY = names.SIGNALS["activity"]
_LIGHT = (*names.SIGNALS["light"], "witlicht")
_SLEEP_WAKE = (*names.SLEEP_WAKE, "slapenwaken")
_STATUS = names.INTERVAL_STATUS
# How the status of a rest interval begins. Its sleep has "-S" added, as in "REST-S".
_REST = ("rest", "sleep", "repos", "ruhe", "rust", "riposo", "descanso")
# In every language, the zone's line is like "Time Zone: (UTC+01:00) Amsterdam, Berlin".
_ZONE_LINE = re.compile(r"\((?:UTC|GMT)[-+\d:]*\)(.*)")
_OFFSET = re.compile(r"[+-]\d\d:\d\d")


def _is_titled(sheet: Sheet) -> bool:
    titles = (key_of(line) for line in sheet.notes(8))
    return any("actiware" in title and ("export" in title or "esport" in title) for title in titles)


def _header_row(sheet: Sheet, is_titled: bool) -> int | None:
    for at, row in enumerate(sheet.rows if is_titled else sheet.rows[:HEAD_ROWS]):
        if len(row) < 3 or any(cell[:1].isdigit() for cell in row[:3]):  # Epochs, or statistics.
            continue
        keys = {key_of(cell) for cell in row if cell[:1].isalpha()}
        has_status = not keys.isdisjoint(_STATUS)
        has_labels = is_titled and has_status and not keys.isdisjoint(_SLEEP_WAKE)
        has_counts = (is_titled or has_status) and not keys.isdisjoint(_ACTIVITY)
        if (has_counts or has_labels) and not keys.isdisjoint(_TIME):
            return at
    return None


def _recognises(file: File) -> bool:
    top = file.top
    if _is_titled(top):
        return any(len(row) > 1 for row in top.rows[:HEAD_ROWS])
    return any(top.head_rows_with("interval")) and _header_row(top, False) is not None


def read_actiware(file: File) -> Recording:
    """The epoch-by-epoch table, which follows the statistics and the list of markers."""
    sheet = file.sheet
    if (at := _header_row(sheet, _is_titled(sheet))) is None:
        raise DataError("This Actiware export has no epoch-by-epoch data. Export it with them.")
    table = epoch_table(file, sheet.rows[at], at + 1, "Actiware")
    table = rows_of_person(table)
    usual = {"activity": table.find(_ACTIVITY), "light": table.find(_LIGHT)}
    labels = table.find(_SLEEP_WAKE) if file.options.wants("stages") else None
    asleep = None if labels is None else _asleep(labels)
    units = {"activity": ACTIWATCH_COUNTS}
    in_bed = None if (status := table.find(_STATUS)) is None else status.map(_rest_status, float)
    timeline = in_stated_zone(partial(_timeline, table), file.options, _stated_zone(sheet))
    return read_epochs(
        table, timeline, usual, units, asleep=asleep, off=not_worn(table), in_bed=in_bed
    )


def _stated_zone(sheet: Sheet) -> dt.tzinfo | None:
    """The zone that the header names; if that is not known, the UTC offset in the next line."""
    for line, following in pairwise(sheet.notes(60)):
        if named := _ZONE_LINE.search(line):
            offset = _OFFSET.search(following) or _OFFSET.search(line)
            return zone_of_windows_name(named[1]) or (zone_from_text(offset[0]) if offset else None)
    return None


def _timeline(table: Table, options: ReadOptions) -> Timeline:
    table.options = options
    if (time := table.find(_DAY_FIRST_TIME)) is not None:
        return day_first_timeline(time, table.find((*names.DATE, "data")), table.options)
    if (timeline := table_timeline(table)) is None:
        raise DataError("This Actiware export has no times. Export it with them.")
    return timeline


def _asleep(labels: Column) -> Floats:
    texts, places = labels.distinct()
    codes = encode(
        ["" if text.casefold() in MISSING else text for text in texts],
        {0: "S", 1: "W"},
        place=lambda at: f"line {labels.lines[int(np.argmax(places == at))]}",
    )
    return np.where(IS_SCORED[codes], IS_SLEEP[codes], np.nan)[places]


def _rest_status(cell: str) -> float:
    """1 in a rest interval, NaN in an excluded one, and 0 in any other."""
    status = cell.casefold()
    return np.nan if status.startswith(names.EXCLUDED) else float(status.startswith(_REST))


FORMAT = Format(
    name="Actiware CSV",
    gives=("activity", "sleep_wake", "light", "in_bed"),
    notes="English, French, German, Dutch and Italian (that one from its description). Excluded "
    "and off-wrist epochs are missing. `in_bed` is the rest intervals. The header's time zone "
    "is followed across a clock change",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=_recognises,
    read=read_actiware,
)
