"""ActStudio's text export of Condor's ActTrust and ActLumus."""

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.counts.epoch_table import (
    day_first_timeline,
    epoch_table,
    read_epochs,
    with_lost_seconds,
)
from sleeptransform.io.options import Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline
from sleeptransform.io.vocabulary import key_of
from sleeptransform.recordings.signal import usual_step

_HEAD_ROWS = 100
_MODES = ("pim", "tat", "zcm")
_WAKE, _SLEEP, _REST, _OFF_WRIST = 0, 1, 2, 4


def _header_row(sheet: Sheet) -> int | None:
    for at, row in sheet.head_rows_with(*_MODES):
        if at < _HEAD_ROWS and any(cell.casefold() in _MODES for cell in row):
            keys = set(map(key_of, row))
            if keys & {"datetime", "time"} and len(keys & {*_MODES, "pimn", "ms", "state"}) > 1:
                return at
    return None


def _recognises(file: File) -> bool:
    is_titled = any("condor instruments" in line.casefold() for line in file.top.notes(8))
    return is_titled or _header_row(file.top) is not None


def read_condor(file: File) -> Recording:
    """Activity, light and temperature, and sleep where it was scored."""
    if (at := _header_row(file.top)) is None:
        raise DataError("This Condor export has no DATE/TIME and PIM columns. Export it again.")
    table = epoch_table(file, file.top.rows[at], at + 1, "Condor")
    time = table.find(["datetime", "time"])
    if time is None:
        raise DataError("This Condor export has no DATE/TIME column. Export it again.")
    timeline = day_first_timeline(time, table.find(["date"]), file.options)
    activity = _activity(table)
    usual = {
        "activity": activity,
        **{name: table.find([name]) for name in ("light", "temperature")},
    }
    given = file.options.columns or {}
    mode = next((name for name, role in given.items() if role == "activity"), activity.name)
    units = {"activity": f"condor_{key_of(mode)}_counts"}
    asleep = off = None
    if (column := table.find(["state"])) is not None and "state" not in map(key_of, given):
        state = column.numbers()
        if (off := state == _OFF_WRIST).any():
            warn(
                f"{off.sum():,} epochs are missing, as their STATE says off the wrist.",
                kind="marked_off_wrist",
            )
        if (state == _SLEEP).any():
            asleep = np.where(np.isin(state, (_WAKE, _SLEEP, _REST)), state == _SLEEP, np.nan)
    return read_epochs(table, _on_grid(timeline), usual, units, asleep=asleep, off=off)


def _activity(table: Table) -> Column:
    """PIM, unless the watch was set to record another measure alone."""
    columns = [column for mode in _MODES if (column := table.find([mode])) is not None]
    return next((column for column in columns if (column.numbers() > 0).any()), columns[0])


def _on_grid(timeline: Timeline) -> Timeline:
    """A row that was stamped some seconds late still belongs to its own epoch."""
    timeline = with_lost_seconds(timeline)
    step_s = max(round(usual_step(timeline.seconds)), 1)
    seconds = np.floor(timeline.seconds / step_s + 0.5) * step_s
    collide = (np.diff(seconds) == 0) & (np.diff(timeline.seconds) != 0)
    return timeline if collide.any() else timeline._replace(seconds=seconds)


FORMAT = Format(
    name="Condor ActTrust, ActLumus",
    gives=("activity", "light", "temperature", "sleep_wake"),
    notes="`activity` is PIM. Labels where ActStudio has scored sleep. Time off the wrist is "
    "missing",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=_recognises,
    read=read_condor,
)
