"""The hours of sleep by which a rate is divided."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sleeptransform.base import Row
from sleeptransform.errors import DataError, warn
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.bouts import Bouts
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.stages import IS_SCORED, IS_SLEEP

REPORTED = "report_tst_min"
RATE_SLACK = 0.05  # By which the time that a rate was counted over may differ from its divisor.


def sleep_time_inputs(hypnogram: str) -> Mapping[str, type]:
    return {hypnogram: Hypnogram, REPORTED: float}


def require_sleep_time(frame: pd.DataFrame, hypnogram: str, alternative: str = "") -> None:
    """Refuse a frame that has no source of sleep time at all."""
    if hypnogram not in frame.columns and REPORTED not in frame.columns:
        raise DataError(
            f"A value per hour of sleep needs the sleep time, and there is neither a {REPORTED!r} "
            f"nor a {hypnogram!r} column. Add one" + alternative + ".",
            kind="no_sleep_time",
        )


def sleep_hours(row: Row, hypnogram: str) -> float:
    """The reported sleep time, else the hypnogram's; NaN with a warning if there is none."""
    minutes = row.get(REPORTED)
    if row.get(hypnogram) is not None:
        scored = Bouts([row[hypnogram]]).minutes[0, IS_SLEEP].sum()
        minutes = scored if minutes is None else minutes
        if minutes > 0 and abs(scored - minutes) > RATE_SLACK * minutes:
            warn(
                f"Rates are divided by the reported {minutes:g} min of sleep, but the hypnogram "
                f"has {scored:g} min. Check that both are of one night, or leave out {REPORTED}.",
                kind="two_sleep_times",
            )
    if minutes is None:
        warn(
            "The sleep time is not known, so values per hour of sleep are missing. Put a hypnogram "
            f"or {REPORTED} in its row.",
            kind="sleep_time_unknown",
        )
        return np.nan
    if minutes <= 0:
        warn(
            f"The sleep time is {minutes:g} min, so values per hour of sleep are missing.",
            kind="no_sleep",
        )
        return np.nan
    return minutes / 60


def events_in_scored_time(events: Events, row: Row, hypnogram: str) -> Events | None:
    """The events in the time that the sleep time was counted over; None if none lie in the night.

    A hypnogram says nothing of sleep outside its lights or where it is unscored, so events there
    would raise the rate.
    """
    night = row.get(hypnogram)
    if night is None or row.get(REPORTED) is not None:
        return events
    onset_s = events.onset_s + offset_between(events, night)
    kept = IS_SCORED[night.codes_at(onset_s, in_bed=True)]
    outside = (onset_s < 0) | (onset_s >= night.duration_s)
    if outside.any():
        warn(
            f"{outside.sum()} of {kept.size} events lie outside the hypnogram and are not counted. "
            "Check that both belong to one night.",
            kind="events_outside_hypnogram",
        )
    if n_left_out := np.sum(~kept & ~outside):
        warn(
            f"{n_left_out} events begin in unscored time or outside the lights, and are not "
            "counted.",
            kind="events_in_unscored_time",
        )
    return None if outside.size and outside.all() else events.select(kept)
