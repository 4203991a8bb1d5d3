"""ActiLife's exports of counts: CSV with or without names and times, and the older .dat."""

import re
from dataclasses import replace

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.signals import signals_on, with_units
from sleeptransform.io.formats.generic.any_table import read_any_table
from sleeptransform.io.formats.wearable.counts.actilife_header import (
    ActiLifeHeader,
    actilife_header,
)
from sleeptransform.io.formats.wearable.counts.epoch_table import (
    UNITS,
    require_rows,
    warn_of_blank_lines,
    with_lost_seconds,
    without_cut_row,
)
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, on_date, table_timeline
from sleeptransform.messages import argument
from sleeptransform.recordings.units import ACTIGRAPH_COUNTS

_UNITS = {**UNITS, "activity": ACTIGRAPH_COUNTS}
# The columns in their order, each with its bit in the mode. The posture comes last.
_MODE_BITS = {"axis1": 0, "axis2": 4, "axis3": 8, "steps": 1, "hr": 2, "lux": 16}
_POSTURE_BIT = 32
_OLD_NAMES = {"activity": "axis1", "activity (horizontal)": "axis2", "3rd axis": "axis3"}
_WIDEST_EPOCH = 11


def read_actilife(file: File) -> Recording:
    """Axis 1 as ``activity``. Rows without times follow on from the header's start."""
    sheet, header = file.sheet, actilife_header(file.top)
    if header is None or header.first_row is None:
        raise DataError("This ActiLife export ends within its header. Export it again.")
    first, options = header.first_row, replace(header.dated(file.options), epoch_s=None)
    top = enumerate(sheet.rows[first : first + 20], first)
    named = [at for at, cells in top if any(map(names.signal_name, cells))]
    if named:
        table = Table(sheet, sheet.rows[named[-1]], named[-1] + 1, options)
        table.names = [_OLD_NAMES.get(name.casefold(), name) for name in table.names]
    else:
        table = Table(sheet, None, first, options)
        n_times = sum(map(looks_like_time, sheet.rows[first][:2]))
        if not n_times and _is_wrapped(table, header):
            return with_units(_read_wrapped(table, header, file.options), _UNITS)
        known = ["date", "time"][2 - n_times :] + _unnamed(header, len(table.names) - n_times)
        table.names[: len(known)] = known[: len(table.names)]
    table = without_cut_row(table)
    require_rows(table, "ActiLife")
    table.has_header = True
    if timeline := _own_times(table, header, file.options):
        return with_units(read_any_table(table, timeline), _UNITS)
    warn_of_blank_lines(table)
    timeline = _timeline(header, np.asarray(table.lines), file.options)
    return with_units(read_any_table(table, timeline), _UNITS)


def _own_times(table: Table, header: ActiLifeHeader, options: ReadOptions) -> Timeline | None:
    """The rows' own times, if they have any. The header then gives only a date that they lack."""
    if (clock := table.find(names.CLOCK)) is None:
        return None
    first = (table.find(names.DATE) or clock).select(np.zeros(1, dtype=np.intp))
    table.options = replace(header.dated_rows(options, first), epoch_s=None)
    if (timeline := table_timeline(table)) is None:
        return None
    return with_lost_seconds(on_date(timeline, header.sheet.note("Start Date"), table.options))


def _recorded(mode: int) -> list[str]:
    return [name for name, bit in _MODE_BITS.items() if mode & bit == bit]


def _fits(mode: int, width: int) -> bool:
    """Whether a mode explains so many columns.

    Posture takes one column or four, and the vector magnitude may follow.
    """
    spare = width - len(_recorded(mode))
    return spare in ((0, 1, 2, 4, 5) if mode & _POSTURE_BIT else (0, 1))


def _unnamed(header: ActiLifeHeader, width: int) -> list[str]:
    if header.mode is not None and _fits(header.mode, width):
        return _recorded(header.mode)
    if header.mode is not None and width > 1:
        warn(
            f"The {width} columns do not fit mode {header.mode}, so only the first is read, as "
            "activity. Export the file with column names.",
            kind="columns_do_not_fit_mode",
        )
    return ["axis1"]


def _is_wrapped(table: Table, header: ActiLifeHeader) -> bool:
    """Whether each line holds many epochs, as in an old .dat file with 60 numbers a line."""
    width = len(table.names)
    if width > _WIDEST_EPOCH:
        return True
    if header.mode is None or table.sheet.delimiter != " ":
        return False
    return width > len(_recorded(header.mode)) and not _fits(header.mode, width)


def _read_wrapped(table: Table, header: ActiLifeHeader, options: ReadOptions) -> Recording:
    """Old .dat files run the values of many epochs along each line."""
    if header.mode is None:
        raise DataError("The lines hold many epochs, and the header has no mode. Export it as CSV.")
    columns, recorded = table.columns(), _recorded(header.mode)
    present = np.column_stack([column.map(bool, bool) for column in columns])
    lines = np.repeat(np.asarray(table.lines), len(columns))
    n_values = np.count_nonzero(present)
    if not present.ravel()[:n_values].all():
        raise DataError(
            f"Line {lines[np.argmin(present)]} has fewer values than the others, so all later "
            "times would be wrong. Export the file again."
        )
    version = re.search(r"ActiLife v(\d{1,3})", header.title)
    n_postures = 4 if version and int(version[1]) >= 6 else 1
    width = len(recorded) + n_postures * bool(header.mode & _POSTURE_BIT)
    if n_values % width:
        warn("The last epoch is cut short, and is left out.", kind="cut_short")
    stop = n_values - n_values % width
    stream = np.column_stack([column.numbers() for column in columns]).ravel()[:stop]
    values = {
        names.signal_name(name) or name: stream[at::width]
        for at, name in enumerate(recorded)
        if names.signal_name(name) or name == options.channel
    }
    return {**signals_on(_timeline(header, lines[:stop:width], options), values)}


def _timeline(header: ActiLifeHeader, lines: np.ndarray, options: ReadOptions) -> Timeline:
    step_s = header.epoch_s or options.epoch_s
    if step_s is None:
        raise DataError(
            "The ActiLife header gives no epoch period. Export it with timestamps, or pass "
            + argument("epoch_s")
            + ".",
            kind="unknown_epoch",
        )
    start = header.start(options, lines.size * step_s)
    return Timeline(start, np.arange(lines.size, dtype=float) * step_s, lines.tolist())


FORMAT = Format(
    name="ActiLife counts, CSV or .dat",
    gives=("activity", "steps", "light", "heart_rate"),
    notes="`activity` is axis 1. Unnamed columns follow the header's mode. Times ending in Z are "
    "the device's clock",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=lambda file: (header := actilife_header(file.top)) is not None and not header.is_raw,
    read=read_actilife,
)
