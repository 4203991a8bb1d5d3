"""Columns that state each row's time zone or UTC offset, applied to the table's times."""

import datetime as dt
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.generic.column_roles import ignored, is_ignored
from sleeptransform.io.text.frame import FrameTable, TimeCells
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.stamps import is_unix_time, read_days, stamps_of
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import clock_and_date
from sleeptransform.io.text.zones import (
    clock_of,
    fixed_zone,
    known_zone,
    offset_in_name,
    offsets_in,
    to_utc,
    zone_from_text,
)
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S

_ENDS = (*names.END, *names.DIARY_END, *names.END_DATE)
_TIMES = frozenset([*names.CLOCK, *names.DIARY_START, *_ENDS])
_ROLES = {**dict.fromkeys(names.DIARY_START, "bedtime"), **dict.fromkeys(names.CLOCK, "time")}
_LARGEST_OFFSET_S = 14 * 3600
_UNIX_EPOCH = pd.Timestamp(0)

# A zone for each row, as the different zones and each row's place among them.
_Zones = tuple[list[dt.tzinfo], np.ndarray]


def apply_stated_zones(table: Table) -> None:
    """Put the table's times on one clock, by the zone or offset that each row states."""
    if not table.rows or not table.has_header:
        return
    stated = [
        table.column(at)
        for at, name in enumerate(table.names)
        if not is_ignored(name) and names.names_a_zone(name)
    ]
    zones = {column.name: found for column in stated if (found := _zones_in(column))}
    if zones:
        _apply(table, zones)
    else:
        _follow_zone_of_cells(table)
        _mark_times_in_utc(table)


def _follow_zone_of_cells(table: Table) -> None:
    """A DataFrame's times may have a zone, which says more than their offsets do."""
    if isinstance(table, FrameTable) and not table.options.timezone:
        times = (each.cells for each in table.columns() if not is_ignored(each.name))
        named = (cells.zone_name for cells in times if isinstance(cells, TimeCells))
        if name := next(filter(None, named), None):
            table.options = replace(table.options, timezone=name)


def _zones_in(column: Column) -> _Zones | None:
    """Each row's zone. An empty cell takes that of the row above. None if these are no zones."""
    texts, places = column.distinct()
    is_filled = np.array([text.casefold() not in names.MISSING for text in texts])
    if not is_filled.any() or (is_filled.sum() > 50 and column.is_numeric()):
        return None
    filled = [text for text, keep in zip(texts, is_filled, strict=True) if keep]
    zones = [zone for text in filled if (zone := zone_from_text(text))]
    if len(zones) < len(filled) and column.is_numeric():
        zones = _offsets_as_numbers(column._replace(cells=filled).numbers())
    if len(zones) < len(filled):
        warn(
            f"Column {column.name!r} is not used, as its cells, such as {filled[0]!r:.40}, are no "
            "known time zones. Write them like 'Europe/Berlin' or '+01:00'.",
            kind="unknown_zone",
        )
        return None
    place_of_text = np.where(is_filled, np.cumsum(is_filled) - 1, np.nan)
    return zones, pd.Series(place_of_text[places]).ffill().bfill().to_numpy(np.intp)


def _offsets_as_numbers(values: Floats) -> list[dt.tzinfo]:
    """Offsets are whole quarters of an hour, which shows whether 1, 60 or 3600 is meant."""
    for unit_s in (3600, 60, 1, 0.001):
        seconds = values * unit_s
        if np.abs(seconds).max() <= _LARGEST_OFFSET_S and not (np.round(seconds) % 900).any():
            return list(map(fixed_zone, np.round(seconds)))
    return []


def _apply(table: Table, zones: dict[str, _Zones]) -> None:
    of_ends = next((name for name in zones if "end" in names.words_of(name)), next(iter(zones)))
    of_starts = next((name for name in zones if name != of_ends), of_ends)
    for name in zones:
        table.names[table.names.index(name)] = ignored(table.names.index(name))
    named = _most_common_name(zones[of_starts])
    if named and len(zones[of_starts][0]) == 1 and table.options.timezone in (None, named):
        table.options = replace(table.options, timezone=named)
        _mark_times_in_utc(table)
        return
    times = _dated_times(table)
    if not times:
        _warn_of_unused_zones(table, of_starts)
        return
    offset_s = _offset_in_names(table, of_starts, zones[of_starts], times)
    utc_s = {
        at: _in_utc(*times[at], offset_s, zones[of_ends if table.keys[at] in _ENDS else of_starts])
        for at in times
    }
    zone = _clock(table, next(iter(utc_s.values())), zones[of_starts], named)
    for at, seconds in utc_s.items():
        table.set_cells(at, _cells_at(seconds, zone))


def _most_common_name(zones: _Zones) -> str | None:
    """The name of the zone that most rows have; None if that is a bare offset or UTC."""
    return getattr(zones[0][np.bincount(zones[1]).argmax()], "key", None)


def _dated_times(table: Table) -> dict[int, tuple[Floats, Floats]]:
    """For each column of times with dates: its clock readings as Unix times, and their offsets.

    The starts come first.
    """
    clock, date = clock_and_date(table)
    found = {}
    for at, column in enumerate(table.columns()):
        is_clock = clock is not None and column.name == clock.name
        if not is_clock and names.key_of(column.name) not in _TIMES:
            continue
        with suppress(DataError):  # The reader says what is wrong with a column that it needs.
            if stamps := stamps_of(column, date, table.options):
                day = stamps.day
                if is_clock and date and np.isnan(day).all() and not table.has(_ENDS):
                    day = _real_days(date, table)
                if not np.isnan(day + stamps.time_s).all():
                    found[at] = day * DAY_S + np.nan_to_num(stamps.time_s), stamps.utc_offset_s
    return dict(sorted(found.items(), key=lambda each: table.keys[each[0]] in _ENDS))


def _real_days(date: Column, table: Table) -> Floats:
    """NaN for a count of days, and for one date that may stand for a whole night."""
    day = read_days(date, table.options)
    return day if day.min() > 0 and np.ptp(day) else np.full(day.size, np.nan)


def _offset_in_names(
    table: Table, zone_column: str, zones: _Zones, times: dict[int, tuple[Floats, Floats]]
) -> float | None:
    """The offset that the names of the time columns state, or None if the times are local.

    Beside a column of offsets, some makers write local times and others UTC, so it is asked.
    """
    first = next(iter(times))
    name = table.names[first]
    if (offset_s := offset_in_name(name)) is not None:
        return offset_s
    is_open = np.isnan(times[first][1]).all() and "local" not in names.words_of(name)
    has_offset = any(zone.utcoffset(None) for zone in zones[0])
    if is_open and has_offset and "offset" in names.key_of(zone_column):
        own, role = table.name_in_file(table.column(first)), _ROLES.get(table.keys[first], "time")
        raise DataError(
            f"Column {zone_column!r} gives a UTC offset, but {own!r} does not say whether its "
            "times are in UTC or local. Compare one with a time that you know. Then pass "
            + argument("columns", {own: f"{role}_utc"})
            + " or "
            + argument("columns", {own: f"{role}_local"})
            + ".",
            kind="utc_or_local",
        )
    return None


def _in_utc(wall_s: Floats, own_s: Floats, offset_s: float | None, zones: _Zones) -> Floats:
    """Unix times. A cell's own offset comes first, then the name's, then the row's zone."""
    utc_s = wall_s - (own_s if offset_s is None else np.nan_to_num(own_s, nan=offset_s))
    is_local = np.isnan(utc_s) & ~np.isnan(wall_s)
    for place, zone in enumerate(zones[0]):
        rows = is_local & (zones[1] == place)
        if rows.any():
            utc_s[rows] = to_utc(_UNIX_EPOCH, wall_s[rows], zone)
    return utc_s


def _clock(table: Table, utc_s: Floats, zones: _Zones, named: str | None) -> dt.tzinfo:
    """The one zone that the recording keeps. It also becomes the table's ``timezone``."""
    given = known_zone(table.options.timezone or named)
    if all(zone is dt.UTC for zone in zones[0]):
        return given or dt.UTC
    is_timed = ~np.isnan(utc_s)
    utc_s, places = utc_s[is_timed], zones[1][is_timed]
    offsets_s = np.empty(utc_s.size)
    for place, each in enumerate(zones[0]):
        offsets_s[places == place] = offsets_in(each, utc_s[places == place])
    zone = clock_of(utc_s, offsets_s, given)
    if known_zone(str(zone)):
        table.options = replace(table.options, timezone=str(zone))
    return zone


def _cells_at(utc_s: Floats, zone: dt.tzinfo) -> TimeCells:
    times = pd.DatetimeIndex(np.rint(utc_s * 1e6).astype("datetime64[us]"), tz="UTC")
    return TimeCells(times.tz_convert(zone).array, are_dates=False)


def _mark_times_in_utc(table: Table) -> None:
    """If the starts are in UTC, by their name or as Unix times, so are the ends."""
    if not table.has(_ENDS):
        return
    start = table.find(names.DIARY_START) or table.find(names.CLOCK)
    if start is None:
        return
    offset_s = offset_in_name(start.name)
    if offset_s is None and not (start.is_numeric() and is_unix_time(start.numbers())):
        return
    zone = fixed_zone(offset_s) if offset_s else dt.UTC
    for at, (wall_s, own_s) in _dated_times(table).items():
        if "local" not in names.words_of(table.names[at]):
            utc_s = wall_s - np.nan_to_num(own_s, nan=offset_s or 0)
            table.set_cells(at, _cells_at(utc_s, zone))


def _warn_of_unused_zones(table: Table, name: str) -> None:
    if table.has(names.DATE):
        warn(
            f"Column {name!r} is not used, and the times are read as they stand. To use it, write "
            "each time with its own date.",
            kind="zone_not_used",
        )
