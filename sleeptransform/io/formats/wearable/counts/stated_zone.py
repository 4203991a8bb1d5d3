"""The time zone that a watch's header states, and how it meets the user's."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from zoneinfo import ZoneInfo

import pandas as pd

from sleeptransform.errors import warn
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.timeline import Timeline
from sleeptransform.io.text.zones import known_zone
from sleeptransform.messages import argument
from sleeptransform.recordings.clock import clock_changes, is_undated

_REGIONS = ("Europe", "America", "Asia", "Australia", "Africa", "Pacific")
# Windows names that begin with no city, or with one that the zone database spells otherwise.
_ZONE_OF_NAME = {
    "Eastern Time": "America/New_York",
    "Central Time": "America/Chicago",
    "Mountain Time": "America/Denver",
    "Pacific Time": "America/Los_Angeles",
    "Canberra": "Australia/Sydney",
}
_HALF_A_YEAR = dt.timedelta(days=182)


@lru_cache(maxsize=16)
def zone_of_windows_name(text: str) -> ZoneInfo | None:
    """The zone of the first place that is known in a name as Windows writes it.

    Examples
    --------
    >>> str(zone_of_windows_name("(GMT+01:00) Bruxelles, Copenhague, Madrid, Paris"))
    'Europe/Madrid'
    """
    for place in re.sub(r"\([^)]*\)", "", text).split(","):
        city = place.strip()
        if city in _ZONE_OF_NAME:
            return known_zone(_ZONE_OF_NAME[city])
        for region in _REGIONS:
            if city and (zone := known_zone(f"{region}/{city.replace(' ', '_')}")):
                return zone
    return None


def in_stated_zone(
    read: Callable[[ReadOptions], Timeline], options: ReadOptions, stated: dt.tzinfo | None
) -> Timeline:
    """The times that ``read`` gives, for a watch that was set up in the ``stated`` zone.

    If the user gives no zone, the times stay those of the watch. The stated zone then matters only
    if the clocks change during the recording. If the user gives another zone, the times are moved.
    """
    given = known_zone(options.timezone)
    if stated is None or (given is None and not isinstance(stated, ZoneInfo)):
        return read(options)
    timeline = read(options if given else replace(options, timezone=str(stated)))
    start = timeline.start
    if start is None or is_undated(start):
        return timeline
    if given is None:
        has_change = clock_changes(start, 0, float(timeline.seconds.max()))
        return timeline if has_change else timeline._replace(start=start.tz_localize(None))
    if _is_same_clock(start, stated):
        return timeline
    warn(
        f"The file says that its clock is that of {stated}, which is not the time in {given}. "
        "Clock features follow "
        + argument("timezone", str(given))
        + ". Leave that out to follow the file's own clock.",
        kind="other_timezone",
    )
    own = read(replace(options, timezone=str(stated) if isinstance(stated, ZoneInfo) else None))
    own_start = pd.Timestamp(own.start)
    if own_start.tz is None:
        own_start = own_start.tz_localize(stated)
    return own._replace(start=own_start.tz_convert(given))


def _is_same_clock(start: pd.Timestamp, stated: dt.tzinfo) -> bool:
    """An offset alone may be that of the other season, in which the file was exported."""
    moments = [start] if isinstance(stated, ZoneInfo) else [start, start + _HALF_A_YEAR]
    return any(each.utcoffset() == each.tz_convert(stated).utcoffset() for each in moments)
