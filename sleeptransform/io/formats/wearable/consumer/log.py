"""What one file of a consumer export holds, before it is put on a clock and a grid."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.text.dates import parse_stamps
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.zones import have_offsets
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.stages import UNSCORED, W, stage_meaning

SLEEP, HEART_RATE, STEPS = "sleep", "heart_rate", "steps"
IN_BED = "in_bed"  # It gives no column, but tells of the clock and of wake in the night.
_MOST_DAMAGED_AT_FIRST = 1000
_EPOCH = dt.datetime(1970, 1, 1)
_YEARS_S = (0, 7e9)  # 1970 to 2191


class Times(NamedTuple):
    """Seconds since 1970: in UTC, with the local clock's offset if known, or on the local clock."""

    seconds: Floats
    utc_offset_s: Floats | float = np.nan
    is_local: bool = False

    def at(self, rows: Any, later_s: ArrayLike = 0) -> "Times":
        """The times of these rows, or so many seconds after them."""
        offsets = np.broadcast_to(self.utc_offset_s, self.seconds.shape)
        return Times(self.seconds[rows] + later_s, offsets[rows], self.is_local)


@dataclass(frozen=True)
class Readings:
    """Values of one channel. Those of ``SLEEP`` are stage codes.

    Attributes
    ----------
    step_s
        The grid that suits the values.
    source
        The device or app. Where an export has several, one is taken.
    layer
        Where two readings of one source are of the same time, the higher layer is kept.
    began_s
        For each stage, when its sleep began. Some makers count local times on from that moment,
        and ignore a change of the clocks during the sleep.
    lists_zeros
        False if the device leaves out the minutes without steps.
    """

    channel: str
    times: Times
    values: Floats
    duration_s: Floats | float = 0
    step_s: float = 60
    source: str = ""
    layer: int = 0
    began_s: Floats | None = None
    lists_zeros: bool = True

    def __post_init__(self) -> None:
        seconds, durations = self.times.seconds, self.durations_s
        if seconds.shape != self.values.shape:
            raise DataError("The file has more times than values, or fewer. Export it again.")
        if not ((seconds >= _YEARS_S[0]) & (seconds < _YEARS_S[1])).all():
            raise DataError("A time is missing, or not from 1970 to 2190. Export the file again.")
        if not ((durations >= 0) & (durations < _YEARS_S[1])).all():
            raise DataError("An entry has no length, or ends before it begins. Export it again.")

    @property
    def durations_s(self) -> Floats:
        return np.broadcast_to(np.asarray(self.duration_s, float), self.times.seconds.shape)

    def at(self, rows: Any) -> "Readings":
        return replace(
            self,
            times=self.times.at(rows),
            values=self.values[rows],
            duration_s=self.durations_s[rows],
            began_s=None if self.began_s is None else self.began_s[rows],
        )


@dataclass(frozen=True)
class Log:
    """A file's readings, and the time zone if it names one."""

    readings: Sequence[Readings] = field(default_factory=list)
    zone: dt.tzinfo | None = None


def concatenated(parts: Sequence[Readings]) -> Readings:
    """Readings in UTC, of one channel and source, as one."""
    whole = [each.at(slice(None)) for each in parts]
    seconds = np.concatenate([each.times.seconds for each in whole])
    offsets_s = np.concatenate([each.times.utc_offset_s for each in whole])
    return replace(
        parts[0],
        times=Times(seconds, offsets_s),
        values=np.concatenate([each.values for each in whole]),
        duration_s=np.concatenate([each.durations_s for each in whole]),
    )


def read_undamaged(
    read: Callable[[Sequence[Any]], Readings], entries: Sequence[Any]
) -> tuple[list[Readings], int]:
    """The readings of the entries that can be read, and the number of the others.

    Entries are read together for speed. Damaged ones are found by halving.
    """
    readings, n_damaged = [], 0
    waiting = [entries] if entries else []
    while waiting:
        some = waiting.pop()
        try:
            readings.append(read(some))
        except (ValueError, TypeError, LookupError):
            if len(some) > 1:
                waiting += [some[len(some) // 2 :], some[: len(some) // 2]]
            elif not readings and n_damaged == _MOST_DAMAGED_AT_FIRST:
                return [], len(entries)  # Trying each of a million would take minutes.
            else:
                n_damaged += 1
    return readings, n_damaged


def iso_times(texts: Sequence[str]) -> Times:
    """Times like ``2024-01-01T01:01:36+02:00``. Without an offset they are local."""
    try:
        parsed = list(map(dt.datetime.fromisoformat, texts))
    except ValueError:
        return column_times(Column("time", list(texts), range(1, len(texts) + 1)), None)
    wall_s = np.array([(each.replace(tzinfo=None) - _EPOCH).total_seconds() for each in parsed])
    offsets = [each.utcoffset() for each in parsed]
    return _placed(wall_s, np.array([np.nan if o is None else o.total_seconds() for o in offsets]))


def column_times(column: Column, date_order: str | None) -> Times:
    """The dates and times in a table's column."""
    day, time_s, utc_offset_s = parse_stamps(column, date_order)
    if np.isnan(day).any():
        raise column.fault(np.argmax(np.isnan(day)), "lacks its date. Fill it in.")
    # A spreadsheet writes midnight as the date alone.
    return _placed(day * DAY_S + np.nan_to_num(time_s), utc_offset_s)


def _placed(wall_s: Floats, utc_offset_s: Floats) -> Times:
    if not have_offsets(utc_offset_s):
        return Times(wall_s, is_local=True)
    return Times(wall_s - utc_offset_s, utc_offset_s)


def numbers(values: Iterable[Any]) -> Floats:
    """Numbers that JSON may hold as text; null is missing."""
    return np.array([np.nan if each is None else float(each) for each in values], dtype=float)


def stage_codes(values: Sequence[Any], meanings: Mapping[Any, str]) -> Floats:
    """The codes for a maker's own stages. One that is not known is named, and unscored."""
    code_of = {value: stage_meaning(label) for value, label in meanings.items()}
    if strange := sorted({f"{value!s:.30}" for value in set(values) - set(code_of)}):
        warn(
            f"The stages {list_some(strange, 5)} are not known, and are left unscored.",
            kind="unknown_device_stages",
        )
    return np.array([code_of.get(value, UNSCORED) for value in values], dtype=float)


def are_sleep(codes: Floats) -> NDArray[np.bool_]:
    return (codes != W) & (codes != UNSCORED)


def warn_of_no_sleep() -> None:
    warn(
        "The device's sleep levels never say asleep, only awake or unmeasurable. They are not "
        "used as labels.",
        kind="levels_without_sleep",
    )


def sleep_without_stages(start: str, end: str, step_s: float) -> Readings:
    """A sleep of which only the ends are known. It is unscored, so that it never counts as wake."""
    times = iso_times([start])
    duration_s = iso_times([end]).seconds - times.seconds
    if not 0 <= duration_s[0] <= DAY_S:
        raise DataError("A sleep ends before it begins, or lasts over a day. Export it again.")
    codes = np.array([float(UNSCORED)])
    return Readings(SLEEP, times, codes, duration_s, step_s, layer=-1, began_s=times.seconds)


def warn_of_sleeps_without_stages(number: int, n_all: int) -> None:
    if number:
        warn(
            f"{number} of {n_all} sleeps have no stages. Their time is left unscored.",
            kind="sleeps_without_stages",
        )
