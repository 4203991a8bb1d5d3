"""The time series that biobankAccelerometerAnalysis writes."""

import re
from contextlib import suppress
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.counts.epoch_table import (
    epoch_table,
    read_epochs,
    warn_of_blank_lines,
)
from sleeptransform.io.options import Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, read_timeline
from sleeptransform.recordings.units import MILLI_G

_HEAD_ROWS = 10
_OWN_COLUMNS = {"met", "sedentary", "imputed", "moderate-vigorous", "cpsb"}
_ZONE = re.compile(r"\[([\w/+-]{1,60})\]$")
# The older layout, which is that of UK Biobank's own files, has its clock in the first name.
_UNTIMED = re.compile(
    r"""
    acceleration\ \(mg\)
    \ -\ (?P<start>.{19,40}?)                             # 2015-08-06 10:00:00
    \ -\ .{19,40}                                         # The end, written the same way.
    \ -\ sampleRate\ =\ (?P<step>[1-9]\d{0,3})\ seconds
    """,
    re.VERBOSE,
)


def _header_row(sheet: Sheet) -> int | None:
    head = sheet.rows[:_HEAD_ROWS]
    for at, row in enumerate(head):
        if row and _UNTIMED.fullmatch(row[0]):
            return at
        names = {cell.casefold() for cell in row}
        if {"time", "acc"} <= names:
            has_zone = any(_ZONE.search(cell) for cells in head for cell in cells)
            return at if has_zone or names & _OWN_COLUMNS else None
    return None


def read_biobank(file: File) -> Recording:
    """ENMO as ``activity``, and the tool's sleep class. What it imputed is missing."""
    at = _header_row(file.top) or 0
    table = epoch_table(file, file.top.rows[at], at + 1, "biobankAccelerometerAnalysis")
    if stated := _UNTIMED.fullmatch(table.names[0]):
        enmo, timeline = table.column(0), _counted_timeline(table, stated)
    else:
        names = [name.casefold() for name in table.names]
        time, enmo = (table.column(names.index(name)) for name in ("time", "acc"))
        timeline = _timeline(time, file)
    off = enmo.missing()
    if (imputed := table.find(["imputed"])) is not None:
        off |= imputed.map(lambda cell: cell.casefold().startswith(("1", "true")), bool)
    sleep = table.find(["sleep"])
    asleep = None if sleep is None else sleep.numbers()
    if asleep is not None and np.isnan(asleep).all():
        asleep = None
    # Its column "light" is the class of light activity, so it is not among the signals.
    usual, units = {"activity": enmo}, {"activity": MILLI_G}
    return read_epochs(table, timeline, usual, units, asleep=asleep, off=off)


def _counted_timeline(table: Table, stated: re.Match[str]) -> Timeline:
    warn_of_blank_lines(table)
    start = read_timeline(Column("start", [stated["start"]], [1]), None, table.options).start
    return Timeline(
        start, np.arange(len(table.rows), dtype=float) * int(stated["step"]), table.lines
    )


def _timeline(time: Column, file: File) -> Timeline:
    """Each time ends in its UTC offset and then, in brackets, the name of its zone."""
    options = file.options
    if options.timezone is None and (zone := _ZONE.search(time.cells[0])):
        with suppress(KeyError, ValueError, OSError):
            options = replace(options, timezone=ZoneInfo(zone[1]).key)
    cells = time.map(lambda cell: cell.partition("[")[0].rstrip()).tolist()
    return read_timeline(Column(time.name, cells, time.lines), None, options)


FORMAT = Format(
    name="biobankAccelerometerAnalysis time series",
    gives=("activity", "sleep_wake"),
    notes="`activity` is ENMO in mg. Imputed epochs are missing",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=lambda file: _header_row(file.top) is not None,
    read=read_biobank,
)
