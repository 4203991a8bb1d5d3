"""Putting readings in UTC and in local time on one clock."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.wearable.consumer.log import Log, Readings, Times
from sleeptransform.io.text.timeline import ONLY_UTC
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S

# One zone for each common pair of offset and rule of summer time.
_CHANGING_ZONES = (
    *(f"Europe/{city}" for city in ("London", "Berlin", "Helsinki")),
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles", "Anchorage")),
    *(f"America/{city}" for city in ("Halifax", "St_Johns", "Mexico_City", "Santiago")),
    *("America/Sao_Paulo", "Atlantic/Azores", "Asia/Jerusalem", "Asia/Tehran", "Africa/Cairo"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)


def zone_of(logs: Sequence[Log], given: str | None) -> dt.tzinfo | None:
    """The user's zone, else the one that the files name or show. None is a bare local clock."""
    named = Counter(filter(None, (known_zone(log.zone) for log in logs)))
    if given or named:
        return ZoneInfo(given) if given else named.most_common(1)[0][0]
    times = [each.times.at(slice(None)) for log in logs for each in log.readings]
    in_utc = [each for each in times if not each.is_local and each.seconds.size]
    if not in_utc:
        return None
    seconds = np.concatenate([each.seconds for each in in_utc])
    offsets_s = np.concatenate([each.utc_offset_s for each in in_utc])
    if (known := ~np.isnan(offsets_s)).any():
        return _fitting_zone(seconds[known], offsets_s[known])
    if any(each.is_local and each.seconds.size for each in times):
        raise DataError(
            "Some of the export is in local time and some in UTC, so it cannot be aligned. "
            + "Pass "
            + argument("timezone", "America/New_York")
            + ", or give the table a 'timezone' column.",
            kind="local_and_utc",
        )
    warn(ONLY_UTC, kind="only_utc")
    return dt.UTC


def known_zone(name: str | None) -> ZoneInfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, TypeError, OSError):
        return None


def on_one_clock(readings: Readings, zone: dt.tzinfo | None) -> Readings:
    """The readings in UTC, if there is a zone. A local time that never was is dropped."""
    if zone is None or not readings.times.is_local:
        return readings
    wall_s, began_s = readings.times.seconds, readings.began_s
    wall = pd.to_datetime((wall_s if began_s is None else began_s).astype(np.int64), unit="s")
    skipped = "NaT" if began_s is None else pd.Timedelta(hours=1)
    # Of the hour that comes twice when the clocks go back, the rows written later are the second.
    is_first = np.append(True, wall_s[1:] > np.maximum.accumulate(wall_s)[:-1])[: wall_s.size]
    local = wall.tz_localize(zone, is_first | (began_s is not None), skipped)
    seconds = wall_s - (wall - local.tz_convert(None)).total_seconds().to_numpy()
    real = ~np.isnan(seconds)
    if (readings.values[~real] > 0).any():
        warn(
            f"Readings at local times that {zone} skips are left out. Check the time zone.",
            kind="skipped_local_times",
        )
    return replace(readings.at(real), times=Times(seconds[real]), began_s=None)


def start_at(seconds: float, zone: dt.tzinfo | None) -> pd.Timestamp:
    start = pd.Timestamp(round(seconds), unit="s")
    return start if zone is None else start.tz_localize("UTC").tz_convert(zone)


def _fitting_zone(seconds: Floats, offsets_s: Floats) -> dt.tzinfo:
    """A fixed offset, or a zone whose clock changes as the offsets do."""
    _, daily = np.unique(seconds // DAY_S, return_index=True)
    offsets, counts = np.unique(offsets_s[daily], return_counts=True)
    usual = dt.timedelta(seconds=float(offsets[np.argmax(counts)]))
    # Named, so that a local clock at offset 0 is not taken for times that are merely in UTC.
    best: dt.tzinfo = dt.timezone(usual) if usual else dt.timezone(usual, "GMT")
    if np.ptp(offsets_s) == 0:
        return best
    daily = np.union1d(daily, np.unique(offsets_s, return_index=True)[1])
    utc = pd.to_datetime(seconds[daily].astype(np.int64), unit="s")

    def n_misfits(zone: dt.tzinfo) -> int:
        local = utc.tz_localize("UTC").tz_convert(zone).tz_localize(None)
        return int(np.sum((local - utc).total_seconds() != offsets_s[daily]))

    best = min([best, *map(ZoneInfo, _CHANGING_ZONES)], key=n_misfits)
    if n_days := n_misfits(best):
        warn(
            f"Clock features follow {best}, and on {n_days} of {daily.size} days the device's "
            "clock was another, as after a journey. Pass "
            + argument("timezone")
            + " to choose the clock.",
            kind="journey",
        )
    return best
