"""Putting readings in UTC and in local time on the clock that the wearer lived by."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.wearable.consumer.log import IN_BED, SLEEP, Log, Readings, Times
from sleeptransform.io.text.zones import ONLY_UTC, fitting_zone, offsets_in
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S

# The user's zone is taken for the wearer's home if the device kept it on this share of the days.
_LEAST_DAYS_AT_HOME = 0.25
_SEASON_S = 91 * DAY_S


@dataclass(frozen=True)
class WearerClock:
    """A recording's one zone, and how far the wearer's own clock was ahead of it on journeys.

    ``zone`` is None for local times of no known zone. The wearer's clock was set anew at each of
    ``changes_s``, in UTC. ``ahead_s`` has a value for the time before the first change, and one
    for the time after each.
    """

    zone: dt.tzinfo | None
    changes_s: Floats = field(default_factory=lambda: np.zeros(0))
    ahead_s: Floats = field(default_factory=lambda: np.zeros(1))

    def place(self, readings: Readings) -> Readings:
        """The readings at the Unix times at which ``zone`` shows the wearer's own clock time."""
        if self.zone is None:
            return readings
        if readings.times.is_local:
            return _from_local_time(readings, self.zone)
        if not self.changes_s.size:
            return readings
        seconds = readings.times.seconds
        stay = np.searchsorted(self.changes_s, seconds, side="right")
        moved = replace(readings, times=Times(seconds + self.ahead_s[stay]))
        if readings.channel == SLEEP:
            return moved
        # A flight to the west repeats some hours. The readings of their first time are kept.
        repeats_until_s = np.append(-np.inf, self.changes_s - np.diff(self.ahead_s))
        return moved.at(seconds >= repeats_until_s[stay])

    def skips(self, placed_s: Floats) -> NDArray[np.bool_]:
        """Mark the times that the wearer's clock jumped over, on a flight to the east."""
        skipped = np.zeros(placed_s.shape, dtype=bool)
        jumps = zip(self.changes_s, self.ahead_s[:-1], self.ahead_s[1:], strict=True)
        for change_s, before_s, after_s in jumps:
            skipped |= (placed_s >= change_s + before_s) & (placed_s < change_s + after_s)
        return skipped

    def start_at(self, placed_s: float) -> pd.Timestamp:
        start = pd.Timestamp(round(placed_s), unit="s")
        return start if self.zone is None else start.tz_localize("UTC").tz_convert(self.zone)


def clock_of_logs(logs: Sequence[Log], timezone: str | None) -> WearerClock:
    """The clock in the user's zone, else in the one that the files name, else in one that fits."""
    readings = [each for log in logs for each in log.readings if each.values.size]
    utc_s, offsets_s = _stated_offsets(readings)
    named = Counter(log.zone for log in logs if log.zone)
    named_zone = named.most_common(1)[0][0] if named else None
    if utc_s.size:
        return _clock_from_offsets(utc_s, offsets_s, named_zone, timezone)
    if timezone is None:
        return WearerClock(named_zone or _zone_of_bare_times(readings))
    if named_zone and readings and _always_differ(named_zone, ZoneInfo(timezone), readings[0]):
        _warn_of_other_zone(named_zone, timezone)
    return WearerClock(ZoneInfo(timezone))


def _clock_from_offsets(
    utc_s: Floats, offsets_s: Floats, named_zone: dt.tzinfo | None, timezone: str | None
) -> WearerClock:
    if timezone is None:
        return _following_journeys(named_zone or fitting_zone(utc_s, offsets_s), utc_s, offsets_s)
    given = ZoneInfo(timezone)
    if _is_home(given, utc_s, offsets_s):
        return _following_journeys(given, utc_s, offsets_s)
    if _ahead_of(given, utc_s, offsets_s).any():
        _warn_of_other_zone(fitting_zone(utc_s, offsets_s), timezone)
    return WearerClock(given)


def _stated_offsets(readings: Sequence[Readings]) -> tuple[Floats, Floats]:
    """The times at which the files state the wearer's UTC offset, in order, and those offsets.

    Within a day of a sleep that states one, only the sleeps count. Other readings are often
    written with the offset of the day of export.
    """
    sleeps = _hourly_offsets([each for each in readings if each.channel in (SLEEP, IN_BED)])
    others = _hourly_offsets([each for each in readings if each.channel not in (SLEEP, IN_BED)])
    n_sleeps_before = np.searchsorted(sleeps[0], [others[0] - DAY_S, others[0] + DAY_S])
    is_far_from_sleeps = n_sleeps_before[0] == n_sleeps_before[1]
    stated = np.hstack([sleeps, others[:, is_far_from_sleeps]])
    utc_s, offsets_s = stated[:, np.argsort(stated[0])]
    return utc_s, offsets_s


def _hourly_offsets(readings: Sequence[Readings]) -> Floats:
    """A row of times and a row of offsets: the first and the last that are stated in each hour."""
    times = [each.times.at(slice(None)) for each in readings]
    pairs = [np.array([each.seconds, each.utc_offset_s]) for each in times]
    stated = np.hstack([np.zeros((2, 0)), *pairs])
    stated = stated[:, ~np.isnan(stated[1])]
    stated = stated[:, np.argsort(stated[0], kind="stable")]
    hours = stated[0] // 3600
    return stated[:, (np.diff(hours, prepend=-np.inf) > 0) | (np.diff(hours, append=np.inf) > 0)]


def _zone_of_bare_times(readings: Sequence[Readings]) -> dt.tzinfo | None:
    are_local = [each.times.is_local for each in readings]
    if all(are_local):
        return None
    if any(are_local):
        raise DataError(
            "Some of the export is in local time and some in UTC, so it cannot be aligned. Pass "
            + argument("timezone", "America/New_York")
            + " with the wearer's zone, or give the table a 'timezone' column.",
            kind="local_and_utc",
        )
    warn(ONLY_UTC, kind="only_utc")
    return dt.UTC


def _ahead_of(zone: dt.tzinfo, utc_s: Floats, offsets_s: Floats) -> Floats:
    """How far the stated clock is ahead of the zone's. A device may change its clock a day late."""
    ahead_s = offsets_s - offsets_in(zone, utc_s)
    for apart_s in (-DAY_S, DAY_S):
        ahead_s[offsets_s == offsets_in(zone, utc_s + apart_s)] = 0
    return ahead_s


def _n_days(utc_s: Floats, offsets_s: Floats) -> int:
    """The number of days, from noon to noon, so that a night counts once."""
    return np.unique((utc_s + offsets_s + DAY_S / 2) // DAY_S).size


def _is_home(zone: dt.tzinfo, utc_s: Floats, offsets_s: Floats) -> bool:
    """Whether the device's clock changes, and is that of this zone for part of the time."""
    if np.ptp(offsets_s) == 0:
        return False
    at_home = offsets_s == offsets_in(zone, utc_s)
    n_at_home = _n_days(utc_s[at_home], offsets_s[at_home])
    return n_at_home >= _LEAST_DAYS_AT_HOME * _n_days(utc_s, offsets_s)


def _always_differ(zone: dt.tzinfo, other: dt.tzinfo, readings: Readings) -> bool:
    """Whether two zones agree neither in summer nor in winter."""
    seasons_s = readings.times.seconds[0] + _SEASON_S * np.arange(4)
    return bool((offsets_in(zone, seasons_s) != offsets_in(other, seasons_s)).all())


def _warn_of_other_zone(own_zone: dt.tzinfo, timezone: str) -> None:
    warn(
        f"The export's own time zone or offset is {own_zone}, which is not the time in {timezone}. "
        "Clock features follow "
        + argument("timezone", timezone)
        + ". Leave that out to follow the export's own clock.",
        kind="other_timezone",
    )


def _following_journeys(zone: dt.tzinfo, utc_s: Floats, offsets_s: Floats) -> WearerClock:
    """The wearer's clock changes halfway between two records that state different offsets."""
    ahead_s = _ahead_of(zone, utc_s, offsets_s)
    is_away = ahead_s != 0
    if not is_away.any():
        return WearerClock(zone)
    warn(
        f"On {_n_days(utc_s[is_away], offsets_s[is_away])} of {_n_days(utc_s, offsets_s)} days the "
        f"device was in another time zone than {zone}, as after a journey. Clock features follow "
        "the wearer's local time on each day. Travel changes sleep, so consider leaving those "
        "days out.",
        kind="journey_followed",
    )
    # Where no offset is stated for days, the wearer is taken to be at home.
    is_last = np.diff(utc_s, append=np.inf) > 4 * DAY_S
    is_first = np.diff(utc_s, prepend=-np.inf) > 4 * DAY_S
    at_home_s = np.concatenate([utc_s[is_last] + 2 * DAY_S, utc_s[is_first] - 2 * DAY_S])
    utc_s, ahead_s = np.append(utc_s, at_home_s), np.append(ahead_s, np.zeros(at_home_s.size))
    order = np.argsort(utc_s, kind="stable")
    utc_s, ahead_s = utc_s[order], ahead_s[order]
    before = np.flatnonzero(np.diff(ahead_s))
    changes_s = (utc_s[before] + utc_s[before + 1]) / 2
    return WearerClock(zone, changes_s, np.append(ahead_s[0], ahead_s[before + 1]))


def _from_local_time(readings: Readings, zone: dt.tzinfo) -> Readings:
    """The readings in UTC. One at a local time that the clocks skipped is dropped."""
    wall_s, began_s = readings.times.seconds, readings.began_s
    if began_s is None:
        wall = pd.to_datetime(wall_s.astype(np.int64), unit="s")
        # When the clocks go back an hour comes twice. The rows written later are its second time.
        is_first = np.append(True, wall_s[1:] > np.maximum.accumulate(wall_s)[:-1])[: wall_s.size]
        local = wall.tz_localize(zone, ambiguous=is_first, nonexistent="NaT")
    else:
        wall = pd.to_datetime(began_s.astype(np.int64), unit="s")
        is_first = np.ones(wall.size, dtype=bool)
        local = wall.tz_localize(zone, ambiguous=is_first, nonexistent=pd.Timedelta(hours=1))
    seconds = wall_s - (wall - local.tz_convert(None)).total_seconds().to_numpy()
    real = ~np.isnan(seconds)
    if (readings.values[~real] > 0).any():
        warn(
            f"Readings at local times that {zone} skips are left out. Check the time zone.",
            kind="skipped_local_times",
        )
    return replace(readings.at(real), times=Times(seconds[real]), began_s=None)
