"""A log of when each device was worn, under the column names that clinics give it."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, collect_problems, list_some, warn
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.tables.keys import id_text
from sleeptransform.io.tables.missing import clean_column, is_mark
from sleeptransform.io.tables.times import as_column, holds_dates, with_colons
from sleeptransform.io.text.dates import Stamps, parse_stamps
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.vocabulary import key_of
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.wear import PERIOD_SEPARATOR, WEAR_COLUMNS

_LONGEST_USUAL_WEAR_DAYS = 62
_START, _END = 0, 1
_MIDNIGHT = " 00:00:00"
_DEVICE = re.compile("wearing|wear|worn|actiwatch|actigraphy?|watch|device|wrist|monitor")
_FILLER = re.compile("timestamp|datetime|date|time|day|and")
# All that is left of a name such as "Date watch put on", without the device and the fillers.
_EDGES = tuple(
    re.compile(f"(of)?({words})(of|at)?")
    for words in (
        "start|started|begin|from|on|puton|first|fitted|applied|issued",
        "end|ended|stop|stopped|to|until|off|takenoff|last|removed|removal|returned",
    )
)
# One word among any others, as in "Recording start".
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

    @property
    def names(self) -> list[Any]:
        return self.start + self.end


def wear_columns(table: pd.DataFrame) -> WearColumns | None:
    """The columns that say when a device was put on and taken off, if the table has any."""
    for rule in (_with_our_names, _named_for_a_device, _plain_start_and_end):
        if found := rule(table):
            return found
    return None


def _with_our_names(table: pd.DataFrame) -> WearColumns | None:
    """wear_start and wear_end, each perhaps with a column of times such as "wear start time"."""
    if not any(name in table for name in WEAR_COLUMNS):
        return None
    sides = []
    for edge, ours in enumerate(WEAR_COLUMNS):
        alike = _columns_of(table, edge, with_device=True)
        times = [name for name in alike if name != ours and not holds_dates(table[name])]
        sides.append([ours, *times] if ours in table else alike)
    return WearColumns(sides[_START], sides[_END], True)


def _named_for_a_device(table: pd.DataFrame) -> WearColumns | None:
    """Such as "Watch on" and "Watch off". Beside one of them, "Date off" will do for the other."""
    start, end = (_columns_of(table, edge, with_device=True) for edge in (_START, _END))
    if not _have_dates(table, start + end):
        return None
    loose = loose_wear_columns(table) or WearColumns([], [], False)
    return WearColumns(start or loose.start, end or loose.end, True)


def _plain_start_and_end(table: pd.DataFrame) -> WearColumns | None:
    """Such as "start" and "end", if both have dates."""
    start, end = (_columns_of(table, edge, with_device=False) for edge in (_START, _END))
    if _have_dates(table, start) and _have_dates(table, end):
        return WearColumns(start, end, False)
    return None


def _columns_of(table: pd.DataFrame, edge: int, *, with_device: bool) -> list[Any]:
    return [
        name
        for name in table.columns
        if _EDGES[edge].fullmatch(_without_fillers(str(name)))
        and bool(_DEVICE.search(key_of(str(name)))) == with_device
    ]


def _without_fillers(name: str) -> str:
    return _FILLER.sub("", _DEVICE.sub("", key_of(name)))


def _have_dates(table: pd.DataFrame, names: list[Any]) -> bool:
    return any(holds_dates(table[name]) for name in names)


def edge_in(name: str) -> int | None:
    """0 if a word in a column's name speaks of a start, 1 if of an end, and None for neither."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}
    edges = [
        edge
        for edge in (_START, _END)
        if words & _EDGE_WORDS[edge] or _EDGES[edge].fullmatch(_without_fillers(name))
    ]
    return edges[0] if len(edges) == 1 else None


def loose_wear_columns(table: pd.DataFrame) -> WearColumns | None:
    """As :func:`wear_columns`, but with any other words in the names. For a known wear log."""
    names = [name for name in table if not _NOT_WORN.search(key_of(str(name)))]
    sides = ([name for name in names if edge_in(str(name)) == edge] for edge in (_START, _END))
    start, end = (side if _have_dates(table, side) else [] for side in sides)
    return WearColumns(start, end, False) if start or end else None


def with_wear_times(
    table: pd.DataFrame, found: WearColumns, options: ReadOptions, missing: Sequence[Any] = ()
) -> pd.DataFrame:
    """The table with ``wear_start`` and ``wear_end``, as :class:`CropToWear` takes them."""
    column = _starts_then_ends(table, found, missing)
    stamps = parse_stamps(column, options.date_order, dates=True)
    with collect_problems():  # Any doubt about these dates was settled just above.
        retyped = {name: clean_column(table[name], options=options).values for name in found.names}
    if not found.is_certain and not _is_taken_for_wear(found, stamps.day):
        return table.assign(**retyped)
    _check_dates_and_times(column, stamps)
    wall_s = stamps.day * DAY_S + np.nan_to_num(stamps.time_s)
    spans_s = _spans(wall_s)
    if len(spans_s) > 1 and (spans_s < 0).all():
        raise DataError(
            f"{list_some(found.end)} is always before {list_some(found.start)}, as in a list of "
            "removals. Give a row for each period in which the device was worn."
        )
    times = list(map(_timestamp, wall_s, stamps.utc_offset_s))
    halves = times[: len(table)], times[len(table) :]
    return table.assign(**retyped | dict(zip(WEAR_COLUMNS, halves, strict=True)))


def _starts_then_ends(table: pd.DataFrame, found: WearColumns, missing: Sequence[Any]) -> Column:
    """Each start and each end as one text. In one column, their dates settle the date order."""
    columns = [as_column(table[name].mask(is_mark(table[name], missing))) for name in found.names]
    texts = dict(zip(found.names, with_colons(columns), strict=True))
    cells: list[str] = []
    for side in (found.start, found.end):
        dated = [name for name in side if holds_dates(table[name])]
        if len(dated) > 1:
            raise DataError(
                f"The columns {list_some(side)} may each say when the device was worn. Name the "
                "right ones wear_start and wear_end, and give the others other names."
            )
        parts = [texts[name] for name in sorted(side, key=lambda name: name not in dated)]
        if len(parts) == 2:
            parts[0] = [date.removesuffix(_MIDNIGHT) for date in parts[0]]
        cells += [" ".join(each).strip() for each in zip(*parts, strict=True)] or [""] * len(table)
    return Column(" / ".join(map(str, found.names)), cells, [*range(2, len(table) + 2)] * 2)


def _check_dates_and_times(column: Column, stamps: Stamps) -> None:
    """Refuse a time without a date, and warn of dates without times."""
    undated = np.isnan(stamps.day) & ~np.isnan(stamps.time_s)
    if undated.any():
        raise column.fault(np.argmax(undated), "has no date. Write it like 2025-03-10 11:00.")
    # A workbook gives a date alone as its midnight. A midnight that someone typed has no seconds.
    dates = [
        cell.removesuffix(_MIDNIGHT)
        for cell, day, time_s in zip(column.cells, stamps.day, stamps.time_s, strict=True)
        if np.isfinite(day) and (np.isnan(time_s) or cell.endswith(_MIDNIGHT))
    ]
    if dates:
        warn(
            f"The wear log has dates without times ({list_some(list(dict.fromkeys(dates)), 3)}). "
            "Each is taken for the midnight at which that day begins, so the day on which a device "
            "came off is left out. Add the times.",
            kind="wear_dates_without_times",
        )


def _timestamp(wall_s: float, utc_offset_s: float) -> pd.Timestamp:
    time = pd.Timestamp(wall_s, unit="s").round("ms")
    return time if np.isnan(utc_offset_s) else time.tz_localize(round(utc_offset_s))


def _spans(starts_then_ends: np.ndarray) -> pd.Series:
    starts, ends = starts_then_ends.reshape(2, -1)
    return pd.Series(ends - starts).dropna()


def _is_taken_for_wear(found: WearColumns, day: np.ndarray) -> bool:
    """A plain "start" and "end" that lie months apart belong to something else."""
    names = list_some(found.names)
    if _spans(day).median() > _LONGEST_USUAL_WEAR_DAYS:
        warn(
            f"Its columns {names} lie months apart, and are not taken for the time in which a "
            "wearable was worn. If they are that, name them wear_start and wear_end.",
            kind="not_taken_for_wear",
        )
        return False
    warn(
        f"Its columns {names} are taken for the time in which a wearable was worn. If they are "
        "something else, rename them.",
        kind="taken_for_wear",
    )
    return True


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
