"""Which clock a recording keeps, and how the readings of that clock are put in UTC."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io.text.numbers import is_shuffled
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S

ONLY_UTC = (
    "The times are in UTC, so clock features will be in UTC too. Pass "
    + argument("timezone")
    + " for local time."
)
# One zone for each common pair of offset and rule of summer time.
_CHANGING_ZONES = (
    *(f"Europe/{city}" for city in ("London", "Berlin", "Helsinki")),
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles", "Anchorage")),
    *(f"America/{city}" for city in ("Halifax", "St_Johns", "Mexico_City", "Santiago")),
    *("America/Sao_Paulo", "Atlantic/Azores", "Asia/Jerusalem", "Asia/Tehran", "Africa/Cairo"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)
_OFFSET = re.compile(
    r"""
    (?:UTC|GMT)?\s*
    (?P<sign>[+-])
    (?P<hours>0?\d|1[0-4])
    (?::?(?P<minutes>[0-5]\d)(?::00)?)?     # +01:00, +0100 or +1
    """,
    re.VERBOSE | re.IGNORECASE,
)
_NAMES_UTC = re.compile(
    r"""
    (?: (?<![A-Za-z]) (?i: utc | gmt )      # time_utc
      | (?<=[a-z]) (?: UTC | GMT | Utc | Gmt ) )   # startTimeGMT
    (?![a-z]) \s* (?P<offset> [+-] [\d:]+ )?
    """,
    re.VERBOSE,
)


def known_zone(name: str | None) -> ZoneInfo | None:
    """The zone with a name such as "Europe/Oslo"; None if there is no such zone."""
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, TypeError, OSError):
        return None


def zone_from_text(text: str) -> dt.tzinfo | None:
    """A zone from its name or from its UTC offset; None if the text is neither.

    Examples
    --------
    >>> [str(zone_from_text(each)) for each in ("Europe/Oslo", "UTC-0530", "home")]
    ['Europe/Oslo', 'UTC-05:30', 'None']
    """
    if text.upper() in ("Z", "UTC", "UTCZ"):
        return dt.UTC
    found = _OFFSET.fullmatch(text)
    if found is None:
        return known_zone(text)
    seconds = 3600 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
    return fixed_zone(-seconds if found["sign"] == "-" else seconds)


def offsets_in(zone: dt.tzinfo, utc_s: Floats) -> Floats:
    """How many seconds a zone's clock is ahead of UTC at each of these Unix times."""
    utc = pd.DatetimeIndex(np.floor(utc_s).astype("datetime64[s]"))
    local = utc.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return (local.asi8 - utc.asi8).astype(float)


def clock_of(utc_s: Floats, offsets_s: Floats, given: dt.tzinfo | None) -> dt.tzinfo:
    """The zone for records with these Unix times, at which the file states these UTC offsets.

    It is the zone that the user has ``given``, or else the one that fits the offsets best. A
    warning says on how many days the file's own clock was another.
    """
    if given is None and np.ptp(offsets_s) == 0:
        return fixed_zone(offsets_s[0])
    utc_s, offsets_s = _one_a_day(utc_s, offsets_s)
    zone = given or fitting_zone(utc_s, offsets_s)
    n_off = _n_days(utc_s, offsets_s, offsets_in(zone, utc_s) != offsets_s)
    n_days = _n_days(utc_s, offsets_s, slice(None)) if n_off else None
    if n_off == n_days and given is not None:
        warn(
            f"The file says that its clock is {fixed_zone(offsets_s[0])}, which is not the time in "
            f"{zone}. Clock features follow "
            + argument("timezone", str(zone))
            + ". Leave that out to follow the file's own clock.",
            kind="other_timezone",
        )
    elif n_off:
        warn(
            f"Clock features follow {zone}. On {n_off} of {n_days} days the file's own clock was "
            "another, as after a journey. Pass " + argument("timezone") + " to choose the clock.",
            kind="travel",
        )
    return zone


def fitting_zone(utc_s: Floats, offsets_s: Floats) -> dt.tzinfo:
    """The fixed offset, or the zone with summer time, that has these offsets on the most days."""
    if np.ptp(offsets_s) == 0:
        return fixed_zone(offsets_s[0])
    utc_s, offsets_s = _one_a_day(utc_s, offsets_s)
    zones = [*map(fixed_zone, np.unique(offsets_s)), *map(ZoneInfo, _CHANGING_ZONES)]
    return min(
        zones, key=lambda zone: _n_days(utc_s, offsets_s, offsets_in(zone, utc_s) != offsets_s)
    )


def _one_a_day(utc_s: Floats, offsets_s: Floats) -> tuple[Floats, Floats]:
    """The first record of each day and offset, which is enough to compare clocks."""
    day = np.floor((utc_s + offsets_s) / DAY_S)
    is_first = ~pd.Index(day * 2 * DAY_S + offsets_s).duplicated()
    return utc_s[is_first], offsets_s[is_first]


def _n_days(utc_s: Floats, offsets_s: Floats, records: NDArray[np.bool_] | slice) -> int:
    return np.unique((utc_s[records] + offsets_s[records]) // DAY_S).size


def offset_in_name(name: str) -> float | None:
    """The UTC offset in seconds that a column's name states; None if it states none.

    Examples
    --------
    >>> [offset_in_name(each) for each in ("startTimeGMT", "Time (UTC+1)", "outcome")]
    [0.0, 3600.0, None]
    """
    found = _NAMES_UTC.search(name)
    if found is None:
        return None
    zone = zone_from_text(found["offset"] or "UTC") or dt.UTC
    return (zone.utcoffset(None) or dt.timedelta()).total_seconds()


def fixed_zone(offset_s: float) -> dt.tzinfo:
    """A clock that is always so many seconds ahead of UTC."""
    offset = dt.timedelta(seconds=float(offset_s))
    # The name tells a local clock at offset 0 from times that are only given in UTC.
    return dt.timezone(offset) if offset else dt.timezone(offset, "GMT")


def have_offsets(utc_offset_s: Floats) -> bool:
    """Whether the times have UTC offsets. Either all must, or none."""
    lacking = np.isnan(utc_offset_s)
    if lacking.any() and not lacking.all():
        raise DataError("Some times have a UTC offset and others none. Write them alike.")
    return not lacking.all()


def zone_for_offsets(utc_s: Floats, offsets_s: Floats, given: dt.tzinfo | None) -> dt.tzinfo:
    """Times that are all in UTC do not say what the local clock was. Other offsets do."""
    if offsets_s.any():
        return clock_of(utc_s, np.broadcast_to(offsets_s, utc_s.shape), given)
    if given is None:
        warn(ONLY_UTC, kind="only_utc")
    return given or dt.UTC


def for_pandas(zone: dt.tzinfo) -> dt.tzinfo | str:
    """Given a zone's name, pandas takes whichever kind of zone is fastest in its version."""
    return getattr(zone, "key", zone)


def to_utc(midnight: pd.Timestamp, wall_s: Floats, zone: dt.tzinfo) -> Floats:
    """Readings of a local clock as seconds from the same midnight in UTC."""
    origin = midnight.to_pydatetime().replace(tzinfo=dt.UTC)
    days_around = range(int(wall_s.min() // DAY_S) - 1, int(wall_s.max() // DAY_S) + 3)
    offsets = {(origin + dt.timedelta(day)).astimezone(zone).utcoffset() for day in days_around}
    if len(offsets) == 1:
        return wall_s - (offsets.pop() or dt.timedelta()).total_seconds()
    is_latest_first = 10 * np.count_nonzero(np.diff(wall_s) < 0) > 9 * wall_s.size
    if is_latest_first:
        return _across_clock_changes(midnight, wall_s[::-1], zone)[::-1]
    return _across_clock_changes(midnight, wall_s, zone)


def _across_clock_changes(midnight: pd.Timestamp, wall_s: Floats, zone: dt.tzinfo) -> Floats:
    wall = midnight + pd.to_timedelta(np.rint(wall_s * 1e6).astype(np.int64), unit="us")

    def in_utc(summer: bool, nonexistent: str = "NaT") -> Floats:
        local = wall.tz_localize(for_pandas(zone), np.full(wall.size, summer), nonexistent)
        return (local.tz_convert(None) - midnight).total_seconds().to_numpy()

    # A time in the hour that comes twice has two readings. A time that was skipped has none.
    both = in_utc(True), in_utc(False)
    early, late = np.minimum(*both), np.maximum(*both)
    clock_was_changed = not np.isnan(early).any()
    twice = np.flatnonzero(late > early)
    month = wall_s[twice] // (30 * DAY_S)
    for each in np.unique(month):
        rows = twice[month == each]
        again = rows[_second_time_round(wall_s[rows])]
        early[again] = late[again]
        clock_was_changed &= again.size > 0 or wall_s.max() <= wall_s[rows].max()
    if clock_was_changed:
        return early
    steps_s = np.diff(np.sort(wall_s))
    if wall_s.size < 20 or np.mean(np.abs(steps_s - np.median(steps_s)) < 1) < 0.8:
        # Events or diary entries cannot show what the clock did, so they are taken as local times.
        return np.where(np.isnan(early), in_utc(True, "shift_forward"), early)
    warn(
        "The device's clock ran straight through a clock change. Local times are corrected.",
        kind="clock_change_missed",
    )
    first = np.argmin(wall_s)
    return wall_s - wall_s[first] + in_utc(True, "shift_forward")[first]


def _second_time_round(wall_s: Floats) -> NDArray[np.bool_]:
    """Of the rows in the hour that comes twice, mark those after the clocks went back."""
    falls = np.flatnonzero(np.diff(wall_s) < 0)
    if falls.size == 1:
        return np.arange(wall_s.size) > falls[0]
    is_repeat = pd.Index(wall_s).duplicated()
    if is_shuffled(wall_s) and is_repeat.any():
        warn(
            "An hour comes twice as the clocks go back, and the rows are in no order, so values "
            "may be swapped between the two. Keep the rows in the order in which they were "
            "recorded, or give the times with their UTC offset.",
            kind="repeated_hour_in_no_order",
        )
    return is_repeat
