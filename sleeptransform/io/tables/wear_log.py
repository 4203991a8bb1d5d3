"""A log of when each device was worn, under the column names that clinics give it."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, collect_problems, list_some, warn
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.tables.keys import id_text
from sleeptransform.io.tables.missing import is_mark, without_marks
from sleeptransform.io.text.dates import (
    EXCEL_EPOCH_DAY,
    EXCEL_SERIALS,
    looks_like_time,
    parse_stamps,
)
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.vocabulary import key_of
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.wear import PERIOD_SEPARATOR, WEAR_COLUMNS

_LONGEST_USUAL_WEAR_DAYS = 62
_DEVICE = re.compile("wearing|wear|worn|actiwatch|actigraphy?|watch|device|wrist|monitor")
_FILLER = re.compile("timestamp|datetime|date|time|day|and")
_EDGES = (
    re.compile("(of)?(start(ed)?|begin|from|on|puton|first|fitted|applied|issued)(of|at)?"),
    re.compile(
        "(of)?(end(ed)?|stop(ped)?|to|until|off|takenoff|last|remov(ed|al)|returned)(of|at)?"
    ),
)
_EDGE_WORDS = (
    {"start", "started", "begin", "from", "on", "first", "fitted", "applied", "issued", "given"},
    {"end", "ended", "stop", "stopped", "until", "off", "last", "removed", "returned", "collected"},
)
_NOT_WORN = re.compile("nonwear|notworn|offwrist|wristoff|removal(start|from)|inbed|sleep|lights")


class WearColumns(NamedTuple):
    """The columns of the starts and of the ends: one each, or a date and a time."""

    start: list[Any]
    end: list[Any]
    is_certain: bool  # Whether their names speak of wear.


def wear_columns(table: pd.DataFrame) -> WearColumns | None:
    """The columns that say when a device was put on and taken off, if the table has any."""
    named: tuple[list[Any], list[Any]] = ([], [])
    plain: tuple[list[Any], list[Any]] = ([], [])
    for name in table.columns:
        rest, n_devices = _DEVICE.subn("", key_of(str(name)))
        for at, edge in enumerate(_EDGES):
            if edge.fullmatch(_FILLER.sub("", rest)):
                (named if n_devices else plain)[at].append(name)
    exact = [[name] if name in table else [] for name in WEAR_COLUMNS]
    if any(exact):
        start, end = (
            own + [name for name in alike if name not in own and not _holds_dates(table[name])]
            if own
            else alike
            for own, alike in zip(exact, named, strict=True)
        )
        return WearColumns(start, end, True)
    for (start, end), is_certain in ((named, True), (plain, False)):
        dated = [any(_holds_dates(table[name]) for name in side) for side in (start, end)]
        if all(dated):
            return WearColumns(start, end, is_certain)
        if is_certain and any(dated):  # Beside "Watch on", the other may be only "Date off".
            loose = loose_wear_columns(table) or WearColumns([], [], False)
            return WearColumns(start or loose.start, end or loose.end, True)
    return None


def edge_in(name: str) -> int | None:
    """0 if a word in a column's name speaks of a start, 1 if of an end, and None for neither."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}
    plain = _FILLER.sub("", _DEVICE.sub("", key_of(name)))
    edges = [at for at in (0, 1) if words & _EDGE_WORDS[at] or _EDGES[at].fullmatch(plain)]
    return edges[0] if len(edges) == 1 else None


def loose_wear_columns(table: pd.DataFrame) -> WearColumns | None:
    """As :func:`wear_columns` with any other words beside, for a table that is known as a log."""
    names = [name for name in table if not _NOT_WORN.search(key_of(name))]
    sides = [[name for name in names if edge_in(name) == at] for at in (0, 1)]
    start, end = (side * any(_holds_dates(table[name]) for name in side) for side in sides)
    return WearColumns(start, end, False) if end or start else None


def _holds_dates(column: pd.Series) -> bool:
    for cell in filter(None, map(id_text, column)):
        if re.fullmatch(r"[3-6]\d{4}(\.\d+)?|20[0-4]\d{5}", cell):
            return True
        if looks_like_time(cell) and not re.fullmatch(r"\d\d?[:.]\d\d([:.]\d\d)?\D*", cell):
            return True
        if re.fullmatch(r"\d\d?\.\d\d?\.\d\d", cell):
            return True
    return False


def with_wear_times(
    table: pd.DataFrame, found: WearColumns, options: ReadOptions, missing: Sequence[Any] = ()
) -> pd.DataFrame:
    """The table with ``wear_start`` and ``wear_end``, as :class:`CropToWear` takes them."""
    for side in found[:2]:
        if sum(_holds_dates(table[name]) for name in side) > 1:
            raise DataError(
                f"The columns {list_some(side)} may each say when the device was worn. Name the "
                "right ones wear_start and wear_end, and give the others other names."
            )
    # Both ends are read as one column, so that their dates settle the date order together.
    cells = [cell for side in found[:2] for cell in _joined_cells(table, side, missing)]
    name = " / ".join(map(str, found.start + found.end))
    column = Column(name, cells, [*range(2, len(table) + 2)] * 2)
    day, time_s, utc_offset_s = parse_stamps(column, options.date_order, dates=True)
    with collect_problems():
        retyped = {n: without_marks(table[n], options=options) for n in found.start + found.end}
    if not found.is_certain and not _is_taken_for_wear(found, day):
        return table.assign(**retyped)
    if (undated := np.isnan(day) & ~np.isnan(time_s)).any():
        raise column.fault(np.argmax(undated), "has no date. Write it like 2025-03-10 11:00.")
    # A workbook gives a date alone as its midnight; a midnight that someone typed has no seconds.
    is_written = np.array([":" in cell and not cell.endswith(" 00:00:00") for cell in cells])
    if (untimed := np.isfinite(day) & ~(time_s > 0) & ~is_written).any():
        dates = [cell.removesuffix(" 00:00:00") for cell in np.array(cells)[untimed]]
        warn(
            f"The wear log has dates without times ({list_some(list(dict.fromkeys(dates)), 3)}). "
            "Each is taken for the midnight at which that day begins, so the day on which a device "
            "came off is left out. Add the times."
        )
    if len(spans_s := _spans(day * DAY_S + np.nan_to_num(time_s))) > 1 and (spans_s < 0).all():
        raise DataError(
            f"{list_some(found.end)} is always before {list_some(found.start)}, as in a list of "
            "removals. Give a row for each period in which the device was worn."
        )
    times = [
        pd.Timestamp(seconds, unit="s").round("ms")
        if np.isnan(offset_s)
        else pd.Timestamp(seconds, unit="s").round("ms").tz_localize(round(offset_s))
        for seconds, offset_s in zip(day * DAY_S + np.nan_to_num(time_s), utc_offset_s, strict=True)
    ]
    halves = times[: len(table)], times[len(table) :]
    return table.assign(**retyped | dict(zip(WEAR_COLUMNS, halves, strict=True)))


def _spans(starts_then_ends: np.ndarray) -> pd.Series:
    return pd.Series(np.diff(starts_then_ends.reshape(2, -1), axis=0)[0]).dropna()


def _is_taken_for_wear(found: WearColumns, day: np.ndarray) -> bool:
    """A plain "start" and "end" that lie months apart are those of something else."""
    names = list_some(found.start + found.end)
    if _spans(day).median() > _LONGEST_USUAL_WEAR_DAYS:
        warn(
            f"Its columns {names} lie months apart, and are not taken for the time in which a "
            "wearable was worn. If they are that, name them wear_start and wear_end."
        )
        return False
    warn(
        f"Its columns {names} are taken for the time in which a wearable was worn. If they are "
        "something else, rename them."
    )
    return True


def _joined_cells(table: pd.DataFrame, names: list[Any], missing: Sequence[Any]) -> list[str]:
    """Each row's date and time as one text, from one column or from two."""
    dates_first = sorted(names, key=lambda name: not _holds_dates(table[name]))
    columns = [
        table[name].mask(is_mark(table[name], missing)).map(_as_text) for name in dates_first
    ]
    if len(columns) == 2:
        columns[0] = columns[0].map(lambda date: date.removesuffix(" 00:00:00"))
        columns[1] = columns[1].str.replace(r"^([0-2]?\d)([0-5]\d)$", r"\1:\2", regex=True)
    return [" ".join(parts).strip() for parts in zip(*columns, strict=True)] or [""] * len(table)


def _as_text(cell: Any) -> str:
    text = id_text(cell) or ""
    if not re.fullmatch(r"\d{5}([.,]\d+)?|0[.,](\d|\d{3,})", text):
        return text
    days = float(text.replace(",", "."))  # As Excel counts them.
    time = pd.Timestamp(round((days + EXCEL_EPOCH_DAY) * DAY_S), unit="s")
    return str(time) if days > EXCEL_SERIALS[0] else f"{time:%H:%M:%S}"


def as_one_row(rows: list[dict[Any, Any]]) -> dict[Any, Any]:
    """Several periods of wear as one row. Another column is kept where the rows agree on it."""
    row = {
        name: value if len({id_text(other[name]) for other in rows}) == 1 else None
        for name, value in rows[0].items()
    }
    logged = [each for each in rows if any(pd.notna(each[name]) for name in WEAR_COLUMNS)]
    for name in WEAR_COLUMNS:
        row[name] = PERIOD_SEPARATOR.join(id_text(each[name]) or "" for each in logged) or None
    return row
