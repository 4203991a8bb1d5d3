"""Which clock a recording keeps, from the time zones and UTC offsets that a file states."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import warn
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
