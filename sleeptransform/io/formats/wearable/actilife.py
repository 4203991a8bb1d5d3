"""ActiLife's CSV exports with their ten-line header."""

import re
from dataclasses import replace

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.any_table import read_any_table
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.formats.signals import with_units
from sleeptransform.io.options import Recording
from sleeptransform.io.text.dates import looks_like_time, parse_stamps
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.text.timeline import Timeline, read_timeline
from sleeptransform.recordings.units import ACTIGRAPH_COUNTS, G

_UNITS = {"activity": ACTIGRAPH_COUNTS, "light": "lux", "acc_x": G, "acc_y": G, "acc_z": G}


def _title(sheet: Sheet) -> str:
    return next((line for line in sheet.notes(10) if "by actigraph" in line.casefold()), "")


def read_actilife(file: File) -> Recording:
    """The counts or raw axes. Rows without times follow on from the header's start."""
    sheet, options = file.sheet, file.options
    title = _title(sheet)
    stated = re.search(r"date format (\w)", title, re.IGNORECASE)
    order = {"d": "dmy", "m": "mdy", "y": "ymd"}.get(stated[1].casefold()) if stated else None
    options = replace(options, date_order=options.date_order or order, epoch_s=None)
    rules = [at for at, row in enumerate(sheet.rows[:40]) if re.fullmatch(r"-{5,}", "".join(row))]
    first = (
        next((at for at in range(rules[-1] + 1, len(sheet.rows)) if any(sheet.rows[at])), 0)
        if rules
        else 0
    )
    if not first:
        raise DataError("This ActiLife export ends within its header. Export it again.")
    row = sheet.rows[first]
    headers = [
        at
        for at, cells in enumerate(sheet.rows[:60])
        if at >= first and any(map(names.signal_name, cells))
    ]
    if headers:
        table = Table(sheet, sheet.rows[headers[-1]], headers[-1] + 1, options)
    else:
        table = Table(sheet, None, first, options)
        n_times = sum(map(looks_like_time, row[:2]))
        is_raw = (sheet.note("Epoch Period") or "").strip("0:") == ""
        known = [*["date", "time"][2 - n_times :], *(["x", "y", "z"] if is_raw else ["axis1"])]
        table.names[: len(known)] = known[: len(table.names)]
    if table.find(names.CLOCK) or not table.rows:
        table.has_header = True
        return with_units(read_any_table(table), _UNITS)
    return with_units(read_any_table(table, _from_header(sheet, title, table)), _UNITS)


def _from_header(sheet: Sheet, title: str, table: Table) -> Timeline:
    time, date, period = (
        Column(label, [sheet.note(label) or ""], [1])
        for label in ("Start Time", "Start Date", "Epoch Period")
    )
    rate = re.search(r"at ([1-9]\d*) Hz", title)
    step_s = parse_stamps(period, None).time_s[0] or (1 / int(rate[1]) if rate else np.nan)
    if not step_s > 0:
        raise DataError("The ActiLife header gives no epoch period. Export it with timestamps.")
    start = read_timeline(time, date, table.options).start
    return Timeline(start, np.arange(len(table.rows)) * step_s, table.lines)


FORMAT = Format(
    name="ActiLife CSV",
    gives=("activity", "light"),
    notes="`activity` is axis 1. Times ending in Z are the device's clock",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=lambda file: bool(_title(file.top)),
    read=read_actilife,
)
