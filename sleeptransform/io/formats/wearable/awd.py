"""Actiwatch AWD files: seven header lines, then one count a line."""

import re

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.text.timeline import read_timeline
from sleeptransform.recordings import Signal
from sleeptransform.recordings.units import ACTIWATCH_COUNTS

_EPOCHS_S = {"1": 15, "2": 30, "4": 60, "8": 120, "20": 300, "81": 2, "C1": 5, "C2": 10}
_UNITS = {"activity": ACTIWATCH_COUNTS, "light": "lux"}
_LINES_AFTER_DATE = 6
_MARKER = re.compile(r"\s*M$", re.IGNORECASE)


def _headers(sheet: Sheet) -> list[tuple[int, str, str, str]]:
    """Each row that holds a date, with the date, time and epoch code from there on."""
    head = [(at, " ".join(filter(None, row))) for at, row in enumerate(sheet.rows[:30]) if any(row)]
    return [
        (at, date, time, code)
        for (at, date), (_, time), (_, code) in zip(head, head[1:], head[2:], strict=False)
        if looks_like_time(date) and looks_like_time(time)
        if ":" in time and ":" not in date and len(code) <= 2
    ]


def read_awd(file: File) -> Recording:
    """The counts, and the light that some watches add. The header's name is not kept."""
    sheet, options = file.sheet, file.options
    at, date, time, code = _headers(file.top)[0]
    if code.upper() not in _EPOCHS_S and options.epoch_s is None:
        raise DataError(f"The AWD epoch code {code!r} is not known. Pass epoch_s.")
    start = read_timeline(
        Column("time", [time], [at + 2]), Column("date", [date], [at + 1]), options
    ).start
    step_s = _EPOCHS_S.get(code.upper()) or options.epoch_s or 0
    return {
        name: Signal(values, step_s=step_s, start=start, unit=_UNITS[name])
        for name, values in _values(sheet, at, options).items()
    }


def _values(sheet: Sheet, date_row: int, options: ReadOptions) -> dict[str, np.ndarray]:
    double_spaced = not any(sheet.rows[date_row + 1])
    first = date_row + _LINES_AFTER_DATE * (1 + double_spaced)
    body = [(line, row) for line, row in enumerate(sheet.rows[first:], first + 1) if any(row)]
    lines = [line for line, _ in body]
    counts, light = (
        [_MARKER.sub("", row[at]) if at < len(row) else "" for _, row in body] for at in (0, 1)
    )
    if not body:
        raise DataError("The AWD file has a header but no counts. Export it again.")
    if not double_spaced and lines[-1] - lines[0] >= len(lines):
        warn("Blank lines among the counts are passed over. If they are epochs, write NaN in them.")
    columns = {"activity": counts, **({"light": light} if any(light) else {})}
    return {
        name: Column(name, cells, lines, options.decimal).numbers()
        for name, cells in columns.items()
    }


FORMAT = Format(
    name="Actiwatch AWD",
    gives=("activity", "light"),
    tested_on_real_output=True,
    evidence=Evidence.SHAPE,
    recognises=lambda file: bool(_headers(file.top)),
    read=read_awd,
)
