"""Which clock a recording keeps, from the time zones and UTC offsets that a file states."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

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
    return _fixed(-seconds if found["sign"] == "-" else seconds)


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
        return _fixed(offsets_s[0])
    # One record of each day and offset stands for the others.
    day = (utc_s + offsets_s) // DAY_S
    is_new = np.append(True, (np.diff(day) != 0) | (np.diff(offsets_s) != 0))
    day, utc_s, offsets_s = day[is_new], utc_s[is_new], offsets_s[is_new]

    def n_days_off(zone: dt.tzinfo) -> int:
        return np.unique(day[offsets_in(zone, utc_s) != offsets_s]).size

    if given is None:
        fixed = map(_fixed, np.unique(offsets_s))
        zone = min([*fixed, *map(ZoneInfo, _CHANGING_ZONES)], key=n_days_off)
    else:
        zone = given
    n_off, n_days = n_days_off(zone), np.unique(day).size
    if n_off == n_days and given is not None:
        warn(
            f"The file says that its clock is {_fixed(offsets_s[0])}, which is not the time in "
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


def _fixed(offset_s: float) -> dt.tzinfo:
    offset = dt.timedelta(seconds=float(offset_s))
    # The name tells a local clock at offset 0 from times that are only given in UTC.
    return dt.timezone(offset) if offset else dt.timezone(offset, "GMT")
