"""The times of lights off and lights on that a cohort's table gives."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.tables.missing import is_mark
from sleeptransform.io.tables.times import as_column, time_of_day_only, with_colons
from sleeptransform.io.text.dates import excel_stamps, is_excel_serial
from sleeptransform.io.text.numbers import Column
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import DAY_S, local_seconds

_ENDINGS = ("s", "sec", "min", "", "time")
_OFF = [name + ending for ending in _ENDINGS for name in ("lightsoff", "lightsout", "loff")]
_ON = [name + ending for ending in _ENDINGS for name in ("lightson", "lon")]
_EVENING = 1900  # 19:00, written without its colon.
_WHOLE_NIGHT_S = 4 * 3600
_MARGIN_S = 3600


def _lights_columns(columns: Iterable[Any]) -> tuple[list[Any], list[Any]]:
    """The columns for lights off and for lights on, the preferred ones first."""
    by_key = {names.key_of(str(name)): name for name in columns}
    if "loff" not in by_key:
        by_key.pop("lon", None)  # On its own, this is a longitude.
    off, on = ([by_key[key] for key in keys if key in by_key] for keys in (_OFF, _ON))
    return off, on


def with_clock_lights(table: pd.DataFrame) -> pd.DataFrame:
    """The table with lights times like 2305 written as 23:05, where they are plainly clock times.

    A bare number otherwise counts seconds from the start of the recording.
    """
    off, on = (
        [as_column(table[name]) for name in side if not names.seconds_per_unit(str(name))][:1]
        for side in _lights_columns(table.columns)
    )
    columns = [*off, *on]
    numbers = [_whole_numbers(column) for column in columns]
    if not all(map(_could_be_clock_times, numbers)):
        return table
    has_zeros = any(column.has_leading_zeros() for column in columns)
    is_evening = bool(off) and 2 * (numbers[0] >= _EVENING).sum() >= max(numbers[0].count(), 1)
    runs_back = len(columns) == 2 and (numbers[1] < numbers[0]).any()
    if not (has_zeros or is_evening or runs_back):
        return table
    padded = [_with_four_digits(column) for column in columns]
    times = {
        column.name: [cell or None for cell in cells]
        for column, cells in zip(columns, with_colons(padded), strict=True)
    }
    warn(
        f"Numbers such as 2305 in {' and '.join(map(repr, times))} are taken as clock times. "
        "If they are seconds from the start, end the column's name in _s.",
        kind="lights_as_clock_times",
    )
    return table.assign(**times)


def _whole_numbers(column: Column) -> pd.Series:
    """Each cell that is only digits, as a number. NaN for any other cell."""
    return pd.Series([float(cell) if cell.isdecimal() else np.nan for cell in column.cells])


def _could_be_clock_times(numbers: pd.Series) -> bool:
    filled = numbers.dropna()
    return bool(((filled <= 2400) & (filled % 100 < 60)).all())


def _with_four_digits(column: Column) -> Column:
    return column._replace(cells=[c.zfill(4) if c.isdecimal() else c for c in column.cells])


def with_lights(night: Hypnogram, covariates: Mapping[str, Any]) -> Hypnogram:
    """Set the lights times that a row's covariates give, as seconds or as clock times."""
    before = [night.lights_off_s, night.lights_on_s]
    times = list(before)
    sides = [_first_filled(covariates, side) for side in _lights_columns(covariates)]
    lack_colons = _end_too_soon(night, sides[1])
    for at, cell in enumerate(sides):
        if cell is not None:
            times[at] = _offset_s(night, cell, lack_colons)
    if not lack_colons and sides[0] is not None and sides[1] is None:
        _warn_if_in_doubt(night, sides[0])
    return night if times == before else night.with_lights(*times)


def _first_filled(covariates: Mapping[str, Any], columns: list[Any]) -> Column | None:
    for name in columns:
        cell = pd.Series([covariates[name]], name=name, dtype=object)
        if cell.notna().item() and not is_mark(cell).item():
            return as_column(cell)
    return None


def _is_bare_clock_time(cell: Column) -> bool:
    """Whether a cell could be a time without its colon, in a column that states no unit."""
    is_possible = cell.cells[0].isdecimal() and _could_be_clock_times(_whole_numbers(cell))
    return is_possible and not names.seconds_per_unit(cell.name)


def _end_too_soon(night: Hypnogram, on: Column | None) -> bool:
    """Whether lights on is like 730. As seconds, that would end a whole night after 12 min."""
    is_whole_night = night.start is not None and night.duration_s > _WHOLE_NIGHT_S
    return on is not None and is_whole_night and _is_bare_clock_time(on) and on.cells[0] != "0"


def _warn_if_in_doubt(night: Hypnogram, off: Column) -> None:
    """Lights off at 130 may be 130 s, or 01:30 if that lies in the first half of the night."""
    if night.start is None or not _is_bare_clock_time(off) or off.cells[0].startswith("0"):
        return
    if -_MARGIN_S < _from_clock(night, _with_four_digits(off)) < night.duration_s / 2:
        warn(
            f"{off.name} is {off.cells[0]}, which is taken as seconds from the start. If it is a "
            "clock time, write it like 01:30. If it is seconds, end the column's name in _s.",
            kind="lights_may_be_clock_times",
        )


def _offset_s(night: Hypnogram, cell: Column, lacks_colon: bool) -> float:
    """A lights time in seconds from the start of the night."""
    if not cell.is_numeric():
        return _from_clock(night, cell)
    number = float(cell.numbers()[0])
    if unit_s := names.seconds_per_unit(cell.name):
        return number * unit_s
    if _is_bare_clock_time(cell) and (lacks_colon or cell.has_leading_zeros()):
        return _from_clock(night, _with_four_digits(cell))
    if 0 < number < 1 or _is_date_of(night, number):  # As a spreadsheet stores a time.
        return _from_clock(night, cell)
    if 1 < number <= 24 and number % 1:
        raise DataError(
            f"{cell.name} is {cell.cells[0]}. Write a clock time like 23:05, or end the name "
            "in _s.",
            kind="bad_lights_time",
        )
    return number


def _is_date_of(night: Hypnogram, number: float) -> bool:
    """Whether a number is a spreadsheet's date and time, within two days of the night's start."""
    if night.start is None or not is_excel_serial(number) or number.is_integer():
        return False
    start_day = (night.start.tz_localize(None) - pd.Timestamp(0)).days
    return bool(abs(excel_stamps(np.array([number])).day[0] - start_day) <= 2)


def _from_clock(night: Hypnogram, cell: Column) -> float:
    """A clock time, on the day that puts it nearest to the middle of the night."""
    try:
        _, (time_s,), (utc_offset_s,) = time_of_day_only(cell, bare_numbers="clock")
    except DataError:
        time_s = utc_offset_s = np.nan
    if np.isnan(time_s):
        raise DataError(
            f"{cell.name} is {cell.cells[0]!r:.40}. Give seconds from the start, or a time like "
            "23:05.",
            kind="bad_lights_time",
        )
    if night.start is None:
        raise DataError(
            f"{cell.name} is a clock time, and the hypnogram has no clock. Give it in seconds, in "
            "a column whose name ends in _s.",
            kind="lights_without_clock",
        )
    if night.start.tz is not None and not np.isnan(utc_offset_s):
        time_s += night.start.utcoffset().total_seconds() - utc_offset_s
    middle_s = night.duration_s / 2
    middle_clock_s = float(local_seconds(night.start, middle_s))
    clock_s = time_s + DAY_S * round((middle_clock_s - time_s) / DAY_S)
    guess_s = middle_s + clock_s - middle_clock_s
    # The clocks may have changed between that time and the middle.
    return float(guess_s + clock_s - local_seconds(night.start, guess_s))
