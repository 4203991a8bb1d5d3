"""Luna's .annot files. Its .eannot, one stage a line, is read as any single column."""

import re

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.formats.scoring.annotations import annotated
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.dates import parse_stamps
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.splitting import HEAD_ROWS, Sheet
from sleeptransform.io.text.timeline import Timeline, checked, read_timeline
from sleeptransform.io.vocabulary import key_of
from sleeptransform.recordings import Events
from sleeptransform.recordings.bouts import Floats
from sleeptransform.recordings.clock import DAY_S, UNDATED, shifted

_LAYOUTS = {
    3: ["class", "start", "stop"],
    4: ["class", "instance", "start", "stop"],
    **dict.fromkeys((5, 6), ["class", "instance", "channel", "start", "stop", "meta"]),  # noqa: RUF024
}
_TIME = re.compile(r"(0?\+|e:)?\d[\d.,:/ -]*")
_EPOCH = re.compile(r"e:(\d{1,8})(?::(\d{1,4}))?")
_OPEN = (".", "...", "-", "")


def _is_luna(file: File) -> bool:
    table = _table(file.top, file.options)
    return table is not None and all(
        table.named(name) is not None for name in ("class", "start", "stop")
    )


def read_luna(file: File) -> Recording:
    """Classes with a start and a stop in seconds, clock time or epochs (``e:1``)."""
    options = file.options
    table = _table(file.sheet, options)
    label, instance, start, stop = (
        table.named(name) if table else None for name in ("class", "instance", "start", "stop")
    )
    if label is None or start is None or stop is None:
        raise DataError("The Luna file lacks a class, a start or a stop. Export it again.")
    clock = None
    if instance is not None and "start_hms" in label.cells:
        at = np.array([label.cells.index("start_hms")])
        clock = shifted(UNDATED, np.nan_to_num(parse_stamps(instance.select(at), None).time_s[0]))
    timed = ~start.missing() & ~np.isin(
        label.cells, ["start_hms", "duration_hms", "duration_sec", "epoch_sec"]
    )
    if not timed.any():
        raise DataError("The Luna file has no annotation with a time. Export it again.")
    label, start, stop = (each.select(timed) for each in (label, start, stop))
    timeline, duration_s = _intervals(start, stop, options)
    # Luna's "L" is an epoch with the lights on, which is not scored.
    labels = ["Stage ?" if cell == "L" else cell for cell in label.cells]
    return annotated(
        Events(timeline.seconds, duration_s, labels, start=timeline.start or clock), options
    )


def _table(sheet: Sheet, options: ReadOptions) -> Table | None:
    head = [(at, row) for at, row in enumerate(sheet.rows[:HEAD_ROWS]) if any(row)]
    for at, row in head:
        if key_of(row[0]) == "class" and {"start", "stop"} <= set(map(key_of, row)):
            return Table(sheet, row, at + 1, options)
    rows = [(at, [cell for cell in row if cell]) for at, row in head if not row[0].startswith("#")]
    layout = _LAYOUTS.get(len(rows[0][1])) if rows else None
    if layout is None:
        return None
    first, cells = rows[0]
    start, stop = (cells[layout.index(name)] for name in ("start", "stop"))
    is_timed = _TIME.fullmatch(start) and (_TIME.fullmatch(stop) or stop in _OPEN)
    if not cells[0][0].isalpha() or not (is_timed or cells[0] == "start_hms"):
        return None
    return Table(sheet, layout, first, options)


def _intervals(start: Column, stop: Column, options: ReadOptions) -> tuple[Timeline, Floats]:
    if start.cells[0].startswith("e:"):
        first, last = (
            [_EPOCH.fullmatch(cell) for cell in cells]
            for cells in (
                start.cells,
                [b if b not in _OPEN else a for a, b in zip(start.cells, stop.cells, strict=True)],
            )
        )
        edges = [
            ((int(a[1]) - 1) * (step := int(a[2] or options.epoch_s or 30)), int(b[1]) * step)
            for a, b in zip(first, last, strict=True)
            if a and b
        ]
        if len(edges) < len(first):
            raise DataError("Some rows give epochs (e:1) and others times. Write them alike.")
        begin_s, end_s = np.array(edges, dtype=float).T
        return checked(Timeline(None, begin_s, start.lines)), end_s - begin_s

    start, stop = (
        each._replace(cells=[c.removeprefix("0+") for c in each.cells]) for each in (start, stop)
    )
    timeline = read_timeline(start, None, options)
    duration_s = np.zeros(len(start.cells))
    is_length = np.array([cell.startswith("+") for cell in stop.cells])
    is_time = ~is_length & ~np.isin(stop.cells, _OPEN)
    duration_s[is_length] = stop.select(is_length).numbers()
    if timeline.start is None:
        duration_s[is_time] = stop.select(is_time).numbers() - timeline.seconds[is_time]
    else:
        begin_s, end_s = (
            parse_stamps(each.select(is_time), options.date_order).time_s for each in (start, stop)
        )
        duration_s[is_time] = (end_s - begin_s) % DAY_S
    until_next = np.flatnonzero(np.array(stop.cells[:-1]) == "...")
    duration_s[until_next] = np.diff(timeline.seconds)[until_next]
    return timeline, duration_s


FORMAT = Format(
    name="Luna .annot",
    gives=("hypnogram", "events"),
    tested_on_real_output=False,
    evidence=Evidence.SHAPE,
    recognises=_is_luna,
    read=read_luna,
)
