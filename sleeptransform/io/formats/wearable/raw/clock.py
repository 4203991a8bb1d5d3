"""What a raw device's clock says, and which time that is."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import warn
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.timeline import dated_timeline
from sleeptransform.io.text.zones import clock_of, fixed_zone, known_zone, zone_from_text
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S


class DeviceClock(NamedTuple):
    """What a file states about the device's clock.

    ``offset_s`` is how far the local time was ahead of UTC where the device was set up. The clock
    shows that local time, unless ``is_utc``.
    """

    offset_s: float | None = None
    is_utc: bool = False
    zero_may_be_unset: bool = False

    def time_at(self, seconds: float, options: ReadOptions) -> pd.Timestamp | None:
        """A reading of this clock, in the user's time zone if one is given."""
        if self.is_utc:
            offset_s = self.offset_s or 0
            return _placed(seconds + offset_s, options, offset_s)
        start, zone = _placed(seconds, options), known_zone(options.timezone)
        if start is None or zone is None or self.offset_s is None:
            return start
        if start.utcoffset() == dt.timedelta(seconds=self.offset_s):
            return start
        if self._may_be_local(start):
            warn(
                f"The file says that its clock is {fixed_zone(self.offset_s)}, but {zone} was at "
                f"{start:%z} then. Devices often state this wrongly, so the clock is taken to show "
                f"the time in {zone}. Check the start, {start:%Y-%m-%d %H:%M}, against your notes.",
                kind="doubtful_utc_offset",
            )
            return start
        utc_s = seconds - self.offset_s
        clock_of(np.array([utc_s]), np.array([self.offset_s]), zone)  # Says that the two differ.
        return _placed(utc_s, options, 0)

    def _may_be_local(self, start: pd.Timestamp) -> bool:
        """Some software states the winter's offset all year, or 0 where none was set."""
        winter = (start.utcoffset() or dt.timedelta()) - (start.dst() or dt.timedelta())
        return self.offset_s == winter.total_seconds() or (
            self.zero_may_be_unset and self.offset_s == 0
        )


def _placed(
    seconds: float, options: ReadOptions, offset_s: float | None = None
) -> pd.Timestamp | None:
    day, time_s = divmod(seconds, DAY_S)
    offsets_s = None if offset_s is None else np.array([offset_s])
    return dated_timeline(day, np.array([round(time_s, 4)]), [1], options, offsets_s).start


def stated_offset_s(text: str | None) -> float | None:
    """The seconds in a UTC offset as raw files write it; None if the text is no offset.

    Examples
    --------
    >>> [stated_offset_s(each) for each in ("-05:00:00", "02:00:00", "GMT +01", "")]
    [-18000.0, 7200.0, 3600.0, None]
    """
    signed = re.sub(r"^(?=\d)", "+", (text or "").strip("\0 "))
    zone = zone_from_text(signed)
    offset = None if zone is None else zone.utcoffset(None)
    return None if offset is None else offset.total_seconds()


def seconds_since_1970(*fields: NDArray[np.int64]) -> Floats:
    """From years, months, days, hours, minutes and seconds; NaN where they are no real time."""
    year, month, day, hour, minute, second = fields
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = ((months + n).astype("datetime64[D]").astype(np.int64) for n in (0, 1))
    is_real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    is_real &= (hour < 24) & (minute < 60) & (second < 60)
    return np.where(is_real, (first + day - 1) * DAY_S + hour * 3600 + minute * 60 + second, np.nan)
