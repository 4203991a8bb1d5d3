"""Actiwatch AWD and Actical AWC files: a header of single values, then one epoch a line."""

import re

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.signals import asked_channel, with_missing
from sleeptransform.io.formats.wearable.counts.epoch_table import (
    UNITS,
    require_rows,
    warn_of_blank_lines,
)
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import read_timeline
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Signal
from sleeptransform.recordings.units import ACTIWATCH_COUNTS

_SUFFIXES = (".awd", ".awc")
_EPOCHS_S = {"1": 15, "2": 30, "4": 60, "8": 120, "20": 300, "81": 2, "C1": 5, "C2": 10}
# What the second column holds, by the first letter of the serial number.
_SECOND = {**dict.fromkeys("DLP", "light"), "T": "temperature", "S": "sound", "I": "pressure"}
_ON_REQUEST = ("sound", "pressure")
_ACTICAL_SERIALS = ("B", "C")
# Lines, counted from the date's.
_SERIAL_AT, _BODY_AT, _ACTICAL_BODY_AT = 4, 6, 10
_MARKER = re.compile(r"\s*M$", re.IGNORECASE)


def _header(sheet: Sheet) -> tuple[int, str, str, str] | None:
    """The row of the date, then the date, the time and the epoch code from three lines in a row.

    An example is "23-Jan-2018", "13:58" and "4".
    """
    head = [(at, " ".join(filter(None, row))) for at, row in enumerate(sheet.rows[:30]) if any(row)]
    for (at, date), (_, time), (_, code) in zip(head, head[1:], head[2:], strict=False):
        has_the_shape = ":" not in date and ":" in time and len(code) <= 2
        if has_the_shape and looks_like_time(date) and looks_like_time(time):
            return at, date, time, code
    return None


def _recognises(file: File) -> bool:
    # A damaged AWD is claimed too. The reader of any table would quote the patient's name.
    is_named = file.name.casefold().endswith(_SUFFIXES)
    is_named = is_named and any(sum(map(bool, row)) == 1 for row in file.top.rows[:4])
    return is_named or _header(file.top) is not None


def read_awd(file: File) -> Recording:
    """The counts, and the second column where the model tells what it is. No name is kept."""
    options = file.options
    if (header := _header(file.top)) is None:
        raise DataError("Lines 2 to 4 are not an AWD's date, time and epoch code. Export it again.")
    at, date, time, code = header
    step_s = _EPOCHS_S.get(code.upper().lstrip("0")) or options.epoch_s
    if step_s is None:
        raise DataError(
            f"The AWD epoch code {code!r} is not known. Pass " + argument("epoch_s") + ".",
            kind="unknown_epoch",
        )
    start = read_timeline(
        Column("time", [time], [at + 2]), Column("date", [date], [at + 1]), options
    ).start
    table, model, is_actical = _body(file, at)
    values = {"activity": with_missing("activity", _numbers(table.column(0)))}
    second = _second_column(table)
    if not np.isnan(second).all() and (name := _second_name(model, is_actical, options)):
        values[name] = second
    units = UNITS | {"activity": "actical_counts" if is_actical else ACTIWATCH_COUNTS}
    return {
        name: Signal(each, step_s=step_s, start=start, unit=units.get(name))
        for name, each in values.items()
    }


def _body(file: File, date_at: int) -> tuple[Table, str, bool]:
    """The epochs, the first letter of the serial number, and whether the watch is an Actical."""
    sheet = file.sheet
    spacing = 1 if any(sheet.rows[date_at + 1]) else 2  # Some copies have a blank after each line.
    lines = [list(filter(None, row)) for row in sheet.rows[date_at : date_at + 40 : spacing]]
    model = "".join(lines[_SERIAL_AT])[:1].upper() if len(lines) > _SERIAL_AT else ""
    is_actical = model in _ACTICAL_SERIALS or file.name.casefold().endswith(".awc")
    body_at = _BODY_AT if model in _SECOND and not is_actical else _body_at(lines, is_actical)
    table = Table(sheet, None, date_at + spacing * body_at, file.options)
    require_rows(table, "AWD")
    warn_of_blank_lines(table)
    return table, model, is_actical or body_at > _BODY_AT


def _body_at(lines: list[list[str]], is_actical: bool) -> int:
    """An Actical adds height, weight and two more lines, and then usually a blank one."""
    added, below = lines[_BODY_AT:_ACTICAL_BODY_AT], lines[_ACTICAL_BODY_AT:]
    if not below or any(len(cells) > 1 for cells in added):
        return _BODY_AT
    widths = [len(cells) for cells in below if cells]
    stands_apart = min(widths, default=0) > 1 or (is_actical and not below[0])
    return _ACTICAL_BODY_AT if stands_apart else _BODY_AT


def _numbers(column: Column) -> Floats:
    """The values, without the M that follows one where the marker was pressed."""
    texts, places = column.distinct()
    lines = np.asarray(column.lines)[np.unique(places, return_index=True)[1]].tolist()
    cells = [_MARKER.sub("", text) for text in texts]
    return Column(column.name, cells, lines, column.decimal, column.delimiter).numbers()[places]


def _second_column(table: Table) -> Floats:
    if len(table.names) < 2:
        return np.full(1, np.nan)
    values = _numbers(table.column(1))
    if len(table.names) > 2:  # A decimal comma has split "498 , 0,25" once more.
        digits = (re.fullmatch(r"([0-9]+)\s*M?", text) for text in table.column(2).distinct()[0])
        parts = np.array([float(f"0.{found[1]}") if found else 0 for found in digits])
        values = np.round(values + np.copysign(parts[table.column(2).distinct()[1]], values), 9)
    return values


def _second_name(model: str, is_actical: bool, options: ReadOptions) -> str | None:
    name = "steps" if is_actical else _SECOND.get(model)
    if name is not None:
        return name if name not in _ON_REQUEST or name == options.channel else None
    asked = asked_channel(options)
    if asked is None:
        warn(
            "The serial number does not tell what the second column holds, so it is not read. "
            "Say what it is, as with " + argument("channel", "light") + ".",
            kind="unknown_second_column",
        )
    return None if asked == "activity" else asked


FORMAT = Format(
    name="Actiwatch AWD, Actical AWC",
    gives=("activity", "light", "temperature", "steps"),
    notes="The serial number tells the second column; `sound` and `pressure` are read on request, "
    "by `channel`. AWC is from its description",
    tested_on_real_output=True,
    evidence=Evidence.SHAPE,
    recognises=_recognises,
    read=read_awd,
    suffixes=_SUFFIXES,
)
